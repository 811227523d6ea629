"""The commands, the local HTTP API and the web console.

The names in `__all__` are the public interface, and so is `processes`. The rest may change.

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
    output     all that reaches a terminal
    tables     tables that fit the terminal
    hit_rows   a search's results as CSV
    logs       the node's log
    homes      the default home
"""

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
