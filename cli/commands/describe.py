"""`describe`."""

import click

from ..client import Client, NotRunning
from ..output import (
    at_terminal,
    complain,
    finish,
    json_option,
    safe,
    say,
    say_json,
    say_table,
    user_languages,
)


@click.command("describe")
@click.argument("object_id", metavar="OBJECT")
@click.option("--local", is_flag=True, help="Use this node's own source alone.")
@click.option("--implied", is_flag=True, help="Add all terms that follow from the tags.")
@json_option
@click.pass_obj
def describe_command(home: str, object_id: str, local: bool, implied: bool, as_json: bool) -> None:
    """Show the terms with which each peer describes an object.

    \b
    Examples:
      taxonet describe OMIM:619340
      taxonet describe OMIM:619340 --implied
    """
    given = {
        "object": object_id,
        "local": local,
        "implied": implied,
        "lang": ",".join(user_languages()),
    }
    try:
        found = Client(home).call("GET", "describe", given)
    except NotRunning as error:
        if not local:
            raise NotRunning(home, ", or add --local") from error
        from ..offline import describe_offline

        found = describe_offline(home, given)

    if as_json:
        say_json(found)
    else:
        if found["title"] and at_terminal():
            say(found["title"])
        rows = [
            (term["name"], term["term"], term["label"], "tagged" if term["asserted"] else "implied")
            for term in found["terms"]
        ]
        columns = 4 if implied else 3
        say_table(("Peer", "Term", "Label", "How")[:columns], (row[:columns] for row in rows))
    if found["complete"] and not found["terms"]:
        who = "this node has no" if local else "no peer has published a"
        complain(f"unknown object: {who} description of {safe(found['object'])}")
    finish(found)
