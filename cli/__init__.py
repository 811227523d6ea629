"""The commands, the local HTTP API and the web console.

The names in `__all__` are the public interface, and so is `processes`. The rest may change.

    launch     the entry point
    main       finds the command, and turns failures into one line
    commands/  one module a command
    api/       the HTTP API of a running node
    console/   the web console's files
    demo/      the demo's data
    client     calls that API
    editing    edits a home, and tells its node
    import_reports  what an import or a harvest took
    offline    `--local` answers with no node running
    serving    a node as a process
    processes  nodes as child processes
    listings   the lists of suggestions that were shown
    reviewing  shows suggestions, and asks about each
    options    option types that commands share
    output     all that reaches a terminal
    tables     tables that fit the terminal
    hit_rows   a search's results as CSV
    logs       the node's log
    homes      the default home
"""

TYPE_CHECKING = False  # importing `typing` for it would take longer than all of `launch`
if TYPE_CHECKING:
    from ..node.descriptions.results import DescribeResult
    from ..node.queries.results import ExplainResult, QueryResult
    from ..node.search.shapes import SearchResult
    from ..overlay.errors import TaxonetError
    from .client import Client, NotRunning

__all__ = [
    "Client",
    "DescribeResult",
    "ExplainResult",
    "NotRunning",
    "QueryResult",
    "SearchResult",
    "TaxonetError",
]


def __getattr__(name: str) -> object:
    # Deferred, so that `launch` runs before anything slow is imported.
    if name not in __all__:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    from . import client

    return getattr(client, name)
