"""Times `taxonet import` on records with a title and eight subjects, beside csv and sqlite3.

.venv/bin/python benchmarks/catalogues.py [--records 1000000] [--runs 3] [--formats csv json marc]
"""

import argparse
import csv
import json
import os
import random
import sqlite3
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from itertools import islice
from pathlib import Path

import pymarc
from importing import RSS_BYTES, Run, measure

SUBJECTS = 8
TERMS = 10_000

Row = tuple[str, str, list[str]]


def records(count: int) -> Iterator[Row]:
    """Ids in no order, and free-text subjects in combinations that hardly ever repeat."""
    chance = random.Random(0)
    terms = [f"Subject heading {number}" for number in range(TERMS)]
    for number in range(count):
        scrambled = (number * 0x9E3779B97F4A7C15) % 2**64
        title = f"The collected works of author {scrambled}"
        yield f"https://example.org/item/{scrambled:016x}", title, chance.sample(terms, SUBJECTS)


def write_csv(path: Path, rows: Iterator[Row]) -> None:
    with path.open("w", newline="") as file:
        writer = csv.writer(file)
        writer.writerow(["id", "title", "subjects"])
        writer.writerows((name, title, "|".join(terms)) for name, title, terms in rows)


def write_json(path: Path, rows: Iterator[Row]) -> None:
    """One array in a wrapper, with no line ends to read it by."""
    with path.open("w") as file:
        file.write('{"records": [')
        for number, (name, title, terms) in enumerate(rows):
            file.write(
                "," * bool(number) + json.dumps({"id": name, "title": title, "subjects": terms})
            )
        file.write("]}")


def write_marc(path: Path, rows: Iterator[Row]) -> None:
    def field(tag: str, text: str) -> pymarc.Field:
        return pymarc.Field(tag, pymarc.Indicators(" ", "0"), [pymarc.Subfield("a", text)])

    with path.open("wb") as file:
        for name, title, terms in rows:
            subjects = [field("650", f"{term}.") for term in terms]
            fields = [pymarc.Field("001", data=name), field("245", title), *subjects]
            file.write(pymarc.Record(fields=fields).as_marc())


WRITERS = {"csv": write_csv, "json": write_json, "marc": write_marc}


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


def measure_baseline(catalogue: Path) -> Run:
    with tempfile.TemporaryDirectory() as folder:
        start = time.perf_counter()
        command = [sys.executable, __file__, "--baseline", catalogue, Path(folder, "plain.db")]
        with subprocess.Popen(command) as process:
            _, status, usage = os.wait4(process.pid, 0)
        seconds = time.perf_counter() - start
    if status:
        sys.exit("the baseline failed")
    return Run(seconds, usage.ru_utime + usage.ru_stime, usage.ru_maxrss * RSS_BYTES / 1e6)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--records", type=int, default=1_000_000)
    parser.add_argument("--runs", type=int, default=3)
    parser.add_argument("--formats", nargs="+", choices=list(WRITERS), default=["csv"])
    parser.add_argument("--baseline", type=Path, nargs=2, help=argparse.SUPPRESS)
    arguments = parser.parse_args()
    if arguments.baseline:
        store_plainly(*arguments.baseline)
        return
    runs: dict[str, list[Run]] = {name: [] for name in ("csv and sqlite3", *arguments.formats)}
    with tempfile.TemporaryDirectory() as folder:
        files = {kind: Path(folder, f"records.{kind}") for kind in ("csv", *arguments.formats)}
        for kind, path in files.items():
            WRITERS[kind](path, records(arguments.records))
        for _ in range(arguments.runs):
            runs["csv and sqlite3"].append(measure_baseline(files["csv"]))
            for kind in arguments.formats:
                runs[kind].append(measure(files[kind], SUBJECTS * arguments.records))
    medians = {n: Run(*map(statistics.median, zip(*r, strict=True))) for n, r in runs.items()}
    print("| Read by | Seconds | CPU seconds | Peak MB | Time against the first row |")
    print("|---|--:|--:|--:|--:|")
    for name, run in medians.items():
        ratio = run.seconds / medians["csv and sqlite3"].seconds
        print(
            f"| {name} | {run.seconds:.1f} | {run.cpu_seconds:.1f} "
            f"| {run.megabytes:.0f} | {ratio:.2f} |"
        )


if __name__ == "__main__":
    main()
