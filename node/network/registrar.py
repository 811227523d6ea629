"""Tells the owners of our articulations' tails about them, and keeps what others tell us."""

import time
from contextlib import suppress
from dataclasses import dataclass
from sqlite3 import Connection
from typing import Annotated

import trio
from msgspec import Meta

from ...overlay.errors import Failure, FailureKind, PeerUnavailable, Refusal
from ...overlay.overlay import Overlay
from ...overlay.schema import Record, decode, encode
from .. import limits
from ..errors import StorageError
from ..evaluation.messages import Names
from ..evaluation.peer_state import PeerState
from ..storage.index_database import IndexDatabase

_LIFETIME_SECONDS = 7 * 86_400
_RENEW_SECONDS = 6 * 3600.0
_POLL_SECONDS = 0.25
_LONGEST_PAUSE_SECONDS = 30.0


class Register(Record, frozen=True):
    """Replaces all that the sender registered before."""

    tails: Annotated[tuple[Names, ...], Meta(max_length=limits.REGISTERED_TERMS_PER_PEER)]
    wants_pushes: bool


class Registered(Record, frozen=True):
    pass


@dataclass
class _Registration:
    tails: set[tuple[str, ...]]
    due: float = 0.0
    pause: float = 0.25
    is_tried: bool = False
    is_sending: bool = False
    failure: Failure | None = None

    @property
    def is_refused(self) -> bool:
        return self.failure is not None and self.failure.kind is FailureKind.REFUSED


class Registrar:
    def __init__(self, database: IndexDatabase, overlay: Overlay, state: PeerState) -> None:
        self._database = database
        self._overlay = overlay
        self._state = state
        self._registered: dict[str, _Registration] = {}
        self._wake = trio.Event()
        overlay.serve("register", Register, self._serve)
        self._follow_mappings()
        state.current.on_change(lambda _: self._follow_mappings())

    @property
    def untried(self) -> int:
        return sum(not registration.is_tried for registration in self._registered.values())

    @property
    def failures(self) -> dict[str, Failure]:
        return {peer: s.failure for peer, s in self._registered.items() if s.failure and s.tails}

    def _follow_mappings(self) -> None:
        current = self._state.current.snapshot.taxonomy.articulations
        for peer in current.keys() | self._registered.keys():
            tails, registration = current.get(peer, set()), self._registered.get(peer)
            if registration is None:
                self._registered[peer] = _Registration(tails)
            elif registration.tails is not tails and registration.tails != tails:
                registration.tails, registration.due, registration.is_tried = tails, 0.0, False
        self._wake.set()

    def returned(self, peer: str) -> None:
        """The peer may be back after a failure, or after losing its database."""
        registration = self._registered.get(peer)
        if registration and not registration.is_sending and not registration.is_refused:
            registration.due, registration.is_tried = 0.0, not registration.failure
            self._wake.set()

    def _retry(self) -> None:
        """Someone has joined, who may be a peer that we could not find."""
        for peer, registration in self._registered.items():
            if registration.failure and self._overlay.dht.contact_of(peer):
                self.returned(peer)

    async def run(self, task_status: trio.TaskStatus[None] = trio.TASK_STATUS_IGNORED) -> None:
        await self._restore()
        task_status.started()
        dht, next_restore = self._overlay.dht, trio.current_time() + _RENEW_SECONDS
        changes = dht.changes
        async with trio.open_nursery() as requests:
            while True:
                if changes != (changes := dht.changes):
                    self._retry()
                for peer, registration in self._registered.items():
                    if registration.due <= trio.current_time() and not registration.is_sending:
                        registration.is_sending = True
                        requests.start_soon(self._register, peer, registration)
                if trio.current_time() > next_restore:
                    next_restore += _RENEW_SECONDS
                    with suppress(StorageError):
                        await self._restore()
                with trio.move_on_after(_POLL_SECONDS):
                    await self._wake.wait()
                self._wake = trio.Event()

    async def _register(self, peer: str, registration: _Registration) -> None:
        tails = registration.tails
        request = Register(tuple(sorted(tails)), self._state.cache.policy.pushes)
        try:
            await self._overlay.request(peer, "register", request, Registered)
            registration.failure, registration.pause, wait = None, _POLL_SECONDS, _RENEW_SECONDS
        except PeerUnavailable as error:
            registration.failure = error.failure
            registration.pause = wait = min(2 * registration.pause, _LONGEST_PAUSE_SECONDS)
        registration.is_sending = False
        if registration.tails is tails:
            registration.due, registration.is_tried = trio.current_time() + wait, True
            if not tails:
                del self._registered[peer]

    async def _serve(self, peer: str, request: Register) -> Registered:
        self._state.registrations.replace(peer, request.tails, pushes=request.wants_pushes)
        await self._database.run(_save, peer, request)
        return Registered()

    async def _restore(self) -> None:
        saved = await self._database.run(_load)
        registrations = self._state.registrations
        for peer in registrations.tails.keys() - saved.keys():
            registrations.replace(peer, (), pushes=False)
        for peer in saved.keys() - registrations.tails.keys():
            with suppress(Refusal):
                registrations.replace(peer, saved[peer].tails, pushes=saved[peer].wants_pushes)


def _save(connection: Connection, peer: str, request: Register) -> None:
    connection.execute("DELETE FROM registrations WHERE peer = ?", (peer,))
    if any(request.tails):
        row = peer, encode(request), int(time.time()) + _LIFETIME_SECONDS
        connection.execute("INSERT INTO registrations VALUES (?, ?, ?)", row)


def _load(connection: Connection) -> dict[str, Register]:
    connection.execute("DELETE FROM registrations WHERE expires < ?", (time.time(),))
    rows = connection.execute("SELECT peer, request FROM registrations")
    return {peer: decode(blob, Register) for peer, blob in rows}
