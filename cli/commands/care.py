"""`invite`, `doctor`, `backup` and `restore`."""

import os
import socket
import sys
from collections.abc import Iterator
from pathlib import Path

import click

from ...node.errors import TaxonetError
from ...node.home import backup
from ...node.home.home import Home
from ...node.home.settings import load_settings
from ...overlay.address import Address
from ..client import Client, NotRunning
from ..output import INCOMPLETE, complain, json_option, report, say_json, say_lines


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
        listening = Address.parse(Client(home).status()["address"])
        seen_as = Client(home).call("GET", "doctor")["address"] if listening.is_wildcard else None
    except NotRunning:
        listening, seen_as = Address.parse(load_settings(Home(home).settings_file, {}).listen), None
    if not listening.is_wildcard:
        return listening
    if seen_as and not Address.parse(seen_as).is_loopback:
        return Address.parse(seen_as)
    complain("note: using this machine's own name; give HOST:PORT if others know it by another")
    return Address(socket.gethostname(), listening.port)


@click.command("doctor")
@json_option
@click.pass_obj
def doctor_command(home: str, as_json: bool) -> None:
    """Ask peers to call this node back, and say what to change if they cannot.

    Exit status 1 means that it cannot be reached, and 3 that no peer could be asked.

    \b
    Example:
      taxonet doctor
    """
    found = Client(home).call("GET", "doctor")
    found["advice"] += _exposed_files(Home(home))
    verdict = {
        True: f"Reachable at {found['address']}, by TCP and UDP.",
        False: f"Not reachable at {found['address']}.",
        None: "No peer could be asked to call this node.",
    }[found["reachable"]]
    if as_json:
        say_json(found)
    else:
        say_lines([verdict, *found["advice"]])
    sys.exit({True: 0, False: 1, None: INCOMPLETE}[found["reachable"]])


def _exposed_files(home: Home) -> Iterator[str]:
    for path in (home.identity_file, home.path / "api.json"):
        if os.name == "posix" and path.stat().st_mode & 0o077:
            yield f"Other users can open {path}. Run `chmod 600` on it."


@click.command("backup")
@click.argument("folder", type=click.Path(path_type=Path))
@json_option
@click.pass_obj
def backup_command(home: str, folder: Path, as_json: bool) -> None:
    """Copy the key, source and settings to a new folder, whether or not the node is running.

    \b
    Example:
      taxonet backup /mnt/backups/museum-monday
    """
    backup.back_up(Home(home), folder)
    line = f"Backed up to {folder}. It holds the node's key: keep it private"
    report(as_json, {"backup": str(folder)}, line)


@click.command("restore")
@click.argument("folder", type=click.Path(path_type=Path))
@json_option
@click.pass_obj
def restore_command(home: str, folder: Path, as_json: bool) -> None:
    """Put a backup into the home of a stopped node. What was there is kept in a subfolder.

    \b
    Example:
      taxonet restore /mnt/backups/museum-monday
    """
    aside = backup.restore(Home(folder), Home(home))
    identity = Home(home).identity()
    line = f"Restored {identity.name}" + (f"; the former files are in {aside}" if aside else "")
    report(as_json, {"id": identity.id, "replaced": aside and str(aside)}, line)
