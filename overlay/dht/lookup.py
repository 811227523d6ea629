"""Finding the nodes closest to an id, without moving in lockstep.

The stock crawl waits for the slowest reply of each round. Here a slow node is passed over after a
moment, while its request stays open, and one that failed lately is not waited for at all.
"""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from math import inf

import trio

from .. import limits
from .protocol import NoReply, TrioProtocol
from .routing import ID_BITS, Contact, K

_PARALLEL = 5
_SLOW_SECONDS = 0.2

OnContact = Callable[[Contact], None]


@dataclass(frozen=True)
class Neighbourhood:
    target: int
    answered: list[Contact]  # closest first
    silent: list[Contact]
    depth: int  # every node that shares this many leading bits with the target is listed
    hops: int  # referrals that it took to learn of the closest one


class Lookup:
    def __init__(
        self,
        protocol: TrioProtocol,
        target: int,
        discovered: OnContact | None = None,
        on_relay: OnContact | None = None,
    ) -> None:
        """`on_relay` gets the nodes that say they relay for the peer that the target seeks."""
        self._on_relay = on_relay
        self._protocol = protocol
        self._target = target
        self._discovered = discovered
        self._hops: dict[Contact, int] = {}
        self._slow_at: dict[Contact, float] = {}  # of all that were asked
        self._suspects: set[Contact] = set()
        self._answered: set[Contact] = set()
        self._failed: set[Contact] = set()
        self._progress = trio.Event()

    async def run(self, seeds: Iterable[Contact]) -> Neighbourhood:
        self._learn(seeds, 1)
        async with trio.open_nursery() as requests:
            while (wake_at := self._step(requests)) is not None:
                with trio.move_on_at(wake_at):
                    await self._progress.wait()
                self._progress = trio.Event()
            requests.cancel_scope.cancel()

        answered = sorted(self._answered, key=self._distance)
        ids = sorted({contact.id ^ self._target for contact in self._hops})
        # Replies list k nodes, dead ones among them, so nothing is certain beyond the kth seen.
        depth = min(ID_BITS, ID_BITS + 1 - ids[K - 1].bit_length()) if len(ids) >= K else 0
        living = {contact.id for contact in answered}
        silent = [contact for contact in self._slow_at if contact.id not in living]
        hops = self._hops[answered[0]] if answered else 0
        return Neighbourhood(self._target, answered, silent, depth, hops)

    def _distance(self, contact: Contact) -> int:
        return contact.id ^ self._target

    def _learn(self, contacts: Iterable[Contact], hops: int) -> None:
        for contact in contacts:
            if contact not in self._hops and contact.id != self._protocol.source_node.long_id:
                self._hops[contact] = hops
                if self._protocol.is_suspect(contact.address):
                    self._suspects.add(contact)
                if self._discovered:
                    self._discovered(contact)

    def _step(self, requests: trio.Nursery) -> float | None:
        """Asks whom it can. Returns when to look again, or None if the lookup is over."""
        now = trio.current_time()
        unasked: list[Contact] = []
        prompt: list[float] = []
        is_waiting, places = False, K
        ranked = sorted(self._hops.keys() - self._failed, key=self._distance)
        for contact in ranked:
            if contact in self._answered:
                places -= 1
            elif contact not in self._slow_at:
                unasked.append(contact)
                places -= contact not in self._suspects
            elif self._slow_at[contact] > now:
                prompt.append(self._slow_at[contact])
                places -= 1
            else:
                is_waiting |= contact not in self._suspects or not self._answered
            if not places:
                break

        # Once the closest has answered, we are there: the rest only need confirming.
        # A network smaller than one reply is asked all at once.
        has_arrived = len(ranked) < K or ranked[0] in self._answered
        for contact in unasked[: limits.LOOKUP_REQUESTS - len(self._slow_at)]:
            if contact in self._suspects:
                self._slow_at[contact] = now
                is_waiting |= not self._answered
            elif has_arrived or len(prompt) < _PARALLEL:
                self._slow_at[contact] = now + _SLOW_SECONDS
                prompt.append(now + _SLOW_SECONDS)
            else:
                continue
            requests.start_soon(self._ask, contact)
        return min(prompt, default=inf if is_waiting else None)

    async def _ask(self, contact: Contact) -> None:
        try:
            neighbours = await self._neighbours_of(contact)
        except NoReply:
            self._failed.add(contact)
        else:
            self._answered.add(contact)
            self._learn(neighbours, self._hops[contact] + 1)
        self._progress.set()

    async def _neighbours_of(self, contact: Contact) -> list[Contact]:
        if self._on_relay is None:
            return await self._protocol.ask_neighbours(contact.address, self._target)
        neighbours = await self._protocol.ask_relay_or_neighbours(contact.address, self._target)
        if neighbours is None:
            self._on_relay(contact)
        return neighbours or []
