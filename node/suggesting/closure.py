"""Passes sets along rules until nothing grows: every term's answer at once."""

from collections import defaultdict, deque
from collections.abc import Callable, Iterable, Iterator
from itertools import chain

from pyroaring import BitMap

from .. import limits
from ..errors import TaxonetError

Rules = dict[int, list[tuple[int, ...]]]  # the tails of each head

TOO_DEEP = "the taxonomies are too deep or too tangled to compare"


class Closure:
    """The least sets that hold their seeds and all that their tails have in common.

    Only the sets that grew are kept, since most terms have nothing beneath them. They may be
    shared with the seeds and with each other, so they must not be changed.
    """

    def __init__(
        self, seed: Callable[[int], BitMap], rules: Rules, unsettled: Iterable[int] | None = None
    ) -> None:
        """If `unsettled` is given, the seeds already obey the rules of all other heads."""
        self._seed = seed
        self._grown: dict[int, BitMap] = {}
        heads = set(rules if unsettled is None else unsettled)
        if heads:
            self._settle(rules, heads)

    def __getitem__(self, term: int) -> BitMap:
        return self._grown.get(term) or self._seed(term)

    def keep(self, term: int) -> None:
        """Holds the term's set from now on, in the least memory, even if it is only its seed."""
        self._grown[term] = self[term]
        self._grown[term].shrink_to_fit()

    def common(self, tail: tuple[int, ...]) -> BitMap:
        return self[tail[0]] if len(tail) == 1 else BitMap.intersection(*(self[t] for t in tail))

    def _settle(self, rules: Rules, unsettled: set[int]) -> None:
        users = defaultdict(list)
        for head, tails in rules.items():
            for term in chain.from_iterable(tails):
                if term in rules:
                    users[term].append(head)
        pending = deque(inputs_first(rules))
        waiting = set(rules)
        room = limits.CLOSURE_BYTES
        while pending:
            head = pending.popleft()
            waiting.remove(head)
            if head not in unsettled:
                continue
            parts = [self[head], *map(self.common, rules[head])]
            grown = _united(list(filter(None, parts)))
            if len(grown) == len(parts[0]):
                continue
            self._grown[head] = grown
            # Roaring takes two bytes a member, or a bit a place if that is less.
            room -= min(2 * len(grown), grown.max() // 8) + len(parts)
            if room < 0:
                raise TaxonetError(TOO_DEEP)
            for user in users.get(head, ()):
                unsettled.add(user)
                if user not in waiting:
                    waiting.add(user)
                    pending.append(user)


def _united(parts: list[BitMap]) -> BitMap:
    # In pairs: a many-way union of sparse sets leaves the heap thirty times their size.
    while len(parts) > 1:
        odd = parts[-1:] * (len(parts) % 2)
        parts = [a | b for a, b in zip(parts[::2], parts[1::2], strict=False)] + odd
    return parts[0] if parts else BitMap()


def inputs_first(rules: Rules) -> Iterator[int]:
    """The heads, in an order in which one pass is enough unless there is a cycle."""
    seen = set()
    stack = [(head, False) for head in rules]
    while stack:
        head, is_ready = stack.pop()
        if is_ready:
            yield head
        elif head not in seen:
            seen.add(head)
            stack.append((head, True))
            stack += [
                (t, False) for tail in rules[head] for t in tail if t in rules and t not in seen
            ]
