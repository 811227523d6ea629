"""TLS over a stream, for one task that reads and one that writes.

`trio.SSLStream` also allows for renegotiation, which TLS 1.3 lacks. Its locks cost about ten turns
of the event loop for each message, and it returns one record at a time.
"""

import ssl

import trio

_RECEIVED_BYTES = 120 * 1024  # below the size at which each buffer would be mapped afresh
_RECORD_BYTES = 16 * 1024


class TlsStream(trio.abc.Stream):
    def __init__(self, plain: trio.abc.Stream, context: ssl.SSLContext, *, is_server: bool) -> None:
        self._plain = plain
        self._incoming = ssl.MemoryBIO()
        self._outgoing = ssl.MemoryBIO()
        self._tls = context.wrap_bio(self._incoming, self._outgoing, server_side=is_server)

    async def shake_hands(self) -> bytes:
        """Returns the far end's certificate, if it has shown one."""
        while True:
            try:
                self._tls.do_handshake()
            except ssl.SSLWantReadError:
                await self._flush()
                if not await self._fill():
                    raise trio.BrokenResourceError("closed during the handshake") from None
            else:
                await self._flush()
                return self._tls.getpeercert(binary_form=True) or b""

    async def send_all(self, data: bytes | bytearray | memoryview) -> None:
        self._tls.write(data)
        await self._flush()

    async def receive_some(self, max_bytes: int | None = None) -> bytes:
        while not (data := self._decrypt(max_bytes or _RECEIVED_BYTES)):
            if self._incoming.eof or not await self._fill():
                break
        return data

    def _decrypt(self, most: int) -> bytes:
        records = []
        while most and (self._incoming.pending or self._tls.pending()):
            try:
                record = self._tls.read(min(most, _RECORD_BYTES))
            except ssl.SSLWantReadError:
                break
            if not record:
                self._incoming.write_eof()  # the far end has said goodbye
                break
            records.append(record)
            most -= len(record)
        return b"".join(records)

    async def _fill(self) -> bool:
        data = await self._plain.receive_some(_RECEIVED_BYTES)
        self._incoming.write(data)
        return bool(data)

    async def _flush(self) -> None:
        if data := self._outgoing.read():
            await self._plain.send_all(data)

    async def wait_send_all_might_not_block(self) -> None:
        await self._plain.wait_send_all_might_not_block()

    async def aclose(self) -> None:
        await self._plain.aclose()
