"""An unmodified `kademlia` server in a process of its own."""

import subprocess
import sys
from contextlib import contextmanager

STOCK_SERVER = """
import asyncio, sys
from kademlia.network import Server

async def main():
    server = Server(ksize=int(sys.argv[1]))
    await server.listen(0, "127.0.0.1")
    await server.bootstrap([("127.0.0.1", int(port)) for port in sys.argv[2:]])
    print(server.transport.get_extra_info("sockname")[1], flush=True)
    await asyncio.sleep(300)

asyncio.run(main())
"""


@contextmanager
def stock_server(*ports, copies=20):
    """Joins through these ports on loopback, and yields its own."""
    command = [sys.executable, "-c", STOCK_SERVER, str(copies), *ports]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as server:
        try:
            yield server.stdout.readline().strip()
        finally:
            server.kill()
