"""`providers`."""

import click

from ..client import Client, Json
from ..output import ago, complain, json_option, say_json, say_table


@click.command("providers")
@click.argument("namespace", default="")
@json_option
@click.pass_obj
def providers_command(home: str, namespace: str, as_json: bool) -> None:
    """List who shares a namespace, and when each was last heard from. By default, all of ours.

    \b
    Examples:
      taxonet providers
      taxonet providers HP
    """
    found = Client(home).call("GET", "providers", {"namespace": namespace})
    if as_json:
        say_json(found)
    elif found["providers"]:
        headings = "Namespace", "Name", "Id", "Terms", "State", "Last heard"
        say_table(headings, map(_row, found["providers"]))
    else:
        complain("No provider is known")


def _row(provider: Json) -> list[str]:
    return [
        provider["namespace"],
        provider["name"],
        provider["peer"],
        f"{provider['terms']:,}",
        provider["state"],
        ago(provider["last_heard_s"]),
    ]
