"""Runs the benchmarks that are named, or all of them. docs/performance.md has the method."""

import importlib
import os
import platform
import sys
import tempfile
from pathlib import Path

from taxonet.cli.processes import Cluster

NAMES = [
    "federation",
    "million",
    "scaling",
    "lookups",
    "publishing",
    "cache_modes",
    "index_cost",
    "distance",
    "search",
    "editing",
    "growth",
    "importing",
    "suggesting",
    "comparing",
    "web_console",
]

chosen = sys.argv[1:] or NAMES
if unknown := set(chosen) - set(NAMES):
    sys.exit(f"there is no benchmark {min(unknown)}; there are {', '.join(NAMES)}")
print(f"{os.cpu_count()} cores, {platform.machine()}, Python {platform.python_version()}")
for name in chosen:
    module = importlib.import_module(name)
    print(f"\n## {name}: {module.__doc__.splitlines()[0]}", flush=True)
    with tempfile.TemporaryDirectory() as folder, Cluster(Path(folder)) as cluster:
        module.main(cluster)
