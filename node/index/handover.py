"""Repair on behalf of absent publishers.

When a neighbour comes or goes, the closest remaining holder of each affected entry passes it to the
nodes that should now have it. Entries keep their signatures and expiry, so a relay can neither
forge one nor prolong it, and an old one never replaces a newer.
"""

import logging
import time
from collections import defaultdict
from contextlib import suppress

import trio

from ...overlay.dht.census import closest
from ...overlay.dht.dht import Dht
from ...overlay.dht.protocol import Role
from ...overlay.dht.routing import ID_BITS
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
_MOST_PUBLISHERS = 10_000  # what one SQL statement can list


async def hand_over_forever(holder: Holder, dht: Dht) -> None:
    before = {dht.id}
    while True:
        await trio.sleep(_POLL_SECONDS)
        contacts = dht.table.contacts()
        now = {dht.id} | {
            c.id for c in contacts if dht.role_of(c) is Role.HOLDER and holder.is_welcome(c.peer)
        }
        if now == before:
            continue
        try:
            if len(before) > 1:  # with no earlier view, every neighbour would seem new
                await _hand_over(holder, dht.id, sorted(before), sorted(now))
        except StorageError as error:
            log.error("%s", error)
        before = now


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
        for node, bundles in _heirs(page.bundles, own, before, now).items():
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
