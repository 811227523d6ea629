"""`status` and `cache`."""

import click

from ..client import Client
from ..output import at_terminal, counted, json_option, report, say, say_json, say_lines, say_table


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
            f"Source    {counts('term', 'rule', 'object')}; shares {', '.join(now['shared'])}",
            f"Index     {own}, {progress}; holds {index['held']:,}",
            *(f"          {p['name']} holds none: {p['reason']}" for p in index["passed_over"]),
            f"Cache     {cache['mode']}, {cached}, {cache['bytes']:,} bytes",
            f"Queries   {now['counters']['queries']:,} posed, {now['open_queries']} open, "
            f"{counted(now['counters']['query_messages_sent'], 'message')} sent",
            *(f"Peer      {p['name']}: {p['problem'] or p['state']}" for p in now["peers"]),
        ]
    )


@click.command("cache")
@click.argument("action", type=click.Choice(["list", "clear"]), default="list")
@click.option("--clear", is_flag=True, help="The same as `cache clear`.")
@json_option
@click.pass_obj
def cache_command(home: str, action: str, clear: bool, as_json: bool) -> None:
    """List or clear the running node's cached answers.

    \b
    Examples:
      taxonet cache
      taxonet cache clear
    """
    if clear or action == "clear":
        done = Client(home).call("POST", "cache/clear")
        report(as_json, done, f"Cleared {counted(done['cleared'], 'entry', 'entries')}")
        return
    cache = Client(home).call("GET", "cache")
    if as_json:
        say_json(cache)
        return
    columns = {"key": "Answer of", "objects": "Objects", "bytes": "Bytes", "hits": "Hits"}
    columns |= {"age_s": "Age (s)", "lease_s": "Lease (s)"}
    say_table(
        list(columns.values()), ([str(e[name]) for name in columns] for e in cache["entries"])
    )
    if at_terminal():
        entries = counted(len(cache["entries"]), "entry", "entries")
        say(f"{entries} · {cache['bytes']:,} of {cache['limit']:,} bytes · mode {cache['mode']}")
