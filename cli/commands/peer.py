"""`peer`: the address book."""

import click

from ...node.errors import TaxonetError
from ...node.home.home import Home
from ...node.source.changes import read_invitation
from ...node.source.renaming import rename_peer
from ..client import Client, NotRunning
from ..editing import editing
from ..output import complain, counted, json_option, report, say_json, say_table


@click.group("peer")
def peer_command() -> None:
    """Name other peers, so that rules and queries can use their terms.

    \b
    Examples:
      taxonet peer add rome 7kq3vdxw5n2m4rjf6hbzt7yclsaoe2gu
      taxonet query 'Alato@rome'
    """


@peer_command.command("add")
@click.argument("alias")
@click.argument("peer", metavar="ID")
@click.argument("address", metavar="[HOST:PORT]", required=False)
@json_option
@click.pass_obj
def add(home: str, alias: str, peer: str, address: str | None, as_json: bool) -> None:
    """Name a peer. With no address, the DHT finds it. ID may be an invitation.

    \b
    Example:
      taxonet peer add rome 7kq3vdxw5n2m4rjf6hbzt7yclsaoe2gu example.org:8468
    """
    peer, address = read_invitation(peer, address)
    with editing(home) as edit:
        former = edit.peers.by_alias.get(alias)
        edit.add_peer(alias, peer, address)
    if former and former.id != peer:
        complain(f"warning: {alias} meant {former.id}; rules that name it now follow the new id")
    report(as_json, {"alias": alias, "id": peer, "address": address}, f"{alias} is {peer}")


@peer_command.command("list")
@json_option
@click.pass_obj
def list_peers(home: str, as_json: bool) -> None:
    """List the named and the blocked peers.

    \b
    Example:
      taxonet peer list --json
    """
    with Home(home).store() as store:
        peers = store.peers()
    rows = [peer._asdict() for peer in peers.by_alias.values()]
    rows += [
        {"alias": None, "id": p, "address": None}
        for p in sorted(peers.blocked - peers.by_id.keys())
    ]
    rows = [row | {"blocked": row["id"] in peers.blocked} for row in rows]
    if as_json:
        say_json(rows)
    else:
        say_table(
            ("Alias", "Id", "Address", ""),
            (
                (r["alias"] or "", r["id"], r["address"] or "", "blocked" if r["blocked"] else "")
                for r in rows
            ),
        )


@peer_command.command("remove")
@click.argument("alias")
@json_option
@click.pass_obj
def remove(home: str, alias: str, as_json: bool) -> None:
    """Forget an alias. Rules that use it stay, and make answers incomplete.

    \b
    Example:
      taxonet peer remove rome
    """
    with editing(home) as edit:
        if not edit.remove_peer(alias):
            raise TaxonetError(f"no peer has the alias {alias}; see `taxonet peer list`")
    with Home(home).store() as store:
        stranded = sum(any(term.peer == alias for term in rule.tail) for rule in store.rules())
    if stranded:
        complain(
            f"warning: {alias} is still named in {counted(stranded, 'rule')}; answers that need "
            "it are incomplete until it is added again or those rules are removed"
        )
    report(as_json, {"alias": alias, "rules": stranded}, f"Removed {alias}")


@peer_command.command("rename")
@click.argument("alias")
@click.argument("new")
@json_option
@click.pass_obj
def rename(home: str, alias: str, new: str, as_json: bool) -> None:
    """Change an alias, in every rule and rejection too.

    \b
    Example:
      taxonet peer rename rome vatican
    """
    with editing(home) as edit:
        done = rename_peer(edit, alias, new)
    report(as_json, done, f"Renamed {alias} to {new}, in {counted(done['rules'], 'rule')} too")


@peer_command.command("forget")
@click.argument("peer", metavar="ALIAS_OR_ID")
@json_option
@click.pass_obj
def forget(home: str, peer: str, as_json: bool) -> None:
    """Stop counting on a provider that is gone for good, so that answers are complete without it.

    If it ever connects again, it counts again. Mappings from it stay, and still need it.

    \b
    Example:
      taxonet peer forget 7kq3vdxw5n2m4rjf6hbzt7yclsaoe2gu
    """
    try:
        done = Client(home).call("POST", "peer/forget", {"peer": peer})
    except NotRunning:
        from ...node.home.forgetting import forget_while_stopped

        done = {"id": forget_while_stopped(Home(home), peer), "forgotten": True}
    report(as_json, done, f"No longer counting on {peer}")


@peer_command.command("block")
@click.argument("peer", metavar="ALIAS_OR_ID")
@json_option
@click.pass_obj
def block(home: str, peer: str, as_json: bool) -> None:
    """Refuse a peer's connections, and ignore what it publishes.

    \b
    Example:
      taxonet peer block rome
    """
    _set_blocked(home, peer, True, as_json)


@peer_command.command("unblock")
@click.argument("peer", metavar="ALIAS_OR_ID")
@json_option
@click.pass_obj
def unblock(home: str, peer: str, as_json: bool) -> None:
    """Lift a block.

    \b
    Example:
      taxonet peer unblock rome
    """
    _set_blocked(home, peer, False, as_json)


def _set_blocked(home: str, written: str, blocked: bool, as_json: bool) -> None:
    with editing(home) as edit:
        peer = edit.peers.id_of(written)
        edit.block(peer, blocked=blocked)
    state = "blocked" if blocked else "not blocked"
    report(as_json, {"id": peer, "blocked": blocked}, f"{written} is {state}")
