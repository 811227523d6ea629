"""Nodes as child processes on loopback, for the demo, the examples and the benchmarks."""

import json
import subprocess
import sys
import time
from collections.abc import Callable, Iterable, Sequence
from pathlib import Path
from typing import Any, Self

from ..node.home.home import Home
from ..overlay.errors import TaxonetError
from .client import Client

COMMAND = sys.executable, "-m", "taxonet.cli"

_STOP_SECONDS = 20.0


class NodeProcess:
    def __init__(self, home: Path, name: str) -> None:
        self.home, self.name = home, name
        self.id = Home(home).create(name).id
        self.client = Client(home)
        self.log = home / "node.log"
        self.address = ""
        self.process: subprocess.Popen[str] | None = None
        self.command: Sequence[str] = COMMAND

    def run(self, *arguments: str | Path) -> subprocess.CompletedProcess[str]:
        """Runs one command on this node's home."""
        command = [*self.command, "--home", self.home, *arguments]
        return subprocess.run(command, capture_output=True, text=True, stdin=subprocess.DEVNULL)

    def json(self, *arguments: str | Path) -> Any:
        """The same with --json. An incomplete answer is returned; an error is raised."""
        done = self.run(*arguments, "--json")
        if done.returncode not in (0, 3):
            raise TaxonetError(f"{self.name}: {done.stderr.strip()}")
        return json.loads(done.stdout)

    def launch(self, *flags: str) -> None:
        listen = () if "--listen" in flags else ("--listen", "127.0.0.1:0")
        with self.log.open("a") as log:
            self.process = subprocess.Popen(
                [*self.command, "--home", self.home, "run", *listen, *flags],
                stdin=subprocess.DEVNULL,
                stdout=subprocess.PIPE,
                stderr=log,
                text=True,
            )

    def wait_until_ready(self) -> None:
        assert self.process and self.process.stdout
        with self.process.stdout as output:
            words = output.readline().split()
        if words[:1] != ["ready"]:
            raise TaxonetError(f"{self.name} did not start: {self.log.read_text().strip()}")
        self.address = words[2]

    def start(self, *flags: str) -> None:
        self.launch(*flags)
        self.wait_until_ready()

    def stop(self, *, kill: bool = False) -> int | None:
        """Returns the exit status."""
        process, self.process = self.process, None
        if process is None:
            return None
        (process.kill if kill else process.terminate)()
        try:
            return process.wait(_STOP_SECONDS)
        except subprocess.TimeoutExpired:
            process.kill()
            return process.wait()


class Cluster:
    """Stops every node that it made, however the block ends."""

    def __init__(self, folder: Path) -> None:
        self.folder = folder
        self.nodes: dict[str, NodeProcess] = {}

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        for node in self.nodes.values():
            node.stop(kill=True)

    def add(self, name: str) -> NodeProcess:
        self.nodes[name] = NodeProcess(self.folder / name, name)
        return self.nodes[name]

    def introduce(self) -> None:
        """Gives every node the others' ids, but no address."""
        for node in self.nodes.values():
            with Home(node.home).store() as store, store.edit() as edit:
                for other in self.nodes.values():
                    if other is not node:
                        edit.add_peer(other.name, other.id)

    def start(self, *flags: str) -> None:
        """The first node is the others' bootstrap peer."""
        first, *others = self.nodes.values()
        first.start(*flags)
        for node in others:
            node.launch("--bootstrap", first.address, *flags)
        for node in others:
            node.wait_until_ready()

    def running(self) -> Iterable[NodeProcess]:
        return [node for node in self.nodes.values() if node.process]

    def wait_until_published(self, seconds: float = 120) -> None:
        """Until the nodes have met and the index has all of their entries."""
        nodes = list(self.running())

        def is_settled(node: NodeProcess) -> bool:
            status = node.client.call("GET", "status")
            return status["contacts"] >= min(len(nodes) - 1, 20) and not status["unpublished"]

        wait_until(lambda: all(map(is_settled, nodes)), "the index to be published", seconds)


def wait_until(condition: Callable[[], object], what: str, seconds: float = 30) -> None:
    deadline = time.monotonic() + seconds
    while not condition():
        if time.monotonic() > deadline:
            raise TaxonetError(f"waited {seconds:.0f} s for {what}")
        time.sleep(0.03)
