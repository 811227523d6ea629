"""Routes for the web console: its files, and signing in with a ticket."""

import secrets
from importlib.resources import files
from pathlib import PurePath

import trio
from msgspec import Struct

from ...node.runtime import Runtime
from ...overlay.errors import TaxonetError
from .http import Response, route

_TICKET_SECONDS = 600.0
_MEDIA_TYPES = {
    ".html": "text/html; charset=utf-8",
    ".css": "text/css; charset=utf-8",
    ".js": "text/javascript; charset=utf-8",
    ".svg": "image/svg+xml",
}
_HEADERS = {
    "content-security-policy": "default-src 'self'; base-uri 'none'; frame-ancestors 'none'",
    "referrer-policy": "no-referrer",
}


class Credentials:
    """The token, and the tickets that can each be traded for it once."""

    def __init__(self) -> None:
        self.token = secrets.token_urlsafe(32)
        self.tickets: dict[str, float] = {}  # with their expiry


DOORS: dict[Runtime, Credentials] = {}


class Ticket(Struct):
    ticket: str


@route("POST", "/api/ticket")
async def issue_ticket(runtime: Runtime, _: object) -> Ticket:
    """Make a ticket, with which a browser can sign in once within ten minutes."""
    door, now, ticket = DOORS[runtime], trio.current_time(), secrets.token_urlsafe(24)
    door.tickets = {old: until for old, until in door.tickets.items() if until > now}
    door.tickets[ticket] = now + _TICKET_SECONDS
    return Ticket(ticket)


@route("POST", "/api/sign-in", public=True)
async def sign_in(runtime: Runtime, given: Ticket) -> dict[str, str]:
    """Trade a ticket for the token."""
    door = DOORS[runtime]
    if door.tickets.pop(given.ticket, 0.0) <= trio.current_time():
        raise TaxonetError("this link has been used or is too old; run `taxonet ui` again")
    return {"token": door.token}


def _serve_file(path: str, name: str) -> None:
    @route("GET", path, public=True)
    async def console_file(_: Runtime, __: object) -> Response:
        content = (_FOLDER / name).read_bytes()
        return Response([content], _MEDIA_TYPES[PurePath(name).suffix], headers=_HEADERS)


_FOLDER = files(__package__.rpartition(".")[0]) / "console"
_serve_file("/", "index.html")
for _file in _FOLDER.iterdir():
    if PurePath(_file.name).suffix in _MEDIA_TYPES:
        _serve_file(f"/console/{_file.name}", _file.name)
