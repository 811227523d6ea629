"""Timing two things side by side, and calling servers alike."""

import http.client
import json
import statistics
import time
from collections.abc import Callable, Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any
from urllib.parse import urlencode

from taxonet.cli.client import read_api_file
from taxonet.cli.processes import NodeProcess


def timed(work: Callable[[], object]) -> float:
    began = time.perf_counter()
    work()
    return time.perf_counter() - began


def side_by_side(works: Mapping[str, Callable[[], object]], rounds: int) -> dict[str, list[float]]:
    """They take turns, so that a busy moment on the machine falls on all alike."""
    seconds: dict[str, list[float]] = {name: [] for name in works}
    for _ in range(rounds):
        for name, work in works.items():
            seconds[name].append(timed(work))
    return seconds


def spread(seconds: Sequence[float]) -> str:
    """The median and the quartiles, in milliseconds."""
    low, middle, high = (1000 * q for q in statistics.quantiles(seconds, method="inclusive"))
    digits = 0 if middle >= 100 else 1 if middle >= 1 else 2
    return f"{middle:,.{digits}f} ms ({low:,.{digits}f}-{high:,.{digits}f})"


def ratio(slower: Sequence[float], faster: Sequence[float]) -> float:
    return statistics.median(slower) / statistics.median(faster)


def percentile(values: Iterable[float], share: float) -> float:
    ordered = sorted(values)
    return ordered[min(len(ordered) - 1, int(share * len(ordered)))]


def peak_megabytes(node: NodeProcess) -> float:
    assert node.process
    status = Path("/proc", str(node.process.pid), "status").read_text()
    return int(status.partition("VmHWM:")[2].split()[0]) * 1.024 / 1000


class Api:
    """A node's HTTP API, on one kept connection."""

    def __init__(self, node: NodeProcess) -> None:
        url, token = read_api_file(str(node.home))
        self._connection = http.client.HTTPConnection(url.removeprefix("http://"))
        self._headers = {"Authorization": f"Bearer {token}"}

    def close(self) -> None:
        self._connection.close()

    def query(self, text: str, **flags: object) -> Any:
        return self._ask("query", text, flags)

    def search(self, text: str, **flags: object) -> Any:
        return self._ask("search", text, flags)

    def _ask(self, route: str, text: str, flags: Mapping[str, object]) -> Any:
        path = f"/api/{route}?{urlencode({'q': text, **flags})}"
        self._connection.request("GET", path, headers=self._headers)
        answer = json.loads(self._connection.getresponse().read())
        assert answer.get("complete"), answer.get("missing") or answer
        return answer
