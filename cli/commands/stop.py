"""`stop`."""

import click

from ...node.errors import TaxonetError
from ...node.home.home import Home
from ..client import Client, Interrupted, NotRunning
from ..output import json_option, report
from ..processes import wait_until

_PATIENCE_SECONDS = 120.0


@click.command("stop")
@json_option
@click.pass_obj
def stop_command(home: str, as_json: bool) -> None:
    """Stop the running node as Ctrl-C would, and wait until it has let go of its home and ports.

    \b
    Example:
      taxonet stop && taxonet run
    """
    folder = Home(home)
    identity = folder.identity()
    if not folder.is_locked:
        raise TaxonetError(f"no node is running on {home}")

    def was_asked() -> bool:
        try:
            Client(home).call("POST", "stop")
        except NotRunning:  # it is still starting, or stopping already
            return not folder.is_locked
        except Interrupted:
            pass  # it may stop before its reply is out
        return True

    wait_until(
        was_asked, f"the node on {home} to answer; is it inside a program?", _PATIENCE_SECONDS
    )
    wait_until(lambda: not folder.is_locked, f"the node on {home} to stop", _PATIENCE_SECONDS)
    report(as_json, {"id": identity.id, "stopped": True}, f"Stopped {identity.name}")
