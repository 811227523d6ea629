"""Binding one port number for both TCP and UDP, and accepting connections."""

import errno
import logging
import os
import socket

import trio
from trio.socket import SocketType

from .address import Address
from .errors import TaxonetError
from .tcp import TcpStream

log = logging.getLogger("taxonet.overlay")

_TRIES_FOR_A_FREE_PORT = 20
_PAUSE_SECONDS = 0.1


async def accept(listening: socket.socket, patience: float) -> tuple[TcpStream, tuple[str, int]]:
    """The next caller and its address. It outlasts a shortage of descriptors or memory."""
    while True:
        await trio.lowlevel.wait_readable(listening)
        try:
            connected, address = listening.accept()
        except (BlockingIOError, ConnectionError):  # the caller has hung up already
            continue
        except OSError as error:
            log.warning("cannot accept a connection: %s", error.strerror)
            await trio.sleep(_PAUSE_SECONDS)
            continue
        try:
            return TcpStream(connected, patience), address[:2]
        except OSError:
            connected.close()


def detached(wrapped: SocketType) -> socket.socket:
    plain = socket.socket(fileno=wrapped.detach())
    plain.setblocking(False)
    return plain


async def bind(address: Address) -> tuple[socket.socket, SocketType]:
    try:
        found = await trio.socket.getaddrinfo(*address, type=trio.socket.SOCK_STREAM)
        # Where a name has both kinds of address, more peers can reach the IPv4 one.
        family, *_, resolved = min(found, key=lambda info: info[0] != trio.socket.AF_INET)
        for _ in range(_TRIES_FOR_A_FREE_PORT * (address.port == 0)):
            try:
                return await _bind_both(family, str(resolved[0]), 0)
            except OSError as error:  # the TCP port that we drew may be taken for UDP
                if error.errno != errno.EADDRINUSE:
                    raise
        return await _bind_both(family, str(resolved[0]), address.port)
    except (OSError, UnicodeError) as error:
        if getattr(error, "errno", None) == errno.EADDRINUSE:
            raise TaxonetError(
                f"port {address.port} is in use on {address.host}; "
                "choose another with --listen HOST:PORT, or port 0 for any free one"
            ) from None
        cause = getattr(error, "strerror", None) or "not a host name"
        raise TaxonetError(
            f"cannot listen on {address} ({cause}); give --listen an address of this machine"
        ) from None


async def _bind_both(family: int, host: str, port: int) -> tuple[socket.socket, SocketType]:
    tcp = trio.socket.socket(family, trio.socket.SOCK_STREAM)
    udp = trio.socket.socket(family, trio.socket.SOCK_DGRAM)
    try:
        if os.name == "posix":  # so that a restart need not wait for old connections to lapse
            tcp.setsockopt(trio.socket.SOL_SOCKET, trio.socket.SO_REUSEADDR, 1)
        if host == "::":
            for each in (tcp, udp):
                each.setsockopt(trio.socket.IPPROTO_IPV6, trio.socket.IPV6_V6ONLY, 0)
        await tcp.bind((host, port))
        tcp.listen(1024)
        await udp.bind((host, tcp.getsockname()[1]))
    except BaseException:
        tcp.close()
        udp.close()
        raise
    return detached(tcp), udp
