"""`restore`."""

from pathlib import Path

import click

from ...node.home import backup
from ...node.home.home import Home
from ..output import json_option, report


@click.command("restore")
@click.argument("folder", type=click.Path(path_type=Path))
@json_option
@click.pass_obj
def restore_command(home: str, folder: Path, as_json: bool) -> None:
    """Put a backup into the home of a stopped node. What was there is kept in a subfolder.

    \b
    Example:
      taxonet restore /mnt/backups/museum-monday
    """
    aside = backup.restore(Home(folder), Home(home))
    identity = Home(home).identity()
    line = f"Restored {identity.name}" + (f"; the former files are in {aside}" if aside else "")
    report(as_json, {"id": identity.id, "replaced": aside and str(aside)}, line)
