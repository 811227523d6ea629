"""Cuts a name into words, and a word down to a stem.

A stem only says that two words may be related. Whether they are the same word is for
`languages` to say.
"""

import re
import unicodedata
from collections.abc import Iterable
from functools import lru_cache

from ..queries.browsing import folded

END = "\n"  # no label holds it

_UNSPACED = re.compile("([\u0e00-\u0eff\u3040-\u30ff\u3400-\u9fff]+)")  # Thai, Lao, kana, Han
_PLAIN_WORD = re.compile(r"[a-z0-9]+[+#]*")
_WORD_OR_END = re.compile(r"[a-z0-9\x80-\U0010ffff]+[+#]*|\n")
_CAMEL_HUMP = re.compile(r"(?<=[a-z])(?=[A-Z][a-z])")
_LETTERS = str.maketrans({"æ": "ae", "œ": "oe", "ø": "o", "ł": "l", "đ": "d", "ı": "i"})
_POSSESSIVE = re.compile(r"(?<=\w)['’]s\b")
_QUALIFIER = re.compile(r"\s+\(([^()]*)\)")
_SEPARATOR = re.compile(r"[,:;] | - |--")
_SPELLINGS = {"ae": "e", "oe": "e", "ph": "f", "th": "t", "ou": "o", "y": "i", "k": "c", "z": "s"}
_SPELLING = re.compile("|".join(_SPELLINGS))
_DOUBLED = re.compile(r"([a-z])\1")
_PLURAL = re.compile(r"(?<=...)(?:(?<!s)s|(?<=u)x)$")
_ENDING = re.compile(r"(?<=.{4})(?:itie?|ing|ed|ation|ion|ic|ique|um|[aeiou]+)$|(?<=...)(?:ie|e)$")


def words_of(text: str) -> list[str]:
    """In the order written, without case or accents."""
    if text.isascii() and "'" not in text:
        return _PLAIN_WORD.findall(text.lower())
    text = _POSSESSIVE.sub("", folded(text).translate(_LETTERS))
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


def words_of_all(texts: Iterable[str]) -> list[str]:
    """Those of each text, followed by `END`. Several times as fast as one text at a time."""
    plain = [t if t.isascii() and "'" not in t else " ".join(words_of(t)) for t in texts]
    return _WORD_OR_END.findall(END.join([*plain, ""]).lower())


def split_qualifier(name: str) -> tuple[str, str]:
    """The bare name and the rest, of *Georgia (Republic)*, *animals: birds* or *Paris - city*."""
    if "(" in name:
        return _QUALIFIER.sub("", name), " ".join(_QUALIFIER.findall(name))
    if ": " in name:
        facet, _, bare = name.partition(": ")
        return bare, facet
    bare, _, rest = name.partition(" - ")
    return bare, rest


def segments(name: str) -> list[str]:
    """The parts of a heading such as *Paris, Louvre*. None if it is all one."""
    if name.replace(" ", "").isalnum():
        return []
    parts = _SEPARATOR.split(_QUALIFIER.sub("", name) if "(" in name else name)
    return parts if len(parts) > 1 else []


def name_in(term: str) -> str:
    """What the id of a term with no label says. A serial number says nothing."""
    is_identifier = ":" in term and " " not in term
    last = re.split(r"[/#:]", term.rstrip("/#"))[-1] if is_identifier else term
    if re.fullmatch(r"[A-Za-z]{0,8}[_-]?\d[\d._-]*", last):
        return ""
    return last if " " in last else _CAMEL_HUMP.sub(" ", last).replace("_", " ")


@lru_cache(maxsize=1 << 13)
def stem(word: str) -> str:
    """The same in all languages, so that it also finds a borrowed word."""
    if len(word) < 4 or not word.isalpha():
        return word[:-1] + "i" if len(word) == 3 and word.endswith("y") else word
    word = _SPELLING.sub(lambda match: _SPELLINGS[match[0]], word)
    return _DOUBLED.sub(r"\1", _ENDING.sub("", _PLURAL.sub("", word)))


def corrections(strange: set[str], known: set[str]) -> dict[str, str]:
    """Long stems that are not known, to known ones with one inner letter more or less.

    A changed letter is not forgiven: it turns micro into macro.
    """

    def shortened(long: str) -> list[str]:
        is_long = 6 <= len(long) <= 30 and long.isalpha()
        return [long[:i] + long[i + 1 :] for i in range(2, len(long))] if is_long else []

    if not strange:
        return {}
    found = {short: long for long in sorted(known) for short in shortened(long) if short in strange}
    return found | {long: short for long in strange for short in shortened(long) if short in known}
