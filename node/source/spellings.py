"""The ids and labels that a misspelt word may have meant."""

import difflib
from collections import defaultdict
from collections.abc import Iterable
from itertools import islice

from pyroaring import BitMap

_COMPARED = 500  # difflib is slow, so it sees only those that share most pairs of letters
_MOST_LETTERS = 200


class Spellings:
    """Of two that differ only in case, the later counts."""

    def __init__(self, names: Iterable[str], older: "Spellings | None" = None) -> None:
        """With `older`, the names are in addition to its own."""
        added = {name.casefold(): name for name in names}
        self._written: list[str] = [*(older._written if older else ()), *added.values()]
        numbers = defaultdict(list)
        for number, folded in enumerate(added, len(self._written) - len(added)):
            for pair in _pairs(folded):
                numbers[pair].append(number)
        self._with_pair: dict[str, BitMap] = dict(older._with_pair) if older else {}
        for pair, own in numbers.items():
            self._with_pair[pair] = self._with_pair.get(pair, BitMap()) | BitMap(own)

    def closest(self, written: str, count: int) -> list[str]:
        folded = written.casefold()[:_MOST_LETTERS]
        sharing = [BitMap(range(len(self._written)))]  # at least so many pairs with it
        for pair in _pairs(folded) & self._with_pair.keys():
            raised = [each & self._with_pair[pair] for each in sharing]
            sharing = [sharing[0], *map(BitMap.union, sharing[1:], raised), raised[-1]]
        exactly = map(BitMap.difference, sharing, [*sharing[1:], BitMap()])
        names = (self._written[number] for each in reversed(list(exactly)) for number in each)
        leeway = len(folded) // 2 + 2
        likely = islice((n for n in names if abs(len(n) - len(folded)) <= leeway), _COMPARED)
        by_folded = {name.casefold(): name for name in likely}
        return [by_folded[key] for key in difflib.get_close_matches(folded, by_folded, count)]


def _pairs(text: str) -> set[str]:
    return {text[at : at + 2] for at in range(min(len(text), _MOST_LETTERS) - 1)}
