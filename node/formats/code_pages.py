"""Tells the code page of text that is not UTF-8, where only one reading gives plausible words.

Statistical detectors always name a winner, and on a few short words it is often wrong. Here a
reading must spell nearly every word with the letters of one language, and have no rival.
"""

import re
import unicodedata
from collections.abc import Iterable

_MOST_WORDS = 2000
_WORD = re.compile(rb"(?<![A-Za-z])[A-Za-z]*[\x80-\xff][A-Za-z\x80-\xff]*")
_WESTERN = (
    *("àâæçéèêëîïôœùûüÿ", "äöüßé", "áéíñóúü", "áàâãçéêíóôõúü", "àèéìòóù", "àçéèíïòóúü"),
    *("åäöéšž", "åæøé", "áæðéíóöúýþ", "áéèëïóöü"),
)
_CENTRAL = (
    "ąćęłńóśźż",
    "áčďéěíňóřšťúůýž",
    "áäčďéíĺľňóôŕšťúýž",
    "áéíóöőúüű",
    "ăâîşţ",
    "čćđšž",
    "äöüß",
)
_LATIN = {
    "cp1252": _WESTERN,
    "cp1250": _CENTRAL,
    "cp1254": ("âçğıîöşûüi̇",),
    "cp1257": ("ąčęėįšųūž", "āčēģīķļņšūž", "äöõüšž"),
}
_RARE_LATIN = {"mac_roman": _WESTERN, "cp850": _WESTERN}
_SCRIPTS = {
    "cp1251": ("CYRILLIC",),
    "koi8_r": ("CYRILLIC",),
    "cp1253": ("GREEK",),
    "cp1255": ("HEBREW",),
    "cp1256": ("ARABIC",),
    "gbk": ("CJK",),
    "cp950": ("CJK",),
    "cp932": ("CJK", "HIRAGANA", "KATAKANA"),
    "cp949": ("HANGUL",),
}
_PUNCTUATION = re.compile(
    r"^[“‘„«¿¡£€©§°±×½¼¾·•]+|[”’“»®™°²³ºª€½¼¾…]+$|[–—\xa0…、。，（）「」・]"
    r"|’(?=(?:s|t|d|m|re|ve|ll)\b)|(?<=\b\w)’|(?<=qu)’|(?<=ll)’"
)
# What one Latin code page makes of another's commonest words, and no language spells.
_UNSPELLABLE = re.compile(
    r"ăo|ń[aeiouy]|[aeiou]ŕ|ŕ(?:[aeiou]|$)|[^aeiouyáéíóúýě]č[mrvsgdb]|è[aeiou]|[ìù]\w|^ð|\wþ$"
    r"|ć[aou]?[bdfglmnprstv]|[^\x00-\x7f]{4}"
)
_ONE_LETTER_WORDS = "àáéèåøíóúôöавиксуоя"


def foreign_words(blocks: Iterable[bytes]) -> list[bytes]:
    """The first distinct words with a byte outside ASCII."""
    words: dict[bytes, None] = {}
    for block in blocks:
        if not block.isascii():
            words.update(dict.fromkeys(_WORD.findall(block)))
        if len(words) >= _MOST_WORDS:
            break
    return list(words)[:_MOST_WORDS]


def is_partly_utf8(words: list[bytes]) -> bool:
    """Text in a code page is hardly ever valid UTF-8, so such a file has only stray bytes."""
    return 2 * sum("\ufffd" not in word.decode(errors="replace") for word in words) >= len(words)


def only_plausible(words: list[bytes]) -> str | None:
    for encodings in ((*_LATIN, *_SCRIPTS), _RARE_LATIN):
        readings: dict[tuple[str, ...], str] = {}
        for encoding in encodings:
            reading = tuple(word.decode(encoding, "replace") for word in words)
            if _is_plausible(reading, encoding):
                readings.setdefault(reading, encoding)
        if readings:
            return next(iter(readings.values())) if len(readings) == 1 else None
    return None


def _is_plausible(reading: tuple[str, ...], encoding: str) -> bool:
    words = [w for text in reading for w in _PUNCTUATION.sub(" ", text).split() if not w.isascii()]
    if encoding in _SCRIPTS:
        fitting = sum(_is_in_script(word, _SCRIPTS[encoding]) for word in words)
    else:
        alphabets = (_LATIN | _RARE_LATIN)[encoding]
        fits = [[_is_spelt_with(word, letters) for word in words] for letters in alphabets]
        # Western catalogues mix their languages, word by word.
        is_mixed = alphabets is _WESTERN
        fitting = sum(map(any, zip(*fits, strict=True))) if is_mixed else max(map(sum, fits))
    return fitting >= 0.95 * len(words) and not any("\ufffd" in word for word in words)


def _is_spelt_with(word: str, letters: str) -> bool:
    lower = word.lower()
    has_letters = all(letter.isascii() or letter in letters for letter in lower)
    return has_letters and _has_word_shape(word) and not _UNSPELLABLE.search(lower)


def _is_in_script(word: str, scripts: tuple[str, ...]) -> bool:
    is_script = all(unicodedata.name(letter, "").startswith(scripts) for letter in word)
    return is_script and _has_word_shape(word)


def _has_word_shape(word: str) -> bool:
    if len(word) == 1:
        return word.lower() in _ONE_LETTER_WORDS or unicodedata.east_asian_width(word) == "W"
    rest = re.sub("^Ma?c(?=[A-Z])", "", word)[1:]
    return rest == rest.lower() or word.isupper()
