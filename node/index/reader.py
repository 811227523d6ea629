"""Reading many keys at once: one request per holder, with several replicas merged."""

from collections import defaultdict
from collections.abc import Callable, Collection
from contextlib import suppress
from dataclasses import dataclass, field
from typing import NamedTuple

import trio

from ...overlay.errors import PeerUnavailable, dropped
from ...overlay.ids import ID_BYTES, id_from_bytes, id_of_key, id_to_bytes
from ...overlay.limits import CONNECTIONS
from .. import limits
from ..evaluation.messages import Providers
from .entries import OBJECT_COPIES, TERM_COPIES, Bundle, fingerprint, object_key, term_key
from .holder import Holder
from .placement import Holders
from .requests import Fetch

# Replicas read. More than the copies of an object entry, in case newcomers stand in front.
_OBJECT_READS = OBJECT_COPIES + 2
_TERM_READS = 5
_FEW_KEYS = 32  # more than this are read from one holder first, and only compared with the rest


class Version(NamedTuple):
    sequence: int
    payload: bytes
    publisher_name: str


@dataclass
class Reading:
    versions: dict[bytes, dict[bytes, Version]]  # by key, then publisher
    heard_from: dict[bytes, set[str]] = field(default_factory=lambda: defaultdict(set))
    failed: set[bytes] = field(default_factory=set)
    messages: int = 0

    def live(self, key: bytes) -> dict[str, Version]:
        return {id_from_bytes(p): v for p, v in self.versions[key].items() if v.payload}


class Reader:
    def __init__(
        self, holder: Holder, own_id: str, view: Callable[[], Holders], *, reads_all: bool
    ) -> None:
        self._holder, self._own_id, self._view = holder, own_id, view
        self._reads_all = reads_all  # private peers may each place entries in a different circle

    async def objects(self, object_ids: Collection[str]) -> Reading:
        return await self._read(set(map(object_key, object_ids)), OBJECT_COPIES, _OBJECT_READS)

    async def providers(self, terms: Collection[str], *, for_query: bool = True) -> Providers:
        keys = {term_key(term): term for term in terms}
        reading = await self._read(keys.keys(), TERM_COPIES, _TERM_READS, for_query=for_query)
        names = {p: v.publisher_name for by in reading.versions.values() for p, v in by.items()}
        ids = {publisher: id_from_bytes(publisher) for publisher in names}
        by_term = {
            keys[key]: [ids[publisher] for publisher, version in by.items() if version.payload]
            for key, by in reading.versions.items()
        }
        failed = {keys[key] for key in reading.failed}
        return Providers(by_term, failed, reading.messages, {ids[p]: n for p, n in names.items()})

    async def _read(
        self, keys: Collection[bytes], copies: int, reads: int, *, for_query: bool = False
    ) -> Reading:
        reading, holders = Reading({key: {} for key in keys}), self._view()
        rounds: list[dict[str, list[bytes]]] = [defaultdict(list), defaultdict(list)]
        for peers, group in await holders.of(keys, CONNECTIONS if self._reads_all else reads):
            first = self._own_id if self._own_id in peers else peers[0]
            for peer in peers:
                rounds[peer != first and len(keys) > _FEW_KEYS][peer] += group
        for by_holder in rounds:
            async with trio.open_nursery() as fetches:
                for peer, group in by_holder.items():
                    fetches.start_soon(self._fetch, peer, group, reading, for_query)

        heard_anyone = any(peers - {self._own_id} for peers in reading.heard_from.values())
        if holders.expects_company and not heard_anyone:
            # Our own copy will do only if it has an entry from every node that is absent.
            gone = {node.to_bytes(ID_BYTES) for node in holders.gone()}
            reading.failed = {k for k in keys if not (gone and gone <= reading.versions[k].keys())}
        for peers, group in holders.as_they_were(keys, copies):
            # A publisher passes over a holder that is slow for a moment, so where there are many,
            # the word of one is not enough.
            quorum = max(1, len(peers) // 4)
            heard = reading.heard_from
            reading.failed.update(k for k in group if len(heard[k].intersection(peers)) < quorum)
        return reading

    async def _fetch(self, peer: str, keys: list[bytes], reading: Reading, for_query: bool) -> None:
        with suppress(PeerUnavailable):
            for start in range(0, len(keys), limits.INDEX_KEYS):
                batch = keys[start : start + limits.INDEX_KEYS]
                await self._fetch_batch(peer, batch, reading, for_query)
                for key in batch:
                    reading.heard_from[key].add(peer)

    async def _fetch_batch(
        self, peer: str, keys: list[bytes], reading: Reading, for_query: bool
    ) -> None:
        is_remote, after = peer != self._own_id, None
        have = [reading.versions[key] for key in keys]
        prints = (
            [fingerprint((p, v.sequence) for p, v in by.items()) for by in have]
            if any(have)
            else []
        )
        for _ in range(limits.FETCH_PAGES):
            reading.messages += is_remote
            page = await self._holder.fetch_from(peer, Fetch(keys, prints, after, for_query))
            reading.messages += is_remote
            news = [news for bundle in page.bundles if (news := self._news(bundle, reading))]
            for bundle in await self._holder.verify(news) if is_remote else news:
                _merge(bundle, reading)
            if (after := page.more_after) is None:
                return
        raise PeerUnavailable(dropped("it has too many entries"))

    def _news(self, bundle: Bundle, reading: Reading) -> Bundle | None:
        """What another replica has not given already, and so is worth verifying."""
        peer = id_of_key(bundle.seal.publisher)
        publisher, versions = id_to_bytes(peer), reading.versions
        entries = [
            entry
            for entry in bundle.entries
            if entry.key in versions
            and entry.sequence > versions[entry.key].get(publisher, _NONE).sequence
        ]
        return (
            Bundle(bundle.seal, entries)
            if entries and self._holder.admission.is_welcome(peer)
            else None
        )


_NONE = Version(-1, b"", "")


def _merge(bundle: Bundle, reading: Reading) -> None:
    publisher = id_to_bytes(id_of_key(bundle.seal.publisher))
    for entry in bundle.entries:
        by_publisher = reading.versions[entry.key]
        if entry.sequence > by_publisher.get(publisher, _NONE).sequence:
            by_publisher[publisher] = Version(entry.sequence, entry.payload, bundle.seal.name)
