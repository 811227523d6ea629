"""Generated records with a title and eight subjects, as CSV, JSON or MARC."""

import csv
import json
import random
from collections.abc import Iterator
from pathlib import Path

import pymarc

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
