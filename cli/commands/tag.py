"""`tag`."""

import click

from ...node.source import changes
from ...node.source.terms import quote
from ..editing import edit_through_node
from ..output import counted, json_option, report
from .completion import complete_term


@click.command("tag")
@click.argument("object_id", metavar="OBJECT")
@click.argument("terms", metavar="TERM...", nargs=-1, required=True, shell_complete=complete_term)
@json_option
@click.pass_obj
def tag_command(home: str, object_id: str, terms: tuple[str, ...], as_json: bool) -> None:
    """Describe an object with terms, by id or label. A new term is declared.

    \b
    Example:
      taxonet tag urn:isbn:0140449132 Novel "Russian literature"
    """
    given = {"object": object_id, "terms": terms}
    done = edit_through_node(home, "tag", given, lambda edit: changes.tag(edit, object_id, terms))
    new = f" (new: {', '.join(map(quote, done['declared']))})" if done["declared"] else ""
    report(as_json, done, f"Added {counted(done['added'], 'tag')} to {done['object']}{new}")
