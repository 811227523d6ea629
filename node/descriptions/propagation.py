"""Every term in the network that an object falls under, found by reasoning forward."""

from collections import defaultdict
from collections.abc import Awaitable, Callable, Mapping
from dataclasses import replace

import trio

from ...overlay.errors import PeerUnavailable
from ..evaluation.messages import INDEX, LOOKUP_FAILED, TIMEOUT, PeerFailure
from ..index.reader import Reader
from ..queries.answer import missing_peers, name_of
from ..source.source import Source
from ..source.terms import Term
from .describing import Attribution, Description
from .implication import Implied, Imply


class ImpliedTermSearch:
    """Asks the peers that tagged an object what follows, carries their conclusions to the peers
    that map or share those terms, and goes on until nobody has anything new."""

    def __init__(
        self,
        asserted: Description,
        own_id: str,
        source: Source,
        reader: Reader,
        ask: Callable[[str, Imply], Awaitable[Implied]],
    ) -> None:
        self._asserted, self._own_id, self._source = asserted, own_id, source
        self._reader, self._ask = reader, ask
        self._mapped: dict[str, set[Term]] = defaultdict(set)
        self._shared: dict[str, set[Term]] = defaultdict(set)
        self._contributed: set[Term] = set()
        self._providers: dict[str, list[str]] = {}
        self._replies: dict[str, Implied] = {}
        self._failures: dict[str, PeerFailure] = {}
        self._names = {term.peer: term.name for term in asserted.terms}
        self._to_ask = {own_id, *self._names}
        self._asking: set[str] = set()

    async def run(self, timeout: float) -> Description:
        with trio.move_on_after(timeout) as deadline:
            while self._to_ask - self._failures.keys():
                self._asking, self._to_ask = self._to_ask - self._failures.keys(), set()
                async with trio.open_nursery() as requests:
                    for peer in self._asking:
                        requests.start_soon(self._consult, peer)
                await self._share()
        if deadline.cancelled_caught:
            for peer in self._asking or {INDEX}:
                self._failures[peer] = PeerFailure.of(peer, TIMEOUT)
        return self._description()

    async def _consult(self, peer: str) -> None:
        request = Imply(self._asserted.object, tuple(self._mapped[peer]), tuple(self._shared[peer]))
        try:
            reply = self._replies[peer] = await self._ask(peer, request)
        except PeerUnavailable as error:
            self._failures[peer] = PeerFailure.of(peer, error.failure)
        else:
            self._names[peer] = reply.name
            self._contributed |= {Term(t.term, peer) for t in reply.terms if t.is_contributed}
            for owner, names in reply.onward:
                self._tell(owner, self._mapped, {Term(name, peer) for name in names})
        self._asking = self._asking - {peer}

    async def _share(self) -> None:
        if unsought := {term.name for term in self._contributed} - self._providers.keys():
            found = await self._reader.providers(unsought, for_query=False)
            self._providers |= found.by_term
            self._names = found.names | self._names
            if found.failed:
                self._failures[INDEX] = LOOKUP_FAILED
        for term in self._contributed:
            for provider in {self._own_id, *self._providers[term.name]} - {term.peer}:
                self._tell(provider, self._shared, {term})

    def _tell(self, peer: str, told: Mapping[str, set[Term]], facts: set[Term]) -> None:
        if not facts <= told[peer]:
            told[peer].update(facts)
            self._to_ask.add(peer)

    def _description(self) -> Description:
        peers = self._source.peers
        terms = [term for term in self._asserted.terms if term.peer not in self._replies]
        labels = {(term.peer, term.term): term.label for term in self._asserted.terms}
        for peer, reply in self._replies.items():
            name = name_of(peer, peers, self._names)
            terms += [
                Attribution(peer, name, t.term, labels.get((peer, t.term), t.label), t.is_asserted)
                for t in reply.terms
            ]
        terms.sort(key=lambda term: (term.peer != self._own_id, term.name, term.peer, term.term))
        missing = [lack for lack in self._asserted.missing if lack.peer not in self._replies]
        missing += missing_peers(self._failures.values(), peers, self._names)
        return replace(self._asserted, terms=terms, missing=missing)
