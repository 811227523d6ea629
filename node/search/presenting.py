"""Names, counts and warnings as the user gets them. A portal's visitors are told less."""

from collections import Counter
from collections.abc import Iterator, Mapping, Sequence

from ...overlay.errors import FailureKind, TaxonetError
from ...overlay.ids import is_peer_id
from ..evaluation.messages import INDEX, PeerFailure
from ..queries import browsing
from ..queries.answer import Missing, missing_peers, name_of
from ..source.terms import quote
from .inquiry import Inquiry
from .messages import Fields
from .ordering import sole_counts
from .overlap import Overlap
from .records import combined
from .results import (
    Facets,
    Hit,
    HolderCount,
    NamedTerm,
    PeerName,
    TermCount,
    TermName,
    YearCount,
)
from .selection import drawn_on
from .years import periods


class Totals:
    """The holders' counts, with the contested objects counted once."""

    def __init__(self, inquiry: Inquiry, overlap: Overlap, holder: str | None) -> None:
        self.holders = Counter(sole_counts(inquiry, overlap, holder))
        signed = [(1, overlap.tally)]
        for peer in self.holders:
            signed.append((1, inquiry.found[peer].tally))
            signed += ((-1, tally) for tally in overlap.counted.get(peer, ()))
        self.holders.update(peer for each in overlap.matches for peer in each.holders)
        self.matches = sum(sign * tally.matches for sign, tally in signed)
        self.by_terms_alone = sum(sign * tally.by_terms_alone for sign, tally in signed)
        self.equations: Counter[int] = Counter()
        self.starts: Counter[int] = Counter()
        self.ends: Counter[int] = Counter()
        for sign, tally in signed:
            add = Counter[int].update if sign > 0 else Counter[int].subtract
            add(self.equations, tally.facets)
            add(self.starts, tally.starts)
            add(self.ends, tally.ends)


class Presenter:
    def __init__(self, inquiry: Inquiry) -> None:
        self._inquiry = inquiry
        self._source = inquiry.source
        self._is_portal = inquiry.request.for_portal
        self._names: dict[str, PeerName] = {}

    def name_of(self, peer: str) -> str:
        """Aliases are our own notes, so a portal shows what each peer calls itself."""
        inquiry = self._inquiry
        if self._is_portal:
            return inquiry.names.get(peer, "")
        member = inquiry.partners.roster.members.get(peer)
        name = inquiry.names.get(peer) or (member.name if member else "")
        return name_of(peer, self._source.peers, {peer: name})

    def is_shown(self, peer: str) -> bool:
        found = self._inquiry.found.get(peer)
        return found is not None and found.declines != "portals"

    def holder_meant(self, written: str) -> str:
        """By its alias, its id or its own name."""
        if not self._is_portal and written in self._source.peers.by_alias:
            return self._source.peers.id_of(written)
        if is_peer_id(written):
            return written
        shown = list(filter(self.is_shown, self._inquiry.found))
        meant = [peer for peer in shown if self._inquiry.names[peer] == written]
        if len(meant) == 1:
            return meant[0]
        if meant:
            raise TaxonetError(f"{len(meant)} holders are called {written}; give an id")
        known = ", ".join(sorted(map(self.name_of, shown))[:20])
        raise TaxonetError(f"no holder is called {written} (there are: {known})")

    def hit(self, object_id: str, records: Mapping[str, Fields]) -> Hit:
        for peer in records.keys() - self._names.keys():
            self._names[peer] = PeerName(peer, self.name_of(peer))
        shown = combined(list(records.values()))
        holders = [self._names[peer] for peer in records]
        return Hit(
            object_id, shown.title, shown.creator, shown.date, shown.link, shown.image, holders
        )

    # Facets

    def facets(self, totals: Totals) -> Facets:
        plan = self._inquiry.plan
        taxonomy = self._source.taxonomy
        holders = [HolderCount(p, self.name_of(p), n) for p, n in totals.holders.items() if n]
        terms = [
            TermCount(*self._term(term), count, len(browsing.narrower(taxonomy, term)))
            for index, term in enumerate(plan.facet_terms)
            if (count := totals.equations[index])
        ]
        years = plan.question.first_year, plan.question.last_year
        trail: Sequence[str] = ()
        if len(plan.focus) == 1:
            trail = [*self._telling(browsing.ancestors(taxonomy, plan.focus[0])), plan.focus[0]]
        return Facets(
            sorted(holders, key=lambda each: (-each.count, each.name, each.peer)),
            sorted(terms, key=lambda each: (-each.count, each.label.casefold(), each.term)),
            [YearCount(*period) for period in periods(totals.starts, totals.ends, *years)],
            [TermName(*self._term(term)) for term in trail],
            plan.uncounted_terms,
        )

    def named(self, totals: Totals) -> list[NamedTerm]:
        plan = self._inquiry.plan
        taxonomy = self._source.taxonomy
        indexes = range(len(plan.facet_terms), plan.question.facets)
        named = [
            NamedTerm(
                *self._term(term),
                totals.equations[index],
                [self._term(each)[1] for each in self._telling(browsing.broader(taxonomy, term))],
            )
            for index, term in zip(indexes, plan.named, strict=False)
        ]
        return sorted(named, key=lambda each: -each.count)

    def _telling(self, broader: Sequence[str]) -> list[str]:
        """A term that stands above all others tells nothing about any."""
        topmost = browsing.topmost(self._source.taxonomy)
        return [term for term in broader if topmost != [term]]

    def _term(self, term: str) -> tuple[str, str, str]:
        label = self._source.taxonomy.vocabulary.label(term, self._inquiry.request.languages)
        return term, label or term, quote(term)

    # What is lacking

    def missing(self, more: Sequence[PeerFailure] = ()) -> list[Missing]:
        failures = [*self._inquiry.lacking(), *more]
        if self._is_portal:
            return list(dict.fromkeys(map(self._for_visitors, sorted(failures, key=repr))))
        names = {failure.peer: self.name_of(failure.peer) for failure in failures}
        return missing_peers(failures, self._source.peers, names)

    def _for_visitors(self, failure: PeerFailure) -> Missing:
        """Without addresses, and without the names of private partners."""
        inquiry = self._inquiry
        name = inquiry.partners.public_name(failure.peer)
        if failure.peer == inquiry.own_id:
            name = inquiry.names[inquiry.own_id]
        is_lasting = failure.kind in (FailureKind.REFUSED, FailureKind.NOT_ASKED)
        reason = "cannot be searched from here" if is_lasting else "did not answer in full"
        if failure.peer == INDEX:
            return Missing(INDEX, INDEX, reason)
        return Missing(failure.peer if name else "", name or "a partner", reason)

    def warnings(self) -> list[str]:
        plan = self._inquiry.plan
        return [*plan.warnings, *([] if self._is_portal else sorted(set(self._remarks())))]

    def _remarks(self) -> Iterator[str]:
        inquiry = self._inquiry
        equations = inquiry.equations
        for peer in inquiry.left_out:
            why = "it is blocked" if peer in self._source.peers.blocked else "this node is private"
            yield f"{self.name_of(peer)} was not searched, since {why}"
        for index in drawn_on(inquiry.plan.deciding, equations.conjunctions):
            for term in equations.unknown.get(index, ()):
                yield f"{self.name_of(term.peer)} does not know the term {quote(term.name)}"
        for index in inquiry.plan.deciding:
            peer, wanted = inquiry.plan.roots[index]
            is_known = peer != inquiry.own_id or wanted.terms[0] in self._source.taxonomy.terms
            if not is_known and equations.peers_behind([index]) == {inquiry.own_id}:
                yield f"no peer that this node takes from lists the term {quote(wanted.terms[0])}"
