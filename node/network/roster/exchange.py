"""Sends each peer, ahead of any other message, the statements that it lacks.

A channel opens with an inventory from each end. After that, nothing is sent while nothing changes.
"""

import os
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from math import inf
from typing import Annotated, NamedTuple
from weakref import WeakKeyDictionary

import trio
from msgspec import Meta, Raw

from ....overlay.channel import Channel, Outgoing
from ....overlay.errors import FailureKind, PeerUnavailable, ProtocolError
from ....overlay.ids import id_of_key
from ....overlay.limits import MIB
from ....overlay.overlay import Overlay
from ....overlay.schema import Count, Record, Text, Token, decode, encode
from ... import limits
from .roster import Member, Roster
from .statement import SignedStatement

_SHORT_ID = 13  # characters: 65 bits
_NEWS_AT_ONCE = 128
_NEWS_BYTES = 2 * MIB
_INVENTORY_SECONDS = 3600.0  # on a lasting channel, to pass on who has been heard from
_REMEMBERED_RUNS = 10_000


class Held(NamedTuple):
    peer: Annotated[str, Meta(max_length=_SHORT_ID)]
    sequence: Count
    has_summary: bool
    unheard_for: Count


class Inventory(Record, frozen=True):
    run: Token  # new at each start, after which a node may have lost what it held
    own: SignedStatement
    held: Annotated[list[Held], Meta(max_length=2 * limits.ROSTER_MEMBERS)]
    stems: Annotated[list[Text], Meta(max_length=limits.SHARED_NAMESPACES)]  # for their summaries


class Relayed(Record, frozen=True):
    signed: SignedStatement
    unheard_for: Count
    summary: Annotated[bytes, Meta(max_length=limits.SUMMARY_BYTES)] = b""


class Statements(Record, frozen=True):
    news: Annotated[list[Relayed], Meta(max_length=_NEWS_AT_ONCE)]


class Greet(Record, frozen=True):
    """Asks nothing. What matters is what goes ahead of it, and of its reply."""

    for_query: bool = False


class Greeted(Record, frozen=True):
    pass


@dataclass
class _Conversation:
    told_at: float = -inf
    told_stems: list[str] = field(default_factory=list)
    theirs: dict[str, tuple[int, bool]] | None = None  # sequence and summary, by short id
    their_stems: list[str] = field(default_factory=list)
    is_told_of: int = -1  # a version of the roster


class Exchange:
    def __init__(self, roster: Roster, overlay: Overlay, count: Callable[[], None]) -> None:
        """`count` notes a message that is sent for a query."""
        self._roster = roster
        self._overlay = overlay
        self._count = count
        self._run = os.urandom(16)
        self._runs: dict[str, bytes] = {}
        self._conversations = WeakKeyDictionary[Channel, _Conversation]()
        self._listeners: list[Callable[[str, bool], None]] = []
        overlay.pool.preamble = self._preamble
        overlay.listen("inventory", self._on_inventory)
        overlay.listen("statements", self._on_statements)
        overlay.serve("greet", Greet, self._on_greet)

    def on_new_run(self, listener: Callable[[str, bool], None]) -> None:
        """It gets a peer that is met for the first time since it started, and whether we had met
        it before that."""
        self._listeners.append(listener)

    async def greet(self, peer: str, *, for_query: bool = False) -> None:
        """Afterwards each of us has the other's statements. Raises `PeerUnavailable`."""
        if for_query:
            self._count()
        try:
            await self._overlay.request(peer, "greet", Greet(for_query), Greeted)
        except PeerUnavailable as error:
            if not self.shows_first_release(peer, error):
                raise

    def shows_first_release(self, peer: str, error: PeerUnavailable) -> bool:
        """Whether the refusal is that of a first-release node, which sends no inventory."""
        channel = self._overlay.pool.channels.get(peer)
        if not (error.failure.kind is FailureKind.REFUSED and channel and channel.links):
            return False
        if self._conversation(channel).theirs is not None:
            return False
        self._roster.note_first_release(peer, channel.name)
        return True

    def flush(self) -> None:
        for channel in self._overlay.pool.channels.values():
            channel.flush()

    async def _on_greet(self, _: str, request: Greet) -> Greeted:
        if request.for_query:
            self._count()
        return Greeted()

    def _conversation(self, channel: Channel) -> _Conversation:
        if channel not in self._conversations:
            self._conversations[channel] = _Conversation()
        return self._conversations[channel]

    # Sending

    def _preamble(self, channel: Channel) -> Outgoing | None:
        roster = self._roster
        conversation = self._conversation(channel)
        now = trio.current_time()
        is_current = conversation.is_told_of == roster.version
        if now - conversation.told_at > _INVENTORY_SECONDS or (
            not is_current and conversation.told_stems != self._own_stems()
        ):
            conversation.told_at = now
            conversation.told_stems = self._own_stems()
            return "inventory", 0, encode(self._inventory())
        if is_current or conversation.theirs is None:
            return None
        if news := list(self._news(channel.peer, conversation.theirs, conversation.their_stems)):
            return "statements", 0, encode(Statements(news))
        conversation.is_told_of = roster.version
        return None

    def _own_stems(self) -> list[str]:
        statement = self._roster.own.statement
        namespaces = statement.namespaces if statement else ()
        return [stem for n in namespaces for stem in (n.stem, n.curie_stem) if stem]

    def _inventory(self) -> Inventory:
        roster = self._roster
        assert roster.own.signed is not None
        held = [
            Held(m.peer[:_SHORT_ID], m.sequence, m.summary is not None, self._unheard_for(m))
            for m in (roster.own, *roster.members.values())
            if m.statement and (m is roster.own or not m.statement.is_private)
        ]
        return Inventory(self._run, roster.own.signed, held, self._own_stems())

    def _news(
        self, peer: str, theirs: dict[str, tuple[int, bool]], their_stems: list[str]
    ) -> Iterator[Relayed]:
        """Notes each as sent."""
        count = 0
        size = 0
        for member in (self._roster.own, *self._roster.members.values()):
            statement = member.statement
            if statement is None or member.signed is None:
                continue
            short_id = member.peer[:_SHORT_ID]
            sequence, has_summary = theirs.get(short_id, (0, False))
            concerns_us = member.peer in (peer, self._roster.own.peer)
            is_wanted = statement.is_of_interest or short_id in theirs
            if not (concerns_us or (is_wanted and not statement.is_private)):
                continue
            is_newer = statement.sequence > sequence
            lacks_summary = is_newer or (statement.sequence == sequence and not has_summary)
            summary = b""
            if member.summary and lacks_summary and member.peer != peer:
                summary = member.summary.data if _overlap(statement.stems, their_stems) else b""
            if is_newer or summary:
                theirs[short_id] = statement.sequence, bool(summary)
                yield Relayed(member.signed, self._unheard_for(member), summary)
                count += 1
                size += len(member.signed.body) + len(summary)
                if count == _NEWS_AT_ONCE or size > _NEWS_BYTES:
                    return

    def _unheard_for(self, member: Member) -> int:
        is_here = member is self._roster.own or self._is_connected(member.peer)
        return 0 if is_here else int(self._roster.unheard_for(member) or 0)

    def _is_connected(self, peer: str) -> bool:
        channel = self._overlay.pool.channels.get(peer)
        return bool(channel and trio.current_time() - channel.heard_at < _INVENTORY_SECONDS)

    # Receiving

    def _on_inventory(self, channel: Channel, body: Raw, _: float) -> None:
        inventory = decode(body, Inventory)
        if id_of_key(inventory.own.key) != channel.peer:
            raise ProtocolError("an inventory opens with another peer's statement")
        roster = self._roster
        conversation = self._conversation(channel)
        conversation.theirs = {
            held.peer: (held.sequence, held.has_summary) for held in inventory.held
        }
        conversation.their_stems = inventory.stems
        conversation.is_told_of = -1
        roster.take(inventory.own, 0.0, from_author=True)
        roster.meet(channel.peer)
        ages = {(held.peer, held.sequence): held.unheard_for for held in inventory.held}
        for peer, member in list(roster.members.items()):
            if (age := ages.get((peer[:_SHORT_ID], member.sequence))) is not None:
                roster.hear_of(peer, age)
        channel.flush()
        self._note_run(channel.peer, inventory.run)

    def _note_run(self, peer: str, run: bytes) -> None:
        former = self._runs.pop(peer, None)
        self._runs[peer] = run
        if len(self._runs) > _REMEMBERED_RUNS:
            del self._runs[next(iter(self._runs))]
        if former != run:
            for listener in self._listeners:
                listener(peer, former is not None)

    def _on_statements(self, channel: Channel, body: Raw, _: float) -> None:
        theirs = self._conversation(channel).theirs
        if theirs is None:
            raise ProtocolError("statements came before an inventory")
        for relayed in decode(body, Statements).news:
            peer = id_of_key(relayed.signed.key)
            self._roster.take(relayed.signed, relayed.unheard_for, from_author=peer == channel.peer)
            if relayed.summary:
                self._roster.take_summary(peer, relayed.summary)
            if peer in self._roster.members:
                theirs[peer[:_SHORT_ID]] = relayed.signed.read().sequence, True


def _overlap(stems: tuple[str, ...], others: list[str]) -> bool:
    return any(a.startswith(b) or b.startswith(a) for a in stems for b in others)
