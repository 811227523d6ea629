"""From a JSON value to a cell's text, or to the subjects that it names."""

import re
from collections.abc import Iterator
from contextlib import suppress
from functools import lru_cache

from . import headings

ITEMS = "\x1f"
"""Ends each item of a JSON list in a cell, so that no other separator need be guessed."""

Step = tuple[str, str]
"""A subject's id and its name. Either may be empty."""

_IDS = ("id", "uri", "iri", "valueuri", "termid", "identifier", "code", "aatid", "aaturl", "url")
_NAMES = (
    *("name", "fullname", "displayname", "fc", "label", "preflabel", "term", "subject", "tag"),
    *("keyword", "heading", "title", "displaytitle", "value", "text", "displayvalue", "display"),
    *("content", "literal", "description", "en", "none", "und"),
)
_ADDRESSES = (
    "url",
    "imageurl",
    "href",
    "src",
    "uri",
    "link",
    "baseimageurl",
    "web",
    "html",
    "id",
    "value",
)
_CHILDREN = ("children", "narrower", "subjects", "subcategories", "subterms", "terms", "items")
_PREFERENCES = {
    "": (*_IDS, *_NAMES, *_ADDRESSES),
    "title": _NAMES,
    "creator": (*_NAMES, "agent", "person", "personororg", "author", "creator"),
    "date": (*headings.DATE, *_NAMES, "dateparts"),
    "link": _ADDRESSES,
    "image": _ADDRESSES,
}


class Structured(str):
    """A cell that holds JSON objects, where a list of names would lose their ids and nesting."""

    value: object


def structured(value: object) -> str:
    items = value if isinstance(value, list) else [value]
    if isinstance(value, list) and all(value):
        with suppress(TypeError):  # the usual case, a list of names, is worth a short cut
            return ITEMS.join(value) + ITEMS
    if not any(isinstance(item, dict) for item in items):
        return text_of(value)
    cell = Structured("{…}")
    cell.value = value
    return cell


def at_path(value: object, path: str) -> object:
    """What `a.b` leads to. A list on the way gives a list, unless a number from 0 follows."""
    if isinstance(value, list):
        step, _, rest = path.partition(".")
        if step.isdecimal():
            item = value[int(step)] if int(step) < len(value) else None
            return at_path(item, rest) if rest else item
        found = [at_path(item, path) for item in value]
        return [item for item in found if item is not None] or None
    if not isinstance(value, dict):
        return None
    if path in value:
        return value[path]
    for dot in re.finditer(r"\.", path):  # a key may have dots of its own
        if (step := path[: dot.start()]) in value:
            return at_path(value[step], path[dot.end() :])
    return None


def text_of(value: object, role: str = "") -> str:
    """`role` says which of an object's fields stands for it, such as a creator's name."""
    if isinstance(value, str):
        return value
    if isinstance(value, list):
        texts = (text_of(item, role).removesuffix(ITEMS) for item in value)
        return "".join(text + ITEMS for text in texts if text)
    if isinstance(value, dict):
        for key in _keys(tuple(value), _PREFERENCES[role]):
            if text := text_of(value[key], role):
                return text
        return _text_in_parts(value, role)
    if isinstance(value, bool):
        return str(value).lower()
    return ""  # null and NaN; numbers were decoded as text


def _text_in_parts(value: dict[str, object], role: str) -> str:
    if names := _keys(tuple(value), ("firstname", "given", "lastname", "family")):
        return " ".join(text_of(value[key]) for key in names).strip()
    if all(re.fullmatch(r"[a-z]{2}(-\w+)?", key) for key in value.keys() - {"id"}):  # languages
        return next((text_of(text, role) for key, text in value.items() if key != "id"), "")
    return ""


def leaf_paths(value: object, path: str, depth: int = 5) -> Iterator[str]:
    """The dotted paths of the texts in it."""
    if isinstance(value, str) and value:
        yield path
    elif isinstance(value, list):
        for item in value[:3]:
            yield from leaf_paths(item, path, depth)
    elif isinstance(value, dict) and depth:
        for key, inner in value.items():
            yield from leaf_paths(inner, f"{path}.{key}", depth - 1)


def subject_paths(value: object, above: tuple[Step, ...] = ()) -> Iterator[tuple[Step, ...]]:
    """From the top of a tree of subjects to each leaf. An empty path could not be understood."""
    if isinstance(value, list):
        for item in value:
            yield from subject_paths(item, above)
    elif not isinstance(value, dict):
        if name := text_of(value).strip():
            yield (*above, ("", name))
    else:
        ids, names, children = _subject_keys(tuple(value))
        step = _first_text(value, ids), _first_text(value, names)
        below = [value[key] for key in children if value[key]]
        if step != ("", ""):
            above = (*above, step)
            if not below:
                yield above
        elif not below:  # such as {"people": [...], "places": [...]}
            below = [inner for inner in value.values() if isinstance(inner, list | dict)]
            if not below and any(value.values()):
                yield ()
        for inner in below:
            yield from subject_paths(inner, above)


def _first_text(value: dict[str, object], keys: tuple[str, ...]) -> str:
    for key in keys:
        if text := text_of(value[key], "title"):
            return text.partition(ITEMS)[0].strip()
    return ""


@lru_cache(maxsize=1024)
def _subject_keys(keys: tuple[str, ...]) -> tuple[tuple[str, ...], ...]:
    return tuple(_keys(keys, usual) for usual in (_IDS, _NAMES, _CHILDREN))


@lru_cache(maxsize=1024)
def _keys(keys: tuple[str, ...], usual: tuple[str, ...]) -> tuple[str, ...]:
    """Those of `keys` that are among the usual ones, best first."""
    return tuple(key for name in usual for key in keys if headings.plain(key) == name)
