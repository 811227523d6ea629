"""How the process's file descriptors are divided, so that sockets never leave none for files."""

import sys
from contextlib import suppress
from typing import NamedTuple

from . import limits

if sys.platform != "win32":
    import resource

_FOR_FILES = 48  # databases, their logs, listening sockets and the event loop
_AMPLE = 16_384


class Allowance(NamedTuple):
    connections: int
    handshakes: int  # of callers
    circuits: int  # each takes two descriptors
    http_connections: int  # of each listener: the API's and the portal's


def allowance() -> Allowance:
    """What is left over is for connections that are being dialled."""
    spare = max(32, _soft_limit() - _FOR_FILES)
    return Allowance(
        connections=min(limits.CONNECTIONS, spare // 2),
        handshakes=min(limits.HANDSHAKES, spare // 10),
        circuits=min(limits.CIRCUITS, spare // 16),
        http_connections=min(limits.HTTP_CONNECTIONS, spare // 12),
    )


def raise_limit() -> None:
    """As far as the node has use for, and the system allows."""
    if sys.platform != "win32" and _soft_limit() < _AMPLE:
        _, hard = resource.getrlimit(resource.RLIMIT_NOFILE)
        wanted = _AMPLE if hard == resource.RLIM_INFINITY else min(_AMPLE, hard)
        with suppress(OSError, ValueError):
            resource.setrlimit(resource.RLIMIT_NOFILE, (wanted, hard))


def _soft_limit() -> int:
    if sys.platform == "win32":
        return _AMPLE
    soft, _ = resource.getrlimit(resource.RLIMIT_NOFILE)
    return _AMPLE if soft == resource.RLIM_INFINITY else soft
