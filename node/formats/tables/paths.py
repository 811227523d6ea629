"""Paths such as `Animals > Birds > Penguins`, each step beneath the one before."""

import re
from collections import defaultdict
from collections.abc import Iterable

from ...source.terms import Term
from ..intake import Intake
from ..options import NO_SEPARATOR
from .cells import is_known

Path = tuple[str, ...]

_COMPARISON = re.compile(r"[^>]*>\s*[\d.,]+\s*[^\s>]*\s*[^\s>]*")  # "age > 65 years"


def split_path(intake: Intake, text: str, *, expected: bool = False) -> Path:
    """`expected` says that the text is a path, and not a term that may look like one."""
    separator = intake.options.path_separator
    if separator == NO_SEPARATOR:
        return (text,)
    if separator is None and not expected:
        if " > " not in text or _COMPARISON.fullmatch(text) or is_known(intake, text):
            return (text,)
        separator = " > "
    return tuple(filter(None, map(str.strip, text.split(separator or ">")))) or (text,)


class Tree:
    """A step is the term of that name, unless the file has the name in several places.

    `Animals > Other` and `Plants > Other` must not merge, so there the path is the id. The top
    is a place too, except in a list of pairs such as `Animals > Birds` and `Birds > Owls`.
    """

    def __init__(self, intake: Intake, paths: Iterable[Path], *, are_pairs: bool = False) -> None:
        self._intake = intake
        self._homonyms: set[str] = set()
        branches = {path[:end] for path in paths for end in range(2, len(path) + 1)}
        tops = set() if are_pairs else {branch[0] for branch in branches}
        known = intake.edit.vocabulary.terms
        self._homonyms = {branch[-1] for branch in branches if " > ".join(branch) in known}
        while True:  # telling two parents apart may in turn tell their children apart
            parents = defaultdict(set, {top: {""} for top in tops})
            for branch in branches:
                parents[branch[-1]].add(self._name(branch[:-1]))
            repeated = {name for name, above in parents.items() if len(above) > 1}
            repeated = {name for name in repeated if not self._is_established(name)}
            if repeated <= self._homonyms:
                break
            self._homonyms |= repeated
        for name in sorted(self._homonyms):
            intake.warn("a name in several places; each is a term with its path as its id", name)

    def add(self, path: Path) -> str:
        """States the path's rules, and returns its last term."""
        intake = self._intake
        above = ""
        for end in range(1, len(path) + 1):
            name = self._name(path[:end])
            term = intake.id(name) if path[end - 1] in self._homonyms else intake.term(name)
            intake.declare(term)
            if name != path[end - 1]:
                intake.label(term, path[end - 1])
            if above:
                intake.rule([Term(term)], above)
            above = term
        return above

    def _name(self, path: Path) -> str:
        return " > ".join(path) if path[-1] in self._homonyms else path[-1]

    def _is_established(self, name: str) -> bool:
        """Whether an earlier file gave the name one meaning, wherever it stands."""
        found = self._intake.edit.vocabulary.candidates(name)
        return len(found) == 1 and " > " not in found[0]
