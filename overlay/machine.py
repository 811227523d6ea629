"""All that the overlay takes from the computer it runs on: sockets, TLS and the time of day.

Tests run whole nodes on a simulated network by passing another `Machine`.
"""

import socket
import ssl
import time
from collections.abc import AsyncIterator, Awaitable, Callable
from contextlib import asynccontextmanager
from functools import cache
from typing import NamedTuple

import trio

from . import limits
from .address import Address
from .dht.sockets import Sockets, Transport
from .identity import Identity, certificate_key
from .listening import accept, bind

STREAM_ERRORS = (trio.BrokenResourceError, trio.ClosedResourceError, OSError)

# Left to itself the kernel buffers megabytes, and a short answer waits behind all of them.
_RECEIVE_BUFFER_BYTES = 256 * limits.KIB


class Connection(NamedTuple):
    stream: trio.abc.Stream
    address: Address
    close: Callable[[], None]  # at once, with no farewell to wait for


class Port(NamedTuple):
    """One port number, for TCP and UDP."""

    number: int
    accept: Callable[[], Awaitable[Connection]]
    datagrams: Transport


class Machine:
    def time_of_day(self) -> float:
        """Seconds since 1970. It ages what is stored here, and is never compared with a peer's."""
        return time.time()

    @asynccontextmanager
    async def open_port(self, address: Address) -> AsyncIterator[Port]:
        tcp, udp = await bind(address)
        listener = trio.SocketListener(tcp)

        async def next_caller() -> Connection:
            while True:
                stream = await accept(listener)
                try:
                    return _connection(stream)
                except OSError:  # the caller has hung up already
                    stream.socket.close()

        with tcp, udp:
            async with trio.open_nursery() as tasks:
                yield Port(tcp.getsockname()[1], next_caller, Sockets(udp, tasks))
                tasks.cancel_scope.cancel()

    async def resolve(self, address: Address) -> set[str]:
        return {str(info[4][0]) for info in await trio.socket.getaddrinfo(*address)}

    async def connect(self, address: Address) -> Connection:
        try:
            stream = await trio.open_tcp_stream(*address)
        except UnicodeError as error:
            raise OSError(f"{address.host} is not a host name") from error
        try:
            return _connection(stream)
        except OSError:
            stream.socket.close()
            raise

    async def secure_as_caller(self, plain: Connection) -> tuple[Connection, bytes]:
        """Also returns the key that the far end has proved to hold."""
        stream = trio.SSLStream(plain.stream, _caller_context(), https_compatible=True)
        await stream.do_handshake()
        key = certificate_key(stream.getpeercert(binary_form=True) or b"")
        return plain._replace(stream=stream), key

    def securer(self, identity: Identity) -> Callable[[Connection], Awaitable[Connection]]:
        """A function that does the listener's part of TLS."""
        context = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
        context.minimum_version = ssl.TLSVersion.TLSv1_3
        context.num_tickets = 0
        context.load_cert_chain(identity.path)

        async def secure(plain: Connection) -> Connection:
            stream = trio.SSLStream(plain.stream, context, server_side=True, https_compatible=True)
            await stream.do_handshake()
            return plain._replace(stream=stream)

        return secure


def _connection(stream: trio.SocketStream) -> Connection:
    stream.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, _RECEIVE_BUFFER_BYTES)
    return Connection(stream, Address.of_socket(stream.socket.getpeername()), stream.socket.close)


@cache
def _caller_context() -> ssl.SSLContext:
    context = ssl.SSLContext(ssl.PROTOCOL_TLS_CLIENT)
    context.minimum_version = ssl.TLSVersion.TLSv1_3
    # No authority vouches for a peer: its key is checked against its id instead.
    context.check_hostname = False
    context.verify_mode = ssl.CERT_NONE
    return context
