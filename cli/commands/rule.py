"""`rule`."""

import click

from ...node.home.home import Home
from ...node.source import changes
from ..editing import editing
from ..output import counted, json_option, report, say_json, say_lines


@click.group("rule")
def rule_command() -> None:
    """Edit the taxonomy and the mappings from other peers' terms.

    \b
    Examples:
      taxonet rule add 'Penguin <= Bird'
      taxonet rule add 'Animale@rome & Alato@rome <= Bird'
    """


@rule_command.command("add")
@click.argument("rule")
@json_option
@click.pass_obj
def add(home: str, rule: str, as_json: bool) -> None:
    """Add a rule, narrower <= broader.

    \b
    Example:
      taxonet rule add 'Animal & Flying | Ostrich <= Bird & Vertebrate'
    """
    with editing(home) as edit:
        done = changes.add_rule(edit, rule)
    report(as_json, done, f"Added {counted(done['added'], 'rule')}")


@rule_command.command("remove")
@click.argument("rule")
@json_option
@click.pass_obj
def remove(home: str, rule: str, as_json: bool) -> None:
    """Remove a rule, whichever file or command it came from.

    \b
    Example:
      taxonet rule remove 'Penguin <= Bird'
    """
    with editing(home) as edit:
        done = changes.remove_rule(edit, rule)
    report(as_json, done, f"Removed {counted(done['removed'], 'rule')}")


@rule_command.command("list")
@json_option
@click.pass_obj
def list_rules(home: str, as_json: bool) -> None:
    """List the rules, each with one conjunction on the left and one term on the right.

    \b
    Example:
      taxonet rule list | grep @rome
    """
    with Home(home).store() as store:
        rules = list(map(str, store.rules()))
    if as_json:
        say_json(rules)
    else:
        say_lines(rules)
