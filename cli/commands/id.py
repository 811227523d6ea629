"""`id`."""

import click

from ...node.home.home import Home
from ..output import json_option, report


@click.command("id")
@json_option
@click.pass_obj
def id_command(home: str, as_json: bool) -> None:
    """Print the peer id, by which others name this node.

    \b
    Example:
      taxonet --home london peer add rome $(taxonet --home rome id)
    """
    identity = Home(home).identity()
    report(as_json, {"id": identity.id, "name": identity.name}, identity.id)
