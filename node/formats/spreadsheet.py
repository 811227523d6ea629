"""CSV whose cells stay as they are when a spreadsheet opens it.

A cell that would be run as a formula, or rewritten as a number or date, gets a leading
apostrophe. `unguard` undoes exactly that, so such a file imports without loss.
"""

import csv
import re
from collections.abc import Iterable, Sequence
from typing import TextIO

_AT_RISK = re.compile(
    r"""'*(?:
        \s*[=+\-@＝＋－＠].* | [\t\r\n].*       # a formula
      | NULL | \\N | <[a-z][\w+.-]*:\S*>        # `import` would drop it, or its brackets
      | 0\d+ | \d{12,}                          # would lose its zeros or its last digits
      | \d*[.,]\d+(?:e[+-]?\d+)? | \d+e[+-]?\d+ # would be rounded or respelled
      | \d{1,4}(?:[-/:.]\d{1,4}){1,2}           # a date or time
      | (?:jan|feb|mar(?:ch)?|apr|may|jun|jul|aug|sept?|oct|nov|dec)[-\ ]?\d{1,4}
    )""",
    re.VERBOSE | re.IGNORECASE | re.DOTALL,
)


def guard(cell: str) -> str:
    return f"'{cell}" if _AT_RISK.fullmatch(cell) else cell


def unguard(cell: str) -> str:
    return cell[1:] if cell.startswith("'") and _AT_RISK.fullmatch(cell) else cell


def write_csv(stream: TextIO, headings: Sequence[str], rows: Iterable[Sequence[str]]) -> None:
    # Unquoted, `a;=1` would become two cells where the semicolon is the list separator.
    csv.writer(stream, lineterminator="\n").writerow(map(guard, headings))
    writer = csv.writer(stream, lineterminator="\n", quoting=csv.QUOTE_ALL)
    writer.writerows(map(guard, row) for row in rows)
