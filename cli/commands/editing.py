"""`tag`, `untag`, `rule`, `share` and `unshare`."""

import click

from ...node.errors import TaxonetError
from ...node.home.home import Home
from ...node.source import changes
from ...node.source.terms import quote
from ..editing import editing
from ..output import counted, json_option, report, say_json, say_lines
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
    with editing(home) as edit:
        done = changes.tag(edit, object_id, terms)
    new = f" (new: {', '.join(map(quote, done['declared']))})" if done["declared"] else ""
    report(as_json, done, f"Added {counted(done['added'], 'tag')} to {done['object']}{new}")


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


@click.group("rule")
def rule_command() -> None:
    """Edit the taxonomy and the mappings from other peers' terms.

    \b
    Examples:
      taxonet rule add 'Penguin <= Bird'
      taxonet rule add 'Animale@rome & Alato@rome <= Bird'
    """


@rule_command.command("add")
@click.argument("rule")
@json_option
@click.pass_obj
def add(home: str, rule: str, as_json: bool) -> None:
    """Add a rule, narrower <= broader.

    \b
    Example:
      taxonet rule add 'Animal & Flying | Ostrich <= Bird & Vertebrate'
    """
    with editing(home) as edit:
        done = changes.add_rule(edit, rule)
    report(as_json, done, f"Added {counted(done['added'], 'rule')}")


@rule_command.command("remove")
@click.argument("rule")
@json_option
@click.pass_obj
def remove(home: str, rule: str, as_json: bool) -> None:
    """Remove a rule, whichever file or command it came from.

    \b
    Example:
      taxonet rule remove 'Penguin <= Bird'
    """
    with editing(home) as edit:
        done = changes.remove_rule(edit, rule)
    report(as_json, done, f"Removed {counted(done['removed'], 'rule')}")


@rule_command.command("list")
@json_option
@click.pass_obj
def list_rules(home: str, as_json: bool) -> None:
    """List the rules, each with one conjunction on the left and one term on the right.

    \b
    Example:
      taxonet rule list | grep @rome
    """
    with Home(home).store() as store:
        rules = list(map(str, store.rules()))
    if as_json:
        say_json(rules)
    else:
        say_lines(rules)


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
        edit.share(namespace, limited=known_peers)
    report(
        as_json,
        {"namespace": namespace, "shared": True, "known_peers": known_peers},
        f"Sharing {namespace} with {'known peers' if known_peers else 'the network'}",
    )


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
        if not edit.unshare(namespace):
            raise TaxonetError(f"the namespace {namespace} is not shared")
    report(as_json, {"namespace": namespace, "shared": False}, f"No longer sharing {namespace}")
