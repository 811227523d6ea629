"""`demo`: three museums, three languages."""

import shlex
import signal
import tempfile
import threading
import webbrowser
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any, cast

import click

from ...node.formats.importer import import_files
from ...node.search.shapes import SearchResult
from ..editing import editing
from ..hit_rows import holders_of
from ..output import counted, json_option, say_json
from ..processes import Cluster
from .explain import tree
from .search import summary_lines
from .ui import console_url

_DATA = Path(__file__).parents[1] / "demo"

# Who asks, what it shows, and the command.
_SEARCHES = [
    (
        "london",
        "A search looks at every museum's words. Two of them hold the dodo, which is one result.",
        ["search", "dodo"],
    ),
    (
        "london",
        "No title has the word bird, but it is one of London's terms, and mappings do the rest.",
        ["search", "bird"],
    ),
]
_TOUR = [
    (
        "london",
        "London asks in English. It maps `Animale@rome & Alato@rome <= Bird`, so Rome's winged\n"
        "animals count, but not its winged statue. Berlin's birds arrive through Rome.",
        ["query", "Bird"],
    ),
    ("london", "Asked again, the answer comes from the cache.", ["query", "Bird"]),
    (
        "berlin",
        "The mappings form a cycle: London takes from Rome, Rome from Berlin, Berlin from London.",
        ["query", "Vogel AND NOT Laufvogel", "--fresh"],
    ),
    ("london", "Every answer can show its reasons.", ["explain", "specimen:moa", "Bird"]),
    (
        "rome",
        "A global term needs no mapping: the index knows who uses it.",
        ["query", "global:extinct"],
    ),
    (
        "rome",
        "The index also knows how each museum describes an object.",
        ["describe", "specimen:dodo"],
    ),
]
_WITHOUT_BERLIN = (
    "london",
    "With Berlin's node stopped, the answer says what it lacks.",
    ["query", "Bird"],
)


@click.command("demo")
@click.option("--ui", is_flag=True, help="Keep the network up, and open London's web console.")
@json_option
def demo_command(ui: bool, as_json: bool) -> None:
    """Run three nodes on loopback, show some searches and queries, and clean up.

    \b
    Examples:
      taxonet demo
      taxonet demo --ui
    """

    def tell(text: str, **style: Any) -> None:
        click.secho(text, err=as_json, **style)

    signal.signal(signal.SIGTERM, signal.default_int_handler)  # so that the nodes are stopped too
    searches: list[object] = []
    steps: list[object] = []
    with tempfile.TemporaryDirectory(prefix="taxonet-") as folder, Cluster(Path(folder)) as cluster:
        tell("Starting three museums, which know one another by id only.", bold=True)
        _start(cluster)
        for node in cluster.nodes.values():
            tell(f"  {node.name:<7} {node.id} {node.address}")
        for step in [*_SEARCHES, *_TOUR, *[_WITHOUT_BERLIN] * (not ui)]:
            name, point, command = step
            if step is _WITHOUT_BERLIN:
                cluster.nodes["berlin"].stop()
            tell(f"\n{point}", bold=True)
            tell(f"{name}$ taxonet {shlex.join(command)}", fg="cyan")
            result = cluster.nodes[name].json(*command)
            shown = searches if step in _SEARCHES else steps
            shown.append({"node": name, "command": command, "result": result})
            tell("\n".join(f"  {line}" for line in _lines(result)))
        if as_json:
            say_json({"searches": searches, "steps": steps})
        if ui:
            _explore(cluster, tell)


def _start(cluster: Cluster) -> None:
    for name in ("london", "rome", "berlin"):
        cluster.add(name)
    cluster.introduce()
    for name, node in cluster.nodes.items():
        with editing(str(node.home)) as edit:
            import_files(edit, [_DATA / f"{name}.taxo", _DATA / f"{name}.csv"])
    cluster.start()
    cluster.wait_until_published()


def _explore(cluster: Cluster, tell: Callable[[str], None]) -> None:
    tell("\nThe consoles, until you press Ctrl-C:")
    for node in cluster.nodes.values():
        tell(f"  {node.name:<7} {console_url(str(node.home))}")
    webbrowser.open(console_url(str(cluster.nodes["london"].home)))
    with suppress(KeyboardInterrupt):
        threading.Event().wait()


def _lines(result: dict[str, Any]) -> list[str]:
    if "facets" in result:
        found = cast(SearchResult, result)
        hits = [f"{hit['title']:<22} {holders_of(hit)}" for hit in found["results"]]
        return [*hits, *summary_lines(found, 0)]
    if "proof" in result:
        return list(tree(result["proof"]))
    if "terms" in result:
        return [f"{term['name']:<7} {term['term']}" for term in result["terms"]]
    lacks = "; ".join(
        f"{peer['name']} is {peer['reason'].split(':')[0]}" for peer in result["missing"]
    )
    verdict = f"incomplete: {lacks}" if lacks else "complete"
    messages = counted(result["stats"]["messages"], "message")
    return [*result["objects"], f"{counted(result['count'], 'object')} · {verdict} · {messages}"]
