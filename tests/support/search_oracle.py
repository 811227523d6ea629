"""What a search must find, by brute force. It imports nothing from the product.

Texts are drawn from a few plain words, which `disguised` writes with capitals and accents.
"""

from collections import Counter
from dataclasses import dataclass, field, replace
from typing import NamedTuple

from support import oracle


class Record(NamedTuple):
    title: tuple = ()  # of words
    creator: tuple = ()
    years: tuple | None = None  # first and last
    link: str = ""


@dataclass
class Museum(oracle.Peer):
    records: dict = field(default_factory=dict)
    labels: dict = field(default_factory=dict)  # of terms: a tuple of words each
    allows_portals: bool = True

    @property
    def held(self):
        return {item for item, _ in self.tags} | self.records.keys()

    def label_of(self, term):
        return self.labels.get(term) or tuple(term.split(":"))


class Search(NamedTuple):
    phrases: tuple = ()  # each a tuple of words
    within: object = None  # a query of `oracle`
    holder: str = ""
    first: int | None = None
    last: int | None = None


def partners(network, peer):
    own = network[peer]
    found = own.listed | {owner for tail, _ in own.rules for owner, _ in tail}
    uses_global = {
        name
        for name in network
        if any(term.startswith("global:") for term in oracle.names(network, name))
    }
    if peer in uses_global:
        found |= uses_global
    return found | {name for name, other in network.items() if own.shared & other.shared}


def reach(network, origin, absent=()):
    reached = [origin]
    for peer in reached:
        if peer not in absent:
            reached += sorted(partners(network, peer) - set(reached))
    return set(reached)


def has_words(museum, item, phrases):
    record = museum.records.get(item, Record())
    texts = [record.title, record.creator]
    texts += [museum.label_of(term) for tagged, term in museum.tags if tagged == item]

    def has(phrase):
        return any(t[i : i + len(phrase)] == phrase for t in texts for i in range(len(t)))

    return all(map(has, phrases))


class Expected:
    """`absent` peers are taken to have nothing. `preference` orders the holders of one object."""

    def __init__(self, network, origin, search, preference, absent=(), for_portal=False):
        self.reached = reach(network, origin, absent)
        self.network = network = {
            name: _as_seen(own, name in absent, for_portal and name != origin)
            for name, own in network.items()
        }
        self.origin, self.model = origin, oracle.least_model(network)
        present = sorted(self.reached - set(absent), key=preference)
        self._holders = {}
        for peer in present:
            for item in network[peer].held:
                self._holders.setdefault(item, []).append(peer)

        words = tuple(word for phrase in search.phrases for word in phrase)
        own = network[origin]
        self.named = {t for t in oracle.names(network, origin) if words == own.label_of(t)}
        self.by_words = {
            item
            for peer in present
            for item in network[peer].held
            if has_words(network[peer], item, search.phrases)
        }
        found = self.by_words.union(*(self.model[origin, term] for term in self.named))
        found = found if words else self._holders.keys()
        self.matches = {item for item in found if self._passes(item, search)}

    def _passes(self, item, search):
        is_dated = (search.first, search.last) == (None, None) or self.overlaps(item, *search[3:])
        return (
            is_dated
            and (not search.holder or search.holder in self._holders[item])
            and (search.within is None or self._holds(item, search.within))
        )

    def _holds(self, item, query):
        if isinstance(query, tuple):
            return item in self.model[query]
        operator, *operands = query
        truths = [self._holds(item, operand) for operand in operands]
        return {"and": all(truths), "or": any(truths), "not": not truths[0]}[operator]

    def holders(self, item):
        return set(self._holders[item])

    def record(self, item):
        records = [self.network[peer].records.get(item, Record()) for peer in self._holders[item]]
        records.sort(key=lambda record: not record.title)
        return Record(
            *(next(filter(None, values), values[0]) for values in zip(*records, strict=True))
        )

    def overlaps(self, item, first, last):
        years = self.record(item).years
        return (
            years is not None
            and (first is None or years[1] >= first)
            and (last is None or years[0] <= last)
        )

    def holder_counts(self):
        return Counter(peer for item in self.matches for peer in self._holders[item])

    def term_count(self, term):
        return len(self.matches & self.model[self.origin, term])

    def year_count(self, first, last):
        return sum(self.overlaps(item, first, last) for item in self.matches)


def _as_seen(museum, is_absent, on_a_portal):
    if is_absent:
        return Museum()
    if on_a_portal and not museum.allows_portals:
        return replace(museum, tags=set(), records={})
    return museum


def disguised(rng, words):
    def one(word):
        word = rng.choice([word, word.upper(), word.title()])
        return word.replace("e", rng.choice(["e", "é", "e\u0300"]))

    return rng.choice([" ", ", ", " - "]).join(map(one, words))
