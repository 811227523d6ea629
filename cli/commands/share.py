"""`share`."""

import click

from ...node.formats.iris import as_published
from ...node.source.rows import read_shared
from ..editing import editing
from ..output import json_option, report


@click.command("share")
@click.argument("namespace")
@click.option("--known-peers", is_flag=True, help="Take objects only from peers in `peer list`.")
@json_option
@click.pass_obj
def share_command(home: str, namespace: str, known_peers: bool, as_json: bool) -> None:
    """Make the terms NAMESPACE:... mean the same on all peers that share them.

    \b
    Examples:
      taxonet share HP
      taxonet share global --known-peers
    """
    with editing(home) as edit:
        if "://" in namespace:
            namespace = as_published(
                namespace, {*edit.vocabulary.terms, *read_shared(edit.connection)}
            )
        edit.share(namespace, limited=known_peers)
    report(
        as_json,
        {"namespace": namespace, "shared": True, "known_peers": known_peers},
        f"Sharing {namespace} with {'known peers' if known_peers else 'the network'}",
    )
