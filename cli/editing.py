"""Editing the home, whether or not its node is running."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from typing import TypeVar, cast

from ..node.home.home import Home
from ..node.source.edit import Edit
from .client import Client, Json, NotRunning

T = TypeVar("T")


@contextmanager
def editing(home: str, *, dry_run: bool = False) -> Iterator[Edit]:
    """One atomic edit. A running node has taken it in by the time this ends."""
    with Home(home).store() as store, store.edit(dry_run=dry_run) as edit:
        yield edit
    tell_node(home)


def edit_through_node(home: str, route: str, given: Json, change: Callable[[Edit], T]) -> T:
    """A running node has the vocabulary in memory, so it is quicker to have it make the change."""
    with suppress(NotRunning):
        return cast(T, Client(home).call("POST", route, given))
    with editing(home) as edit:
        return change(edit)


def tell_node(home: str) -> None:
    """Has the node, if it is running, take in what was written."""
    with suppress(NotRunning):
        Client(home).call("POST", "refresh")
