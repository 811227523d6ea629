"""Passes sets along rules until nothing grows: every term's answer at once."""

from collections import defaultdict, deque
from collections.abc import Iterator, Sequence

from pyroaring import BitMap

from .. import limits
from ..errors import TaxonetError

Rules = dict[int, list[tuple[int, ...]]]  # the tails of each head


def closure(seeds: Sequence[BitMap], rules: Rules) -> list[BitMap]:
    """The least sets that hold their seeds and all that their tails have in common.

    They may be shared with the seeds and with each other, so they must not be changed.
    """
    sets = list(seeds)
    users = defaultdict(list)
    for head, tails in rules.items():
        for tail in tails:
            for term in tail:
                users[term].append(head)
    pending, waiting = deque(_inputs_first(rules)), set(rules)
    room = limits.CLOSURE_BYTES
    while pending:
        head = pending.popleft()
        waiting.remove(head)
        parts = [sets[head]] + [
            sets[tail[0]] if len(tail) == 1 else BitMap.intersection(*(sets[t] for t in tail))
            for tail in rules[head]
        ]
        grown = _united(list(filter(None, parts)))
        if len(grown) == len(sets[head]):
            continue
        sets[head] = grown
        # Roaring takes two bytes a member, or a bit a place if that is less.
        room -= min(2 * len(grown), grown.max() // 8) + len(parts)
        if room < 0:
            raise TaxonetError("the taxonomies are too deep or too tangled to compare")
        for user in users.get(head, ()):
            if user not in waiting:
                waiting.add(user)
                pending.append(user)
    return sets


def _united(parts: list[BitMap]) -> BitMap:
    # In pairs: a many-way union of sparse sets leaves the heap thirty times their size.
    while len(parts) > 1:
        odd = parts[-1:] * (len(parts) % 2)
        parts = [a | b for a, b in zip(parts[::2], parts[1::2], strict=False)] + odd
    return parts[0] if parts else BitMap()


def _inputs_first(rules: Rules) -> Iterator[int]:
    """The heads, in an order in which one pass is enough unless there is a cycle."""
    seen = set()
    stack = [(head, False) for head in rules]
    while stack:
        head, is_ready = stack.pop()
        if is_ready:
            yield head
        elif head in rules and head not in seen:
            seen.add(head)
            stack.append((head, True))
            stack += [(term, False) for tail in rules[head] for term in tail]
