"""`status`."""

from collections.abc import Iterator

import click

from ..client import Client, Json
from ..output import counted, json_option, say_json, say_lines


@click.command("status")
@json_option
@click.pass_obj
def status_command(home: str, as_json: bool) -> None:
    """Show the running node's state.

    \b
    Example:
      taxonet status --json
    """
    now = Client(home).call("GET", "status")
    if as_json:
        say_json(now)
        return
    index, cache = now["index"], now["cache"]
    progress = f"{now['unpublished']:,} still to send" if now["unpublished"] else "all acknowledged"
    own = counted(index["published"], "own entry", "own entries")
    cached = counted(cache["entries"], "entry", "entries")

    def counts(*nouns: str) -> str:
        return ", ".join(counted(now[f"{noun}s"], noun) for noun in nouns)

    say_lines(
        [
            f"Node      {now['name']} ({now['id']}) on {now['address']}"
            + ", private" * now["private"],
            f"Network   {counts('contact', 'connection')}",
            *(f"          {line}" for line in _reachability(now["reachability"])),
            f"Source    {counts('term', 'rule', 'object')}; shares {', '.join(now['shared'])}",
            *["          its words are being indexed, and searches wait for that"]
            * now.get("indexing_words", False),
            *[f"Portal    {now.get('portal')}"] * bool(now.get("portal")),
            f"Index     {own}, {progress}; holds {index['held']:,}",
            *[f"          {index['without_room']:,} have found no room on any other node"]
            * bool(index["without_room"]),
            *(f"          {p['name']} takes no more: {p['reason']}" for p in index["passed_over"]),
            f"Cache     {cache['mode']}, {cached}, {cache['bytes']:,} bytes",
            f"Queries   {now['counters']['queries']:,} posed, {now['open_queries']} open, "
            f"{counted(now['counters']['query_messages_sent'], 'message')} sent",
            *(f"Peer      {p['name']}: {_state(p)}" for p in now["peers"]),
        ]
    )


def _reachability(now: Json) -> Iterator[str]:
    if now["relays"]:
        yield f"reached through {', '.join(relay['name'] for relay in now['relays'])}"
    elif now["direct"] is False:
        yield "cannot be called, and has no relay; see `taxonet doctor`"
    if not now["udp"]:
        yield "looks up over TCP"
    if now["relaying_for"]:
        circuits = counted(now["circuits"], "circuit")
        yield f"relays for {counted(now['relaying_for'], 'node')}, and carries {circuits}"


def _state(peer: Json) -> str:
    return f"connected through {peer['via']}" if peer["via"] else peer["problem"] or peer["state"]
