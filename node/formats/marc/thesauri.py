"""The thesauri that MARC fields name, and the IRIs of their control numbers."""

import re
from functools import lru_cache

from .records import Field

LCSH = "lcsh"
UNNAMED = ""

_BY_INDICATOR = {"0": LCSH, "1": "lcshac", "2": "mesh", "3": "nal", "5": "cash", "6": "rvm"}
_BY_RULES = {"a": LCSH, "b": "lcshac", "c": "mesh", "d": "nal", "k": "cash", "v": "rvm"}
_LC = "http://id.loc.gov/authorities/"
_FAST = "http://id.worldcat.org/fast/"
_MESH = "http://id.nlm.nih.gov/mesh/"
_GND = "https://d-nb.info/gnd/"
_AAT = "http://vocab.getty.edu/aat/"
_NAMESPACES = {
    _LC + "subjects/": LCSH,
    _LC + "names/": LCSH,
    _LC + "genreForms/": "lcgft",
    _LC + "childrensSubjects/": "lcshac",
    _FAST: "fast",
    _MESH: "mesh",
    _GND: "gnd",
    _AAT: "aat",
}
_LC_FILES = {"sh": "subjects", "gf": "genreForms", "sj": "childrensSubjects"}
_LC_FILES |= dict.fromkeys(("n", "nb", "no", "nr", "ns"), "names")
_CONTROL_NUMBERS = {
    r"(?:\(OCoLC\)|\(OCoLC-fst\))?fst0*(\d+)": _FAST,
    r"\(DE-588\)([\dX-]+)": _GND,
    r"\(DNLM\)([DQC]\d{6,9}(?:Q\d+)?)": _MESH,
    r"\((?:CMalG|AAT)\)(?:aat)?(300\d{6})": _AAT,
}


def of_subject(field: Field) -> str:
    if field.tag == "653":  # its second indicator gives the kind of term
        return UNNAMED
    source = field.first("2").lower().rstrip(". ").partition("/")[0]
    if field.tag.startswith(("68", "69")) and not source:  # local fields have local indicators
        return UNNAMED
    return _BY_INDICATOR.get(field.indicators[1]) or _named(source)


def of_authority(fixed_data: str, source: str) -> str:
    """From an authority record's field 008 and its 040 $f."""
    return _BY_RULES.get(fixed_data[11:12]) or _named(source.lower())


def _named(source: str) -> str:
    return {"naf": LCSH, "lcnaf": LCSH, "local": UNNAMED}.get(source, source)


def of_iri(iri: str) -> str | None:
    rest = iri.partition("://")[2]
    return next(
        (t for ns, t in _NAMESPACES.items() if rest.startswith(ns.partition("://")[2])), None
    )


@lru_cache(maxsize=1 << 14)
def iri_of(written: str) -> str:
    """In the one form that its publisher uses, or libraries could not share it. May be empty."""
    text = re.sub(r"^\(uri\)|\s", "", written, flags=re.IGNORECASE).rstrip(".")
    if re.match(r"https?://.", text):
        rest = text.partition("://")[2]
        for namespace in _NAMESPACES:
            if rest.startswith(stem := namespace.partition("://")[2]):
                local = rest.removeprefix(stem).removesuffix(".html").rstrip("/")
                return namespace + (re.sub("^(fst)?0*", "", local) if namespace == _FAST else local)
        return text
    if (lc := re.fullmatch(r"\(DLC\)([a-z]+)(\d{8,10})", text)) and lc[1] in _LC_FILES:
        return f"{_LC}{_LC_FILES[lc[1]]}/{lc[1]}{lc[2]}"
    for pattern, namespace in _CONTROL_NUMBERS.items():
        if match := re.fullmatch(pattern, text):
            return namespace + match[1]
    return ""
