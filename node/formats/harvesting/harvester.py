"""One run of a harvest: all of a repository at first, and later its changes and deletions."""

import hashlib
import sqlite3
import threading
import time
from collections import Counter
from collections.abc import Callable, Iterator, Mapping
from contextlib import closing, contextmanager
from dataclasses import dataclass, field, replace
from typing import Any, Self
from urllib.parse import parse_qsl, urlencode, urlsplit

import httpx

from ...errors import TaxonetError
from ...source.edit import Edit
from ...source.store import Store
from .. import limits
from ..options import ImportOptions
from ..remembered import recall, remember
from ..report import FileReport
from . import state
from .applying import apply_pending
from .listing import Listing
from .repository import Repository
from .state import Harvest

_PROTOCOL_ARGUMENTS = ("verb", "metadataPrefix", "set", "from", "until", "resumptionToken")


@dataclass(frozen=True)
class Request:
    """What is not given stays as it was in the last run."""

    url: str
    set_spec: str = ""
    metadata_prefix: str = ""
    every: float | None = None
    """Seconds between the runs of a running node; 0 for no schedule."""
    full: bool = False
    options: Mapping[str, Any] = field(default_factory=dict)
    is_repeat: bool = False

    @classmethod
    def repeating(cls, earlier: Harvest) -> Self:
        return cls(earlier.url, earlier.set_spec, is_repeat=True)


@dataclass
class Outcome:
    report: FileReport
    counts: Counter[str] = field(default_factory=Counter)
    pages: int = 0
    received: int = 0
    every: float | None = None
    error: str = ""
    """Why the list was not taken to its end."""

    def to_json(self) -> dict[str, Any]:
        name = self.report.path
        described = self.report.to_json()
        shown = ("columns", "unused", "sample_record", "skipped", "warnings", "notes")
        return {
            "name": name,
            "complete": not self.error,
            "missing": [{"name": name, "reason": self.error}] if self.error else [],
            "received": self.received,
            "records": self.report.records,
            **{kind: self.counts[kind] for kind in ("added", "changed", "deleted")},
            "tags": self.report.taken.tags,
            "every": self.every,
            **{key: value for key, value in described.items() if key in shown},
        }


def harvest(
    store: Store,
    request: Request,
    *,
    stop: threading.Event | None = None,
    tell: Callable[[str], None] = lambda _: None,
    progress: Callable[[str, int, int], None] | None = None,
) -> Outcome:
    """Raises if no page could be had. After one, a failure is an incomplete outcome."""
    request, name = _normalized(request)
    with _locked(store, name):
        with store.edit() as edit:
            is_new = name not in edit.origins()
            current, options = _prepare(edit, request, name)
        run = _Run(store, current, options, name)
        stop = threading.Event() if stop is None else stop
        with Repository(request.url, stop, tell) as repository:
            try:
                run.take(repository, progress)
            except TaxonetError as error:
                run.outcome.error = str(error)
        with store.edit() as edit:
            current.error = run.outcome.error
            if not current.error:
                current.completed = time.time()
            state.save_progress(edit.connection, current)
            is_fruitless = current.error and not (run.outcome.pages and run.can_import)
            if is_fruitless and is_new:
                edit.withdraw_file(name)
    if is_fruitless:
        raise TaxonetError(f"{name}: {current.error}")
    return run.outcome


class _Run:
    def __init__(self, store: Store, current: Harvest, options: ImportOptions, name: str) -> None:
        self._store = store
        self._harvest = current
        self._options = options
        self.outcome = Outcome(FileReport(name, "oai"), every=current.every)
        self.can_import = True

    def take(
        self, repository: Repository, progress: Callable[[str, int, int], None] | None
    ) -> None:
        outcome = self.outcome
        warnings = outcome.report.warnings
        listing = Listing(
            self._store, repository, self._harvest, lambda reason: warnings.add(reason, 0, "")
        )
        waiting_bytes = 0
        try:
            for page in listing.pages():
                outcome.pages += 1
                outcome.received += len(page.items)
                waiting_bytes += sum(len(item.xml) for item in page.items)
                if waiting_bytes > limits.HARVEST_BATCH_BYTES:
                    self._apply()
                    waiting_bytes = 0
                if progress:
                    progress(
                        outcome.report.path,
                        listing.listed,
                        self._harvest.list_size or listing.listed,
                    )
        except TaxonetError:
            if self.can_import:
                self._apply()
            raise
        self._apply()

    def _apply(self) -> None:
        self.can_import = False
        while True:
            with self._store.edit() as edit:
                state.save_progress(edit.connection, self._harvest)
                counts = apply_pending(edit, self._harvest, self._options, self.outcome.report)
            if counts is None:
                break
            self.outcome.counts.update(counts)
        self.can_import = True


def _normalized(request: Request) -> tuple[Request, str]:
    """The request with the base URL, even if a whole ListRecords URL was pasted, and its name."""
    try:
        parts = urlsplit(request.url.strip())
        is_usable = parts.scheme in ("http", "https") and parts.hostname and parts.port != 0
        httpx.URL(request.url.strip()).host.encode("idna")
    except (ValueError, httpx.InvalidURL):
        is_usable = False
    if not is_usable or not request.url.isprintable():
        raise TaxonetError(f"{request.url!r} is not an address such as https://example.org/oai")
    arguments = parse_qsl(parts.query, keep_blank_values=True)
    own = [(key, value) for key, value in arguments if key not in _PROTOCOL_ARGUMENTS]
    base = parts._replace(query=urlencode(own), fragment="")
    set_spec = request.set_spec or dict(arguments).get("set", "")
    prefix = request.metadata_prefix or dict(arguments).get("metadataPrefix", "")
    # The name is shown, so it has no password.
    query = urlencode([*own, *[("set", set_spec)] * bool(set_spec)], safe=":")
    name = base._replace(netloc=base.netloc.rpartition("@")[2], query=query).geturl()
    return replace(request, url=base.geturl(), set_spec=set_spec, metadata_prefix=prefix), name


def _prepare(edit: Edit, request: Request, name: str) -> tuple[Harvest, ImportOptions]:
    connection = edit.connection
    edit.start_file(name)
    earlier = state.read_harvests(connection).get(name)
    current = earlier or Harvest(edit.origin, request.url, request.set_spec)
    if request.is_repeat and not earlier:
        raise TaxonetError("this harvest has been removed")
    before: dict[str, Any] = next(reversed(recall(connection, name)), {})
    options = ImportOptions(**{**before, **request.options})
    if earlier and options.object_prefix != before.get("object_prefix", ""):
        raise TaxonetError(
            f"to give its objects other ids, first run `taxonet imports remove {name}`"
        )
    prefix = request.metadata_prefix or current.metadata_prefix
    is_read_differently = options.chosen() != before or prefix != current.metadata_prefix
    if request.full or is_read_differently:
        state.forget_digests(connection, current)
        current.since = current.began = current.token = ""
    current.url, current.metadata_prefix, current.tried = request.url, prefix, time.time()
    if request.every is not None:
        current.every = request.every or None
    connection.execute("DELETE FROM imports WHERE origin = ?", (edit.origin,))
    remember(connection, edit.origin, options, "oai")
    state.save_harvest(connection, current)
    return current, options


@contextmanager
def _locked(store: Store, name: str) -> Iterator[None]:
    """SQLite's locks are portable, and end with their process."""
    digest = hashlib.blake2b(name.encode(), digest_size=8).hexdigest()
    path = store.path.with_name(f"harvest-{digest}.lock")
    with closing(
        sqlite3.connect(path, timeout=limits.HARVEST_LOCK_SECONDS, isolation_level=None)
    ) as lock:
        try:
            lock.execute("PRAGMA journal_mode = OFF")
            lock.execute("BEGIN EXCLUSIVE")
        except sqlite3.OperationalError:
            raise TaxonetError(f"{name} is being harvested already; try again later") from None
        yield
