"""`backup`."""

from pathlib import Path

import click

from ...node.home import backup
from ...node.home.home import Home
from ..output import json_option, report


@click.command("backup")
@click.argument("folder", type=click.Path(path_type=Path))
@json_option
@click.pass_obj
def backup_command(home: str, folder: Path, as_json: bool) -> None:
    """Copy the key, source and settings to a new or empty folder, even while the node runs.

    \b
    Example:
      taxonet backup /mnt/backups/museum-monday
    """
    backup.back_up(Home(home), folder)
    line = f"Backed up to {folder}. It holds the node's key: keep it private"
    report(as_json, {"backup": str(folder)}, line)
