"""The peer. The names in `__all__` are the public interface; submodules may change.

Each part imports only those listed after it.

    node           the public `Node`
    operations     all that the HTTP API and `Node` can ask of a running node
    diagnostics/   status, doctor and check
    runtime        puts the parts together, and follows edits
    search/        words and terms together, with records, holders and facets
    home/          the node's folder: settings and backups
    suggesting/    candidate mappings
    descriptions/  from an object to its terms
    queries/       from terms to objects, and why
    index/         global terms and descriptions in the DHT
    network/       the I/O around the engines, and who is admitted
    evaluation/    the query engines, with no I/O
    formats/       importing and exporting files
    source/        this peer's terms, rules and tags
    storage/       opening the SQLite files
    errors         faults in what a user supplied
    memo           results that are worth keeping for a while
    memory         gives freed pages back
    limits         the node's limits
"""

from typing import TYPE_CHECKING

from ..overlay.errors import TaxonetError

if TYPE_CHECKING:
    from .descriptions.describing import Description
    from .node import Node, open_node
    from .queries.answer import Answer
    from .queries.explaining import Explanation
    from .search.results import SearchPage

__all__ = [
    "Answer",
    "Description",
    "Explanation",
    "Node",
    "SearchPage",
    "TaxonetError",
    "open_node",
]


def __getattr__(name: str) -> object:
    # Deferred, so that a command which only edits the store does not load the network code.
    if name not in __all__:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    from . import node

    return getattr(node, name)
