"""`cache`."""

import click

from ..client import Client
from ..output import at_terminal, counted, json_option, report, say, say_json, say_table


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
