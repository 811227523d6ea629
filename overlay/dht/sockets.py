"""The UDP sockets: the listening one, and side sockets on which nobody can call us."""

import socket
from collections.abc import Callable
from contextlib import suppress
from typing import Protocol

import trio

from .. import limits
from ..address import Address

Receiver = Callable[[bytes, Address, bool], None]
"""Gets a datagram, its sender, and whether it came to the listening socket."""


class Transport(Protocol):
    def start(self, receiver: Receiver) -> None: ...

    def send(self, data: bytes, address: Address, *, aside: bool = False) -> None:
        """Never blocks or fails. `aside` uses a port that the recipient has never written to."""


class Sockets:
    def __init__(self, listening: trio.socket.SocketType, tasks: trio.Nursery) -> None:
        self._bound = Address.of_socket(listening.getsockname())
        self._main = socket.socket(fileno=socket.dup(listening.fileno()))
        self._sides: dict[tuple[bool, bool], socket.socket] = {}
        self._tasks = tasks

    def start(self, receiver: Receiver) -> None:
        self._receiver = receiver
        self._serve(self._main)

    def send(self, data: bytes, address: Address, *, aside: bool = False) -> None:
        if not address.is_numeric:  # only a proxy can resolve it
            return
        bound = self._bound
        fits = bound.is_ipv6 == address.is_ipv6 or bound.host == "::"
        with suppress(OSError):
            # A node that listens on loopback, or on the other IP version, can still dial out.
            if aside or not fits or (bound.is_loopback and not address.is_loopback):
                self._side_for(address).sendto(data, address)
            elif bound.is_ipv6 and not address.is_ipv6:
                self._main.sendto(data, (f"::ffff:{address.host}", address.port))
            else:
                self._main.sendto(data, address)

    def _side_for(self, address: Address) -> socket.socket:
        key = address.is_ipv6, address.is_loopback
        if key not in self._sides:
            side = socket.socket(socket.AF_INET6 if key[0] else socket.AF_INET, socket.SOCK_DGRAM)
            self._sides[key] = side
            side.bind((("::1" if key[0] else "127.0.0.1") if address.is_loopback else "", 0))
            self._serve(side)
        return self._sides[key]

    def _serve(self, udp: socket.socket) -> None:
        udp.setblocking(False)
        self._tasks.start_soon(self._receive, udp)

    async def _receive(self, udp: socket.socket) -> None:
        with udp:
            while True:
                await trio.lowlevel.wait_readable(udp)
                with suppress(OSError):
                    for _ in range(32):
                        data, sender = udp.recvfrom(limits.DATAGRAM_BYTES + 1)
                        self._receiver(data, Address.of_socket(sender), udp is self._main)
