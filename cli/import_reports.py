"""Shows what an import or a harvest took, and how far it has come."""

import shlex
import sys
import time
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import asdict
from typing import TYPE_CHECKING

from ..node.formats.options import as_flags
from ..node.formats.report import FileReport, Findings, SampleRecord
from .output import complain, counted, safe, say_lines

if TYPE_CHECKING:
    from ..node.formats.document import Progress
    from ..node.formats.harvesting.harvester import Outcome

UNITS = {"w": 604_800, "d": 86_400, "h": 3600, "m": 60, "s": 1}

_QUIET_SECONDS = 0.5
_UNUSED_SHOWN = 100
_TERMS_SHOWN = 8


def show_report(file: FileReport, *, as_json: bool) -> None:
    """Warnings go to stderr, beside JSON too."""
    if not as_json:
        say_lines([_headline(file), *_details(file)])
    _warn(file)


def show_outcome(outcome: "Outcome", *, as_json: bool) -> None:
    if not as_json:
        counts = outcome.counts
        changes = [f"{counts[k]:,} {k}" for k in ("added", "changed", "deleted") if counts[k]]
        received = f"{counted(outcome.received, 'record')} received"
        headline = f"{outcome.report.path}: {received}; {', '.join(changes) or 'no changes'}"
        say_lines([headline, *_details(outcome.report)])
        if outcome.every:
            say_lines([f"  a running node repeats this every {interval(outcome.every)}"])
    _warn(outcome.report)


def interval(seconds: float) -> str:
    """As `--every` takes it."""
    unit = next((unit for unit, length in UNITS.items() if seconds % length == 0), "s")
    return f"{seconds / UNITS[unit]:g}{unit}"


def _warn(file: FileReport) -> None:
    for line in _findings(f"warning: {file.path}: ", file.warnings, "  ", file.unit):
        complain(safe(line))


def _headline(file: FileReport) -> str:
    added = asdict(file.added)
    counts = [
        counted(count, kind[:-1]) + ("" if added[kind] == count else f" ({added[kind]:,} new)")
        for kind, count in asdict(file.taken).items()
        if count
    ]
    if file.records:
        counts.append(counted(file.records, "record"))
    return f"{file.path} ({file.format}): {', '.join(counts) or 'nothing taken'}"


def _details(file: FileReport) -> Iterator[str]:
    if file.options:
        yield f"  options, as before: {shlex.join(as_flags(file.options))}"
    if file.columns:
        roles = (f"{role} from {' and '.join(names)}" for role, names in file.columns.items())
        yield f"  columns: {', '.join(roles)}"
    if file.unused:
        more = len(file.unused) - _UNUSED_SHOWN
        rest = f" and {more:,} more, which --json lists" if more > 0 else ""
        yield f"  not used: {', '.join(name[:80] for name in file.unused[:_UNUSED_SHOWN])}{rest}"
    if file.sample_record:
        yield from _sample(file.sample_record)
    yield from _findings("  ", file.notes, "    ", file.unit)
    yield from _findings("  skipped: ", file.skipped, "    ", file.unit)
    yield from (f"  {sentence}" for sentence in file.samples)


def _sample(record: SampleRecord) -> Iterator[str]:
    first, last, terms = record["first_year"], record["last_year"], record["terms"]
    years = str(first) if first == last else f"{first} to {last}"
    is_plain = first is None or years == record["date"]
    more = f" and {len(terms) - _TERMS_SHOWN} more" if terms[_TERMS_SHOWN:] else ""
    lines = {
        "title": record["title"],
        "creator": record["creator"],
        "date": record["date"] + ("" if is_plain else f" (read as {years})"),
        "link": record["link"],
        "image": record["image"],
        "terms": " | ".join(terms[:_TERMS_SHOWN]) + more,
    }
    yield f"  sample record: {record['id']}"
    yield from (f"    {name:8} {text[:200]}" for name, text in lines.items() if text)


def _findings(lead: str, findings: Findings, indent: str, unit: str) -> Iterator[str]:
    for reason, finding in findings.items():
        examples = [example for example in finding.examples if example.text]
        yield lead + reason + (f" ({finding.count:,})" if examples else "")
        for line, text in examples:
            yield f"{indent}{unit} {line}: {text}" if line else indent + text


@contextmanager
def progress_bar() -> "Iterator[Progress | None]":
    """On a terminal's stderr, once the import has proved to be a long one."""
    if not sys.stderr.isatty():
        yield None
        return
    from rich.console import Console
    from rich.progress import BarColumn, Progress, TextColumn, TimeElapsedColumn

    columns = TextColumn("{task.description}", markup=False), BarColumn(), TimeElapsedColumn()
    bar = Progress(*columns, console=Console(stderr=True), transient=True)
    task = bar.add_task("")
    shown_from = time.monotonic() + _QUIET_SECONDS
    with ExitStack() as stack:

        def advance(name: str, done: int, size: int) -> None:
            # One short of full, so that the clock runs on while what was read is stored.
            bar.update(task, description=safe(name), completed=done, total=size + 1)
            if not bar.live.is_started and time.monotonic() > shown_from:
                stack.enter_context(bar)

        yield advance
