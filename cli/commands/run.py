"""`run`."""

import signal
from typing import Any

import click

from ...caching.policy import POLICIES
from ..output import json_option


@click.command("run")
@click.option("--listen", metavar="HOST:PORT", help="Default: 127.0.0.1:8468. Port 0 picks one.")
@click.option(
    "--bootstrap", metavar="HOST:PORT", multiple=True, help="A peer to join through; repeatable."
)
@click.option("--cache", type=click.Choice(list(POLICIES)), help="Default: extended.")
@click.option("--cache-bytes", type=click.IntRange(0), metavar="N", help="Default: 256 MiB.")
@click.option(
    "--lease", type=float, metavar="S", help="Longest life of a cached answer. Default: 60."
)
@click.option(
    "--publish/--no-publish", default=None, help="List this node's objects in the index (default)."
)
@click.option(
    "--index-bytes",
    type=click.IntRange(0),
    metavar="N",
    help="Disk for other nodes' index entries. Default: 16 GiB.",
)
@click.option("--private/--no-private", default=None, help="Admit only the peers in `peer list`.")
@click.option("--browse/--no-browse", default=None, help="Let peers read the taxonomy (default).")
@click.option(
    "--relay/--no-relay", default=None, help="Relay for nodes that cannot be called (default)."
)
@click.option("--proxy", metavar="URL", help="Dial through an HTTP proxy: http://HOST:PORT.")
@click.option(
    "--word-search/--no-word-search", default=None, help="Answer peers' word searches (default)."
)
@click.option(
    "--allow-portals/--no-allow-portals",
    default=None,
    help="Let partners' portals show this node's objects. Default: unless it is private.",
)
@click.option("--portal", metavar="HOST:PORT", help="Serve a public, read-only search site here.")
@click.option("--portal-name", metavar="TEXT", help="Its heading. Default: the node's name.")
@click.option(
    "--portal-proxy",
    "portal_proxies",
    metavar="IP",
    multiple=True,
    help="A reverse proxy in front of it; repeatable. Default: loopback.",
)
@click.option(
    "--pictures/--no-pictures", default=None, help="Show pictures from their holders (default)."
)
@click.option(
    "--api-port", type=click.IntRange(0, 65535), metavar="PORT", help="Default: any free."
)
@click.option("--log-level", type=click.Choice(["debug", "info", "warning", "error"]))
@click.option("--log-json/--no-log-json", default=None, help="Log one JSON object a line.")
@json_option
@click.pass_obj
def run_command(home: str, /, as_json: bool, **flags: Any) -> None:
    """Run the node until it is interrupted.

    Prints `ready ID HOST:PORT` once it serves and has tried to join. Flags override
    settings.toml in the home.

    \b
    Examples:
      taxonet run
      taxonet run --listen 0.0.0.0:8468 --bootstrap example.org:8468
      taxonet run --portal 127.0.0.1:8080 --portal-name 'Museum of London'
    """
    # Until the node listens for it, Ctrl-C just ends the process. Nothing is left half written.
    if signal.getsignal(signal.SIGINT) is signal.default_int_handler:
        signal.signal(signal.SIGINT, signal.SIG_DFL)
    from ..serving import serve

    serve(home, {name: value for name, value in flags.items() if value not in (None, ())}, as_json)
