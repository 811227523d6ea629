"""Tells the owners of our articulations' tails about them, and keeps what others tell us."""

import time
from contextlib import suppress
from dataclasses import dataclass
from sqlite3 import Connection
from typing import Annotated

import trio
from msgspec import Meta

from ...overlay import limits
from ...overlay.errors import PeerUnavailable, Refusal
from ...overlay.overlay import Overlay
from ...overlay.schema import Record, decode, encode
from ..errors import StorageError
from ..evaluation.keeper import Keeper
from ..evaluation.messages import Names
from .database import IndexDatabase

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
class _Standing:
    tails: set[tuple[str, ...]]
    due: float = 0.0
    pause: float = 0.25
    is_tried: bool = False
    is_sending: bool = False
    failure: str = ""


class Registrar:
    def __init__(self, database: IndexDatabase, overlay: Overlay, keeper: Keeper) -> None:
        self._database, self._overlay, self._keeper = database, overlay, keeper
        self._standings: dict[str, _Standing] = {}
        self._wake = trio.Event()
        overlay.serve("register", Register, self._serve)
        self.edited()

    @property
    def untried(self) -> int:
        return sum(not standing.is_tried for standing in self._standings.values())

    @property
    def failures(self) -> dict[str, str]:
        return {peer: s.failure for peer, s in self._standings.items() if s.failure and s.tails}

    def edited(self) -> None:
        current = self._keeper.source.taxonomy.articulations
        for peer in current.keys() | self._standings.keys():
            tails, standing = current.get(peer, set()), self._standings.get(peer)
            if standing is None:
                self._standings[peer] = _Standing(tails)
            elif standing.tails is not tails and standing.tails != tails:
                standing.tails, standing.due, standing.is_tried = tails, 0.0, False
        self._wake.set()

    def returned(self, peer: str) -> None:
        """The peer may be back after a failure, or after losing its database."""
        standing = self._standings.get(peer)
        if standing and not standing.is_sending and not standing.failure.startswith("refused"):
            standing.due, standing.is_tried = 0.0, not standing.failure
            self._wake.set()

    def _retry(self) -> None:
        """Someone has joined, who may be a peer that we could not find."""
        for peer, standing in self._standings.items():
            if standing.failure and self._overlay.dht.contact_of(peer):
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
                for peer, standing in self._standings.items():
                    if standing.due <= trio.current_time() and not standing.is_sending:
                        standing.is_sending = True
                        requests.start_soon(self._register, peer, standing)
                if trio.current_time() > next_restore:
                    next_restore += _RENEW_SECONDS
                    with suppress(StorageError):
                        await self._restore()
                with trio.move_on_after(_POLL_SECONDS):
                    await self._wake.wait()
                self._wake = trio.Event()

    async def _register(self, peer: str, standing: _Standing) -> None:
        tails = standing.tails
        request = Register(tuple(sorted(tails)), self._keeper.policy.pushes)
        try:
            await self._overlay.request(peer, "register", request, Registered)
            standing.failure, standing.pause, wait = "", _POLL_SECONDS, _RENEW_SECONDS
        except PeerUnavailable as error:
            standing.failure = error.reason
            standing.pause = wait = min(2 * standing.pause, _LONGEST_PAUSE_SECONDS)
        standing.is_sending = False
        if standing.tails is tails:
            standing.due, standing.is_tried = trio.current_time() + wait, True
            if not tails:
                del self._standings[peer]

    async def _serve(self, peer: str, request: Register) -> Registered:
        self._keeper.registrations.replace(peer, request.tails, pushes=request.wants_pushes)
        await self._database.run(_save, peer, request)
        return Registered()

    async def _restore(self) -> None:
        saved = await self._database.run(_load)
        registrations = self._keeper.registrations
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
