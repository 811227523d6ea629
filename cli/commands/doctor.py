"""`doctor`."""

import os
import sys
from collections.abc import Iterator

import click

from ...node.home.home import Home
from ..client import Client
from ..output import INCOMPLETE, json_option, say_json, say_lines


@click.command("doctor")
@json_option
@click.pass_obj
def doctor_command(home: str, as_json: bool) -> None:
    """Ask peers to call this node back, and say what to change if they cannot.

    Exit status 1 means that it cannot be reached, even through a relay, and 3 that no peer
    could be asked.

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
    relays = ", ".join(f"{relay['name']} ({relay['address']})" for relay in found["relays"])
    if relays and not found["reachable"]:
        verdict = f"Reachable through the relay{'s' * (len(found['relays']) > 1)} {relays}."
    if as_json:
        say_json(found)
    else:
        say_lines([verdict, *found["advice"]])
    sys.exit(0 if relays else {True: 0, False: 1, None: INCOMPLETE}[found["reachable"]])


def _exposed_files(home: Home) -> Iterator[str]:
    for path in (home.identity_file, home.path / "api.json"):
        if os.name == "posix" and path.stat().st_mode & 0o077:
            yield f"Other users can open {path}. Run `chmod 600` on it."
