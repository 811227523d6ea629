"""One side's rules between numbered terms, held in arrays since there may be very many."""

from array import array
from collections.abc import Sequence
from functools import cached_property

from .. import limits
from ..errors import TaxonetError
from .closure import TOO_DEEP, Rules, inputs_first
from .ragged import Ragged, Rows, ints


class Hierarchy:
    def __init__(
        self, size: int, narrower: Sequence[int], broader: Sequence[int], conjunctions: Rules
    ) -> None:
        """`narrower[i] <= broader[i]` are the rules with one term in the tail."""
        self.parents = Rows(Ragged.of_pairs(ints(narrower), ints(broader), size))
        children = Ragged.of_pairs(ints(broader), ints(narrower), size)
        self.children = Rows(children)
        self.conjunctions = conjunctions
        self.heads = frozenset(children.lengths.nonzero()[0].tolist()).union(conjunctions)
        self._size = size

    def rules(self, *, among_heads: bool = False) -> Rules:
        """`among_heads` leaves out the plain rules whose tail is a leaf."""
        return {
            head: [
                (child,) for child in self.children[head] if not among_heads or child in self.heads
            ]
            + self.conjunctions.get(head, [])
            for head in sorted(self.heads)
        }

    @cached_property
    def above(self) -> Rows:
        """For each term, itself and then all that are broader."""
        parents = self.parents
        known: dict[int, Sequence[int]] = {}  # for the heads, which are the few
        room = limits.CLOSURE_BYTES

        def ancestry(term: int) -> Sequence[int]:
            nonlocal room
            pending = parents[term]
            if len(pending) == 1 and pending[0] in known and term not in self.heads:
                found = array("I", [term, *known[pending[0]]])
            else:
                met = {term: None}
                for broader in pending:
                    if broader not in met:
                        met.update(dict.fromkeys(known.get(broader, (broader,))))
                        if broader not in known:  # it is in a cycle with this term
                            pending += parents[broader]
                found = array("I", met)
            room -= 8 * len(found)
            if room < 0:
                raise TaxonetError(TOO_DEEP)
            return found

        for head in inputs_first({head: [tuple(parents[head])] for head in self.heads}):
            known[head] = ancestry(head)
        return Rows(Ragged.of_rows(known.get(term) or ancestry(term) for term in range(self._size)))

    def path(self, term: int, at_most: int) -> list[int]:
        """One way up from the term, topmost first and without it."""
        path = [term]
        while len(path) <= at_most:
            broader = [head for head in self.parents[path[-1]] if head not in path]
            if not broader:
                break
            path.append(broader[0])
        return path[:0:-1]

    def topmost(self, terms: Sequence[int]) -> list[int]:
        """Those that lie beneath none of the others."""
        among, above = set(terms), self.above
        return [
            term
            for term in terms
            if all(term in above[other] for other in among.intersection(above[term]))
        ]
