"""What a peer's terms draw on besides its tags, and who its partners are. No I/O.

These are the steps that the tabled engine takes as it fills a table, written down and not taken.
"""

from collections.abc import Iterator
from functools import partial
from typing import NamedTuple
from weakref import WeakKeyDictionary

from ...overlay.errors import Failure, FailureKind
from ..evaluation.directory import Directory, Respelling, asked_stem, offers, spellings
from ..evaluation.messages import PeerFailure
from ..memo import Memo
from ..network.roster.roster import Roster
from ..source.source import Source
from ..source.taxonomy import Taxonomy
from ..source.terms import GLOBAL, quote
from .messages import Definition, Gathering, TermSet

CLOSED = Definition()
"""That of terms which rest on their peer's tags alone."""

_REMEMBERED_TERMS = 1_000_000
_BLOCKED = Failure(FailureKind.NOT_ASKED, "not asked: the peer is blocked")


class Unfolded(NamedTuple):
    """All that follows from the taxonomy alone."""

    terms: tuple[str, ...]  # those whose tags count
    definition: Definition  # still without gatherings
    shared: dict[str, set[str]]  # the global terms to gather, by namespace


def unfold(source: Source, own_id: str, wanted: TermSet) -> Unfolded:
    taxonomy = source.taxonomy
    unknown: list[str] = []
    missing: list[PeerFailure] = []
    stem = asked_stem(source, wanted.namespace)
    if wanted.op == "own":
        asked = Respelling(wanted.namespace, stem).of_all(wanted.terms)
        roots = list(filter(taxonomy.global_terms.__contains__, asked))
    elif wanted.op == "exact":
        roots = list(wanted.terms)
    else:
        roots = []
        for name in wanted.terms:
            meant = [name] if name in taxonomy.terms else taxonomy.vocabulary.candidates(name)
            if len(meant) == 1:
                roots += meant
            elif meant:
                reason = (
                    f"{quote(name[:200])} is the label of {len(meant)} of its terms; write an id"
                )
                missing.append(PeerFailure.of(own_id, Failure(FailureKind.OTHER, reason)))
            else:
                unknown.append(name)

    region = taxonomy.walk(roots, ())
    united = [(peer, TermSet("named", names)) for peer, names in sorted(region.foreign.items())]
    # A conjunction adds nothing to terms that have one of its conjuncts beneath them.
    covered = set() if wanted.op == "own" else region.terms
    conjunctions = tuple(
        tuple((peer, TermSet("named" if peer else "exact", (name,))) for name, peer in tail)
        for tail in sorted(region.conjunctions)
        if not any(name in covered for name, peer in tail if not peer)
    )
    shared = region.shared
    referrals: tuple[str, ...] = ()
    if wanted.op == "own":
        # The asker gathers its own namespace. Any other is ours to gather.
        beneath = {term for terms in shared.values() for term in terms}
        referred = {term for term in beneath if term.startswith(stem)}
        if others := beneath - referred:
            united.append(("", TermSet("exact", tuple(sorted(others)))))
        referrals = tuple(Respelling(stem, wanted.namespace).of_all(sorted(referred - set(asked))))
        shared = {}
    definition = Definition(
        tuple(united), conjunctions, (), referrals, frozenset(missing[:100]), tuple(unknown)
    )
    return Unfolded(tuple(region.terms), definition, shared)


class Unfolder:
    """Remembers what it has unfolded, for as long as the taxonomy stands. For one thread."""

    def __init__(self, own_id: str) -> None:
        self._own_id = own_id
        self._memos = WeakKeyDictionary[Taxonomy, Memo[TermSet, Unfolded]]()

    def __call__(self, source: Source, wanted: TermSet) -> Unfolded:
        if (memo := self._memos.get(source.taxonomy)) is None:
            memo = self._memos[source.taxonomy] = Memo(_REMEMBERED_TERMS)
        if known := memo.get(wanted):
            return known
        unfolded = unfold(source, self._own_id, wanted)
        names = sum(len(name) // 50 + 1 for name in wanted.terms)
        return memo.put(wanted, unfolded, 20 + names + len(unfolded.terms))


def define(source: Source, own_id: str, directory: Directory, unfolded: Unfolded) -> Definition:
    """Adds the providers that are known now, and puts a failure in place of a blocked peer."""
    definition = unfolded.definition
    if not (unfolded.shared or source.peers.blocked):
        return definition
    gatherings = []
    for stem, terms in sorted(unfolded.shared.items()):
        providers = directory.known(spellings(source, terms))
        gatherings += [
            Gathering(offer.peer, TermSet("own", tuple(sorted(offer.terms)), offer.stem), stem)
            for offer in offers(providers, source, own_id, stem, terms)
        ]
    blocked = source.peers.blocked
    drawn_on = {
        peer for parts in (definition.united, *definition.conjunctions) for peer, _ in parts
    }
    failure = partial(PeerFailure.of, failure=_BLOCKED)
    return Definition(
        tuple(part for part in definition.united if part[0] not in blocked),
        tuple(tail for tail in definition.conjunctions if blocked.isdisjoint(dict(tail))),
        tuple(gatherings),
        definition.referrals,
        definition.missing | set(map(failure, blocked & drawn_on)),
        definition.unknown,
    )


def partners(source: Source, roster: Roster) -> tuple[str, ...]:
    """The peers that this one lists, maps from or shares a namespace with, unless blocked."""
    found = {member.peer for member in roster.listed()}
    found.update(source.taxonomy.articulations)
    found.update(_fellow_providers(source, roster))
    return tuple(sorted(found - source.peers.blocked - {roster.own.peer}))


def _fellow_providers(source: Source, roster: Roster) -> Iterator[str]:
    """Every node shares `global`, so that one counts only between two that have terms in it."""
    taxonomy = source.taxonomy
    always_shared = f"{GLOBAL}:"
    stems = {*taxonomy.stems, *taxonomy.prefixed.values()}
    if not any(term.startswith(always_shared) for term in taxonomy.global_terms):
        stems.discard(always_shared)
    for member in roster.counted() if stems else ():
        namespaces = member.statement.namespaces if member.statement else ()
        theirs = [n for n in namespaces if n.terms or n.stem != always_shared]
        spelled = {spelling for n in theirs for spelling in (n.stem, n.curie_stem) if spelling}
        spelled.update(member.seen_terms)
        for stem in stems:
            is_shared = any(each.startswith(stem) or stem.startswith(each) for each in spelled)
            if is_shared and source.takes_from(member.peer, asked_stem(source, stem)):
                yield member.peer
                break
