"""HTTP/1.1 connections, parsed by `h11`, in front of an ASGI application.

Whatever goes wrong on a connection costs that connection alone. Offers to upgrade to HTTP/2 or a
WebSocket are ignored, as RFC 9110 allows.
"""

import logging
import socket
from collections.abc import Awaitable, Callable
from contextlib import closing, suppress
from email.utils import formatdate
from functools import lru_cache
from http import HTTPStatus
from math import inf
from time import time
from typing import Any
from urllib.parse import unquote, urlsplit

import h11
import trio

from ...node import limits
from ...overlay.descriptors import allowance
from ...overlay.listening import accept
from ...overlay.machine import STREAM_ERRORS
from ...overlay.tcp import TcpStream

log = logging.getLogger("taxonet.api")

Event = dict[str, Any]
Receive = Callable[[], Awaitable[Event]]
Send = Callable[[Event], Awaitable[None]]
Asgi = Callable[[Event, Receive, Send], Awaitable[None]]

_CHUNK_BYTES = 256 * 1024
_LINGER_SECONDS = 2.0


async def serve_http(listening: socket.socket, application: Asgi) -> None:
    """Runs until it is cancelled, and closes the socket."""
    listening.setblocking(False)
    connections: dict[_Connection, None] = {}

    async def converse(connection: _Connection) -> None:
        try:
            await connection.run()
        finally:
            connections.pop(connection, None)

    def make_room() -> None:
        """The oldest that is not being answered gives way, so idle sockets lock nobody out."""
        spare = next(other for other in connections if not other.is_answering)
        del connections[spare]
        spare.scope.cancel()

    with listening:
        async with trio.open_nursery() as tasks:
            while True:
                stream, client = await accept(listening, limits.HTTP_REQUEST_SECONDS)
                newcomer = _Connection(stream, client, application)
                connections[newcomer] = None
                if len(connections) > allowance().http_connections:
                    make_room()
                tasks.start_soon(converse, newcomer)


class _Connection:
    def __init__(self, stream: TcpStream, client: tuple[str, int], application: Asgi) -> None:
        self.is_answering = False
        self.scope = trio.CancelScope()
        self._stream = stream
        self._client = client
        self._application = application
        self._http = h11.Connection(h11.SERVER, max_incomplete_event_size=limits.QUERY_LENGTH)
        self._is_head = False
        self._unsent: list[bytes] = []

    async def run(self) -> None:
        try:
            with closing(self._stream), self.scope:
                while await self._exchange():
                    self._http.start_next_cycle()
                await self._linger()
        except STREAM_ERRORS:
            pass
        except Exception:
            log.exception("an HTTP connection failed")

    async def _exchange(self) -> bool:
        """One request and its reply. Returns whether the connection can take another."""
        self.scope.deadline = trio.current_time() + limits.HTTP_REQUEST_SECONDS
        try:
            request = await self._next_event()
            if not isinstance(request, h11.Request):
                return False
            self._is_head = request.method == b"HEAD"
            scope = _scope_of(request, self._client)
        except h11.RemoteProtocolError as error:
            await self._refuse(error.error_status_hint)
            return False
        await self._application(scope, self._receive, self._send)
        self.is_answering = False
        if self._http.their_state is h11.SEND_BODY:  # a request with no body needs no reading
            with suppress(h11.RemoteProtocolError):
                self._http.next_event()
        return self._http.our_state is self._http.their_state is h11.DONE

    async def _next_event(self) -> object:
        while (event := self._http.next_event()) is h11.NEED_DATA:
            if self._http.they_are_waiting_for_100_continue:
                go_on = h11.InformationalResponse(status_code=100, headers=[])
                await self._stream.send_all(self._http.send(go_on))
            self._http.receive_data(await self._stream.receive_some(_CHUNK_BYTES))
        return event

    async def _receive(self) -> Event:
        if self._http.their_state is not h11.SEND_BODY:
            await self._until_hung_up()
            return {"type": "http.disconnect"}
        try:
            event = await self._next_event()
        except h11.RemoteProtocolError as error:
            await self._refuse(error.error_status_hint)
            return {"type": "http.disconnect"}
        if isinstance(event, h11.Data):
            return {"type": "http.request", "body": bytes(event.data), "more_body": True}
        self.is_answering = True
        self.scope.deadline = inf
        return {"type": "http.request", "body": b"", "more_body": False}

    async def _until_hung_up(self) -> None:
        """Meanwhile it keeps a little of any requests that are sent ahead."""
        with suppress(*STREAM_ERRORS):
            while len(self._http.trailing_data[0]) < _CHUNK_BYTES:
                if not (data := await self._stream.receive_some(_CHUNK_BYTES)):
                    return
                self._http.receive_data(data)
            await trio.sleep_forever()

    async def _send(self, event: Event) -> None:
        if self._http.our_state not in (h11.SEND_RESPONSE, h11.SEND_BODY):
            return  # the request has been refused meanwhile
        if event["type"] == "http.response.start":
            self._start(event["status"], event["headers"])
            return
        if event.get("body") and not self._is_head:
            self._unsent += self._http.send_with_data_passthrough(h11.Data(event["body"])) or []
        if not event.get("more_body"):
            self._unsent.append(self._http.send(h11.EndOfMessage()))
        await self._flush()

    def _start(self, status: int, headers: list[tuple[bytes, bytes]]) -> None:
        headers = [*headers, (b"date", _date(int(time())))]
        reply = h11.Response(status_code=status, headers=headers, reason=HTTPStatus(status).phrase)
        self._unsent.append(self._http.send(reply))

    async def _flush(self) -> None:
        data = memoryview(b"".join(self._unsent))
        self._unsent = []
        self.scope.deadline = inf  # the stream limits the time for each chunk
        for start in range(0, len(data), _CHUNK_BYTES):
            await self._stream.send_all(data[start : start + _CHUNK_BYTES])

    async def _refuse(self, status: int) -> None:
        if self._http.our_state in (h11.IDLE, h11.SEND_RESPONSE):
            self._start(status, [(b"content-length", b"0"), (b"connection", b"close")])
            self._unsent.append(self._http.send(h11.EndOfMessage()))
            await self._flush()

    async def _linger(self) -> None:
        """Closing with input unread would reset the connection, and could destroy our reply."""
        if self._http.their_state in (h11.SEND_BODY, h11.ERROR):
            self.scope.deadline = trio.current_time() + _LINGER_SECONDS
            self._stream.socket.shutdown(socket.SHUT_WR)
            while await self._stream.receive_some(_CHUNK_BYTES):
                pass


def _scope_of(request: h11.Request, client: tuple[str, int]) -> Event:
    headers = list(request.headers)
    target = request.target
    if not target.startswith((b"/", b"*")):  # the absolute form, whose host overrides the header
        try:
            parts = urlsplit(target)
        except ValueError:
            raise h11.RemoteProtocolError("the target is not a URL") from None
        headers = [(b"host", parts.netloc), *(pair for pair in headers if pair[0] != b"host")]
        target = (parts.path or b"/") + b"?" + parts.query
    path, _, query = target.partition(b"?")
    return {
        "type": "http",
        "method": request.method.decode(),
        "path": unquote(path.decode("latin-1")),
        "raw_path": path,
        "query_string": query,
        "headers": headers,
        "client": client,
    }


@lru_cache(maxsize=1)
def _date(second: int) -> bytes:
    return formatdate(second, usegmt=True).encode()
