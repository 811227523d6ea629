"""Other peers' articulations whose tails name our terms: the paper's foreign articulations."""

from collections import defaultdict
from collections.abc import Iterable, Sequence

from ...caching.forwarding import ForeignTail
from ...overlay.errors import Refusal
from .. import limits
from ..source.vocabulary import Vocabulary
from .messages import bulk


class Registrations:
    def __init__(self) -> None:
        self.tails: dict[str, Sequence[tuple[str, ...]]] = {}
        self.wants_pushes: set[str] = set()
        self._sizes: dict[str, int] = {}
        self._index: dict[str, list[ForeignTail]] = {}
        self._indexed_by: Vocabulary | None = None

    def replace(self, peer: str, tails: Sequence[tuple[str, ...]], *, pushes: bool) -> None:
        size = sum(map(bulk, tails))
        others = sum(self._sizes.values()) - self._sizes.get(peer, 0)
        if size > limits.REGISTERED_TERMS_PER_PEER or size + others > limits.REGISTERED_TERMS:
            raise Refusal("too many registered articulations")
        self.tails.pop(peer, None)
        self._sizes.pop(peer, None)
        self.wants_pushes.discard(peer)
        if tails := [tail for tail in tails if tail]:
            self.tails[peer], self._sizes[peer] = tails, size
            if pushes:
                self.wants_pushes.add(peer)
        self._indexed_by = None

    def naming(self, terms: Iterable[str], vocabulary: Vocabulary) -> list[ForeignTail]:
        """The tails in which any of `terms` stands."""
        if self._indexed_by is not vocabulary:
            self._index, self._indexed_by = self._build(vocabulary), vocabulary
        return list(dict.fromkeys(tail for term in terms for tail in self._index.get(term, ())))

    def _build(self, vocabulary: Vocabulary) -> dict[str, list[ForeignTail]]:
        index = defaultdict(list)
        for peer, tails in self.tails.items():
            for written in tails:
                terms = tuple(filter(None, (meant(vocabulary, name) for name in written)))
                if len(terms) == len(written):
                    for term in terms:
                        index[term].append(ForeignTail(peer, written, terms))
        return index


def meant(vocabulary: Vocabulary, written: str) -> str | None:
    """The one term of ours that a peer means by `written`."""
    if written in vocabulary.terms:
        return written
    candidates = vocabulary.candidates(written)
    return candidates[0] if len(candidates) == 1 else None
