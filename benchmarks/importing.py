"""`taxonet import` on a million records, beside `csv` and `sqlite3`.

Run as a program, this file is that baseline.
"""

import csv
import json
import os
import sqlite3
import statistics
import subprocess
import sys
import time
from collections import defaultdict
from collections.abc import Sequence
from itertools import islice
from pathlib import Path
from shutil import rmtree
from typing import NamedTuple

from catalogues import SUBJECTS, WRITERS, records

from taxonet.cli.processes import Cluster, NodeProcess

RECORDS = 1_000_000
ROUNDS = 3  # for CSV; the other formats are read once


class Run(NamedTuple):
    seconds: float
    cpu_seconds: float
    megabytes: float


def run_measured(command: Sequence[str | Path]) -> tuple[Run, bytes]:
    start = time.perf_counter()
    with subprocess.Popen(command, stdout=subprocess.PIPE) as process:
        assert process.stdout
        output = process.stdout.read()
        _, status, usage = os.wait4(process.pid, 0)
    seconds = time.perf_counter() - start
    assert status == 0, command
    return Run(seconds, usage.ru_utime + usage.ru_stime, usage.ru_maxrss * 1.024 / 1000), output


def time_import(node: NodeProcess, catalogue: Path, count: int) -> Run:
    run, output = run_measured([*node.command, "--home", node.home, "import", catalogue, "--json"])
    assert json.loads(output)["tags"] == SUBJECTS * count
    return run


def store_plainly(catalogue: Path, database: Path) -> None:
    """As fast as these tools go: one transaction, numbers for objects, and indexes made last."""
    connection = sqlite3.connect(database)
    connection.execute("PRAGMA journal_mode = WAL")
    connection.execute("CREATE TABLE records (number INTEGER PRIMARY KEY, id, title)")
    connection.execute("CREATE TABLE tags (term, object)")
    with catalogue.open(newline="") as file, connection:
        rows = enumerate(islice(csv.reader(file), 1, None))
        while batch := list(islice(rows, 10_000)):
            described = ((number, row[0], row[1]) for number, row in batch)
            connection.executemany("INSERT INTO records VALUES (?, ?, ?)", described)
            tags = ((term, number) for number, row in batch for term in row[2].split("|"))
            connection.executemany("INSERT INTO tags VALUES (?, ?)", tags)
        connection.execute("CREATE UNIQUE INDEX records_by_id ON records (id)")
        connection.execute("CREATE INDEX tags_by_term ON tags (term, object)")
    connection.close()


def main(cluster: Cluster) -> None:
    files = {kind: cluster.folder / f"records.{kind}" for kind in WRITERS}
    for kind, path in files.items():
        WRITERS[kind](path, records(RECORDS))
    runs = defaultdict(list)
    for number in range(ROUNDS):
        database = cluster.folder / f"plain{number}.db"
        baseline = [sys.executable, __file__, files["csv"], database]
        runs["csv and sqlite3"].append(run_measured(baseline)[0])
        database.unlink()
        for kind in ["csv"] if number else files:
            node = cluster.add(f"{kind}{number}")
            runs[kind].append(time_import(node, files[kind], RECORDS))
            rmtree(node.home)
    for name, each in runs.items():
        run = Run(*map(statistics.median, zip(*each, strict=True)))
        print(f"{name}: {run.seconds:.1f} s, {run.cpu_seconds:.1f} CPU s, {run.megabytes:.0f} MB")


if __name__ == "__main__":
    store_plainly(*map(Path, sys.argv[1:]))
