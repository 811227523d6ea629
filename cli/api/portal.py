"""The public site: the search and its object pages, read-only, on a listener of its own.

It has its own table of routes, so that nothing added to the API can appear here. Every address in
its pages is relative, which lets a reverse proxy serve it under any path.
"""

import html
import logging
import socket
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager
from dataclasses import replace
from ipaddress import ip_address, ip_network
from string import Template
from typing import Any

import msgspec
import trio

from ...node import limits
from ...node.operations import Operations
from ...overlay.address import Address
from ...overlay.errors import TaxonetError
from .connections import Event, serve_http
from .console import FOLDER, file_response
from .http import Handler, NoParameters, Rejected, Response, Route, Site, failure
from .searching import ObjectWanted, PublicSearch, encoded
from .throttle import Throttle

log = logging.getLogger("taxonet")

_FILES = """
    icon.svg base.css widgets.css graphs.css search.css portal.js api.js dom.js drawing.js facets.js
    hits.js layers.js notices.js pager.js peers.js pictures.js places.js proof.js record.js
    region.js search.js syntax.js words.js
"""


async def _search(node: Operations, given: PublicSearch) -> Response[Any]:
    request = given.request(for_portal=True, timeout=limits.PORTAL_SECONDS)
    too_deep = TaxonetError(
        f"only the first {limits.PORTAL_DEPTH:,} results can be had; narrow the search"
    )
    room = limits.PORTAL_DEPTH - request.offset
    if room <= 0:
        raise too_deep
    if given.format == "json":
        limit = min(request.limit, room, limits.PORTAL_PAGE)
        return await encoded(await node.search(replace(request, limit=limit)), "json")
    # A file cannot say that it was cut short.
    if request.limit > room and (await node.search(replace(request, limit=0))).count > (
        limits.PORTAL_DEPTH
    ):
        raise too_deep
    return await encoded(await node.search(replace(request, limit=min(request.limit, room))), "csv")


async def _object(node: Operations, given: ObjectWanted) -> object:
    request = given.request(for_portal=True, timeout=limits.PORTAL_SECONDS)
    return (await node.object_page(given.id, request)).as_json()


class Portal(Site):
    def __init__(self, node: Operations) -> None:
        super().__init__(node)
        settings = node.settings
        self._throttle = Throttle()
        self._proxies = [ip_network(proxy, strict=False) for proxy in settings.portal_proxies]
        page = Template((FOLDER / "portal.html").read_text("utf-8")).substitute(
            name=html.escape(settings.portal_name or node.name),
            id=node.id,
            pictures=str(settings.pictures).lower(),
            depth=limits.PORTAL_DEPTH,
        )
        self._routes = {
            "/": self._file("portal.html", page.encode()),
            "/api/search": _route(_search, PublicSearch),
            "/api/object": _route(_object, ObjectWanted),
        }
        for name in _FILES.split():
            self._routes[f"/console/{name}"] = self._file(name, (FOLDER / name).read_bytes())

    def _file(self, name: str, content: bytes) -> Route:
        response = file_response(name, content, pictures=self._node.settings.pictures)

        async def handler(*_: object) -> Response[str]:
            return response

        return _route(handler, NoParameters)

    def _authorized_route(self, scope: Event) -> Route:
        found = self._routes.get(scope["path"])
        if found is None:
            raise Rejected(404, "there is no such page")
        if scope["method"] not in ("GET", "HEAD"):
            raise Rejected(405, "this site is read-only", {"allow": "GET, HEAD"})
        headers = dict(scope["headers"])
        if b"transfer-encoding" in headers or headers.get(b"content-length", b"0") != b"0":
            raise Rejected(413, "this site takes no request body")
        if len(scope["query_string"]) > limits.PORTAL_ADDRESS_BYTES:
            raise Rejected(414, "the search is too long")
        return found

    async def _handle(self, scope: Event, found: Route, given: msgspec.Struct) -> Response[Any]:
        if found.parameters is NoParameters:
            return await super()._handle(scope, found, given)
        try:
            async with self._throttle.turn(self._visitor(scope)):
                with trio.move_on_after(3 * limits.PORTAL_SECONDS):
                    return await super()._handle(scope, found, given)
                return failure(504, "the search took too long; narrow it")
        except Rejected as rejection:
            return failure(rejection.status, str(rejection), rejection.headers)

    def _visitor(self, scope: Event) -> str:
        """The nearest address that is not one of our proxies. An IPv6 network counts as one."""
        forwarded = b",".join(v for name, v in scope["headers"] if name == b"x-forwarded-for")
        visitor = ""
        for written in (scope["client"][0], *reversed(forwarded.decode("latin-1").split(","))):
            try:
                address = ip_address(Address.of_socket((written.strip(), 0)).host)
            except ValueError:
                break
            prefix = 64 if address.version == 6 else 32
            visitor = str(ip_network((address.packed, prefix), strict=False))
            if not any(address in proxy for proxy in self._proxies):
                break
        return visitor


def _route(handler: Handler, parameters: type[msgspec.Struct]) -> Route:
    return Route(handler, parameters, Any, "", is_public=True)


@asynccontextmanager
async def open_portal(node: Operations) -> AsyncIterator[None]:
    """Does nothing unless the settings ask for a portal."""
    if not node.settings.portal:
        yield
        return
    address = Address.parse(node.settings.portal)
    try:
        listener = socket.create_server(
            address,
            family=socket.AF_INET6 if address.is_ipv6 else socket.AF_INET,
            dualstack_ipv6=address.host == "::",
            backlog=512,
        )
    except OSError as error:
        raise TaxonetError(
            f"the portal cannot listen on {address} ({error.strerror}); choose another --portal"
        ) from None
    host = {"0.0.0.0": "127.0.0.1", "::": "::1"}.get(address.host, address.host)
    node.portal_url = f"http://{Address(host, listener.getsockname()[1])}"
    log.info("the portal is at %s", node.portal_url)
    async with trio.open_nursery() as tasks:
        tasks.start_soon(serve_http, listener, Portal(node))
        yield
        tasks.cancel_scope.cancel()
