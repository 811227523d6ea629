"""`rename`."""

import click

from ...node.home.home import Home
from ..output import complain, json_option, report


@click.command("rename")
@click.argument("name")
@json_option
@click.pass_obj
def rename_command(home: str, name: str, as_json: bool) -> None:
    """Give this node another name. Its id stays, and so do partners' aliases and mappings.

    \b
    Example:
      taxonet rename "Natural History Museum"
    """
    folder = Home(home)
    old = folder.identity().name
    identity = folder.rename(name)
    if folder.is_locked:
        complain("note: the running node keeps its old name until it is started again")
    done = {"id": identity.id, "old": old, "name": identity.name}
    report(as_json, done, f"Renamed {old} to {identity.name}")
