"""The hidden node's part: finding out that it cannot be called, and keeping a few relays.

Each candidate is asked to call us back. One that can needs no relaying to, and is no use as a relay
either: it may be a neighbour behind the same firewall. With one that cannot, we reserve.
"""

import logging
from contextlib import suppress
from dataclasses import dataclass, field
from functools import partial
from math import inf

import trio
from msgspec import Raw

from ..background import Wakeup, contained
from ..channel import Channel
from ..descriptors import allowance
from ..dht.protocol import Role
from ..dht.routing import Contact
from ..errors import FailureKind, PeerUnavailable
from ..machine import STREAM_ERRORS
from ..overlay import Overlay
from ..pool import Owner
from ..reachability import ask_for_call_back
from ..schema import decode
from .messages import Incoming, Reserve, Reserved, show_ticket

log = logging.getLogger("taxonet.overlay")

RELAYS = 3

_WITNESSES = 2  # that must have called us, before we take it that all as near as they can
_HEAD_START_SECONDS = 0.3  # for a direct call, on top of its round trips
_RENEWAL_SECONDS = 5.0  # so that a relay that has died is replaced within 10 s
_RETRY_SECONDS = 2.0
_REFUSED_SECONDS = 60.0
_FIRST_RECHECK_SECONDS = 300.0
_LONGEST_RECHECK_SECONDS = 86_400.0
_JOINING_SECONDS = 20.0


@dataclass(eq=False)
class _Candidate:
    contact: Contact
    can_call: bool | None = None
    recheck_at: float = 0.0
    retry_at: float = 0.0
    is_tried: bool = False
    is_held: bool = False
    has_relayed: bool = False
    task: trio.CancelScope | None = None
    lost: Wakeup = field(default_factory=Wakeup)


class Reservations:
    def __init__(self, overlay: Overlay, owner: Owner, tasks: trio.Nursery) -> None:
        self._overlay = overlay
        self._dht = overlay.dht
        self._owner = owner
        self._tasks = tasks
        self._candidates: dict[str, _Candidate] = {}
        self._started = trio.current_time()
        self._joining = 0
        self._wakeup = Wakeup()
        overlay.dht.on_change(self._wakeup.set)
        overlay.pool.on_close(self._on_close)
        overlay.listen("incoming", self._on_incoming)

    @property
    def relays(self) -> list[Contact]:
        return [candidate.contact for candidate in self._candidates.values() if candidate.is_held]

    @property
    def is_callable(self) -> bool | None:
        """None until a peer has tried."""
        verdicts = {candidate.can_call for candidate in self._candidates.values()} - {None}
        return all(verdicts) if verdicts else None

    @property
    def untried(self) -> int:
        """The candidates of which we do not know yet whether they call or relay."""
        wanted = self._wanted() if self._wakeup.is_set else self._candidates.values()
        return sum(not c.is_tried for c in wanted if self._wakeup.is_set or c.task)

    def review(self) -> None:
        """Whom the node lists or blocks may have changed."""
        self._wakeup.set()

    def recheck(self) -> None:
        """The firewall may have been changed."""
        for candidate in self._candidates.values():
            candidate.recheck_at = 0.0
            candidate.retry_at = 0.0
        self._wakeup.set()

    # Choosing

    async def run(self) -> None:
        async with trio.open_nursery() as tasks:
            while True:
                wanted = self._wanted()
                for candidate in self._candidates.values():
                    if candidate.task and candidate not in wanted:
                        candidate.task.cancel()
                for candidate in wanted:
                    if candidate.task is None:
                        candidate.task = trio.CancelScope()
                        tasks.start_soon(self._attend, candidate, candidate.task)
                self._overlay.pool.watchdog.is_behind_nat = self.is_callable is False
                now = trio.current_time()
                dues = (max(c.retry_at, c.recheck_at * bool(c.can_call)) for c in self._known())
                await self._wakeup.wait(min((due for due in dues if due > now), default=inf) - now)

    def _known(self) -> list[_Candidate]:
        """Our contacts that are Taxonet nodes, and relays that may come back."""
        dht = self._dht
        contacts = {c.peer: c for c in dht.table.contacts() if dht.role_of(c) is not Role.PLAIN}
        is_stranded = self.is_callable is False and not self.relays
        self._candidates = {
            peer: candidate
            for peer, candidate in self._candidates.items()
            if peer in contacts or candidate.task or (candidate.has_relayed and is_stranded)
        }
        for peer, contact in contacts.items():
            self._candidates.setdefault(peer, _Candidate(contact)).contact = contact
        return [c for peer, c in self._candidates.items() if self._is_usable(peer, c.contact)]

    def _is_usable(self, peer: str, contact: Contact) -> bool:
        is_private_stranger = self._dht.role_of(contact) is Role.PRIVATE and not (
            self._owner.is_known(peer)
        )
        return not (is_private_stranger or self._owner.reason_to_refuse(peer))

    def _wanted(self) -> list[_Candidate]:
        """Listed and bootstrap peers first, but the last place is kept for the closest to our id,
        since that is where callers look."""
        now = trio.current_time()
        closest = sorted(self._known(), key=lambda candidate: candidate.contact.id ^ self._dht.id)
        listed = [c for c in closest if self._owner.is_known(c.contact.peer)]
        entrances = [c for c in closest if c.contact in self._dht.entrances]
        witnessed = [c.contact.address.nearness for c in closest if _has_called(c, now)]
        is_in_doubt = self.is_callable is False
        wanted: list[_Candidate] = []
        for candidates, places in ((listed + entrances, RELAYS - 1), (closest, RELAYS)):
            for candidate in candidates:
                if len(wanted) == places:
                    break
                nearness = candidate.contact.address.nearness
                needed = 1 if candidate.contact.address.is_loopback else _WITNESSES
                is_vouched = sum(other <= nearness for other in witnessed) >= needed
                is_settled = _has_called(candidate, now) or (is_vouched and not is_in_doubt)
                if not (is_settled or candidate.retry_at > now or candidate in wanted):
                    wanted.append(candidate)
                    witnessed.append(nearness)
        return wanted

    # Keeping

    async def _attend(self, candidate: _Candidate, task: trio.CancelScope) -> None:
        """Lasts until the candidate has called us, or has failed us, or is no longer wanted."""
        peer = candidate.contact.peer
        try:
            with task:
                async with trio.open_nursery() as both:
                    both.start_soon(self._check, candidate, task)
                    if candidate.can_call is not False:
                        delay = self._dht.delays.expected(candidate.contact.address)
                        await trio.sleep(_HEAD_START_SECONDS + 8 * delay)
                    await self._hold(candidate)
                    task.cancel()
        finally:
            was_held = candidate.is_held
            candidate.is_held = False
            candidate.is_tried = True
            candidate.task = None
            self._wakeup.set()
        if was_held:
            with suppress(PeerUnavailable):
                await self._overlay.request(peer, "reserve", Reserve(is_wanted=False), Reserved)

    async def _check(self, candidate: _Candidate, task: trio.CancelScope) -> None:
        while True:
            if candidate.recheck_at <= trio.current_time():
                self._dht.note_address(candidate.contact)
                try:
                    reply = await ask_for_call_back(self._overlay, candidate.contact.peer)
                except PeerUnavailable:
                    return
                self._note_verdict(candidate, reply.tcp and reply.udp)
            if candidate.can_call:
                task.cancel()
            await trio.sleep(_REFUSED_SECONDS)

    def _note_verdict(self, candidate: _Candidate, can_call: bool) -> None:
        now = trio.current_time()
        if not can_call and self.is_callable is not False:
            log.info("this node cannot be called directly, so peers will reach it through relays")
        is_sure = can_call or candidate.can_call is False  # one failed call may be bad luck
        candidate.can_call = can_call
        candidate.recheck_at = now + (self._until_recheck() if is_sure else _REFUSED_SECONDS)
        self._wakeup.set()

    def _until_recheck(self) -> float:
        """The longer the node has run, the less likely it is that its firewall will change."""
        pause = max(_FIRST_RECHECK_SECONDS, 2 * (trio.current_time() - self._started))
        return min(pause, _LONGEST_RECHECK_SECONDS)

    async def _hold(self, candidate: _Candidate) -> None:
        try:
            while True:
                self._dht.note_address(candidate.contact)
                await self._overlay.request(candidate.contact.peer, "reserve", Reserve(), Reserved)
                candidate.is_held = True
                candidate.has_relayed = True
                candidate.is_tried = True
                await candidate.lost.wait(_RENEWAL_SECONDS)
        except PeerUnavailable as error:
            candidate.is_held = False
            is_refusal = error.failure.kind in (FailureKind.REFUSED, FailureKind.NOT_ASKED)
            if self.is_callable or (is_refusal and self.is_callable is None):
                pause = self._until_recheck()
            else:
                pause = _REFUSED_SECONDS if is_refusal or self.relays else _RETRY_SECONDS
            candidate.retry_at = trio.current_time() + pause

    def _on_close(self, channel: Channel) -> None:
        candidate = self._candidates.get(channel.peer)
        if candidate and candidate.is_held:
            candidate.lost.set()

    # Taking calls

    def _on_incoming(self, channel: Channel, body: Raw, _: float) -> None:
        notice = decode(body, Incoming)
        candidate = self._candidates.get(channel.peer)
        if candidate and candidate.task and self._joining < allowance().handshakes:
            self._joining += 1
            join = partial(self._join, candidate.contact, notice)
            self._tasks.start_soon(contained, join, "taking a relayed call")

    async def _join(self, relay: Contact, notice: Incoming) -> None:
        overlay = self._overlay
        connection = None
        try:
            with trio.move_on_after(_JOINING_SECONDS), suppress(*STREAM_ERRORS, PeerUnavailable):
                if not (notice.is_callable and await self._call_directly(notice.caller)):
                    ticket = notice.ticket
                    connection = await show_ticket(
                        overlay.machine, relay.peer, relay.address, ticket
                    )
        finally:
            self._joining -= 1
        if connection:
            overlay.pool.answer(connection)

    async def _call_directly(self, caller: str) -> bool:
        """A caller that can itself be called needs no relay: we dial it instead."""
        pool = self._overlay.pool
        is_linked = caller in pool.channels and pool.channels[caller].links
        if is_linked or self._owner.reason_to_refuse(caller):
            return False
        channel = pool.channel(caller)
        with trio.move_on_after(2 * _HEAD_START_SECONDS + 6 * self._dht.delays.expected(caller)):
            await channel.is_linked.wait()
        return bool(channel.links)


def _has_called(candidate: _Candidate, now: float) -> bool:
    return bool(candidate.can_call) and candidate.recheck_at > now
