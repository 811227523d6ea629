"""A small ASGI application: who may call, which handler, and failures as JSON."""

import hmac
import logging
from abc import ABC, abstractmethod
from collections.abc import Awaitable, Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, Generic, NamedTuple, TypeVar, get_args, get_origin, get_type_hints
from urllib.parse import parse_qsl

import msgspec
import trio

from ...node import limits
from ...node.errors import ungrouped
from ...node.operations import Operations
from ...overlay.errors import TaxonetError
from .connections import Event, Receive, Send

log = logging.getLogger("taxonet.api")

T = TypeVar("T")

Handler = Callable[[Operations, Any], Awaitable[Any]]

_METRICS_PATHS = {"/metrics", "/api/metrics"}
_HEADERS = [
    (b"server", b"taxonet"),
    (b"cache-control", b"no-store"),
    (b"x-content-type-options", b"nosniff"),
]


@dataclass
class Response(Generic[T]):
    """A reply that its handler has encoded. `T` is its shape as JSON, or `str` for plain text."""

    chunks: Sequence[bytes]
    media_type: str = "application/json"
    status: int = 200
    headers: Mapping[str, str] = field(default_factory=dict)


class Route(NamedTuple):
    handler: Handler
    parameters: type[msgspec.Struct]
    result: Any
    other_media_type: str
    is_public: bool


class NoParameters(msgspec.Struct):
    pass


ROUTES: dict[tuple[str, str], Route] = {}


def route(
    methods: str, path: str, *, public: bool = False, also: str = ""
) -> Callable[[Handler], Handler]:
    """The handler's `given` argument declares its parameters, and its return type the reply.

    `public` needs no token. `also` is a media type that it can return in place of JSON.
    """

    def register(handler: Handler) -> Handler:
        hints = get_type_hints(handler)
        parameters = hints.get("given", NoParameters)
        result = hints["return"]
        if get_origin(result) is Response:
            (result,) = get_args(result)
        for method in methods.split():
            ROUTES[method, path] = Route(handler, parameters, result, also, public)
        return handler

    return register


class Rejected(Exception):
    def __init__(self, status: int, message: str, headers: Mapping[str, str] | None = None) -> None:
        super().__init__(message)
        self.status = status
        self.headers = headers or {}


class Site(ABC):
    """What the API and the portal have in common: reading a request, and answering it."""

    def __init__(self, node: Operations) -> None:
        self._node = node

    @abstractmethod
    def _authorized_route(self, scope: Event) -> Route:
        """Raises `Rejected`."""

    async def __call__(self, scope: Event, receive: Receive, send: Send) -> None:
        """A client that hangs up cancels its request."""
        try:
            found = self._authorized_route(scope)
            given = msgspec.convert(
                await _parameters(scope, receive), found.parameters, strict=False
            )
        except Rejected as rejection:
            await _send(failure(rejection.status, str(rejection), rejection.headers), send)
            return
        except (msgspec.MsgspecError, UnicodeError, RecursionError) as error:
            await _send(failure(400, f"bad parameters: {error}".replace("`$.", "`")), send)
            return

        async def watch_client() -> None:
            while (await receive())["type"] != "http.disconnect":
                pass
            handling.cancel()

        with ungrouped():
            async with trio.open_nursery() as tasks:
                tasks.start_soon(watch_client)
                with trio.CancelScope() as handling:
                    response = await self._handle(scope, found, given)
                if not handling.cancelled_caught:
                    await _send(response, send)
                tasks.cancel_scope.cancel()

    async def _handle(self, scope: Event, found: Route, given: msgspec.Struct) -> Response[Any]:
        try:
            result = await found.handler(self._node, given)
        except TaxonetError as error:
            return failure(400, str(error))
        except Exception:  # a fault in one request must not stop the node
            log.exception("an HTTP request failed")
            return failure(500, "the node failed on this request; its log has the details")
        return result if isinstance(result, Response) else Response([msgspec.json.encode(result)])


class Application(Site):
    def __init__(self, node: Operations, token: str, metrics_token: str, port: int) -> None:
        super().__init__(node)
        self._token = token.encode()
        self._metrics_token = metrics_token.encode()
        self._hosts = {f"{host}:{port}".encode() for host in ("127.0.0.1", "localhost")}

    def _authorized_route(self, scope: Event) -> Route:
        headers = dict(scope["headers"])
        # Host stops DNS rebinding; Origin stops other sites' pages in the user's browser.
        if headers.get(b"host", b"").lower() not in self._hosts:
            raise Rejected(403, "the Host header does not name this node")
        if b"origin" in headers and headers[b"origin"] != b"http://" + headers[b"host"]:
            raise Rejected(403, "requests from other origins are not allowed")
        path = scope["path"]
        found = ROUTES.get(("GET" if scope["method"] == "HEAD" else scope["method"], path))
        if not (found and found.is_public):
            self._require_token(headers.get(b"authorization", b""), path)
        if found is None:
            if methods := [method for method, other in ROUTES if other == path]:
                allowed = {"allow": ", ".join(methods + ["HEAD"] * ("GET" in methods))}
                raise Rejected(405, f"this route takes {' or '.join(methods)}", allowed)
            raise Rejected(404, "there is no such route")
        return found

    def _require_token(self, authorization: bytes, path: str) -> None:
        scheme, _, token = authorization.partition(b" ")
        is_bearer = scheme.lower() == b"bearer"
        accepted = [self._token, self._metrics_token] if path in _METRICS_PATHS else [self._token]
        if not (is_bearer and any(hmac.compare_digest(token.strip(), own) for own in accepted)):
            challenge = 'Bearer realm="taxonet"' + ', error="invalid_token"' * is_bearer
            advice = "send the token in api.json as `Authorization: Bearer TOKEN`"
            raise Rejected(401, advice, {"www-authenticate": challenge})


async def _send(response: Response[Any], send: Send) -> None:
    own = {
        "content-type": response.media_type,
        "content-length": str(sum(map(len, response.chunks))),
        **response.headers,
    }
    headers = _HEADERS + [(name.encode(), value.encode()) for name, value in own.items()]
    await send({"type": "http.response.start", "status": response.status, "headers": headers})
    for position, chunk in enumerate(response.chunks, 1):
        more = position < len(response.chunks)
        await send({"type": "http.response.body", "body": chunk, "more_body": more})


async def _parameters(scope: Event, receive: Receive) -> dict[str, Any]:
    """From the query string, and from a JSON object in the body."""
    body = bytearray()
    event: Event = {"more_body": True}
    while event.get("more_body"):
        event = await receive()
        if event["type"] == "http.disconnect":
            raise Rejected(400, "the request was cut short")
        body += event.get("body", b"")
        if len(body) > limits.API_BODY_BYTES:
            raise Rejected(413, f"the body is over {limits.API_BODY_BYTES} bytes")
    written = parse_qsl(scope["query_string"].decode(), keep_blank_values=True, errors="strict")
    return dict(written) | (msgspec.json.decode(body, type=dict[str, Any]) if body else {})


def failure(status: int, message: str, headers: Mapping[str, str] | None = None) -> Response[Any]:
    body = msgspec.json.encode({"error": message.encode(errors="replace").decode()})
    return Response([body], status=status, headers=headers or {})
