"""`explain`."""

import json
from collections.abc import Iterator

import click

from ..client import Client, Json
from ..output import finish, json_option, safe, say_json, say_lines, user_languages
from .completion import complete_term

_REASONS = {
    "tag": "tagged by {name}",
    "rule": "by a rule of {name}",
    "mapping": "by a mapping of {name}",
    "shared": "a name that {name} shares",
    "name": "another name on {name}",
    "absent": "nothing known puts it there",
    "unproven": "says {name}, with no evidence",
}
_DEEPEST_INDENT = 120


@click.command("explain")
@click.argument("object_id", metavar="OBJECT")
@click.argument("expression", metavar="EXPR", shell_complete=complete_term)
@click.option("--dot", "--graphviz", is_flag=True, help="Print the proof as a Graphviz graph.")
@click.option("--timeout", type=click.FloatRange(0, 3600, min_open=True), default=30.0, metavar="S")
@json_option
@click.pass_obj
def explain_command(
    home: str, object_id: str, expression: str, dot: bool, timeout: float, as_json: bool
) -> None:
    """Show why an object matches a query, or why it does not.

    \b
    Examples:
      taxonet explain specimen:dodo Bird
      taxonet explain specimen:dodo 'Bird AND NOT Extinct' --dot | dot -Tsvg > proof.svg
    """
    if dot and as_json:
        raise click.UsageError("--dot cannot be combined with --json")
    given = {"object": object_id, "q": expression, "timeout": timeout}
    found = Client(home).call("POST", "explain", given | {"lang": ",".join(user_languages())})
    if as_json:
        say_json(found)
    elif dot:
        say_lines(_graph(found))
    else:
        say_lines([f"{found['object']} {_verdict(found)} {expression}", *tree(found["proof"])])
    finish(found)


def _verdict(found: Json) -> str:
    if found["holds"]:
        return "matches"
    if not found.get("known", True):
        return "is an unknown object, and is not known to match"
    return "does not match" if found["complete"] else "is not known to match"


def _claim(step: Json) -> str:
    mark = "✓" if step["holds"] else "✗"
    if not step["term"]:
        return f"{mark} {step['kind'].upper()}"
    label = f' "{step["label"]}"' if step["label"] else ""
    return f"{mark} {step['term']}@{step['name']}{label}"


def _reason(step: Json) -> str:
    reason = _REASONS.get(step["kind"], "").format(name=step["name"])
    return reason + "; rules that it nearly meets:" * bool(
        step["kind"] == "absent" and step["premises"]
    )


def tree(proof: list[Json]) -> Iterator[str]:
    shown: set[int] = set()
    stack = [(0, "", "")]
    while stack:
        position, lead, indent = stack.pop()
        step = proof[position]
        is_repeat = position in shown and bool(step["premises"])
        reason = "as above" if is_repeat else _reason(step)
        yield f"{lead[-_DEEPEST_INDENT:]}{_claim(step)}" + f": {reason}" * bool(reason)
        shown.add(position)
        for place, premise in enumerate([] if is_repeat else step["premises"][::-1]):
            twig, gap = ("├─ ", "│  ") if place else ("└─ ", "   ")
            stack.append((premise, indent + twig, (indent + gap)[-_DEEPEST_INDENT:]))


def _graph(found: Json) -> Iterator[str]:
    def quoted(*lines: str) -> str:
        # Graphviz reads entities such as &lt; even in a quoted label.
        text = "\n".join(safe(line).replace("&", "&amp;") for line in lines if line)
        return json.dumps(text, ensure_ascii=False)

    yield "digraph proof {"
    yield f"  label={quoted(found['object'])}; labelloc=t; rankdir=BT; node [shape=box];"
    for position, step in enumerate(found["proof"]):
        style = "solid" if step["holds"] else "dashed"
        yield f"  s{position} [label={quoted(_claim(step), _reason(step))}, style={style}];"
        yield from (f"  s{premise} -> s{position};" for premise in step["premises"])
    yield "}"
