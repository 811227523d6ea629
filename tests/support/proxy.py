"""An HTTP CONNECT proxy for tests. `python proxy.py HOST PORT` runs one."""

import sys
from contextlib import suppress
from functools import partial

import trio

ERRORS = (OSError, trio.BrokenResourceError, trio.ClosedResourceError)


async def tunnel(stream, *, requests, authorization=b""):
    async def copy(source, sink):
        with suppress(*ERRORS):
            async for data in source:
                await sink.send_all(data)
        both_ways.cancel_scope.cancel()

    head = b""
    with suppress(*ERRORS):
        while b"\r\n\r\n" not in head:
            if not (more := await stream.receive_some()):
                return
            head += more
        method, target, _ = head.decode().split(" ", 2)
        requests.append((method, target))
        if authorization not in head:
            await stream.send_all(b"HTTP/1.1 407 Who is it\r\nContent-Length: 0\r\n\r\n")
            return
        host, _, port = target.rpartition(":")
        try:
            onward = await trio.open_tcp_stream(host, int(port))
        except OSError:
            await stream.send_all(b"HTTP/1.1 502 Bad Gateway\r\nContent-Length: 0\r\n\r\n")
            return
        await stream.send_all(b"HTTP/1.0 200 Connection established\r\n\r\n")
        async with onward, trio.open_nursery() as both_ways:
            both_ways.start_soon(copy, stream, onward)
            both_ways.start_soon(copy, onward, stream)


async def start(nursery, **options):
    """On loopback. Returns its port, and the list of the requests that it gets."""
    handler = partial(tunnel, requests=(requests := []), **options)
    (listener,) = await nursery.start(partial(trio.serve_tcp, handler, 0, host="127.0.0.1"))
    return listener.socket.getsockname()[1], requests


if __name__ == "__main__":
    handler = partial(tunnel, requests=[])
    trio.run(partial(trio.serve_tcp, handler, int(sys.argv[2]), host=sys.argv[1]))
