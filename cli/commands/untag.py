"""`untag`."""

import click

from ...node.source import changes
from ..editing import editing
from ..output import counted, json_option, report
from .completion import complete_term


@click.command("untag")
@click.argument("object_id", metavar="OBJECT")
@click.argument("terms", metavar="TERM...", nargs=-1, required=True, shell_complete=complete_term)
@json_option
@click.pass_obj
def untag_command(home: str, object_id: str, terms: tuple[str, ...], as_json: bool) -> None:
    """Take terms off an object.

    \b
    Example:
      taxonet untag urn:isbn:0140449132 Novel
    """
    with editing(home) as edit:
        done = changes.untag(edit, object_id, terms)
    report(as_json, done, f"Removed {counted(done['removed'], 'tag')} from {done['object']}")
