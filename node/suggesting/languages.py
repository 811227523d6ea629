"""What is known of each language: its plurals, and the small words that names differ by.

A dictionary's lemmas would not do. They join *paintings* to *paint* and *leaves* to *leaving*,
which are different subjects. A heading is a noun phrase, so only its number may vary.
"""

import re
from collections import Counter
from collections.abc import Collection, Container, Iterable, Iterator
from typing import NamedTuple

_SHORTEST_SINGULAR = 3


class Language(NamedTuple):
    """All words are in lower case and without accents."""

    endings: tuple[tuple[str, str], ...] = ()  # a plural's and its singular's, the likeliest first
    articles: frozenset[str] = frozenset()
    prepositions: frozenset[str] = frozenset()
    conjunctions: frozenset[str] = frozenset()


def _language(endings: str, articles: str, prepositions: str, conjunctions: str) -> Language:
    pairs = (ending.partition(">")[::2] for ending in endings.split())
    words = (frozenset(listed.split()) for listed in (articles, prepositions, conjunctions))
    return Language(tuple(pairs), *words)


_SCANDINAVIAN = _language("er>e er e", "", "af av i til for", "og eller")
LANGUAGES = {
    "en": _language(
        "s ies>y sses>ss uses>us ases>as xes>x zes>z ches>ch shes>sh oes>o lves>lf ses>sis men>man "
        "ae>a ices>ix ices>ex eaux>eau",
        "the",
        "of in to for",
        "and or",
    ),
    "fr": _language("s aux>al aux>ail ux>u", "le la les l", "de du des d pour", "et ou"),
    "es": _language("s ces>z es", "el la los las", "de del para", "y"),
    "pt": _language("s oes>ao aes>ao ais>al eis>el ns>m es", "os as", "de do da dos das", "ou"),
    "ca": _language("s es>a ques>ca", "el la els les l", "de del dels d", "i"),
    "it": _language(
        "chi>co ghi>go che>ca ghe>ga i>o i>e i>io e>a i>a",
        "il lo la gli le l",
        "di d del della dei degli delle da per",
        "e ed",
    ),
    "de": _language("n en e er s nen een>eum ien>ium", "der die das des", "von fur", "und oder"),
    "nl": _language("s en", "de het", "van voor", "en"),
    "sv": _language("or>a ar>e ar er r", "", "av i till for", "och eller"),
    "da": _SCANDINAVIAN,
    "no": _SCANDINAVIAN,
    "nb": _SCANDINAVIAN,
    "nn": _SCANDINAVIAN,
    "fi": _language("t set>nen kset>s", "", "", "ja tai"),
    "pl": _language("y>a i>a y i", "", "", "i"),
    "ru": _language("ы>а и>а и>я и>ь ы и а>о", "", "", "и или"),
}
UNKNOWN = Language()

NEGATIONS = frozenset(
    re.findall(r"\w+", "no non not without except sans sauf senza sin ohne nicht")
)

_ENGLISH_ENDINGS = tuple(plural for plural, _ in LANGUAGES["en"].endings)
_IRREGULAR_ENGLISH: dict[str, str] = dict(
    pair.split(">")
    for pair in re.findall(
        r"\S+",
        "children>child feet>foot teeth>tooth geese>goose mice>mouse lice>louse oxen>ox "
        "leaves>leaf loaves>loaf thieves>thief sheaves>sheaf hooves>hoof scarves>scarf "
        "wharves>wharf dwarves>dwarf knives>knife wives>wife midwives>midwife lives>life "
        "fungi>fungus cacti>cactus nuclei>nucleus bronchi>bronchus glomeruli>glomerulus "
        "alveoli>alveolus radii>radius villi>villus sarcophagi>sarcophagus papyri>papyrus "
        "bacteria>bacterium atria>atrium septa>septum ova>ovum strata>stratum cilia>cilium "
        "ganglia>ganglion criteria>criterion phenomena>phenomenon mitochondria>mitochondrion "
        "phalanges>phalanx foramina>foramen genera>genus corpora>corpus",
    )
)
# These look like plurals, but mean something else than the word without its ending.
_NOT_PLURAL_IN_ENGLISH = frozenset(
    re.findall(
        r"\w+",
        "news goods arms customs glasses spectacles blues means manners premises quarters remains "
        "species series physics politics economics ethics mechanics optics graphics classics "
        "athletics aesthetics statistics tropics draughts checkers darts shorts greens "
        "humanities securities futures commons woods mars paris wales",
    )
)
_ENGLISH_SPELLINGS = (
    (re.compile(r"(?<=...)our(?=(?:s|ed|ing)?$)"), "or"),
    (re.compile(r"(?<=...)is(?=(?:e|ed|ing|ations?)$)"), "iz"),
    (re.compile(r"(?<=..[tb])re(?=s?$)"), "er"),
    (re.compile(r"(?<=...)ogue(?=s?$)"), "og"),
    (re.compile(r"[ao]e(?=[a-z]{3})"), "e"),
)
_MAY_BE_BRITISH = re.compile("|".join(british.pattern for british, _ in _ENGLISH_SPELLINGS))


def primary(tag: str) -> str:
    """`en` for `en-GB`."""
    return tag.partition("-")[0].lower()


def lemmas(words: Collection[str], language: str) -> Iterator[str]:
    """Each word's singular, if that is among the words: *houses* gives *house*, never *hous*."""
    if language != "en":
        known = LANGUAGES.get(language, UNKNOWN)
        return (_singular(word, known, words) for word in words)
    spellings = [_american(word) for word in words]
    in_use = set(spellings)
    return (_english_singular(word, in_use) for word in spellings)


def _singular(word: str, language: Language, in_use: Container[str]) -> str:
    for plural, singular in language.endings:
        if word.endswith(plural):
            found = word.removesuffix(plural) + singular
            if found in in_use and len(found) >= _SHORTEST_SINGULAR and found.isalpha():
                return found
    return word


def _english_singular(word: str, in_use: Container[str]) -> str:
    if word in _NOT_PLURAL_IN_ENGLISH or word.endswith(("ss", "sis")):
        return word
    if not word.endswith(_ENGLISH_ENDINGS):
        return _IRREGULAR_ENGLISH.get(word, word)
    singular = _IRREGULAR_ENGLISH.get(word) or _singular(word, LANGUAGES["en"], in_use)
    # One that nobody uses alone may still end a compound, as in "ear lobes" and "earlobe".
    return word.removesuffix("s") if singular == word and word.endswith("es") else singular


def _american(word: str) -> str:
    """*Colour* and *color* are one word."""
    if _MAY_BE_BRITISH.search(word):
        for british, american in _ENGLISH_SPELLINGS:
            word = british.sub(american, word)
    return word


def guess_language(labels: Iterable[list[str]]) -> str | None:
    """Of labels, given as their words, by their small words. None if these do not tell."""
    counts = Counter(word for words in labels for word in words[1:-1])
    votes = Counter(
        {
            code: sum(counts[word] for word in {*known.articles, *known.prepositions})
            + sum(counts[word] for word in known.conjunctions if len(word) > 1)
            for code, known in LANGUAGES.items()
        }
    )
    code, count = votes.most_common(1)[0]
    return code if count else None
