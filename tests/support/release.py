"""The first release, installed from git history, to try today's package against."""

import io
import subprocess
import sys
import tarfile
from pathlib import Path

import pytest

from taxonet.cli import Client
from taxonet.cli.processes import NodeProcess

COMMIT = "69a4f5a"
ROOT = Path(__file__).parents[2]


class Release:
    def __init__(self, folder):
        self.source, installed = folder / "source", folder / "installed"
        try:
            archive = subprocess.run(
                ["git", "-C", ROOT, "archive", COMMIT], capture_output=True, check=True
            )
        except (OSError, subprocess.CalledProcessError):
            pytest.skip(f"release {COMMIT} is not in this copy's git history")
        with tarfile.open(fileobj=io.BytesIO(archive.stdout)) as files:
            files.extractall(self.source, filter="data")
        pip = [sys.executable, "-m", "pip", "install", "--no-deps", "--no-build-isolation"]
        subprocess.run(
            [*pip, "--no-index", "--target", installed, self.source],
            check=True,
            capture_output=True,
        )
        # Today's package has no `shell`, so this fails if it is the one that gets imported.
        start = (
            f"import sys; sys.path.insert(0, {str(installed)!r}); "
            "import importlib.util as u; assert u.find_spec('taxonet.node.shell'); "
            "from taxonet.cli.main import main; main()"
        )
        self.command = sys.executable, "-c", start

    def add(self, cluster, name):
        """A node whose home is made, and whose commands are run, by the release."""
        cluster.nodes[name] = ReleasedNode(cluster.folder / name, name, self.command)
        return cluster.nodes[name]


class ReleasedNode(NodeProcess):
    def __init__(self, home, name, command):
        self.home, self.name, self.command = home, name, command
        self.client, self.log = Client(home), home / "node.log"
        self.address, self.process = "", None
        self.id = self.json("init", name)["id"]
