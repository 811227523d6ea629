"""The span of years in a date as cataloguers write it: `c. 1860`, `1855-65`, `late 19th c.`."""

import re
import unicodedata
from functools import lru_cache

Span = tuple[int, int] | tuple[None, None]

_LAST_YEAR = 2200  # a greater number is no year
_BEFORE = re.compile(r"(?<![a-z])(?:b\.?\s?c\b|bce\b|v\.\s?chr|av\.\s?j)")
_AFTER = re.compile(r"(?<![a-z])(?:a\.?d\b|c\.?e\b)")
_TO = r"\s*(?:-+|/|to|or|and)\s*"
_ORDINAL = r"(?:st|nd|rd|th|e|ème|\.)"
_CENTURY = re.compile(
    rf"(?<!\d)(\d\d?){_ORDINAL}?(?:{_TO}(?:(?:early|mid|late)[ -]*)?(\d\d?))?{_ORDINAL}"
    r"[ -]*(?:cent|c\b|siècle|jahrh|jh\b)"
)
_TIME = re.compile(r"[t ]\d\d?:\d\d(?::\d\d)?(?:\.\d+)?\s?(?:z|[+-]\d\d:?\d\d)?")
_DAY = re.compile(
    r"(?<!\d)(?:(\d{4})[-/.]\d\d?[-/.]\d\d?|\d\d?[-/.]\d\d?[-/.](\d{4})"
    r"|(\d{4})(?:0[1-9]|1[0-2])[0-3]\d)(?!\d)"
)
_UNKNOWN_DIGITS = re.compile(r"(?<![\d-])([12]\d\d[-ux?]|[12]\d[-ux?]{2})(?![\w-]|\s*(?:c|\d))")
_YEAR = re.compile(r"(?<!\d)(\d{3,4})('?s\b)?(?:(-|/| or )(\d\d?)(?!\d)('?s\b)?)?(?!\d)")
_SMALL_YEAR = re.compile(r"(?:ca?\.?|circa|about)?\s*\d{3}(?:\s*-\s*\d{1,4})?\??")


@lru_cache(maxsize=1 << 14)
def year_span(date: str) -> Span:
    """The first and last year that it names. Years before the common era are negative."""
    text = re.sub("[‐-―−]", "-", unicodedata.normalize("NFKC", date).lower()).replace("’", "'")
    if signed := re.fullmatch(
        r"(-\d{1,3}|-\d{4}(?=\s*/|-))(?:\s*/\s*(-?\d{1,4})|-\d\d-\d\d)?", text
    ):
        years = [int(year) for year in signed.groups() if year]
    elif eras := list(_BEFORE.finditer(text)):
        end = eras[-1].end()
        years = [-year for year in _counted(text[:end])] + _counted(text[end:])
    elif _AFTER.search(text):
        years = _counted(text)
    else:
        years = _centuries(text) + _years(text, may_have_months="\N{EN DASH}" not in date)
    years = [year for year in years if year <= _LAST_YEAR]
    return (min(years), max(years)) if years else (None, None)


def _counted(text: str) -> list[int]:
    """Beside an era, any number is a year, however short."""
    if "millenni" in text:
        return []
    numbers = re.findall(r"(?<!\d)\d{1,6}(?!\d|st|nd|rd|th)", re.sub(r",(?=\d{3})", "", text))
    return _centuries(text, start=1) or list(map(int, numbers))


def _centuries(text: str, start: int = 0) -> list[int]:
    numbers = [int(n) for match in _CENTURY.findall(text) for n in match if n]
    return [year + start for n in numbers for year in (100 * n - 100, 100 * n - 1)]


def _years(text: str, *, may_have_months: bool) -> list[int]:
    text = _DAY.sub(lambda day: f" {day[1] or day[2] or day[3]} ", _TIME.sub(" ", text))
    years = []
    for digits in _UNKNOWN_DIGITS.findall(text):  # 197- and 19uu
        years += [int(re.sub(r"\D", filler, digits)) for filler in "09"]
    takes_small = _SMALL_YEAR.fullmatch(text.strip("[] "))
    for year, plural, mark, short, short_plural in _YEAR.findall(_UNKNOWN_DIGITS.sub(" ", text)):
        if len(year) == 3 and not takes_small:
            continue
        first = last = int(year)
        if short:
            last = int(year[: -len(short)] + short)
            is_month = may_have_months and mark != " or " and len(short) == 2 and int(short) <= 12
            if is_month and (short[0] == "0" or last <= first) and last != first + 1:
                last = first
            elif last < first:  # 1798-5 or 1890-15
                last += 10 ** len(short)
        if short_plural or (plural and not short):
            last += 99 if last % 100 == 0 and last < 1900 and not short else 9
        years += [first, last] if first else []
    return years
