"""`rule`."""

import click

from ...node.home.home import Home
from ...node.source import changes
from ...node.source.edit import Edit
from ...node.source.notes import NoteKind
from ...node.source.syntax import parse_rule
from ..editing import edit_through_node, editing
from ..output import complain, counted, json_option, report, safe, say_json, say_lines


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

    It warns of each term that it creates, and of each that a partner lacks.

    \b
    Example:
      taxonet rule add 'Animal & Flying | Ostrich <= Bird & Vertebrate'
    """
    done = edit_through_node(home, "rule/add", {"rule": rule}, lambda e: _add_unchecked(e, rule))
    for warning in done["warnings"]:
        complain(safe(f"warning: {warning}"))
    report(as_json, done, f"Added {counted(done['added'], 'rule')}")


def _add_unchecked(edit: Edit, text: str) -> changes.AddRuleResult:
    done = changes.add_rule(edit, text)
    if any(term.peer for rule in done["rules"] for term in parse_rule(rule)[0].tail):
        unchecked = "no node is running, so partners' terms were not checked; see `taxonet check`"
        done["warnings"].append(unchecked)
    return done


@rule_command.command("remove")
@click.argument("rule")
@click.option("--forget", is_flag=True, help="Do not remember a mapping as rejected.")
@json_option
@click.pass_obj
def remove(home: str, rule: str, forget: bool, as_json: bool) -> None:
    """Remove a rule, whichever file or command it came from.

    A mapping is remembered as rejected, so it is not suggested again.

    \b
    Example:
      taxonet rule remove 'Penguin <= Bird'
    """
    with editing(home) as edit:
        done = changes.remove_rule(edit, rule, forget=forget)
    report(as_json, done, f"Removed {counted(done['removed'], 'rule')}")
    if done["rejected"] and not as_json:
        complain("note: remembered as rejected; `taxonet rule unreject` lets it be suggested again")


@rule_command.command("reject")
@click.argument("rule")
@json_option
@click.pass_obj
def reject(home: str, rule: str, as_json: bool) -> None:
    """Say that a mapping is wrong, so that it is never suggested. If it is a rule, it goes.

    \b
    Example:
      taxonet rule reject 'Reading@nypl <= reading'
    """
    with editing(home) as edit:
        done = changes.decide(edit, reject=[rule])
    report(as_json, done, f"Rejected {counted(len(done['rejected']), 'mapping')}")


@rule_command.command("unreject")
@click.argument("rule")
@json_option
@click.pass_obj
def unreject(home: str, rule: str, as_json: bool) -> None:
    """Forget that a mapping was rejected. It may then be suggested again.

    \b
    Example:
      taxonet rule unreject 'Reading@nypl <= reading'
    """
    with editing(home) as edit:
        done = changes.unreject(edit, rule)
    report(as_json, done, f"Forgot {counted(len(done['reopened']), 'rejection')}")


@rule_command.command("list")
@click.option("--rejected", is_flag=True, help="List the mappings that were rejected instead.")
@json_option
@click.pass_obj
def list_rules(home: str, rejected: bool, as_json: bool) -> None:
    """List the rules, each with one conjunction on the left and one term on the right.

    \b
    Example:
      taxonet rule list | grep @rome
    """
    with Home(home).store() as store:
        found = [n.rule for n in store.notes(NoteKind.REJECTED)] if rejected else store.rules()
    rules = list(map(str, found))
    if as_json:
        say_json(rules)
    else:
        say_lines(rules)
