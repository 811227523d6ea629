"""`invite`."""

import socket

import click

from ...node.errors import TaxonetError
from ...node.home.home import Home
from ...node.home.settings import load_settings
from ...overlay.address import Address
from ..client import Client, NotRunning
from ..output import complain, json_option, report


@click.command("invite")
@click.argument("address", metavar="[HOST:PORT]", required=False)
@json_option
@click.pass_obj
def invite_command(home: str, address: str | None, as_json: bool) -> None:
    """Print one string with this node's id and address, for `peer add` and `run --bootstrap`.

    Give HOST:PORT if others know this machine by another name.

    \b
    Example:
      taxonet --home london peer add rome $(taxonet --home rome invite)
    """
    peer = Home(home).identity().id
    chosen = Address.parse(address) if address else _own_address(home)
    if not chosen.port:
        raise TaxonetError("the port is chosen when the node starts; run it first")
    if chosen.is_loopback:
        complain("note: this invitation works on this machine only; see `taxonet doctor`")
    invitation = f"{peer}@{chosen}"
    report(as_json, {"invitation": invitation, "id": peer, "address": str(chosen)}, invitation)


def _own_address(home: str) -> Address:
    try:
        status = Client(home).status()
        if relays := status["reachability"]["relays"]:
            relay = min(relays, key=lambda relay: Address.parse(relay["address"]).nearness)
            complain(f"note: this node cannot be called, so this is its relay, {relay['name']}")
            return Address.parse(relay["address"])
        listening = Address.parse(status["address"])
        seen_as = Client(home).call("GET", "doctor")["address"] if listening.is_wildcard else None
    except NotRunning:
        listening, seen_as = _last_address(Home(home)), None
    if not listening.is_wildcard:
        return listening
    if seen_as and not Address.parse(seen_as).is_loopback:
        return Address.parse(seen_as)
    complain("note: using this machine's own name; give HOST:PORT if others know it by another")
    return Address(socket.gethostname(), listening.port)


def _last_address(home: Home) -> Address:
    """Where it last ran, which a flag may have chosen. If it never has, where it would."""
    try:
        address = Address.parse(home.address_file.read_text("utf-8", "replace").strip())
    except (FileNotFoundError, TaxonetError):
        return Address.parse(load_settings(home.settings_file, {}).listen)
    complain("note: the node is not running; this is the address that it last ran on")
    return address
