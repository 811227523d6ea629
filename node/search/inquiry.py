"""Asks the holders, round after round, until their replies hold no news."""

from collections import Counter
from collections.abc import Collection, Iterator
from typing import TypeVar

import trio
from msgspec.structs import replace

from ...overlay.errors import Failure, FailureKind, PeerUnavailable, dropped
from ...overlay.schema import Record, encode
from .. import limits
from ..evaluation.messages import INDEX, PeerFailure
from ..source.source import Source
from . import id_ranges
from .catalogue import digest_of
from .definitions import CLOSED, Unfolded
from .id_ranges import IdRange
from .messages import Definition, Find, Followed, FollowUp, Found, Question, TermSet
from .partners import REFUSES_WORDS, Acquaintance, Partners, together
from .planning import Plan
from .results import SearchRequest
from .rewriting import Equations
from .selection import lists_everything

R = TypeVar("R", bound=Record)

_LEAST_SECONDS = 1.0
_TOO_MANY = Failure(FailureKind.OTHER, "not asked: a search reaches only so many peers")
_UNSETTLED = Failure(FailureKind.OTHER, "its catalogue or its mappings kept changing")
_CHANGES_BORNE = 3


class Interrupted(Exception):
    """A holder failed or changed after it had replied. The inquiry knows, and must be run again."""


class Inquiry:
    """After `run`, each peer in reach is in `found` or in `failures`, and the replies in `found`
    are to questions that rest on just those replies."""

    def __init__(
        self, partners: Partners, source: Source, plan: Plan, request: SearchRequest, rows: int
    ) -> None:
        self.partners = partners
        self.own_id = partners.own_id
        self.source = source
        self.plan = plan
        self.request = request
        self.equations = Equations()
        self.found: dict[str, Found] = {}
        self.failures: dict[str, Failure] = {}
        self.left_out: set[str] = set()  # partners of others, with whom this node will not talk
        self.names = {self.own_id: partners.server.name}  # what the holders call themselves
        self.messages = 0
        self._deadline = trio.current_time() + request.timeout
        self._rows = min(rows, limits.SEARCH_BATCH)
        self._asked: dict[str, Find] = {}
        self._replies: dict[str, Found] = {}
        self._acquaintances: dict[str, Acquaintance] = {}
        self._definitions: dict[tuple[str, TermSet], Definition] = {}
        self._to_look_up: list[Unfolded] = []
        self._looked_up: set[TermSet] = set()
        self._failed_terms: set[str] = set()
        self._changes: Counter[str] = Counter()

    async def run(self) -> None:
        for round_number in range(1, 2 * limits.SEARCH_ROUNDS):
            self.equations = self.partners.equations(tuple(self.plan.roots), self._definition_of)
            reach = self._reach()
            wanted = self._requests([peer for peer in reach if peer not in self.failures])
            due = {peer: find for peer, find in wanted.items() if self._asked.get(peer) != find}
            if not (due or self._to_look_up):
                break
            if round_number >= limits.SEARCH_ROUNDS:
                self.failures |= dict.fromkeys(due, _UNSETTLED)
                continue
            self._asked |= due
            # Our own work comes last, so that the others can do theirs meanwhile.
            peers = sorted(due, key=lambda peer: peer == self.own_id)
            await together(self._ask, [*peers, *[INDEX] * bool(self._to_look_up)])
        self.failures = {peer: self.failures[peer] for peer in reach if peer in self.failures}
        self.found = {peer: self._replies[peer] for peer in reach if peer not in self.failures}

    # What to ask, and whom

    def _definition_of(self, peer: str, wanted: TermSet) -> Definition:
        if peer == self.own_id:
            return self._own_definition(wanted)
        if peer in self.failures or peer in self.source.peers.blocked:
            return CLOSED
        key = peer, wanted
        return self._definitions.get(key) or self.partners.definitions.get(key) or CLOSED

    def _own_definition(self, wanted: TermSet) -> Definition:
        unfolded = self.partners.unfold(self.source, wanted)
        if self.request.local:
            tails = unfolded.definition.conjunctions
            return Definition(conjunctions=tuple(t for t in tails if not any(p for p, _ in t)))
        if unfolded.shared and wanted not in self._looked_up:
            self._looked_up.add(wanted)
            self._to_look_up.append(unfolded)
        return self.partners.server.define(self.source, unfolded, self._failed_terms)

    def _reach(self) -> list[str]:
        """This node, the peers that its terms draw on, and their partners in turn."""
        if self.request.local:
            return [self.own_id]
        blocked = self.source.peers.blocked
        reach = list(
            dict.fromkeys([self.own_id, *sorted(self.equations.term_sets.keys() - blocked)])
        )
        seen = set(reach)
        self.left_out = (self.equations.term_sets.keys() | self.source.peers.by_id.keys()) & blocked
        for peer in reach:
            for partner in self._partners_of(peer):
                if partner in seen:
                    continue
                seen.add(partner)
                if not self.partners.admission.is_welcome(partner):
                    self.left_out.add(partner)
                elif peer == self.own_id or not self.partners.roster.is_given_up(partner):
                    reach.append(partner)
        # One that is named is enough to mark the answer.
        for peer in reach[limits.SEARCH_HOLDERS :]:
            self.failures.setdefault(peer, _TOO_MANY)
        return reach[: limits.SEARCH_HOLDERS + limits.REMARKS]

    def _partners_of(self, peer: str) -> Collection[str]:
        if peer == self.own_id:
            return self.partners.server.partners(self.source)
        return () if peer in self.failures else self._acquaintance(peer).partners

    def _acquaintance(self, peer: str) -> Acquaintance:
        if peer not in self._acquaintances:
            remembered = self.partners.acquaintances.get((peer, self.request.for_portal))
            self._acquaintances[peer] = remembered or Acquaintance()
        return self._acquaintances[peer]

    def ranges(self, peer: str) -> tuple[IdRange, ...]:
        return self._acquaintance(peer).ranges

    def _requests(self, peers: list[str]) -> dict[str, Find]:
        contested = id_ranges.contested({peer: self.ranges(peer) for peer in peers})
        question = self.common_question()
        # Rows that turn out to be contested are of no use, so a few more may spare a round trip.
        spare = min(2 * self._rows, max(self._rows, limits.SEARCH_RECORDS_UNASKED))
        return {
            peer: Find(
                0.0,
                replace(question, term_sets=self.equations.term_sets.get(peer, {})),
                spare if contested[peer] else self._rows,
                b"",
                contested[peer],
                self.request.fresh,
            )
            for peer in peers
        }

    def common_question(self) -> Question:
        question = self.plan.question
        negatable = self.plan.deciding if "NOT" in question.within else ()
        open_ended = (each for each in negatable if self.equations.may_lack(each, self.failures))
        return replace(
            question, conjunctions=self.equations.conjunctions, open_ended=tuple(open_ended)
        )

    def asked(self, peer: str) -> Find:
        return self._asked[peer]

    # Asking

    @property
    def patience(self) -> float:
        """Some of the time is kept back, for asking the others again when one does not answer."""
        least = min(_LEAST_SECONDS, self.request.timeout)
        return max(0.8 * (self._deadline - trio.current_time()), least)

    async def request_of(self, peer: str, request: Record, shape: type[R]) -> R:
        """A long list takes many requests, so each further one gets the whole timeout."""
        self.messages += 2 * (peer != self.own_id)
        seconds = request.seconds if isinstance(request, Find) else self.request.timeout
        return await self.partners.ask(peer, request, shape, seconds)

    async def _ask(self, peer: str) -> None:
        if peer == INDEX:
            await self._look_up()
            return
        known = self._acquaintance(peer)
        find = replace(self._asked[peer], seconds=self.patience, known_ranges=known.ranges_digest)
        try:
            found = self._replies[peer] = await self.request_of(peer, find, Found)
        except PeerUnavailable as error:
            self.failures[peer] = error.failure
            return
        self.names[peer] = found.name
        known = known._replace(partners=found.partners)
        if found.ranges is not None:
            ranges = tuple(id_ranges.merged(found.ranges))
            known = Acquaintance(found.partners, ranges, digest_of(found.ranges))
        self._acquaintances[peer] = known
        self.partners.acquaintances.put((peer, self.request.for_portal), known)
        if peer != self.own_id:
            self._learn(peer, find.question, found)

    def _learn(self, peer: str, question: Question, found: Found) -> None:
        remembered = self.partners.definitions
        for place, wanted in enumerate(question.distinct_term_sets):
            key = peer, wanted
            definition = self._definitions[key] = found.definitions.get(place, CLOSED)
            if definition is CLOSED:
                remembered.discard(key)
            else:
                remembered.put(key, definition, len(encode((wanted, definition))) // 10)

    async def _look_up(self) -> None:
        unfolded = self._to_look_up
        self._to_look_up = []
        failed = {term for each in unfolded for terms in each.shared.values() for term in terms}
        with trio.move_on_after(self.patience):
            server = self.partners.server
            failed = await server.look_up(self.source, unfolded, fresh=self.request.fresh)
        self._failed_terms |= failed

    async def follow_up(self, peer: str, request: FollowUp) -> Followed:
        """Raises `Interrupted`."""
        try:
            reply = await self.request_of(peer, request, Followed)
        except PeerUnavailable as error:
            raise self.interrupt(peer, error.failure) from None
        if reply.is_outdated:
            self._changes[peer] += 1
            self._asked.pop(peer, None)
            raise self.interrupt(peer, _UNSETTLED if self._changes[peer] > _CHANGES_BORNE else None)
        return reply

    def interrupt(self, peer: str, failure: Failure | None) -> Interrupted:
        if failure:
            self.failures[peer] = failure
        return Interrupted()

    def inconsistent(self, peer: str) -> Interrupted:
        return self.interrupt(peer, dropped("its replies contradict each other"))

    # The outcome

    def lacking(self) -> Iterator[PeerFailure]:
        for peer, failure in self.failures.items():
            is_drawn_on = peer in self.equations.term_sets
            is_shut = self.partners.shuts_us_out(peer, failure) and not is_drawn_on
            if not (self.request.for_portal and is_shut):  # it offers a portal nothing
                yield PeerFailure.of(peer, failure)
        question = self.plan.question
        if question.phrases or lists_everything(question):
            refusing = (peer for peer, found in self.found.items() if found.declines == "words")
            yield from (PeerFailure.of(peer, REFUSES_WORDS) for peer in refusing)
        for failures in self.equations.missing.values():
            yield from failures
