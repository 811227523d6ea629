"""From what people write (an id, an IRI, an old id, a label) to the term that they mean."""

import re
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import NamedTuple

from ..errors import TaxonetError, UnknownTerm
from .spellings import Spellings
from .terms import GLOBAL, quote

OBO = "http://purl.obolibrary.org/obo/"
_OBO_ID = re.compile(r"([A-Za-z][A-Za-z0-9_]*?)_([^_/#]+)")
_ODD_SPACE = re.compile("[\xa0\u2007\u202f]")
_IDENTIFIER = re.compile(r"[A-Za-z][\w.-]*:\S+")
FALLBACK_LANGUAGES = ("en", "")
NOTATION = "zxx"
"""The language of a code such as `25F3`: BCP 47's tag for no language at all."""


class Label(NamedTuple):
    text: str
    language: str = ""
    preferred: bool = True


@dataclass(frozen=True)
class Vocabulary:
    terms: set[str] = field(default_factory=set)
    labels: dict[str, list[Label]] = field(default_factory=dict)
    redirects: dict[str, str] = field(default_factory=dict)
    prefixes: dict[str, str] = field(default_factory=dict)
    obsolete: set[str] = field(default_factory=set)

    def spelling(self, name: str) -> str:
        """One spelling for a CURIE and its IRI: the CURIE for OBO terms, else the IRI."""
        prefix, colon, rest = name.partition(":")
        if colon and prefix in self.prefixes and prefix != GLOBAL and not rest.startswith("//"):
            name = self.prefixes[prefix] + rest
        if name.startswith(OBO) and (match := _OBO_ID.fullmatch(name, len(OBO))):
            return f"{match[1]}:{match[2]}"
        return name

    def stem(self, namespace: str) -> str:
        """What the terms of a namespace, given as a prefix or as an IRI, start with."""
        sample = f"{namespace}x" if "://" in namespace else f"{namespace}:x"
        return self.spelling(sample).removesuffix("x")

    def canonical(self, name: str) -> str:
        """The id that `name` stands for today. A loop of redirects ends at its least id."""
        name = self.spelling(name)
        seen: dict[str, int] = {}
        while name in self.redirects:
            if name in seen:
                return min(list(seen)[seen[name] :])
            seen[name] = len(seen)
            name = self.spelling(self.redirects[name])
        return name

    def coin(self, written: str) -> str:
        """The id for a term that is new. Nobody can see a no-break space, or means to type one."""
        return self.canonical(_ODD_SPACE.sub(" ", written))

    def candidates(self, written: str) -> Sequence[str]:
        """The terms that `written` may mean: by id, else by preferred, else by other label."""
        for name in (self.canonical(written), written, self.coin(written)):
            if name in self.terms:
                return (name,)
        bearers = self._by_label.get(" ".join(written.casefold().split()), ())
        if len(bearers) < 2:
            return [term for term, _ in bearers]

        def rank(term: str, label: Label) -> tuple[bool, bool, bool]:
            return term in self.obsolete, not label.preferred, label.text != written

        best = min(rank(*bearer) for bearer in bearers)
        return sorted({term for term, label in bearers if rank(term, label) == best})

    def bearers(self, text: str) -> list[str]:
        """Every term with this label, preferred or not."""
        return sorted({term for term, _ in self._by_label.get(text.casefold(), ())})

    def variants(self, written: str) -> Sequence[str]:
        """The terms whose name or label differs from `written` by case or a final full stop."""
        key = variant_key(written)
        return self._by_variant.get(key) or self.candidates(key) or self.candidates(f"{key}.")

    def names_with(self, text: str) -> set[str]:
        """The ids and labels that hold it, in lower case."""
        return {n.casefold() for names in (self.terms, self._by_label) for n in names if text in n}

    @cached_property
    def _by_variant(self) -> dict[str, list[str]]:
        found = defaultdict(list)
        for term in sorted(self.terms):
            if not is_identifier(term) and term not in self.redirects:
                found[variant_key(term)].append(term)
        return dict(found)

    def find(self, written: str) -> str | None:
        """The one term that `written` means, or None. An ambiguous label is an error."""
        candidates = self.candidates(written)
        if len(candidates) > 1:
            listed = ", ".join(map(quote, candidates[:8]))
            raise TaxonetError(
                f"{quote(written)} is the label of {len(candidates)} terms; use an id: {listed}"
            )
        return candidates[0] if candidates else None

    def require(self, written: str) -> str:
        term = self.find(written)
        if term is None:
            raise self.unknown(written)
        return term

    def unknown(self, written: str, hint: str = "") -> UnknownTerm:
        return UnknownTerm(quote(written), [quote(m) for m in self.close_matches(written)], hint)

    def close_matches(self, written: str, count: int = 5) -> list[str]:
        return self._spellings.closest(written, count)

    def index_names(self) -> None:
        """Does now what the first use of a label, or the first misspelling, would wait for."""
        _ = self._spellings

    @cached_property
    def _spellings(self) -> Spellings:
        labels = (bearers[0][1].text for bearers in self._by_label.values())
        return Spellings([*labels, *sorted(self.terms)])

    def extended(self, new_terms: set[str]) -> "Vocabulary | None":
        """With more terms. None if anything has been said of them already, such as a label."""
        if not new_terms:
            return self
        is_plain = all(self.canonical(term) == term for term in new_terms)
        if not (is_plain and new_terms.isdisjoint(self.redirects.values())):
            return None
        if not self.labels.keys().isdisjoint(new_terms):
            return None
        larger = replace(self, terms=self.terms | new_terms)
        if "_by_label" in vars(self):
            vars(larger)["_by_label"] = self._by_label
        if "_spellings" in vars(self):
            vars(larger)["_spellings"] = Spellings(new_terms, self._spellings)
        return larger

    def label(self, term: str, languages: Sequence[str] = ()) -> str | None:
        """In the first of `languages` that has one, else English, untagged, or first by code."""
        return choose_label(
            self.labels.get(term) or self.labels.get(self.spelling(term), ()), languages
        )

    @cached_property
    def _by_label(self) -> dict[str, list[tuple[str, Label]]]:
        bearers = defaultdict(list)
        for term, labels in self.labels.items():
            # The name of a replaced id leads to its successor, after that term's own names.
            current = self.canonical(term) if term in self.redirects else term
            if current in self.terms:
                for label in labels:
                    known_as = label if current == term else label._replace(preferred=False)
                    bearers[label.text.casefold()].append((current, known_as))
        return dict(bearers)


def is_identifier(name: str) -> bool:
    """Whether it is a CURIE or an IRI, in which case and full stops count."""
    return bool(_IDENTIFIER.fullmatch(name))


def variant_key(text: str) -> str:
    """The same for `Ceramics`, `ceramics` and `Ceramics.`."""
    folded = " ".join(text.casefold().split())
    return folded.removesuffix(".").rstrip() or folded


def choose_label(labels: Sequence[Label], languages: Sequence[str] = ()) -> str | None:
    if len(labels) < 2:
        return labels[0].text if labels else None
    order = [language.lower().partition("-")[0] for language in (*languages, *FALLBACK_LANGUAGES)]

    def rank(label: Label) -> tuple[bool, int, str, str]:
        primary = label.language.partition("-")[0]
        place = order.index(primary) if primary in order else len(order)
        return not label.preferred, place, label.language, label.text

    return min(labels, key=rank).text
