"""Finds the earlier release that a file replaces. It never chooses between several."""

import re
from collections.abc import Callable, Sequence
from pathlib import Path

from ..errors import TaxonetError

_VERSION = re.compile(r"[-_. ]*(?:(?<![a-z])v)?\d+(?:[-_.]\d+)*|\s*\(\d+\)|\.gz$")


def origin_of(name: str) -> str:
    """The path under which a file's statements are kept."""
    path = Path(name).resolve() if _is_lasting(Path(name)) else Path(name).absolute()
    return str(path).encode(errors="backslashreplace").decode()


def earlier_release(name: str, origins: Sequence[str]) -> str | None:
    """The same path, else the same file name, else the same but for a version or date."""
    return _match(name, origins, (_file_name, lambda path: _VERSION.sub("", _file_name(path))))


def named_release(name: str, origins: Sequence[str]) -> str:
    found = _match(name, origins, (_file_name,) if Path(name).name == name else ())
    if found is None:
        imported = ", ".join(origins) or "nothing"
        raise TaxonetError(f"{name} cannot be replaced, as this node has imported {imported}")
    return found


def _match(name: str, origins: Sequence[str], keys: Sequence[Callable[[str], str]]) -> str | None:
    if origin_of(name) in origins:
        return origin_of(name)
    for key in keys:
        matches = [origin for origin in origins if key(origin) == key(name)]
        if len(matches) > 1:
            raise TaxonetError(
                f"{name} may stand for any of {', '.join(matches)}; "
                "give the full path of the one to withdraw with --replaces"
            )
        if matches:
            return matches[0]
    return None


def _is_lasting(path: Path) -> bool:
    return path.is_file() or path.is_dir()


def _file_name(path: str) -> str:
    return Path(path).name.lower()
