"""Serving the API on loopback, and telling local programs where it is."""

import json
import logging
import socket
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager
from functools import partial
from pathlib import Path
from typing import Any, cast

import trio
from hypercorn.config import Config
from hypercorn.trio import serve

from ...node import limits
from ...node.operations import Operations
from ...overlay.errors import TaxonetError
from ...overlay.files import write_private
from . import asking, browsing, console, editing, operating, suggesting
from .http import Application

ROUTE_MODULES = (
    asking,
    browsing,
    console,
    editing,
    operating,
    suggesting,
)  # importing them registers their routes


@asynccontextmanager
async def open_api(node: Operations, home: Path) -> AsyncIterator[str]:
    """Yields the URL."""
    try:
        listener = socket.create_server(("127.0.0.1", node.settings.api_port), backlog=512)
    except OSError as error:
        raise TaxonetError(
            f"the API cannot use port {node.settings.api_port} ({error.strerror}); "
            "choose another with --api-port"
        ) from None
    console.CREDENTIALS[node] = console.Credentials()
    port, token = listener.getsockname()[1], console.CREDENTIALS[node].token
    config = Config()
    config.bind = [f"fd://{listener.detach()}"]
    config.errorlog = logging.getLogger("taxonet.api.server")
    config.errorlog.setLevel(logging.WARNING)
    config.include_server_header = config.include_date_header = False
    config.h11_max_incomplete_size = limits.QUERY_LENGTH
    config.keep_alive_max_requests, config.keep_alive_timeout, config.backlog = 10**9, 75, 512

    url, notice = f"http://127.0.0.1:{port}", home / "api.json"
    application = cast(Any, Application(node, token, port))
    async with trio.open_nursery() as tasks:
        await tasks.start(partial(serve, application, config, mode="asgi"))
        write_private(notice, json.dumps({"url": url, "token": token}).encode())
        try:
            yield url
        finally:
            notice.unlink(missing_ok=True)
            del console.CREDENTIALS[node]
            tasks.cancel_scope.cancel()
