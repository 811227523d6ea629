"""What an import took and what it left out."""

from dataclasses import asdict, dataclass, field
from typing import Any, NamedTuple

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


class Findings(dict[str, Finding]):
    """Lines counted by reason, with the first few of each."""

    def add(self, reason: str, line: int, text: str) -> None:
        finding = self.setdefault(reason, Finding())
        finding.count += 1
        if finding.count <= EXAMPLES:
            finding.examples.append(Example(line, text if len(text) <= 200 else text[:200] + "…"))

    def to_json(self) -> list[dict[str, Any]]:
        return [
            {"reason": reason, "count": f.count, "examples": [e._asdict() for e in f.examples]}
            for reason, f in self.items()
        ]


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

    def to_json(self) -> dict[str, Any]:
        return {
            "path": self.path,
            "format": self.format,
            "columns": self.columns,
            **asdict(self.taken),
            "added": asdict(self.added),
            "negative": self.negative,
            "skipped": self.skipped.to_json(),
            "warnings": self.warnings.to_json(),
            "samples": self.samples,
        }


@dataclass
class ImportReport:
    files: list[FileReport] = field(default_factory=list)
    replaced: list[str] = field(default_factory=list)

    @property
    def negative(self) -> int:
        return sum(file.negative for file in self.files)

    def to_json(self) -> dict[str, Any]:
        return {
            **_total([file.taken for file in self.files]),
            "added": _total([file.added for file in self.files]),
            "negative": self.negative,
            "replaced": self.replaced,
            "files": [file.to_json() for file in self.files],
        }


def _total(counts: list[Counts]) -> dict[str, int]:
    return {kind: sum(getattr(each, kind) for each in counts) for kind in asdict(Counts())}
