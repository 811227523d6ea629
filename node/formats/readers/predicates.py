"""Which mapping predicates are followed, and in which direction."""

import re
from collections.abc import Mapping, Sequence

from ...errors import TaxonetError
from ...source.vocabulary import Vocabulary
from ..intake import Intake
from ..iris import OWL, RDFS, SKOS

EXACT, BROAD, NARROW = "exact", "broad", "narrow"
_IGNORE = "ignore"

_STANDARD_PREFIXES = {"skos": SKOS, "owl": OWL, "rdfs": RDFS}
_FOLLOWED = {"exactmatch": EXACT, "broadmatch": BROAD, "narrowmatch": NARROW}
_ON_REQUEST = {
    **dict.fromkeys(("closematch", "relatedmatch", "equivalentclass", "sameas"), EXACT),
    **dict.fromkeys(("subclassof", "broader"), BROAD),
    "narrower": NARROW,
}


class Predicates:
    """A bare name in `--predicate` stands for any predicate so called; a CURIE or IRI for one."""

    def __init__(self, requests: Sequence[str]) -> None:
        self._requests = [*_FOLLOWED.items(), *map(_request, requests)]

    def may_follow(self, predicate: str) -> bool:
        """Errs towards yes, for use before a file's prefixes are known."""
        return any(_ending(name) == _ending(predicate) for name, _ in self._requests)

    def direction(self, predicate: str, prefixes: Mapping[str, str]) -> str | None:
        """None unless it is followed. Of several requests for it, the last holds."""
        spelling = Vocabulary(prefixes=_STANDARD_PREFIXES | dict(prefixes)).spelling
        written = predicate.strip("<> ")
        full = spelling(written).lower()
        for name, direction in reversed(self._requests):
            is_same = spelling(name).lower() == full
            if ":" not in name:
                is_same = name.lower() in (
                    local_name(written),
                    re.split("[#/]", full)[-1].replace(":", "_"),
                )
            elif "://" not in spelling(name) and "://" in full:  # the file does not bind its prefix
                is_same = local_name(name) == local_name(full)
            if is_same:
                return None if direction == _IGNORE else direction
        return None


def _request(request: str) -> tuple[str, str]:
    predicate, _, direction = request.partition("=")
    direction = direction.lower() or (_FOLLOWED | _ON_REQUEST).get(local_name(predicate), "")
    if direction not in (EXACT, BROAD, NARROW, _IGNORE):
        raise TaxonetError(
            f"say what {predicate} means: --predicate {predicate}=exact, "
            "=broad (the object is broader), =narrow or =ignore"
        )
    return predicate.strip("<> "), direction


def local_name(predicate: str) -> str:
    """`closematch` for `skos:closeMatch` and for its IRI."""
    return re.split("[#:/]", predicate.strip("<> "))[-1].lower()


def _ending(predicate: str) -> str:
    return local_name(predicate).rpartition("_")[2]


def skip_predicate(intake: Intake, predicate: str, text: str) -> None:
    is_known = local_name(predicate) in _FOLLOWED | _ON_REQUEST
    meaning = "" if is_known else "=exact|broad|narrow"
    intake.skip(f"followed only with --predicate {predicate}{meaning}", text)
