"""Keeps our pages with their holders: after edits, as nodes come and go, and before they expire.

Theory of operation. A round has three steps, and only one round runs at a time.

1. *Staging* brings the ledger's pages up to date with the source.
2. *Placing* assigns each page to the nodes closest to it. It is redone only when the neighbours
   have changed, and now and then, so an edit costs no lookup.
3. *Delivering* sends each holder the manifests for which we have no receipt from it.

A receipt only spares traffic. It is dropped when the holder restarts, when we do, and about twice a
day. The next delivery then sends just a seal for each manifest, which both renews it and compares
its root; the holder replies with what it lacks. So a holder that lost its disk is refilled, and
entries that we no longer know of are replaced.

A holder that cannot be reached is passed over for a while, and the next closest takes its place.
One that is full keeps its place as well, since it must not go on answering from an old manifest.
"""

import logging
import random
from collections import defaultdict
from collections.abc import Callable
from typing import NamedTuple

import trio

from ...overlay.background import Wakeup, retry_pause
from ...overlay.errors import Failure, FailureKind, PeerUnavailable, refused
from ...overlay.relays.relay import Relay
from ..network.roster.exchange import Exchange
from ..source.source import Source
from .delivery import Consignment, Delivery, deliver, deliver_singly
from .entries import LIFETIME_SECONDS, OBJECT_COPIES, Seal
from .holder import Holder
from .ledger import Published
from .page_store import MASK_BYTES
from .pages import manifest_count, mask_of, positions_in
from .placement import Assignment, Holders
from .requests import Lack
from .staging import Staging, Volume

log = logging.getLogger("taxonet.index")

_SURVEY_SECONDS = 900.0  # in a large network, holders come and go unseen by our routing table
_HOLDERS_PER_SURVEY = 16  # with more, surveys are rarer, so that their traffic does not grow
_SETTLING_SECONDS = 0.1  # for nodes that arrive together
_SETTLING_SECONDS_PER_HOLDER = 0.25
_UNFIT_SECONDS = 30.0
_REFUSED_SECONDS = 600.0
_LONGEST_PAUSE_SECONDS = 3600.0
_DELIVERIES_AT_ONCE = 16
_HIGHEST_SEQUENCE = 2**48  # a holder's word must not use up the numbers

_FULL = refused("its part of the index is full")


class _Receipt(NamedTuple):
    published: Published
    assigned: int
    without_room: int


class PassedOver(NamedTuple):
    until: float
    since: float
    failure: Failure


class Publisher:
    def __init__(
        self,
        own_id: str,
        holder: Holder,
        staging: Staging,
        exchange: Exchange,
        view: Callable[[Callable[[str], bool]], Holders],
        neighbours: Callable[[], object],
        relay: Relay,
    ) -> None:
        """`neighbours` is false while we are alone, and changes whenever the holders may have."""
        self.passed_over: dict[str, PassedOver] = {}
        self.without_room = 0  # entries that no other node has taken, though it was offered them
        self._own_id = own_id
        self._holder = holder
        self._staging = staging
        self._exchange = exchange
        self._view = view
        self._neighbours = neighbours
        self._relay = relay
        self._volumes = staging.terms, staging.objects
        self._assignments: dict[int, Assignment] = {v.copies: {} for v in self._volumes}
        self._receipts: dict[tuple[str, int], dict[int, _Receipt]] = {}  # by holder and volume
        self._seals: dict[bytes, Seal] = {}  # of this round, by root
        self._placed_for: object = None
        self._changes = 0  # among the neighbours
        self._pending = self.published
        self._is_settled = False
        self._next_survey = 0.0
        self._next_renewal = trio.current_time() + _until_renewal()
        self._wakeup = Wakeup()

    @property
    def published(self) -> int:
        return sum(volume.entries for volume in self._volumes)

    @property
    def unpublished(self) -> int:
        """Entries that their holders have not acknowledged, or that may have new holders."""
        backlog = self._staging.backlog
        if backlog or not self._neighbours():
            return backlog + self._pending
        if self._placed_for != self._circumstances():
            return self.published
        return self._pending if self._is_settled else min(max(1, self._pending), self.published)

    def edited(self, source: Source) -> None:
        self._staging.edited(source)
        self._wakeup.set()

    def neighbours_changed(self) -> None:
        self._changes += 1
        self._wakeup.set()

    def returned(self, peer: str) -> None:
        passed_over = self.passed_over.get(peer)
        if passed_over and passed_over.failure.kind is not FailureKind.REFUSED:
            del self.passed_over[peer]
            self._wakeup.set()

    def started(self, peer: str, was_known: bool) -> None:
        """It may be a holder that has lost its disk, or a new one beyond our routing table."""
        if was_known:
            self.passed_over.pop(peer, None)
            self._check_again(peer)
        holders = self._holders()
        if len(holders) >= _HOLDERS_PER_SURVEY and peer not in holders:
            soon = trio.current_time() + self._survey_pause() / 100
            self._next_survey = min(self._next_survey, soon)
        self._wakeup.set()

    async def run(self) -> None:
        while True:
            while not self._neighbours():
                await self._wakeup.wait()
            await self._round()
            if self._is_settled and self._placed_for == self._circumstances():
                retries = (passed_over.until for _, passed_over in self._unfit())
                due = min(self._next_renewal, self._next_survey, *retries)
                await self._wakeup.wait(due - trio.current_time())
            if self._placed_for != self._circumstances():
                await self._let_neighbours_settle()

    async def _let_neighbours_settle(self) -> None:
        """Among many holders, placing takes many lookups, and one change matters little."""
        await trio.sleep(_SETTLING_SECONDS)
        beyond_few = max(0, len(self._holders()) - _HOLDERS_PER_SURVEY)
        with trio.move_on_after(beyond_few * _SETTLING_SECONDS_PER_HOLDER):
            while not self._staging.backlog:
                await self._wakeup.wait()

    async def _round(self) -> None:
        if self._staging.backlog:
            self._is_settled = False
        await self._staging.catch_up()
        now = trio.current_time()
        if now >= self._next_renewal:
            self._next_renewal = now + _until_renewal()
            self._receipts = {key: {} for key in self._receipts}
            self._next_survey = now
            for volume in self._volumes:
                await volume.drop_old_withdrawals()
        self._retry_passed_over(now)
        if self._placed_for != self._circumstances() or now >= self._next_survey:
            await self._place()
        self._count_pending()
        self._is_settled = not self._pending
        self._seals = {}
        outdated_by: dict[int, int] = defaultdict(int)
        turns = trio.Semaphore(_DELIVERIES_AT_ONCE)
        async with trio.open_nursery() as deliveries:
            for peer in sorted(self._holders()):
                deliveries.start_soon(self._serve, peer, outdated_by, turns)
        for volume in self._volumes:
            if 0 < outdated_by[volume.copies] < _HIGHEST_SEQUENCE:
                await volume.outbid(outdated_by[volume.copies])
        self._is_settled = self._count_pending()

    # Placing

    def _circumstances(self) -> object:
        """All that the assignments depend on."""
        shapes = [(volume.depth, _manifests_to_place(volume)) for volume in self._volumes]
        if not any(numbers for _, numbers in shapes):
            return shapes
        unfit = {peer: passed_over.failure is _FULL for peer, passed_over in self._unfit()}
        return shapes, self._neighbours(), unfit

    def _unfit(self) -> list[tuple[str, PassedOver]]:
        now = trio.current_time()
        return [pair for pair in self.passed_over.items() if pair[1].until > now]

    def _retry_passed_over(self, now: float) -> None:
        """One that fails again within a pause keeps its record, so that the pauses grow."""
        for peer, (until, _, failure) in list(self.passed_over.items()):
            if until + (0 if failure is _FULL else _UNFIT_SECONDS) <= now:
                del self.passed_over[peer]
                self._check_again(peer)

    def _check_again(self, peer: str) -> None:
        for volume in self._volumes:
            if self._receipts.get((peer, volume.copies)):
                self._receipts[peer, volume.copies] = {}
                self._is_settled = False

    async def _place(self) -> None:
        circumstances = self._circumstances()
        changes = self._changes
        unfit = dict(self._unfit())
        full = {peer for peer, passed_over in unfit.items() if passed_over.failure is _FULL}
        holders = self._view(lambda peer: peer not in unfit)
        views = (
            [holders, self._view(lambda peer: peer in full or peer not in unfit)]
            if full
            else [holders]
        )
        for volume in self._volumes:
            assignment: Assignment = defaultdict(lambda: defaultdict(int))
            numbers = _manifests_to_place(volume)
            for view in views if numbers else ():
                await view.assign(volume.depth, numbers, volume.copies, assignment)
            assignment.pop(self._own_id, None)
            self._assignments[volume.copies] = assignment
        # A neighbour that left meanwhile may be back before we next compare.
        self._placed_for = circumstances if changes == self._changes else None
        self._next_survey = trio.current_time() + self._survey_pause()

    def _survey_pause(self) -> float:
        holders = max(map(len, self._assignments.values()))
        if holders < _HOLDERS_PER_SURVEY:  # the routing table then has them all
            return LIFETIME_SECONDS / 8
        return _SURVEY_SECONDS * holders / _HOLDERS_PER_SURVEY

    # Delivering

    def _holders(self) -> set[str]:
        """With former ones, which are to be relieved."""
        assigned = {peer for assignment in self._assignments.values() for peer in assignment}
        return assigned | {peer for peer, _ in self._receipts}

    def _assigned(self, peer: str, volume: Volume) -> dict[int, int]:
        """The roster tells who lacks a term. For objects, empty pages do, so they are sent too."""
        masks = self._assignments[volume.copies].get(peer, {})
        if volume.copies == OBJECT_COPIES:
            return {n: mask for n, mask in masks.items() if n in volume.manifests}
        return {
            number: filled
            for number, published in volume.manifests.items()
            if (filled := masks.get(number, 0) & mask_of(published.counts))
        }

    async def _serve(self, peer: str, outdated_by: dict[int, int], turns: trio.Semaphore) -> None:
        async with turns:
            for volume in self._volumes:
                try:
                    sequence = await self._deliver(peer, volume)
                except PeerUnavailable as error:
                    self._pass_over(peer, error.failure)
                    return
                outdated_by[volume.copies] = max(outdated_by[volume.copies], sequence)

    async def _deliver(self, peer: str, volume: Volume) -> int:
        assigned = self._assigned(peer, volume)
        receipts = self._receipts.get((peer, volume.copies))
        if not assigned and receipts is None:
            return 0
        known = receipts if receipts is not None else {}
        due = {
            number: self._consignment(volume.manifests[number], mask, known.get(number))
            for number, mask in assigned.items()
            if not _is_receipt_for(known.get(number), volume.manifests[number], mask)
        }
        if assigned and not due and known.keys() == assigned.keys():
            return 0
        self._receipts[peer, volume.copies] = known
        delivery = await self._send(peer, volume, due, assigned)
        if not assigned:
            del self._receipts[peer, volume.copies]
        for number in known.keys() - assigned.keys():
            del known[number]
        # If the holder has restarted meanwhile, `known` is no longer its receipts.
        for number, consignment in due.items():
            lacking = delivery.without_room.get(number, 0)
            known[number] = _Receipt(volume.manifests[number], consignment.assigned, lacking)
        if delivery.without_room:
            self._pass_over(peer, _FULL)
        return delivery.outdated_by

    async def _send(
        self, peer: str, volume: Volume, due: dict[int, Consignment], assigned: dict[int, int]
    ) -> Delivery:
        manifests = mask_of(assigned).to_bytes(manifest_count(volume.depth) // 8)
        try:
            return await deliver(self._holder, peer, volume.copies, due, manifests)
        except PeerUnavailable as error:
            if not self._exchange.shows_first_release(peer, error):
                raise
        return await deliver_singly(self._holder, peer, due)

    def _consignment(
        self, published: Published, mask: int, receipt: _Receipt | None
    ) -> Consignment:
        held, tree, _ = published
        if tree.root not in self._seals:
            self._seals[tree.root] = self._holder.seal_own(held.manifest, tree.root)
        expected = None
        if receipt:
            before = receipt.published.tree.roots
            same = mask_of([at for at, root in tree.roots.items() if before.get(at) == root])
            pages = mask & ~(same & receipt.assigned)
            is_new = receipt.published is not published or receipt.without_room == receipt.assigned
            expected = Lack(held.manifest.number, is_new, pages.to_bytes(MASK_BYTES))
        return Consignment(held, tree, self._seals[tree.root], mask, expected)

    def _pass_over(self, peer: str, failure: Failure) -> None:
        now = trio.current_time()
        since = self.passed_over[peer].since if peer in self.passed_over else now
        is_refusal = failure.kind is FailureKind.REFUSED
        if is_refusal and since == now:
            log.warning("%s holds no more of our entries: %s", peer, failure.reason)
        least = _REFUSED_SECONDS if is_refusal else _UNFIT_SECONDS
        if failure.kind is FailureKind.LOST:  # it may be there again at once
            least = 0
        pause = max(least, retry_pause(now - since, _LONGEST_PAUSE_SECONDS))
        self.passed_over[peer] = PassedOver(now + pause, since, failure)
        if failure is not _FULL:
            for volume in self._volumes:
                self._receipts.pop((peer, volume.copies), None)

    def _count_pending(self) -> bool:
        """Returns whether every holder has had all that it is assigned."""
        is_delivered = True
        self._pending = 0
        self.without_room = 0
        for volume in self._volumes:
            unsent: dict[int, int] = defaultdict(int)
            taken: dict[int, int] = defaultdict(int)
            for peer in self._assignments[volume.copies]:
                receipts = self._receipts.get((peer, volume.copies), {})
                for number, mask in self._assigned(peer, volume).items():
                    receipt = receipts.get(number)
                    if receipt and _is_receipt_for(receipt, volume.manifests[number], mask):
                        taken[number] |= mask & ~receipt.without_room
                    else:
                        unsent[number] |= mask
                        is_delivered = False
            is_refused = any(p.failure.kind is FailureKind.REFUSED for _, p in self._unfit())
            # Where all other nodes can only dial out, they read our entries here.
            if self._relay.clients and not (self._assignments[volume.copies] or is_refused):
                continue
            for number, published in volume.manifests.items():
                filled = mask_of(published.counts)
                self._pending += _entries_in(published, filled & (unsent[number] | ~taken[number]))
                if is_refused:
                    self.without_room += _entries_in(
                        published, filled & ~unsent[number] & ~taken[number]
                    )
        return is_delivered


def _manifests_to_place(volume: Volume) -> set[int]:
    is_empty = not any(published.counts for published in volume.manifests.values())
    return set() if is_empty else set(volume.manifests)


def _is_receipt_for(receipt: _Receipt | None, published: Published, mask: int) -> bool:
    return receipt is not None and receipt.published is published and receipt.assigned == mask


def _entries_in(published: Published, mask: int) -> int:
    return sum(published.counts[position] for position in positions_in(mask))


def _until_renewal() -> float:
    """At a random time, so that nodes that start together do not renew together."""
    return random.uniform(LIFETIME_SECONDS / 4, LIFETIME_SECONDS / 2)
