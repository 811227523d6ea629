"""All that the overlay takes from the computer it runs on: sockets, TLS and the time of day.

Tests run whole nodes on a simulated network by passing another `Machine`.
"""

import socket
import ssl
import time
from collections.abc import AsyncIterator, Awaitable, Callable
from contextlib import asynccontextmanager, suppress
from functools import cache
from typing import NamedTuple

import trio

from . import limits
from .address import Address
from .dht.sockets import Sockets, Transport
from .identity import Identity, certificate_key
from .listening import accept, bind, detached
from .proxy import Proxy
from .tcp import TcpStream
from .tls import TlsStream

STREAM_ERRORS = (trio.BrokenResourceError, trio.ClosedResourceError, OSError)

# Left to itself the kernel buffers megabytes, and a short answer waits behind all of them.
_RECEIVE_BUFFER_BYTES = 256 * limits.KIB
_UNSENT = {"TCP_NOTSENT_LOWAT": 16 * limits.KIB}
# The kernel's probes keep a router from forgetting an idle connection, and wake no process.
_KEEP_ALIVE = {"TCP_KEEPIDLE": 25, "TCP_KEEPALIVE": 25, "TCP_KEEPINTVL": 10, "TCP_KEEPCNT": 6}


class Connection(NamedTuple):
    stream: trio.abc.Stream
    address: Address
    close: Callable[[], None]  # at once, with no farewell to wait for
    relay: str = ""  # the peer that carries it, whose address is then the one above


class Port(NamedTuple):
    """One port number, for TCP and UDP."""

    number: int
    accept: Callable[[], Awaitable[Connection]]
    datagrams: Transport


class Machine:
    def __init__(self, proxy: Proxy | None = None) -> None:
        self.proxy = proxy

    def time_of_day(self) -> float:
        """Seconds since 1970. It ages what is stored here, and is never compared with a peer's."""
        return time.time()

    @asynccontextmanager
    async def open_port(self, address: Address) -> AsyncIterator[Port]:
        tcp, udp = await bind(address)

        async def next_caller() -> Connection:
            while True:
                stream, _ = await accept(tcp, limits.STALL_SECONDS)
                try:
                    return _connection(stream)
                except OSError:  # the caller has hung up already
                    stream.close()

        with tcp, udp:
            async with trio.open_nursery() as tasks:
                yield Port(tcp.getsockname()[1], next_caller, Sockets(udp, tasks))
                tasks.cancel_scope.cancel()

    async def resolve(self, address: Address) -> set[str]:
        return {str(info[4][0]) for info in await trio.socket.getaddrinfo(*address)}

    async def connect(self, address: Address) -> Connection:
        """Raises `OSError`, or `PeerUnavailable` if it is the proxy that fails."""
        if self.proxy is None:
            return await self._connect(address)
        try:
            connection = await self._connect(self.proxy.address)
        except OSError:
            raise self.proxy.failure("does not answer") from None
        try:
            await self.proxy.tunnel(connection.stream, address)
        except BaseException as error:
            connection.close()
            if isinstance(error, UnicodeError):
                raise OSError(f"{address.host} is not a host name") from error
            raise
        return connection._replace(address=address)

    async def _connect(self, address: Address) -> Connection:
        try:
            connected = detached((await trio.open_tcp_stream(*address)).socket)
        except UnicodeError as error:
            raise OSError(f"{address.host} is not a host name") from error
        try:
            return _connection(TcpStream(connected, limits.STALL_SECONDS))
        except OSError:
            connected.close()
            raise

    async def peek(self, plain: Connection) -> bytes:
        """The first byte that a caller sends, which stays to be read."""
        assert isinstance(plain.stream, TcpStream)
        return await plain.stream.receive_some(1, socket.MSG_PEEK)

    async def secure_as_caller(self, plain: Connection) -> tuple[Connection, bytes]:
        """Also returns the key that the far end has proved to hold."""
        stream = TlsStream(plain.stream, _caller_context(), is_server=False)
        key = certificate_key(await stream.shake_hands())
        return plain._replace(stream=stream), key

    def securer(self, identity: Identity) -> Callable[[Connection], Awaitable[Connection]]:
        """A function that does the listener's part of TLS."""
        context = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
        context.minimum_version = ssl.TLSVersion.TLSv1_3
        context.num_tickets = 0
        context.load_cert_chain(identity.path)

        async def secure(plain: Connection) -> Connection:
            stream = TlsStream(plain.stream, context, is_server=True)
            await stream.shake_hands()
            return plain._replace(stream=stream)

        return secure


def _connection(stream: TcpStream) -> Connection:
    connected = stream.socket
    connected.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, _RECEIVE_BUFFER_BYTES)
    connected.setsockopt(socket.SOL_SOCKET, socket.SO_KEEPALIVE, 1)
    for name, value in (_UNSENT | _KEEP_ALIVE).items():
        with suppress(AttributeError, OSError):  # systems differ in which they have
            connected.setsockopt(socket.IPPROTO_TCP, getattr(socket, name), value)
    return Connection(stream, Address.of_socket(connected.getpeername()), stream.close)


@cache
def _caller_context() -> ssl.SSLContext:
    context = ssl.SSLContext(ssl.PROTOCOL_TLS_CLIENT)
    context.minimum_version = ssl.TLSVersion.TLSv1_3
    # No authority vouches for a peer: its key is checked against its id instead.
    context.check_hostname = False
    context.verify_mode = ssl.CERT_NONE
    return context
