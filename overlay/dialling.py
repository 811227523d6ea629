"""Reaching a peer by its id: known addresses first, and the DHT meanwhile."""

import trio

from . import handshake
from .address import Address
from .dht.dht import Dht
from .errors import PeerUnavailable, ProtocolError, unreachable
from .machine import STREAM_ERRORS, Connection, Machine

_HEAD_START_SECONDS = 0.25  # known addresses usually answer before a lookup is worth its traffic
_MOST_ADDRESSES = 8


class Dialler:
    def __init__(self, peer: str, dht: Dht, machine: Machine) -> None:
        self.failure = unreachable("no address is known for it")
        self._peer = peer
        self._dht = dht
        self._machine = machine
        self._tried: set[Address] = set()
        self._under_way = 0
        self._all_failed = trio.Event()
        self._found: tuple[Connection, bytes] | None = None

    async def reach(self, known: list[Address]) -> tuple[Connection, bytes]:
        """The first TLS stream that proves the id, and the peer's key."""
        try:
            async with trio.open_nursery() as self._attempts:
                for address in known:
                    self._try(address)
                if known:
                    with trio.move_on_after(_HEAD_START_SECONDS):
                        await self._all_failed.wait()
                await self._dht.locate(self._peer, self._try)
        except BaseException:
            if self._found:
                self._found[0].close()
            raise
        if self._found is None:
            raise PeerUnavailable(self.failure)
        return self._found

    def _try(self, address: Address) -> None:
        if address not in self._tried and len(self._tried) < _MOST_ADDRESSES:
            self._tried.add(address)
            self._under_way += 1
            self.failure = unreachable(f"no answer at {address}")
            self._attempts.start_soon(self._attempt, address)

    async def _attempt(self, address: Address) -> None:
        try:
            plain = await self._machine.connect(address)
            found = await handshake.prove(self._machine, plain, self._peer)
        except PeerUnavailable as error:
            self.failure = error.failure
        except (*STREAM_ERRORS, ProtocolError):
            self.failure = unreachable(f"no node is running at {address}")
        else:
            if self._found:
                found[0].close()
            else:
                self._found = found
                self._attempts.cancel_scope.cancel()
        self._under_way -= 1
        if not self._under_way:
            self._all_failed.set()
