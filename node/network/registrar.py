"""Tells the owners of our articulations' tails about them, and keeps what others tell us.

The reply says which term each label in those tails means. That is then fixed, so that a mapping
stays with its term whatever the owner later calls by that label.
"""

from collections.abc import Awaitable, Callable, Iterable
from contextlib import suppress
from dataclasses import dataclass
from sqlite3 import Connection
from typing import Annotated

import trio
from msgspec import Meta

from ...overlay.background import Wakeup, contained, retry_pause
from ...overlay.errors import Failure, FailureKind, PeerUnavailable, Refusal
from ...overlay.overlay import Overlay
from ...overlay.schema import Record, Text, decode, encode
from .. import limits
from ..evaluation.messages import Names
from ..evaluation.peer_state import PeerState
from ..evaluation.registrations import meant
from ..source.terms import is_clean_id
from ..source.vocabulary import Vocabulary
from ..storage.index_database import IndexDatabase
from ..storage.peers_database import PeersDatabase

_LIFETIME_SECONDS = 7 * 86_400
_RENEW_SECONDS = 6 * 3600.0
_LONGEST_PAUSE_SECONDS = 1800.0
_RESTARTING_SECONDS = 2.0

Meanings = Iterable[tuple[str, str]]
"""Labels, each with the id of its term."""


class Register(Record, frozen=True):
    """Replaces all that the sender registered before."""

    tails: Annotated[tuple[Names, ...], Meta(max_length=limits.REGISTERED_TERMS_PER_PEER)]
    wants_pushes: bool


class Registered(Record, frozen=True):
    meanings: Annotated[
        tuple[tuple[Text, Text], ...], Meta(max_length=limits.REGISTERED_TERMS_PER_PEER)
    ] = ()


@dataclass
class _Registration:
    tails: set[tuple[str, ...]]
    due: float = 0.0
    is_tried: bool = False
    is_sending: bool = False
    failure: Failure | None = None
    failing_since: float = 0.0

    @property
    def is_refused(self) -> bool:
        return self.failure is not None and self.failure.kind is FailureKind.REFUSED


class Registrar:
    def __init__(
        self,
        database: PeersDatabase,
        overlay: Overlay,
        state: PeerState,
        fix_meanings: Callable[[str, Meanings], Awaitable[None]],
    ) -> None:
        self._database = database
        self._overlay = overlay
        self._state = state
        self._fix_meanings = fix_meanings
        self._registered: dict[str, _Registration] = {}
        self._wakeup = Wakeup()
        self._restore(database.run_now(_load, overlay.machine.time_of_day()))
        self._follow_mappings()
        state.current.on_change(lambda _: self._follow_mappings())
        overlay.dht.on_change(self._retry)
        overlay.serve("register", Register, self._serve)

    @property
    def untried(self) -> int:
        return sum(not registration.is_tried for registration in self._registered.values())

    @property
    def failures(self) -> dict[str, Failure]:
        return {peer: r.failure for peer, r in self._registered.items() if r.failure and r.tails}

    def _follow_mappings(self) -> None:
        current = self._state.current.snapshot.taxonomy.articulations
        for peer in sorted(current.keys() | self._registered.keys()):
            tails = current.get(peer, set())
            registration = self._registered.setdefault(peer, _Registration(tails))
            if registration.tails is not tails and registration.tails != tails:
                registration.tails = tails
                registration.due = 0.0
                registration.is_tried = False
        self._wakeup.set()

    def returned(self, peer: str) -> None:
        """The peer may be back after a failure, or from a backup that lacks our tails."""
        registration = self._registered.get(peer)
        if registration and not (registration.is_sending or registration.is_refused):
            registration.due = 0.0
            registration.is_tried = not registration.failure
            self._wakeup.set()

    def lost(self, peer: str, was_connected: bool) -> None:
        """It may be restarting, and need not know of us when it is back."""
        if was_connected and (registration := self._registered.get(peer)):
            registration.due = min(registration.due, trio.current_time() + _RESTARTING_SECONDS)
            self._wakeup.set()

    def _retry(self) -> None:
        """Someone has joined, who may be a peer that we could not find."""
        for peer, registration in self._registered.items():
            if registration.failure and self._overlay.dht.contact_of(peer):
                self.returned(peer)

    async def run(self) -> None:
        next_restore = trio.current_time() + _RENEW_SECONDS
        async with trio.open_nursery() as requests:
            while True:
                now = trio.current_time()
                for peer, registration in self._registered.items():
                    if registration.due <= now and not registration.is_sending:
                        registration.is_sending = True
                        requests.start_soon(self._register, peer, registration)
                if now >= next_restore:
                    next_restore = now + _RENEW_SECONDS
                    self._restore(
                        await self._database.run(_load, self._overlay.machine.time_of_day())
                    )
                dues = (r.due for r in self._registered.values() if not r.is_sending)
                await self._wakeup.wait(min([next_restore, *dues]) - trio.current_time())

    async def _register(self, peer: str, registration: _Registration) -> None:
        tails = registration.tails
        request = Register(tuple(sorted(tails)), self._state.cache.policy.pushes)
        pause = _RENEW_SECONDS
        try:
            reply = await self._overlay.request(peer, "register", request, Registered)
            registration.failure = None
            names = {name for tail in tails for name in tail}
            if meanings := [
                (n, term) for n, term in reply.meanings if n in names and is_clean_id(term)
            ]:
                await contained(
                    lambda: self._fix_meanings(peer, meanings), "noting what labels mean"
                )
        except PeerUnavailable as error:
            if registration.failure is None:
                registration.failing_since = trio.current_time()
            registration.failure = error.failure
            failing_for = trio.current_time() - registration.failing_since
            pause = retry_pause(failing_for, _LONGEST_PAUSE_SECONDS)
        finally:
            registration.is_sending = False
            self._wakeup.set()
        if registration.tails is tails:
            registration.due = trio.current_time() + pause
            registration.is_tried = True
            if not tails:
                del self._registered[peer]

    async def _serve(self, peer: str, request: Register) -> Registered:
        self._state.registrations.replace(peer, request.tails, pushes=request.wants_pushes)
        await self._database.run(_save, peer, request, self._overlay.machine.time_of_day())
        vocabulary = self._state.current.snapshot.taxonomy.vocabulary
        if peer in self._state.registrations.tails:
            self._state.registrations.index(peer, vocabulary)  # now, and not in its first query
        return Registered(await trio.to_thread.run_sync(_meanings, vocabulary, request))

    def _restore(self, saved: dict[str, Register]) -> None:
        registrations = self._state.registrations
        for peer in registrations.tails.keys() - saved.keys():
            registrations.replace(peer, (), pushes=False)
        for peer in saved.keys() - registrations.tails.keys():
            with suppress(Refusal):
                registrations.replace(peer, saved[peer].tails, pushes=saved[peer].wants_pushes)


def _meanings(vocabulary: Vocabulary, request: Register) -> tuple[tuple[str, str], ...]:
    """Of the names that are neither ids nor former ids."""
    names = sorted({name for tail in request.tails for name in tail} - vocabulary.terms)
    terms = ((name, meant(vocabulary, name)) for name in names)
    return tuple((name, term) for name, term in terms if term and term != vocabulary.coin(name))


def move_registrations(index: IndexDatabase, peers: PeersDatabase) -> None:
    """The first release kept them in index.db."""
    if rows := index.run_now(lambda c: c.execute("SELECT * FROM registrations").fetchall()):
        insert = "INSERT OR IGNORE INTO registrations VALUES (?, ?, ?)"
        peers.run_now(lambda connection: connection.executemany(insert, rows))
        index.run_now(lambda connection: connection.execute("DELETE FROM registrations"))


def _save(connection: Connection, peer: str, request: Register, now: float) -> None:
    connection.execute("DELETE FROM registrations WHERE peer = ?", (peer,))
    if any(request.tails):
        row = peer, encode(request), int(now) + _LIFETIME_SECONDS
        connection.execute("INSERT INTO registrations VALUES (?, ?, ?)", row)


def saved_tails(connection: Connection) -> dict[str, tuple[tuple[str, ...], ...]]:
    """By the id of the peer that registered them."""
    rows = connection.execute("SELECT peer, request FROM registrations")
    return {peer: decode(blob, Register).tails for peer, blob in rows}


def _load(connection: Connection, now: float) -> dict[str, Register]:
    connection.execute("DELETE FROM registrations WHERE expires < ?", (now,))
    rows = connection.execute("SELECT peer, request FROM registrations")
    return {peer: decode(blob, Register) for peer, blob in rows}
