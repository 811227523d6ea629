"""`unshare`."""

import click

from ...node.errors import TaxonetError
from ...node.formats.iris import as_published
from ...node.source.rows import read_shared
from ..editing import editing
from ..output import json_option, report


@click.command("unshare")
@click.argument("namespace")
@json_option
@click.pass_obj
def unshare_command(home: str, namespace: str, as_json: bool) -> None:
    """Make a namespace's terms this node's own again.

    \b
    Example:
      taxonet unshare HP
    """
    with editing(home) as edit:
        namespace = as_published(namespace, read_shared(edit.connection))
        if not edit.unshare(namespace):
            raise TaxonetError(f"the namespace {namespace} is not shared")
    report(as_json, {"namespace": namespace, "shared": False}, f"No longer sharing {namespace}")
