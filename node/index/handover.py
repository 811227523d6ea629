"""Repair on behalf of absent publishers.

When a neighbour comes or goes, the closest remaining holder of each affected page or entry passes
it to the nodes that should now have it. Seals and the time left stay as they are, so an old version
never replaces a newer.
"""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from contextlib import suppress
from math import inf
from typing import NamedTuple

import trio

from ...overlay.background import Wakeup
from ...overlay.dht.dht import Dht
from ...overlay.dht.protocol import Role
from ...overlay.dht.routing import ID_BITS
from ...overlay.dht.sweep import closest
from ...overlay.errors import PeerUnavailable
from ...overlay.ids import ID_BYTES
from ..network.roster.exchange import Exchange
from . import holdings, page_store
from .delivery import Consignment, deliver, deliver_singly
from .entries import TERM_COPIES, Bundle
from .holder import Holder
from .pages import ManifestTree, first_key, mask_of, positions_in
from .placement import peer_of
from .requests import Cursor, in_requests

_SETTLING_SECONDS = 1.0
_SERVING_SECONDS = 3.0  # for a publisher to notice a newcomer and send it its entries
_MOST_PUBLISHERS = 10_000  # what one SQL statement can list


class _Turnover(NamedTuple):
    own: int
    before: list[int]
    now: list[int]

    def successors(self, keys: Sequence[int], copies: int) -> Iterator[tuple[int, Sequence[int]]]:
        """New holders, each with keys that it is our task to pass to it."""
        present = set(self.now)
        for old, group in closest(self.before, keys, copies):
            remaining = [node for node in old if node in present]
            nearest = closest(remaining, group, 1)
            ours = [key for nodes, own in nearest if self.own in nodes for key in own]
            for new, own in closest(self.now, ours, copies) if ours else ():
                yield from ((node, own) for node in sorted(set(new).difference(old)))


class Handover:
    def __init__(self, holder: Holder, dht: Dht, exchange: Exchange) -> None:
        self._holder = holder
        self._dht = dht
        self._exchange = exchange
        self._wakeup = Wakeup()
        dht.on_change(self._wakeup.set)

    async def run(self) -> None:
        dht = self._dht
        arrived_at = {dht.id: -inf}
        while True:
            await self._wakeup.wait()
            await trio.sleep(_SETTLING_SECONDS)
            present = {dht.id} | {
                contact.id
                for contact in dht.table.contacts()
                if dht.role_of(contact) is Role.HOLDER
                and self._holder.admission.is_welcome(contact.peer)
            }
            # With no earlier view, every neighbour would seem new.
            if present != arrived_at.keys() and len(arrived_at) > 1:
                # A publisher is missed only some time after it left. It cannot have served the
                # nodes that came in between.
                gone = arrived_at.keys() - present
                since = min(map(dht.last_claimed, gone), default=inf) - _SERVING_SECONDS
                before = gone.union(node for node, time in arrived_at.items() if time < since)
                await self._hand_over(_Turnover(dht.id, sorted(before), sorted(present)))
            arrived_at = {node: arrived_at.get(node, trio.current_time()) for node in present}

    async def _hand_over(self, turnover: _Turnover) -> None:
        own, before, now = turnover
        # Keys that we hold lie in the smallest subtree around us that has enough other nodes.
        bits = max(sorted(own ^ node for node in before)[: TERM_COPIES + 1]).bit_length()
        bits = bits if len(before) > TERM_COPIES else ID_BITS
        if all((own ^ node) >> bits for node in set(before).symmetric_difference(now)):
            return
        publishers = await self._holder.database.run(holdings.usage)
        absent = [p for p in publishers if int.from_bytes(p) not in now][:_MOST_PUBLISHERS]
        for publisher in absent:
            await self._pass_pages(publisher, turnover)
        if absent:
            await self._pass_entries(absent, own >> bits << bits, bits, turnover)

    async def _pass_pages(self, publisher: bytes, turnover: _Turnover) -> None:
        now = self._holder.clock()
        database = self._holder.database
        condition = "publisher = ? AND expires > ?"
        due: dict[tuple[int, int], dict[int, Consignment]] = defaultdict(dict)
        for held in await database.run(page_store.select, condition, publisher, now):
            if held.seal is None or held.seal.is_private:
                continue
            manifest = held.manifest
            positions = {
                first_key(manifest.depth, manifest.number, position): position
                for position in positions_in(held.assigned)
            }
            masks: dict[int, int] = defaultdict(int)
            for node, keys in turnover.successors(list(positions), manifest.copies):
                masks[node] |= mask_of([positions[key] for key in keys])
            for node, mask in masks.items():
                due[node, manifest.copies][manifest.number] = Consignment(
                    held, ManifestTree(manifest), held.seal, mask, None, int(held.expires - now)
                )
        for (node, copies), consignments in due.items():
            peer = peer_of(node)
            try:
                await deliver(self._holder, peer, copies, consignments)
            except PeerUnavailable as error:
                if self._exchange.shows_first_release(peer, error):
                    with suppress(PeerUnavailable):
                        await deliver_singly(self._holder, peer, consignments)

    async def _pass_entries(
        self, publishers: list[bytes], first: int, bits: int, turnover: _Turnover
    ) -> None:
        last_key = (first + (1 << bits) - 1).to_bytes(ID_BYTES)
        after: Cursor | None = first.to_bytes(ID_BYTES), b""
        while after:
            bundles, after = await self._holder.database.run(
                holdings.scan, publishers, after, last_key, self._holder.clock()
            )
            due = defaultdict(list)
            for bundle in (bundle for bundle in bundles if not bundle.seal.is_private):
                entries = {int.from_bytes(entry.key): entry for entry in bundle.entries}
                for node, keys in turnover.successors(list(entries), bundle.seal.copies):
                    own = [entries[key] for key in keys]
                    due[node].append(Bundle(bundle.seal, own, bundle.seconds_left))
            for node, theirs in due.items():
                with suppress(PeerUnavailable):
                    for request in in_requests(theirs):
                        await self._holder.store_at(peer_of(node), request)
