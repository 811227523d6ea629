"""Keeps the latest lists of suggestions in the home, so that a number means what was listed."""

import json
from collections.abc import Mapping
from hashlib import blake2b
from pathlib import Path

from ..overlay.errors import TaxonetError
from ..overlay.files import write_private
from .client import Json

_KEPT = 8


class Listings:
    """A file for each peer and set of options: the options on one line, the list on the next."""

    def __init__(self, home: str, peer_id: str) -> None:
        self._folder = Path(home) / "suggested"
        self._peer = peer_id

    def keep(self, options: Json, result: Json) -> None:
        self._folder.mkdir(mode=0o700, exist_ok=True)
        head = json.dumps(options, sort_keys=True)
        name = f"{self._peer}-{blake2b(head.encode(), digest_size=8).hexdigest()}.jsonl"
        write_private(self._folder / name, f"{head}\n{json.dumps(result)}\n".encode())
        for stale in self._newest_first()[_KEPT:]:
            stale.unlink(missing_ok=True)

    def latest(self, options: Mapping[str, object]) -> Json | None:
        """The latest list that had these options, and any others."""
        for path in self._newest_first():
            with path.open("rb") as file:
                try:
                    if options.items() <= json.loads(file.readline()).items():
                        result: Json = json.loads(file.readline())
                        return result
                except (ValueError, AttributeError):
                    raise TaxonetError(f"{path} is damaged; list the suggestions again") from None
        return None

    def clear(self) -> None:
        for path in self._newest_first():
            path.unlink(missing_ok=True)

    def _newest_first(self) -> list[Path]:
        files = self._folder.glob(f"{self._peer}-*.jsonl")
        return sorted(files, key=lambda path: -path.stat().st_mtime_ns)
