"""Every term in the network that an object falls under, found by reasoning forward."""

from collections import defaultdict
from collections.abc import Awaitable, Callable
from dataclasses import replace

import trio

from ...overlay.errors import PeerUnavailable
from ..evaluation.directory import Respelling
from ..evaluation.messages import INDEX, LOOKUP_FAILED, TIMEOUT, PeerFailure
from ..index.providers import ProviderDirectory
from ..queries.answer import missing_peers, name_of
from ..source.source import Source
from ..source.terms import Term
from .describing import Attribution, Description
from .implication import Binding, Implied, Imply, Link


class ImpliedTermSearch:
    """Asks the peers that tagged an object what follows, carries their conclusions to the peers
    that map or share those terms, and goes on until nobody has anything new."""

    def __init__(
        self,
        asserted: Description,
        own_id: str,
        source: Source,
        directory: ProviderDirectory,
        ask: Callable[[str, Imply], Awaitable[Implied]],
    ) -> None:
        self._asserted = asserted
        self._own_id = own_id
        self._source = source
        self._directory = directory
        self._ask = ask
        self._mapped: dict[str, set[Term]] = defaultdict(set)
        self._contributed: set[Term] = set()
        self._links: set[Link] = set()
        self._bindings: set[Binding] = set()
        self._looked_up: set[str] = set()
        self._told: dict[str, Imply] = {}
        self._replies: dict[str, Implied] = {}
        self._failures: dict[str, PeerFailure] = {}
        self._names = {term.peer: term.name for term in asserted.terms}
        self._concerned = {own_id, *self._names}
        self._asking: set[str] = set()

    async def run(self, timeout: float) -> Description:
        with trio.move_on_after(timeout) as deadline:
            while due := self._due():
                self._asking = set(due)
                self._told |= due
                async with trio.open_nursery() as requests:
                    for peer, request in due.items():
                        requests.start_soon(self._consult, peer, request)
                await self._find_providers()
        if deadline.cancelled_caught:
            for peer in self._asking or {INDEX}:
                self._failures[peer] = PeerFailure.of(peer, TIMEOUT)
        return self._description()

    def _due(self) -> dict[str, Imply]:
        """The requests that have news for their peers."""
        requests = {
            peer: Imply(
                self._asserted.object,
                tuple(sorted(self._mapped[peer])),
                tuple(sorted(term for term in self._contributed if term.peer != peer)),
                tuple(sorted(link for link in self._links if link.peer != peer)),
                tuple(sorted(self._bindings)),
            )
            for peer in sorted(self._concerned - self._failures.keys())
        }
        return {
            peer: request for peer, request in requests.items() if request != self._told.get(peer)
        }

    async def _consult(self, peer: str, request: Imply) -> None:
        try:
            reply = await self._ask(peer, request)
        except PeerUnavailable as error:
            self._failures[peer] = PeerFailure.of(peer, error.failure)
        else:
            self._replies[peer] = reply
            self._names[peer] = reply.name
            self._contributed |= {Term(t.term, peer) for t in reply.terms if t.is_contributed}
            self._links |= {link._replace(peer=peer) for link in reply.links}
            self._bindings |= {binding._replace(peer=peer) for binding in reply.bindings}
            for owner, names in reply.onward:
                self._mapped[owner] |= {Term(name, peer) for name in names}
                self._concerned.add(owner)
        self._asking = self._asking - {peer}

    async def _find_providers(self) -> None:
        terms = {term.name for term in self._contributed} | {link.broader for link in self._links}
        for curie_stem, stem, _ in self._bindings:
            terms.update(Respelling(stem, curie_stem).of_all(terms))
        if not terms:
            return
        if unsought := terms - self._looked_up:
            self._looked_up |= unsought
            if (await self._directory.look_up(unsought, for_query=False)).failed:
                self._failures[INDEX] = LOOKUP_FAILED
        providers = self._directory.known(terms)
        self._names = providers.names | self._names
        self._concerned |= {*providers.offers, *providers.presumed}

    def _description(self) -> Description:
        peers = self._source.peers
        terms = [term for term in self._asserted.terms if term.peer not in self._replies]
        labels = {(term.peer, term.term): term.label for term in self._asserted.terms}
        for peer, reply in self._replies.items():
            name = name_of(peer, peers, self._names)
            terms += [
                Attribution(peer, name, t.term, labels.get((peer, t.term), t.label), t.is_asserted)
                for t in reply.terms
                if not t.is_former_id
            ]
        terms.sort(key=lambda term: (term.peer != self._own_id, term.name, term.peer, term.term))
        accounted = self._replies.keys() | self._failures.keys()
        missing = [lack for lack in self._asserted.missing if lack.peer not in accounted]
        missing += missing_peers(self._failures.values(), peers, self._names)
        return replace(self._asserted, terms=terms, missing=missing)
