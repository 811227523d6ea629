"""A TCP stream for one task that reads and one that writes.

A small query is a few short messages, on which `trio.SocketStream` spends more than the engines
do: it tries each read before waiting, inside several context managers. This one waits first, and
sets a timer only for a write that blocks.
"""

import socket
from math import inf

import trio
from trio.lowlevel import cancel_shielded_checkpoint, checkpoint_if_cancelled

_RECEIVED_BYTES = 64 * 1024


class Stalled(trio.BrokenResourceError):
    """The far end has stopped reading."""


class TcpStream(trio.abc.Stream):
    """A failure of the connection comes out as `OSError`."""

    def __init__(self, connected: socket.socket, patience: float = inf) -> None:
        """`patience` is the seconds that one `send_all` may take."""
        connected.setblocking(False)
        connected.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        self.socket = connected
        self._patience = patience

    async def send_all(self, data: bytes | bytearray | memoryview) -> None:
        await checkpoint_if_cancelled()
        sent = self._send_some(data)
        if sent == len(data):
            await cancel_shielded_checkpoint()
            return
        with trio.move_on_after(self._patience):
            while sent < len(data):
                await self.wait_send_all_might_not_block()
                sent += self._send_some(memoryview(data)[sent:])
            return
        raise Stalled

    def _send_some(self, data: bytes | bytearray | memoryview) -> int:
        try:
            return self.socket.send(data)
        except BlockingIOError:
            return 0

    async def wait_send_all_might_not_block(self) -> None:
        await trio.lowlevel.wait_writable(self._descriptor())

    async def receive_some(self, max_bytes: int | None = None, flags: int = 0) -> bytes:
        while True:
            await trio.lowlevel.wait_readable(self._descriptor())
            try:
                return self.socket.recv(max_bytes or _RECEIVED_BYTES, flags)
            except BlockingIOError:
                continue

    def _descriptor(self) -> int:
        if (descriptor := self.socket.fileno()) < 0:
            raise trio.ClosedResourceError
        return descriptor

    def close(self) -> None:
        if self.socket.fileno() >= 0:
            trio.lowlevel.notify_closing(self.socket)
            self.socket.close()

    async def aclose(self) -> None:
        self.close()
        await trio.lowlevel.checkpoint()
