"""Follows a page of the manual: saves its files, and runs its commands in a shell."""

import os
import re
import socket
import subprocess
import sys
from contextlib import ExitStack
from pathlib import Path

_BLOCK = re.compile(r"^```(\w+) ?(\S*)\n(.*?)^```", re.MULTILINE | re.DOTALL)
_PORT = re.compile(r"(?<=127\.0\.0\.1:)\d+")


class Reader(ExitStack):
    """Each port that the page names is replaced by a free one."""

    def __init__(self, folder, page):
        super().__init__()
        self.folder, self.page = folder, page.read_text()
        with ExitStack() as sockets:
            self.ports = {
                port: sockets.enter_context(socket.create_server(("127.0.0.1", 0))).getsockname()[1]
                for port in set(_PORT.findall(self.page))
            }
        path = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
        self.environment = os.environ | {"PATH": path, "COLUMNS": "100", "LANG": "C.UTF-8"}

    def steps(self):
        """Each command, with the output that the page shows for it."""
        for kind, name, text in _BLOCK.findall(self.page):
            if name:
                (self.folder / name).write_text(text)
            elif kind == "console":
                for step in re.split(r"^\$ ", text, flags=re.MULTILINE)[1:]:
                    command, _, shown = step.partition("\n")
                    yield command, shown

    def run(self, command):
        """On a terminal, as a reader would. A node is left running once it is ready."""
        command = _PORT.sub(lambda match: str(self.ports[match[0]]), command)
        ours, theirs = os.openpty()
        is_node = " run " in command
        process = subprocess.Popen(
            ["bash", "-c", f"exec {command}"],
            cwd=self.folder,
            env=self.environment | {"TERM": "dumb", "NO_COLOR": "1"},
            stdin=subprocess.DEVNULL,
            stdout=theirs,
            stderr=subprocess.DEVNULL if is_node else theirs,
        )
        os.close(theirs)
        self.callback(os.close, ours)
        self.callback(process.wait)
        self.callback(process.kill)
        printed = b""
        while not (is_node and printed.endswith(b"\n")):
            try:
                printed += os.read(ours, 65536)
            except OSError:  # the terminal has closed
                break
        plain = re.sub(r"\x1b\[[\d;]*m", "", printed.decode())
        text = "".join(f"{line.rstrip()}\n" for line in plain.splitlines())
        named = {str(free): written for written, free in self.ports.items()}
        return _PORT.sub(lambda match: named.get(match[0], match[0]), text)


def matches(shown, printed):
    """An ellipsis on the page stands for the rest of an id, a time or a path."""
    return re.fullmatch(re.escape(shown).replace("…", ".*"), printed)
