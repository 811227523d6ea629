"""The peer: its source, its engines, its part of the index, and file formats.

The names below are the public interface. Submodules are internal and may change.
"""

from typing import TYPE_CHECKING

from ..overlay.errors import TaxonetError

if TYPE_CHECKING:
    from .descriptions.describing import Description
    from .node import Node, open_node
    from .queries.answer import Answer
    from .queries.explaining import Explanation

__all__ = ["Answer", "Description", "Explanation", "Node", "TaxonetError", "open_node"]


def __getattr__(name: str) -> object:
    # Deferred, so that a command which only edits the store does not load the network code.
    if name not in __all__:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    from . import node

    return getattr(node, name)
