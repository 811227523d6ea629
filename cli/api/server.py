"""Serving the API on loopback, and telling local programs where it is."""

import json
import secrets
import socket
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager
from pathlib import Path

import trio

from ...node.home.home import Home
from ...node.operations import Operations
from ...overlay.errors import TaxonetError
from ...overlay.files import write_private
from . import asking, browsing, console, editing, importing, operating, searching, suggesting
from .connections import serve_http
from .http import Application

ROUTE_MODULES = (
    asking,
    browsing,
    console,
    editing,
    importing,
    operating,
    searching,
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
    url, notice = f"http://127.0.0.1:{port}", home / "api.json"
    application = Application(node, token, _metrics_token(Home(home)), port)
    async with trio.open_nursery() as tasks:
        tasks.start_soon(serve_http, listener, application)
        write_private(notice, json.dumps({"url": url, "token": token}).encode())
        try:
            yield url
        finally:
            notice.unlink(missing_ok=True)
            del console.CREDENTIALS[node]
            tasks.cancel_scope.cancel()


def _metrics_token(home: Home) -> str:
    """It outlasts a restart, so that Prometheus can be given it, and opens nothing else."""
    file = home.metrics_token_file
    if not (file.exists() and file.read_bytes().strip()):
        write_private(file, secrets.token_urlsafe(32).encode())
    return file.read_bytes().strip().decode(errors="replace")
