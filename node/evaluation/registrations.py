"""Other peers' articulations whose tails name our terms: the paper's foreign articulations."""

from collections import defaultdict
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
        self._indexes: dict[str, dict[str, list[Written]]] = {}  # by peer, then by our term
        self._indexed_by: Vocabulary | None = None

    def replace(self, peer: str, tails: Sequence[Written], *, pushes: bool) -> None:
        size = sum(map(bulk, tails))
        others = sum(self._sizes.values()) - self._sizes.get(peer, 0)
        if size > limits.REGISTERED_TERMS_PER_PEER or size + others > limits.REGISTERED_TERMS:
            raise Refusal("too many registered articulations")
        self.tails.pop(peer, None)
        self._sizes.pop(peer, None)
        self._indexes.pop(peer, None)
        self.wants_pushes.discard(peer)
        if tails := [tail for tail in tails if tail]:
            self.tails[peer], self._sizes[peer] = tails, size
            if pushes:
                self.wants_pushes.add(peer)

    def naming(self, terms: Iterable[str], vocabulary: Vocabulary) -> list[ForeignTail]:
        """The tails in which any of `terms` stands."""
        indexes = [(peer, self.index(peer, vocabulary)) for peer in self.tails]
        found = dict.fromkeys(
            (peer, written)
            for term in terms
            for peer, index in indexes
            for written in index.get(term, ())
        )
        tails = []
        for peer, written in found:
            ours = tuple(filter(None, (meant(vocabulary, name) for name in written)))
            if len(ours) == len(written):
                tails.append(ForeignTail(peer, written, ours))
        return tails

    def index(self, peer: str, vocabulary: Vocabulary) -> dict[str, list[Written]]:
        """The peer's tails, by each term of ours that they name. It is kept while it holds."""
        if self._indexed_by is not vocabulary:
            self._indexes, self._indexed_by = {}, vocabulary
        if peer not in self._indexes:
            index = defaultdict(list)
            for tail in self.tails[peer]:
                for name in tail:
                    if term := meant(vocabulary, name):
                        index[term].append(tail)
            self._indexes[peer] = index
        return self._indexes[peer]


def meant(vocabulary: Vocabulary, written: str) -> str | None:
    """The one term of ours that a peer means by `written`."""
    if written in vocabulary.terms:
        return written
    candidates = vocabulary.candidates(written)
    return candidates[0] if len(candidates) == 1 else None
