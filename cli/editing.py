"""Editing the home directly, whether or not its node is running."""

from collections.abc import Iterator
from contextlib import contextmanager, suppress

from ..node.home.home import Home
from ..node.source.edit import Edit
from .client import Client, NotRunning


@contextmanager
def editing(home: str, *, dry_run: bool = False) -> Iterator[Edit]:
    """One atomic edit. A running node has taken it in by the time this ends."""
    with Home(home).store() as store, store.edit(dry_run=dry_run) as edit:
        yield edit
    tell_node(home)


def tell_node(home: str) -> None:
    """Has the node, if it is running, take in what was written."""
    with suppress(NotRunning):
        Client(home).call("POST", "refresh")
