"""What an import took and what it left out."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import Any, NamedTuple, TypedDict

EXAMPLES = 3


@dataclass
class Counts:
    terms: int = 0
    rules: int = 0
    tags: int = 0


class Example(NamedTuple):
    line: int
    text: str


@dataclass
class Finding:
    count: int = 0
    examples: list[Example] = field(default_factory=list)


class ExampleJson(TypedDict):
    line: int
    text: str


class FindingJson(TypedDict):
    reason: str
    count: int
    examples: list[ExampleJson]


class Findings(dict[str, Finding]):
    """Lines counted by reason, with the first few of each."""

    def add(self, reason: str, line: int, text: str, count: int = 1) -> None:
        finding = self.setdefault(reason, Finding())
        finding.count += count
        if len(finding.examples) < EXAMPLES:
            finding.examples.append(Example(line, text if len(text) <= 200 else text[:200] + "…"))

    def to_json(self) -> list[FindingJson]:
        return [
            {
                "reason": reason,
                "count": f.count,
                "examples": [ExampleJson(line=line, text=text) for line, text in f.examples],
            }
            for reason, f in self.items()
        ]


class SampleRecord(TypedDict):
    """One of the first records, as it was understood."""

    id: str
    title: str
    creator: str
    date: str
    first_year: int | None
    last_year: int | None
    link: str
    image: str
    terms: list[str]
    """By their labels."""


class CountsJson(TypedDict):
    terms: int
    rules: int
    tags: int


class FileJson(CountsJson):
    path: str
    format: str
    columns: dict[str, list[str]]
    added: CountsJson
    negative: int
    skipped: list[FindingJson]
    warnings: list[FindingJson]
    samples: list[str]
    records: int
    unused: list[str]
    sample_record: SampleRecord | None
    notes: list[FindingJson]
    encoding: str
    remembered_options: dict[str, Any]
    unit: str


class ImportJson(CountsJson):
    added: CountsJson
    negative: int
    records: int
    replaced: list[str]
    files: list[FileJson]


@dataclass
class FileReport:
    path: str
    format: str = ""
    columns: dict[str, list[str]] = field(default_factory=dict)
    taken: Counts = field(default_factory=Counts)
    added: Counts = field(default_factory=Counts)
    negative: int = 0
    skipped: Findings = field(default_factory=Findings)
    warnings: Findings = field(default_factory=Findings)
    samples: list[str] = field(default_factory=list)
    """A few of its rules as sentences."""
    records: int = 0
    """The objects that it describes, with or without a subject."""
    unused: list[str] = field(default_factory=list)
    """The columns, fields and hierarchy-like predicates that were not read."""
    sample_record: SampleRecord | None = None
    notes: Findings = field(default_factory=Findings)
    """What was joined or split."""
    encoding: str = ""
    options: dict[str, Any] = field(default_factory=dict)
    """Those taken over from the release that it replaces."""
    unit: str = "line"
    """What the examples' numbers count."""

    def note_unused(self, names: Iterable[str]) -> None:
        self.unused = list(dict.fromkeys([*self.unused, *names]))

    def to_json(self) -> FileJson:
        return {
            "path": self.path,
            "format": self.format,
            "columns": self.columns,
            **_total([self.taken]),
            "added": _total([self.added]),
            "negative": self.negative,
            "skipped": self.skipped.to_json(),
            "warnings": self.warnings.to_json(),
            "samples": self.samples,
            "records": self.records,
            "unused": self.unused,
            "sample_record": self.sample_record,
            "notes": self.notes.to_json(),
            "encoding": self.encoding,
            "remembered_options": self.options,
            "unit": self.unit,
        }


@dataclass
class ImportReport:
    files: list[FileReport] = field(default_factory=list)
    replaced: list[str] = field(default_factory=list)

    @property
    def negative(self) -> int:
        return sum(file.negative for file in self.files)

    def to_json(self) -> ImportJson:
        return {
            **_total([file.taken for file in self.files]),
            "added": _total([file.added for file in self.files]),
            "negative": self.negative,
            "records": sum(file.records for file in self.files),
            "replaced": self.replaced,
            "files": [file.to_json() for file in self.files],
        }


def _total(counts: list[Counts]) -> CountsJson:
    return {
        "terms": sum(each.terms for each in counts),
        "rules": sum(each.rules for each in counts),
        "tags": sum(each.tags for each in counts),
    }
