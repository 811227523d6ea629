"""Who provides a global term: the union of the roster, the listed peers and the index."""

from collections import defaultdict
from collections.abc import Collection, Iterator
from contextlib import suppress

import trio

from ...overlay.errors import PeerUnavailable
from ...overlay.overlay import Overlay
from ..evaluation.directory import LookedUp, Providers
from ..network.roster.availability import Availability
from ..network.roster.exchange import Exchange
from ..network.roster.roster import Member, Roster
from ..network.roster.statement import checksums
from .entries import LIFETIME_SECONDS, term_key
from .reader import Reader, Reading

_STRANGERS_CHECKED = 32  # in a larger namespace, the rest are relied on to announce a new term
_JUST_HEARD_SECONDS = 2.0  # less than it takes a peer to give us up and keep its news to itself


class ProviderDirectory:
    """`known` answers at once from the roster. `look_up` makes sure that the roster is current."""

    def __init__(
        self,
        roster: Roster,
        exchange: Exchange,
        availability: Availability,
        reader: Reader,
        overlay: Overlay,
    ) -> None:
        self._roster = roster
        self._exchange = exchange
        self._availability = availability
        self._reader = reader
        self._channels = overlay.pool.channels

    @property
    def version(self) -> int:
        return self._roster.version

    def known(self, terms: Collection[str]) -> Providers:
        sought = checksums(terms)
        found = Providers({}, set(), {}, {}, {})
        for member in self._roster.counted():
            if offered := member.offers(sought):
                found.offers[member.peer] = offered
                found.names[member.peer] = member.name
                found.bound[member.peer] = _bound_stems(member)
        for member in self._roster.listed():
            # Its summary may be out of date, and we have just failed to ask.
            is_in_doubt = self._availability.is_out_of_touch(member.peer)
            if is_in_doubt and (gained := _within(member, terms)):
                found.offers[member.peer] = gained
                found.names[member.peer] = member.name
                found.bound[member.peer] = _bound_stems(member)
        found.presumed.update(m.peer for m in self._roster.listed() if m.statement is None)
        for peer in (*found.offers, *found.presumed):
            if failure := self._availability.failure_of(peer):
                found.down[peer] = failure
        return found

    async def look_up(self, terms: Collection[str], *, for_query: bool = True) -> LookedUp:
        """Reads the index, and meanwhile greets the members that nobody is going to ask: they
        may have gained one of the terms while we were out of touch."""
        known = self.known(terms)
        asked = {*known.offers, *known.presumed}
        greetings = 0

        async def check(peer: str) -> None:
            nonlocal greetings
            with suppress(PeerUnavailable):
                await self._availability.require(peer)
                if peer not in asked or peer in known.down:
                    greetings += 1
                    await self._exchange.greet(peer, for_query=for_query)
                    greetings += 1

        async with trio.open_nursery() as checks:
            for peer in sorted({*known.down, *self._unasked(terms, asked)}):
                checks.start_soon(check, peer)
            keys = {term_key(term): term for term in terms}
            reading = await self._reader.terms(keys.keys(), for_query=for_query)
            self._note(reading, keys)
        failed = {keys[key] for key in reading.failed}
        failed.update(terms if self._roster.has_overflowed else ())
        return LookedUp(frozenset(terms), failed, reading.messages + greetings)

    def _unasked(self, terms: Collection[str], asked: Collection[str]) -> Iterator[str]:
        listed = {member.peer: member for member in self._roster.listed()}
        members = (member.peer for member in self._roster.counted() if _within(member, terms))
        strangers = [peer for peer in members if peer not in listed and peer not in asked]
        lately = trio.current_time() - _JUST_HEARD_SECONDS
        for peer in (*listed, *strangers[:_STRANGERS_CHECKED]):
            channel = self._channels.get(peer)
            is_just_heard = channel and channel.heard_at > lately
            is_listed_member = peer in listed and _within(listed[peer], terms)
            if peer not in asked and (is_listed_member or not is_just_heard):
                yield peer

    def _note(self, reading: Reading, terms: dict[bytes, str]) -> None:
        provided: dict[str, set[str]] = defaultdict(set)
        withdrawn: dict[str, set[str]] = defaultdict(set)
        names = {}
        for key, term in terms.items():
            for peer, version in reading.by_publisher(key).items():
                member = self._roster.members.get(peer)
                if peer != self._roster.own.peer and version.sequence > (
                    member.sequence if member else -1
                ):
                    (provided if version.payload else withdrawn)[peer].add(term)
                    names[peer] = version.publisher_name
        for peer, name in names.items():
            self._roster.see(peer, name, provided[peer], withdrawn[peer])
            if provided[peer] and not self._roster.members.get(peer, Member(peer)).statement:
                self._roster.hear_of(peer, LIFETIME_SECONDS)  # or its entries would have expired


def _within(member: Member, terms: Collection[str]) -> set[str]:
    """The terms that lie in namespaces of which it has any."""
    stems = member.statement.stems if member.statement else ()
    return {term for term in terms if term.startswith(stems)} if stems else set()


def _bound_stems(member: Member) -> set[str]:
    namespaces = member.statement.namespaces if member.statement else ()
    return {namespace.curie_stem for namespace in namespaces if namespace.curie_stem}
