"""`init`."""

import click

from ...node.home.home import Home
from ..output import json_option, report


@click.command("init")
@click.argument("name")
@json_option
@click.pass_obj
def init_command(home: str, name: str, as_json: bool) -> None:
    """Create the home and the node's identity.

    \b
    Example:
      taxonet --home ~/museum init "Natural History Museum"
    """
    identity = Home(home).create(name)
    report(
        as_json,
        {"id": identity.id, "name": identity.name, "home": home},
        f"Created {identity.name} in {home}, with the id {identity.id}",
    )
