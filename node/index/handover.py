"""Repair on behalf of absent publishers.

When a neighbour comes or goes, the closest remaining holder of each affected entry passes it to the
nodes that should now have it. Entries keep their signatures and expiry, so a relay can neither
forge one nor prolong it, and an old one never replaces a newer.
"""

import logging
import time
from collections import defaultdict
from contextlib import suppress
from math import inf

import trio

from ...overlay.dht.dht import Dht
from ...overlay.dht.protocol import Role
from ...overlay.dht.routing import ID_BITS
from ...overlay.dht.sweep import closest
from ...overlay.errors import PeerUnavailable
from ...overlay.ids import ID_BYTES
from ..errors import StorageError
from . import holdings
from .entries import TERM_COPIES, Bundle
from .holder import Holder
from .placement import peer_of
from .requests import Cursor, in_requests

log = logging.getLogger("taxonet.index")

_POLL_SECONDS = 1.0
_SERVING_SECONDS = 3.0  # for a publisher to notice a newcomer and send it its entries
_MOST_PUBLISHERS = 10_000  # what one SQL statement can list


async def hand_over_forever(holder: Holder, dht: Dht) -> None:
    arrived_at, heard_at = {dht.id: -inf}, {dht.id: inf}
    while True:
        await trio.sleep(_POLL_SECONDS)
        present = {dht.id: inf} | {
            contact.id: dht.last_heard(contact)
            for contact in dht.table.contacts()
            if dht.role_of(contact) is Role.HOLDER and holder.admission.is_welcome(contact.peer)
        }
        # With no earlier view, every neighbour would seem new.
        if present.keys() != heard_at.keys() and len(heard_at) > 1:
            # A publisher is missed only some time after it left. It cannot have served the nodes
            # that came in between.
            gone = heard_at.keys() - present.keys()
            since = min((heard_at[node] for node in gone), default=inf) - _SERVING_SECONDS
            before = gone.union(node for node in heard_at if arrived_at[node] < since)
            try:
                await _hand_over(holder, dht.id, sorted(before), sorted(present))
            except StorageError as error:
                log.error("%s", error)
        arrived_at = {node: arrived_at.get(node, trio.current_time()) for node in present}
        heard_at = present


async def _hand_over(holder: Holder, own: int, before: list[int], now: list[int]) -> None:
    publishers = await holder.database.run(holdings.usage)
    absent = [p for p in publishers if int.from_bytes(p) not in now][:_MOST_PUBLISHERS]
    # Keys that we hold lie in the smallest subtree around us that has enough other nodes.
    bits = max(sorted(own ^ node for node in before)[: TERM_COPIES + 1]).bit_length()
    bits = bits if len(before) > TERM_COPIES else ID_BITS
    changed = set(before).symmetric_difference(now)
    if not absent or all((own ^ node) >> bits for node in changed):
        return
    first = own >> bits << bits
    last_key = (first + (1 << bits) - 1).to_bytes(ID_BYTES)
    after: Cursor | None = first.to_bytes(ID_BYTES), b""
    while after:
        page = await holder.database.run(holdings.scan, absent, after, last_key, time.time())
        after = page.more_after
        public = [bundle for bundle in page.bundles if not bundle.seal.is_private]
        for node, bundles in _heirs(public, own, before, now).items():
            with suppress(PeerUnavailable):
                for request in in_requests(bundles):
                    await holder.store_at(peer_of(node), request)


def _heirs(
    bundles: list[Bundle], own: int, before: list[int], now: list[int]
) -> dict[int, list[Bundle]]:
    heirs = defaultdict(list)
    for bundle in bundles:
        entries = {int.from_bytes(entry.key): entry for entry in bundle.entries}
        for old, keys in closest(before, list(entries), bundle.seal.copies):
            remaining = [node for node in old if node in now]
            ours = [
                k for nodes, group in closest(remaining, keys, 1) if own in nodes for k in group
            ]
            for new, group in closest(now, ours, bundle.seal.copies) if ours else ():
                for node in set(new).difference(old):
                    heirs[node].append(Bundle(bundle.seal, [entries[key] for key in group]))
    return heirs
