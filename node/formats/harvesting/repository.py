"""Requests to an OAI-PMH repository, repeated while it is busy or the connection fails."""

import re
import threading
import time
from collections.abc import Callable, Mapping
from contextlib import suppress
from datetime import UTC, datetime, timedelta
from email.utils import parsedate_to_datetime
from typing import NamedTuple, Self

import httpx

from ...errors import TaxonetError
from .. import limits
from ..document import Document
from ..oai import Item, Response

_BUSY = (429, 503)
_PASSING = (408, *_BUSY, 500, 502, 504)


class Stopped(Exception):
    """The node is stopping."""


class Refused(TaxonetError):
    """The repository answered, but with an HTTP error or with something other than OAI-PMH."""


class _Dropped(TaxonetError):
    """No whole answer came."""


class _Failing(Refused):
    """An HTTP error of the kind that passes."""

    def __init__(self, cause: str, wait: float | None) -> None:
        super().__init__(cause)
        self.wait = wait


class Page(NamedTuple):
    response: Response
    items: list[Item]
    date: str
    """The repository's own time, in UTC and to the second."""
    was_repeated: bool = False
    """Whether an earlier answer to the same request was lost."""


class Repository:
    def __init__(self, url: str, stop: threading.Event, tell: Callable[[str], None]) -> None:
        self._url = httpx.URL(url)
        self._stop = stop
        self._tell = tell
        self._client = httpx.Client(
            headers={"User-Agent": "Taxonet (OAI-PMH harvester)"},
            timeout=limits.SILENCE_SECONDS,
            follow_redirects=True,
        )

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._client.close()

    def ask(self, verb: str, arguments: Mapping[str, str]) -> Page:
        pauses = iter(limits.RETRY_SECONDS)
        busy_answers = 0
        was_repeated = False
        pause: float | None = 0
        while not self._stop.wait(pause):
            try:
                return self._fetch({"verb": verb, **arguments})._replace(was_repeated=was_repeated)
            except (_Dropped, _Failing) as error:
                if isinstance(error, _Failing) and (pause := error.wait) is not None:
                    busy_answers += 1
                    if pause > limits.RETRY_AFTER_SECONDS or busy_answers > limits.BUSY_ANSWERS:
                        cause = f"{error}, and asks for another wait of {pause:,.0f} s"
                        raise TaxonetError(cause) from error
                elif (pause := next(pauses, None)) is None:
                    raise
                else:
                    was_repeated = True
                self._tell(f"{error}; trying again in {pause:,.0f} s")
        raise Stopped

    def _fetch(self, arguments: Mapping[str, str]) -> Page:
        try:
            with self._client.stream("GET", self._url.copy_merge_params(arguments)) as reply:
                content = self._content(reply)
        except (
            httpx.TooManyRedirects,
            httpx.UnsupportedProtocol,
            httpx.InvalidURL,
            UnicodeError,
        ) as error:
            raise Refused(f"its redirects lead nowhere ({error})") from error
        except httpx.HTTPError as error:
            raise _Dropped(f"the connection failed ({error or type(error).__name__})") from error
        status = f"the repository answers HTTP {reply.status_code} {reply.reason_phrase[:80]}"
        if reply.status_code in _BUSY:
            raise _Failing(status, _retry_after(reply.headers))
        response = Response(Document.of_bytes("", content).chunks())
        items = list(response.items())
        # Some repositories give their OAI-PMH errors an HTTP error status as well.
        if not (reply.is_success or (response.is_oai and response.error[0])):
            raise _Failing(status, None) if reply.status_code in _PASSING else Refused(status)
        if not response.is_oai and re.search(rb"<\w[^<>]*>|^\s*[^<\s]", content):
            raise Refused("the answer is not OAI-PMH; give the repository's base URL")
        if not response.is_whole:
            raise _Dropped("the answer is cut short, or is not OAI-PMH")
        return Page(response, items, _date(response, reply.headers))

    def _content(self, reply: httpx.Response) -> bytes:
        content = bytearray()
        deadline = time.monotonic() + limits.RESPONSE_SECONDS
        for block in reply.iter_bytes():
            content += block
            if len(content) > limits.RESPONSE_BYTES:
                raise TaxonetError(f"one answer has over {limits.RESPONSE_BYTES:,} bytes")
            if time.monotonic() > deadline:
                raise TaxonetError(f"one answer took over {limits.RESPONSE_SECONDS:,.0f} s")
            if self._stop.is_set():
                raise Stopped
        return bytes(content)


def _http_date(text: str | None) -> datetime | None:
    with suppress(ValueError, TypeError, OverflowError):
        date = parsedate_to_datetime(text or "")
        return date if date.tzinfo else date.replace(tzinfo=UTC)
    return None


def _retry_after(headers: httpx.Headers) -> float | None:
    """Given in seconds, or as a date, which is compared with the repository's own clock."""
    written = headers.get("Retry-After", "").strip()
    if written.isdecimal():
        return float(written)
    if until := _http_date(written):
        now = _http_date(headers.get("Date")) or datetime.now(UTC)
        return max(0.0, (until - now).total_seconds())
    return None


def _date(response: Response, headers: httpx.Headers) -> str:
    """Where the repository's time is in doubt, an earlier one only repeats some records."""
    a_day = timedelta(days=1)
    try:
        date = datetime.fromisoformat(response.value("responseDate"))
        date = date.astimezone(UTC) if date.tzinfo else date - a_day
    except (ValueError, OverflowError):
        date = (_http_date(headers.get("Date")) or datetime.now(UTC)) - a_day
    return date.replace(tzinfo=None).isoformat(timespec="seconds") + "Z"
