"""Times `taxonet import` on generated catalogues, each into a new home.

.venv/bin/python benchmarks/importing.py [--rows 100000 1000000] [--runs 3] [--titles]
"""

import argparse
import json
import os
import random
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

TAXONET = [sys.executable, "-m", "taxonet.cli"]
RSS_BYTES = 1 if sys.platform == "darwin" else 1024


class Run(NamedTuple):
    seconds: float
    cpu_seconds: float
    megabytes: float


def write_catalogue(path: Path, rows: int, tags_per_object: int, terms: int, titles: bool) -> None:
    """Ids in no order, as UUIDs are, and an object's rows far apart: the hard case."""
    chance = random.Random(0)
    objects = rows // tags_per_object
    with path.open("w") as file:
        file.write("object,term,title\n" if titles else "object,term\n")
        for row in range(rows):
            scrambled = (row % objects * 0x9E3779B97F4A7C15) % 2**64
            file.write(f"https://example.org/item/{scrambled:016x},T:{chance.randrange(terms)}")
            file.write(f",The collected works of author {scrambled}\n" if titles else "\n")


def measure(catalogue: Path, rows: int) -> Run:
    with tempfile.TemporaryDirectory() as home:
        command = [*TAXONET, "--home", home]
        subprocess.run([*command, "init", "benchmark"], check=True, capture_output=True)
        return time_import(command, catalogue, rows)


def time_import(command: Sequence[str | Path], catalogue: Path, rows: int) -> Run:
    start = time.perf_counter()
    arguments = [*command, "import", catalogue, "--json"]
    with subprocess.Popen(arguments, stdout=subprocess.PIPE) as process:
        output = process.stdout.read()
        _, status, usage = os.wait4(process.pid, 0)
    seconds = time.perf_counter() - start
    if status or json.loads(output)["tags"] != rows:
        sys.exit(f"the import did not take {rows:,} rows")
    return Run(seconds, usage.ru_utime + usage.ru_stime, usage.ru_maxrss * RSS_BYTES / 1e6)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--rows", type=int, nargs="+", default=[100_000, 1_000_000])
    parser.add_argument("--tags-per-object", type=int, nargs="+", default=[10, 1])
    parser.add_argument("--terms", type=int, default=10_000)
    parser.add_argument("--titles", action="store_true", help="give each row a title too")
    parser.add_argument("--runs", type=int, default=3)
    arguments = parser.parse_args()
    print("| Rows | Objects | Seconds | CPU seconds | Peak MB | Time against the row above |")
    print("|--:|--:|--:|--:|--:|--:|")
    with tempfile.TemporaryDirectory() as folder:
        catalogue = Path(folder, "catalogue.csv")
        for tags_per_object in arguments.tags_per_object:
            previous = None
            for rows in arguments.rows:
                write_catalogue(catalogue, rows, tags_per_object, arguments.terms, arguments.titles)
                runs = [measure(catalogue, rows) for _ in range(arguments.runs)]
                run = Run(*map(statistics.median, zip(*runs, strict=True)))
                ratio = f"{run.seconds / previous.seconds:.1f}×" if previous else ""
                print(
                    f"| {rows:,} | {rows // tags_per_object:,} | {run.seconds:.1f} "
                    f"| {run.cpu_seconds:.1f} | {run.megabytes:.0f} | {ratio} |",
                    flush=True,
                )
                previous = run


if __name__ == "__main__":
    main()
