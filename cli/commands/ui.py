"""`ui`."""

import webbrowser

import click

from ..client import Client, read_api_file
from ..output import json_option, report


def console_url(home: str) -> str:
    """A link that signs in once. A browser's command line is visible to other users of the
    machine, so it carries a ticket and not the token."""
    ticket = Client(home).call("POST", "ticket")["ticket"]
    return f"{read_api_file(home)[0]}/#ticket={ticket}"


@click.command("ui")
@click.option("--no-open", is_flag=True, help="Only print the link.")
@json_option
@click.pass_obj
def ui_command(home: str, no_open: bool, as_json: bool) -> None:
    """Open the running node's web console, signed in.

    \b
    Example:
      taxonet ui
    """
    url = console_url(home)
    report(as_json, {"url": url}, url)
    if not (no_open or as_json):
        webbrowser.open(console_url(home))
