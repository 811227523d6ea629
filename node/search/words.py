"""Text as words, without case or accents. A word is a run of letters and digits.

Scripts that put no spaces between words are split into single characters, and a run of them in a
search is a phrase. So 富士 is found in 凱風快晴富士山 without a dictionary.
"""

import re
import unicodedata

Phrase = tuple[str, ...]
"""Words that must stand next to each other, in this order. Most phrases have one."""

VERSION = f"1 {unicodedata.unidata_version}"
"""Changes whenever some text would be split differently."""

_UNSPACED = (
    "\u0e00-\u0eff\u1000-\u109f\u1780-\u17ff"  # Thai, Lao, Burmese, Khmer
    "\u3005-\u3007\u3040-\u30ff\u3100-\u312f\u31f0-\u31ff"  # kana and bopomofo
    "\u3400-\u9fff\uf900-\ufaff\U00020000-\U000323af"  # Han
    "\uac00-\ud7a3"  # Hangul, whose words carry their particles
)
_WORD = re.compile(f"[{_UNSPACED}]|[^ {_UNSPACED}]+")
_RUN = re.compile(f"[{_UNSPACED}]+|[^ {_UNSPACED}]+")
_SPACE_WITHIN_RUN = re.compile(f"(?<=[{_UNSPACED}]) (?=[{_UNSPACED}])")
_IS_UNSPACED = re.compile(f"[{_UNSPACED}]").match
# Other marks, such as Devanagari's vowel signs, are part of the spelling.
_IS_ACCENT = re.compile(
    "[\u0300-\u036f\u1ab0-\u1aff\u1dc0-\u1dff\ufe00-\ufe2f\U000e0100-\U000e01ef"
    "\u0591-\u05c7\u0610-\u061a\u064b-\u065f\u0670]"  # Hebrew and Arabic vowel points
).match
_QUOTED = re.compile('["“”„«»「」『』＂]')
_WITHOUT_DECOMPOSITION = {
    "æ": "ae",
    "œ": "oe",
    "ø": "o",
    "ł": "l",
    "đ": "d",
    "ð": "d",
    "þ": "th",
    "ħ": "h",
    "ı": "i",
    "ŧ": "t",
    "ʼ": " ",
    **dict.fromkeys("ʹʺʻʾʿ\u0640\xad\u200c\u200d\u2060", ""),  # nobody types these in a search
}


class _Folding(dict[int, str]):
    """A table for `str.translate` that fills itself. What is no part of a word becomes a space."""

    def __missing__(self, code: int) -> str:
        character = chr(code)
        if not _IS_UNSPACED(character):
            character = unicodedata.normalize("NFKD", character.casefold())
        folded = "".join(map(_folded_part, character))
        if code <= 0xFFFF:  # which bounds the table
            self[code] = folded
        return folded


def _folded_part(character: str) -> str:
    if character in _WITHOUT_DECOMPOSITION:
        return _WITHOUT_DECOMPOSITION[character]
    kind = unicodedata.category(character)[0]
    if kind == "M" and _IS_ACCENT(character):
        return ""
    return character if kind in "LMN" else " "


_FOLDING = _Folding()


def _folded(text: str) -> str:
    if not text.isascii():
        text = unicodedata.normalize("NFKC", text.replace("™", " "))
    return text.translate(_FOLDING)


def words_of(text: str) -> list[str]:
    folded = _folded(text)
    return folded.split() if folded.isascii() else _WORD.findall(folded)


def spaced(text: str) -> str:
    """Its words, with one space between them."""
    return " ".join(words_of(text))


def phrases_of(search: str) -> tuple[Phrase, ...]:
    """What a record must hold to match. A quotation mark without a partner is ignored."""
    parts = _QUOTED.split(search)
    phrases: list[Phrase] = []
    for position, part in enumerate(parts):
        is_quoted = position % 2 == 1 and position < len(parts) - 1
        runs = [part] if is_quoted else _RUN.findall(_folded(part))
        phrases += (tuple(words_of(run)) for run in runs)
    return tuple(dict.fromkeys(filter(None, phrases)))


def has_phrase(spaced_text: str, phrase: Phrase) -> bool:
    return f" {' '.join(phrase)} " in f" {spaced_text} "


def readable(phrase: Phrase) -> str:
    return _SPACE_WITHIN_RUN.sub("", " ".join(phrase))
