"""`check`."""

import sys

import click

from ..client import Client
from ..output import INCOMPLETE, complain, counted, json_option, say_json, say_table


@click.command("check")
@json_option
@click.pass_obj
def check_command(home: str, as_json: bool) -> None:
    """List what would make answers smaller unnoticed.

    That is: mappings to terms that their peer lacks, obsolete terms in use, unreachable peers,
    and namespaces that a peer spells in a way that cannot meet ours.

    Exit status 3 means that a peer could not be asked, and 1 that there are other problems.

    \b
    Example:
      taxonet check
    """
    findings = Client(home).call("GET", "check")["findings"]
    is_complete = all(finding["kind"] != "unreachable" for finding in findings)
    if as_json:
        say_json({"findings": findings, "complete": is_complete})
    else:
        say_table(("Problem", "Peer", ""), ((f["kind"], f["peer"], f["message"]) for f in findings))
        complain(counted(len(findings), "problem") if findings else "No problems found")
    if findings:
        sys.exit(1 if is_complete else INCOMPLETE)
