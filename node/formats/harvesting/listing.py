"""Follows one ListRecords request through its resumption tokens, storing each page."""

import time
from collections.abc import Callable, Iterator
from contextlib import suppress

from ...errors import TaxonetError
from ...source.store import Store
from .. import limits
from . import state
from .repository import Page, Refused, Repository
from .state import Harvest

_DAY = len("YYYY-MM-DD")


class _StartAgain(Exception):
    """The list cannot be continued. Records come in no order, so it must be asked for anew."""


class Listing:
    def __init__(
        self, store: Store, repository: Repository, harvest: Harvest, warn: Callable[[str], None]
    ) -> None:
        self._store = store
        self._repository = repository
        self._harvest = harvest
        self._warn = warn
        self._has_seconds = False
        self._restarts = 0
        self._has_shrunk = False
        self.listed = 0

    def pages(self) -> Iterator[Page]:
        """Each is stored before it is given. Ends without an error only if the list is whole."""
        self._identify()
        while True:
            try:
                yield from self._follow()
                return
            except _StartAgain as cause:
                self._harvest.token = ""
                self._restarts += 1
                if self._restarts > limits.LIST_RESTARTS:
                    raise TaxonetError(f"{cause}, at each of {self._restarts} attempts") from cause

    def _identify(self) -> None:
        """A repository that cannot say is treated as the least that the protocol demands."""
        with suppress(Refused):
            response = self._repository.ask("Identify", {}).response
            self._has_seconds = "T" in response.value("granularity")
            if self._harvest.since and response.value("deletedRecord") == "no":
                self._warn("the repository does not report deletions; --full finds them")

    def _follow(self) -> Iterator[Page]:
        harvest = self._harvest
        is_resumed = bool(harvest.token)
        if not is_resumed:
            harvest.listing += 1
            harvest.list_size = None
            self._has_shrunk = False
        with self._store.reading() as connection:
            self.listed = state.count_listed(connection, harvest)
        tokens: set[str] = set()
        idle_pages = 0
        is_cursor = False  # whether one token gives a different page each time
        while True:
            page = self._next_page(is_stale=is_resumed and not tokens)
            token = page.response.token
            if page.was_repeated and harvest.token and (is_cursor or token == harvest.token):
                raise _StartAgain("a page was lost, and the repository cannot repeat one")
            is_cursor = token == harvest.token != ""
            self._note_size(page.response.list_size)
            tokens.add(harvest.token)
            fresh = self._store_page(page)
            yield page
            idle_pages = 0 if fresh else idle_pages + 1
            is_looping = (token in tokens and not fresh) or idle_pages > limits.IDLE_PAGES
            if not token or (is_looping and self.listed == harvest.list_size):
                break
            if is_looping:
                harvest.token = ""
                raise TaxonetError("its resumption tokens go on for ever without further records")
        self._complete()

    def _note_size(self, size: int | None) -> None:
        """When a list shrinks, later records may move up into pages that were taken already."""
        harvest = self._harvest
        if size and size < (harvest.list_size or 0):
            if not self._restarts:
                raise _StartAgain("the list shrank while it was being taken")
            self._has_shrunk = True  # again, so perhaps the repository only revises an estimate
        harvest.list_size = size or harvest.list_size

    @property
    def _is_short(self) -> bool:
        return self.listed < (self._harvest.list_size or 0)

    def _next_page(self, *, is_stale: bool) -> Page:
        if not self._harvest.token:
            return self._first_page()
        try:
            page = self._repository.ask("ListRecords", {"resumptionToken": self._harvest.token})
        except Refused as error:
            if is_stale:  # not every repository knows how to say that it has expired
                raise _StartAgain(error) from error
            raise
        code = page.response.error[0]
        if code and (code != "noRecordsMatch" or self._is_short or is_stale):
            raise _StartAgain(f"the repository refused its own resumption token ({code[:40]})")
        return _checked(page)

    def _first_page(self) -> Page:
        harvest = self._harvest
        arguments = {
            "metadataPrefix": harvest.metadata_prefix,
            "set": harvest.set_spec,
            "from": harvest.since if self._has_seconds else harvest.since[:_DAY],
        }
        page = self._repository.ask("ListRecords", {k: v for k, v in arguments.items() if v})
        if page.response.error[0] == "badArgument" and len(arguments["from"]) > _DAY:
            self._has_seconds = False  # it claims more than it can do
            return self._first_page()
        return _checked(page)

    def _store_page(self, page: Page) -> int:
        """Returns how many of its records were new to this list."""
        harvest = self._harvest
        named = [item for item in page.items if item.identifier]
        if len(named) < len(page.items):
            self._warn("a record with no identifier was left out")
        # Whatever changes after the first answer is left to the next run.
        harvest.began = harvest.began or page.date
        harvest.token = page.response.token
        harvest.tried = time.time()
        with self._store.edit() as edit:
            state.save_progress(edit.connection, harvest)
            fresh = state.store_items(edit.connection, harvest, named)
        self.listed += fresh
        return fresh

    def _complete(self) -> None:
        harvest = self._harvest
        if self._is_short:
            self._warn(
                f"the repository announced {harvest.list_size:,} records and sent {self.listed:,}"
            )
        if self._has_shrunk:
            self._warn("the list shrank while it was being taken; --full finds any that it skipped")
        with self._store.edit() as edit:
            # An empty or short list is likelier a fault than the end of so many records.
            if not harvest.since and self.listed and not (self._is_short or self._has_shrunk):
                state.delete_unlisted(edit.connection, harvest)
            harvest.since, harvest.began, harvest.token = harvest.began, "", ""
            state.save_progress(edit.connection, harvest)


def _checked(page: Page) -> Page:
    code, message = page.response.error
    if code == "noRecordsMatch":
        return page
    if code:
        advice = "; see --metadata-prefix" if code == "cannotDisseminateFormat" else ""
        raise TaxonetError(f"the repository answers {code[:40]}: {message[:200]}{advice}")
    if not page.response.is_list:
        raise TaxonetError("the repository's answer has neither records nor an error")
    return page
