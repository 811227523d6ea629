"""Other peers' articulations whose tails name our terms: the paper's foreign articulations."""

from collections.abc import Iterable, Sequence

from ...caching.forwarding import ForeignTail
from ...overlay.errors import Refusal
from .. import limits
from ..source.vocabulary import Vocabulary
from .messages import bulk

Written = tuple[str, ...]
"""One peer's part of a tail, with the names as that peer wrote them."""


class Registrations:
    def __init__(self) -> None:
        self.tails: dict[str, Sequence[Written]] = {}
        self.wants_pushes: set[str] = set()
        self._sizes: dict[str, int] = {}
        self._by_name: dict[str, dict[str, list[Written]]] = {}  # by peer first
        self._other_names: dict[str, list[str]] = {}  # labels and former ids, by the term meant
        self._read_by: Vocabulary | None = None

    def replace(self, peer: str, tails: Sequence[Written], *, pushes: bool) -> None:
        size = sum(map(bulk, tails))
        others = sum(self._sizes.values()) - self._sizes.get(peer, 0)
        if size > limits.REGISTERED_TERMS_PER_PEER or size + others > limits.REGISTERED_TERMS:
            raise Refusal("too many registered articulations")
        self.tails.pop(peer, None)
        self._sizes.pop(peer, None)
        self._by_name.pop(peer, None)
        self.wants_pushes.discard(peer)
        if tails := [tail for tail in tails if tail]:
            self.tails[peer], self._sizes[peer] = tails, size
            by_name = self._by_name[peer] = {}
            for tail in tails:
                for name in tail:
                    by_name.setdefault(name, []).append(tail)
            if pushes:
                self.wants_pushes.add(peer)
        self._read_by = None

    def naming(self, terms: Iterable[str], vocabulary: Vocabulary) -> list[ForeignTail]:
        """The tails in which any of `terms` stands."""
        self.read_names(vocabulary)
        found = dict.fromkeys(
            (peer, written)
            for term in terms
            for peer, by_name in self._by_name.items()
            for name in (term, *self._other_names.get(term, ()))
            for written in by_name.get(name, ())
            if meant(vocabulary, name) == term
        )
        tails = []
        for peer, written in found:
            ours = tuple(filter(None, (meant(vocabulary, name) for name in written)))
            if len(ours) == len(written):
                tails.append(ForeignTail(peer, written, ours))
        return tails

    def read_names(self, vocabulary: Vocabulary) -> None:
        """Works out what the names that are not ids mean, unless that is known."""
        if self._read_by is vocabulary:
            return
        self._other_names = {}
        for name in sorted(set().union(*self._by_name.values()) - vocabulary.terms):
            if term := meant(vocabulary, name):
                self._other_names.setdefault(term, []).append(name)
        self._read_by = vocabulary


def meant(vocabulary: Vocabulary, written: str) -> str | None:
    """The one term of ours that a peer means by `written`."""
    if written in vocabulary.terms:
        return written
    candidates = vocabulary.candidates(written)
    return candidates[0] if len(candidates) == 1 else None
