"""Routes for the web console: its files, and signing in with a ticket."""

import secrets
from importlib.resources import files
from pathlib import PurePath

import trio
from msgspec import Struct

from ...node.operations import Operations
from ...overlay.errors import TaxonetError
from .http import Response, route

_TICKET_SECONDS = 600.0
_MEDIA_TYPES = {
    ".html": "text/html; charset=utf-8",
    ".css": "text/css; charset=utf-8",
    ".js": "text/javascript; charset=utf-8",
    ".svg": "image/svg+xml",
}
FOLDER = files(__package__.rpartition(".")[0]) / "console"


def file_response(name: str, content: bytes, *, pictures: bool) -> Response[str]:
    """Pictures are all that a page may load from elsewhere."""
    policy = "default-src 'self'; base-uri 'none'; form-action 'self'; frame-ancestors 'none'"
    headers = {
        "content-security-policy": policy + "; img-src 'self' http: https:" * pictures,
        "referrer-policy": "no-referrer",
    }
    return Response([content], _MEDIA_TYPES[PurePath(name).suffix], headers=headers)


class Credentials:
    """The token, and the tickets that can each be traded for it once."""

    def __init__(self) -> None:
        self.token = secrets.token_urlsafe(32)
        self.tickets: dict[str, float] = {}  # with their expiry


CREDENTIALS: dict[Operations, Credentials] = {}


class Ticket(Struct):
    ticket: str


class SignedIn(Struct):
    token: str


@route("POST", "/api/ticket")
async def issue_ticket(node: Operations, _: object) -> Ticket:
    """Make a ticket, with which a browser can sign in once within ten minutes."""
    credentials = CREDENTIALS[node]
    now = trio.current_time()
    ticket = secrets.token_urlsafe(24)
    credentials.tickets = {old: until for old, until in credentials.tickets.items() if until > now}
    credentials.tickets[ticket] = now + _TICKET_SECONDS
    return Ticket(ticket)


@route("POST", "/api/sign-in", public=True)
async def sign_in(node: Operations, given: Ticket) -> SignedIn:
    """Trade a ticket for the token."""
    credentials = CREDENTIALS[node]
    if credentials.tickets.pop(given.ticket, 0.0) <= trio.current_time():
        raise TaxonetError("this link has been used or is too old; run `taxonet ui` again")
    return SignedIn(credentials.token)


def _serve_file(path: str, name: str) -> None:
    @route("GET", path, public=True)
    async def console_file(node: Operations, _: object) -> Response[str]:
        return file_response(name, (FOLDER / name).read_bytes(), pictures=node.settings.pictures)


_serve_file("/", "index.html")
for _file in FOLDER.iterdir():
    if PurePath(_file.name).suffix in _MEDIA_TYPES:
        _serve_file(f"/console/{_file.name}", _file.name)
