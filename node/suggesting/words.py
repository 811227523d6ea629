"""Reduces a name to the stems that survive another cataloguer's way of writing it.

One set of rules serves all languages, since labels often carry no language tag and the
two sides must be reduced alike.
"""

import re
import unicodedata
from functools import lru_cache

from ..queries.browsing import folded

_UNSPACED = re.compile("([\u0e00-\u0eff\u3040-\u30ff\u3400-\u9fff]+)")  # Thai, Lao, kana, Han
_PLAIN_WORD = re.compile(r"[a-z0-9]+[+#]*")
_CAMEL_HUMP = re.compile(r"(?<=[a-z])(?=[A-Z][a-z])")
_LETTERS = str.maketrans({"æ": "ae", "œ": "oe", "ø": "o", "ł": "l", "đ": "d", "ı": "i"})
_FILLERS = frozenset(
    re.findall(r"\w+", "the of in to for de du des la le les el los del di della der die das von")
)
_ELISION = re.compile(r"\b[dl]['’](?=\w)|(?<=\w)['’]s\b")
_SPELLINGS = {"ae": "e", "oe": "e", "ph": "f", "th": "t", "ou": "o", "y": "i", "k": "c", "z": "s"}
_SPELLING = re.compile("|".join(_SPELLINGS))
_DOUBLED = re.compile(r"([a-z])\1")
_PLURAL = re.compile(r"(?<=...)(?:(?<!s)s|(?<=u)x)$")
_ENDING = re.compile(r"(?<=.{4})(?:itie?|ing|ed|ation|ion|ic|ique|um|[aeiou]+)$|(?<=...)(?:ie|e)$")


def stems(name: str) -> tuple[str, ...]:
    """In the order written, without articles and the like unless there is nothing else."""
    text = folded(name)
    if "'" in text or not text.isascii():
        text = _ELISION.sub("", text.translate(_LETTERS))
    words = _words(text)
    return tuple(map(_stem, [word for word in words if word not in _FILLERS] or words))


def name_in(term: str) -> str:
    """What the id of a term with no label says. A serial number says nothing."""
    last = re.split(r"[/#:]", term.rstrip("/#"))[-1] if ":" in term else term
    if re.fullmatch(r"[A-Za-z]{0,8}[_-]?\d[\d._-]*", last):
        return ""
    return _CAMEL_HUMP.sub(" ", last).replace("_", " ")


def _words(text: str) -> list[str]:
    if text.isascii():
        return _PLAIN_WORD.findall(text)
    # Vowel signs belong to their word, though `\w` does not match them.
    spaced = "".join(c if unicodedata.category(c)[0] in "LMN" else " " for c in text)
    words = []
    for word in _UNSPACED.sub(r" \1 ", spaced).split():
        if _UNSPACED.match(word) and len(word) > 2:
            words += [word[i : i + 2] for i in range(len(word) - 1)]
        else:
            words.append(word)
    return words


@lru_cache(maxsize=1 << 16)
def _stem(word: str) -> str:
    if len(word) < 4 or not word.isalpha():
        return word[:-1] + "i" if len(word) == 3 and word.endswith("y") else word
    word = _SPELLING.sub(lambda match: _SPELLINGS[match[0]], word)
    return _DOUBLED.sub(r"\1", _ENDING.sub("", _PLURAL.sub("", word)))


NEGATIONS = frozenset(stems("no non not without except sans sauf senza sin ohne nicht"))
