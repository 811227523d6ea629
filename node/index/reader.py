"""Reading many keys at once: one request per holder, with several replicas merged."""

from collections import defaultdict
from collections.abc import Callable, Collection
from contextlib import suppress
from dataclasses import dataclass, field
from typing import NamedTuple

import trio
from msgspec.structs import replace

from ...overlay.errors import PeerUnavailable, dropped
from ...overlay.ids import id_from_bytes, id_of_key, id_to_bytes
from ...overlay.limits import CONNECTIONS
from .. import limits
from ..network.roster.roster import Roster
from .entries import OBJECT_COPIES, TERM_COPIES, Bundle, fingerprint, object_key
from .holder import Holder
from .placement import Groups, Holders
from .requests import Fetch

# Replicas read. More than the copies of an object entry, in case newcomers stand in front.
_OBJECT_READS = OBJECT_COPIES + 2
_TERM_READS = 5
_FEW_KEYS = 32  # more than this are read from one holder first, and only compared with the rest


class Version(NamedTuple):
    sequence: int
    payload: bytes
    publisher_name: str


_NONE = Version(-1, b"", "")


@dataclass
class Reading:
    versions: dict[bytes, dict[bytes, Version]]  # by key, then publisher
    heard_from: dict[bytes, set[str]] = field(default_factory=lambda: defaultdict(set))
    failed: set[bytes] = field(default_factory=set)
    absent_as_of: dict[str, int] = field(default_factory=dict)  # for one object: by publisher
    messages: int = 0

    def by_publisher(self, key: bytes) -> dict[str, Version]:
        """Withdrawals too."""
        return {id_from_bytes(publisher): v for publisher, v in self.versions[key].items()}


class Reader:
    def __init__(self, holder: Holder, roster: Roster, view: Callable[[], Holders]) -> None:
        self._holder = holder
        self._roster = roster
        self._view = view
        self._own_id = roster.own.peer

    async def objects(self, object_ids: Collection[str]) -> Reading:
        request = Fetch([], [], wants_coverage=len(object_ids) == 1)
        keys = set(map(object_key, object_ids))
        return await self._read(keys, request, OBJECT_COPIES, _OBJECT_READS)

    async def terms(self, keys: Collection[bytes], *, for_query: bool) -> Reading:
        """Leaves out the providers whose statements the holders have, and send us instead."""
        request = Fetch([], [], for_query=for_query, skips_members=True)
        return await self._read(keys, request, TERM_COPIES, _TERM_READS)

    async def _read(
        self, keys: Collection[bytes], request: Fetch, copies: int, reads: int
    ) -> Reading:
        holders = self._view()
        reading = await self._read_from(holders, keys, request, copies, reads)
        if reading.failed and await holders.has_regained_one():
            spent = reading.messages
            reading = await self._read_from(self._view(), keys, request, copies, reads)
            reading.messages += spent
        return reading

    async def _read_from(
        self, holders: Holders, keys: Collection[bytes], request: Fetch, copies: int, reads: int
    ) -> Reading:
        reading = Reading({key: {} for key in keys})
        if self._holder.admission.is_private:  # private peers may each list different ones
            reads = CONNECTIONS
        if len(keys) > _FEW_KEYS and not request.skips_members:
            await self._read_in_stages(holders, reads, request, reading)
        else:
            await self._read_at_once(holders, reads, request, reading)
        reading.failed = self._in_doubt(reading, holders, copies)
        return reading

    async def _read_at_once(
        self, holders: Holders, reads: int, request: Fetch, reading: Reading
    ) -> None:
        """The likely holders are asked while the lookup runs, which usually saves a round trip."""
        keys = list(reading.versions)
        likely = self._by_holder(holders.likely(keys, reads))
        early = {peer: trio.CancelScope() for peer in likely}

        async def fetch_early(peer: str) -> None:
            with early[peer]:
                await self._fetch(peer, likely[peer], request, reading)

        async with trio.open_nursery() as fetches:
            # We may still have what we were once closest to.
            fetches.start_soon(self._fetch, self._own_id, keys, request, reading)
            for peer in likely:
                fetches.start_soon(fetch_early, peer)
            found = self._by_holder(await holders.of(keys, reads))
            for peer in early.keys() - found.keys():
                early[peer].cancel()
            for peer, group in found.items():
                if rest := sorted(set(group).difference(likely.get(peer, ()))):
                    fetches.start_soon(self._fetch, peer, rest, request, reading)

    async def _read_in_stages(
        self, holders: Holders, reads: int, request: Fetch, reading: Reading
    ) -> None:
        keys = list(reading.versions)
        groups = await holders.of(keys, reads)
        firsts = [(p[:1], group) for p, group in groups if self._own_id not in p]
        others = [(p if self._own_id in p else p[1:], group) for p, group in groups]
        for by_holder in {self._own_id: keys} | self._by_holder(firsts), self._by_holder(others):
            async with trio.open_nursery() as fetches:
                for peer, group in by_holder.items():
                    fetches.start_soon(self._fetch, peer, group, request, reading)

    def _by_holder(self, groups: Groups) -> dict[str, list[bytes]]:
        """Without this node."""
        by_holder: dict[str, list[bytes]] = defaultdict(list)
        for peers, group in groups:
            for peer in peers:
                by_holder[peer] += group
        return {peer: by_holder[peer] for peer in sorted(by_holder) if peer != self._own_id}

    def _in_doubt(self, reading: Reading, holders: Holders, copies: int) -> set[bytes]:
        """The keys that may have entries of which neither we nor those we reached know."""
        roster = self._roster
        heard = reading.heard_from
        doubted = {key for key in reading.versions if not heard[key]}
        gone = {peer for peer in holders.gone() if not roster.has_left(peer)}
        if not any(peers - {self._own_id} for peers in heard.values()):
            # We are cut off. That does no harm only if all who are absent are accounted for.
            unreached = gone | {peer for peer in holders.others() if not roster.has_left(peer)}
            if copies == TERM_COPIES and not roster.knows_first_release:
                unreached -= {m.peer for m in roster.counted() if m.is_providing and m.statement}
            doubted.update(
                key
                for key in reading.versions
                if holders.has_not_joined or not unreached <= reading.by_publisher(key).keys()
            )
        elif roster.knows_first_release:
            # Nothing but the index tells of its nodes. They pass over a holder that is slow for a
            # moment, so where there are many, the word of one is not enough.
            for peers, group in holders.as_they_were(reading.versions, copies, gone):
                quorum = max(1, len(peers) // 4)
                doubted.update(k for k in group if len(heard[k].intersection(peers)) < quorum)
        return doubted

    async def _fetch(self, peer: str, keys: list[bytes], request: Fetch, reading: Reading) -> None:
        with suppress(PeerUnavailable):
            for start in range(0, len(keys), limits.INDEX_KEYS):
                batch = keys[start : start + limits.INDEX_KEYS]
                await self._fetch_batch(peer, replace(request, keys=batch), reading)
                for key in batch:
                    reading.heard_from[key].add(peer)

    async def _fetch_batch(self, peer: str, request: Fetch, reading: Reading) -> None:
        is_remote = peer != self._own_id
        have = [reading.versions[key] for key in request.keys]
        if any(have):
            prints = [fingerprint((p, v.sequence) for p, v in by.items()) for by in have]
            request = replace(request, fingerprints=prints)
        for _ in range(limits.FETCH_PAGES):
            reading.messages += is_remote
            page = await self._holder.fetch_from(peer, request)
            reading.messages += is_remote
            news = [news for bundle in page.bundles if (news := self._news(bundle, reading))]
            for bundle in await self._holder.verify(news) if is_remote else news:
                _merge(bundle, reading)
            for publisher, sequence in page.absent:
                before = reading.absent_as_of.get(id_from_bytes(publisher), 0)
                reading.absent_as_of[id_from_bytes(publisher)] = max(before, sequence)
            if page.more_after is None:
                return
            request = replace(request, after=page.more_after)
        raise PeerUnavailable(dropped("it has too many entries"))

    def _news(self, bundle: Bundle, reading: Reading) -> Bundle | None:
        """What another replica has not given already, and so is worth verifying."""
        peer = id_of_key(bundle.seal.publisher)
        publisher = id_to_bytes(peer)
        entries = [
            entry
            for entry in bundle.entries
            if entry.key in reading.versions
            and entry.sequence > reading.versions[entry.key].get(publisher, _NONE).sequence
        ]
        is_news = entries and self._holder.admission.is_welcome(peer)
        return Bundle(bundle.seal, entries) if is_news else None


def _merge(bundle: Bundle, reading: Reading) -> None:
    publisher = id_to_bytes(id_of_key(bundle.seal.publisher))
    for entry in bundle.entries:
        by_publisher = reading.versions[entry.key]
        if entry.sequence > by_publisher.get(publisher, _NONE).sequence:
            by_publisher[publisher] = Version(entry.sequence, entry.payload, bundle.seal.name)
