"""What a user can say about the files to import. The defaults detect everything."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, fields
from typing import Any

FORMATS = (
    *("taxo", "obo"),
    *("turtle", "rdfxml", "ntriples", "nquads", "trig", "jsonld"),
    *("table", "hierarchy", "paths", "sssom", "gaf", "hpoa"),
    *("terms", "levels", "relations", "indented", "marc", "marcxml", "oai"),
)
NO_SEPARATOR = "none"
NO_COLUMN = "none"

_OF_ONE_RUN = ("replace", "replaces", "forget_options", "own_id")


@dataclass(frozen=True, kw_only=True)
class ImportOptions:
    format: str | None = None
    encoding: str | None = None

    replace: bool = False
    replaces: Sequence[str] = ()
    """Earlier files to withdraw, by path or name."""
    forget_options: bool = False
    """Do not take the options of the release that is replaced."""
    strict: bool = False
    """Refuse a file for a bad cell or record, instead of leaving that out."""

    # Tables. A column is a heading or a number from 1.
    object_column: str | None = None
    term_columns: Sequence[str] = ()
    title_column: str | None = None
    creator_column: str | None = None
    date_column: str | None = None
    link_column: str | None = None
    image_column: str | None = None
    records: str | None = None
    """The dotted path of the list of records in a JSON file."""
    keep_variants: bool = False
    parent_column: str | None = None
    header: bool | None = None
    delimiter: str | None = None
    sheet: str | None = None
    separator: str | None = None
    path_separator: str | None = None
    object_prefix: str = ""

    part_of: bool = False

    # Mappings
    peers: Mapping[str, str] = field(default_factory=dict)
    """A CURIE prefix or the start of an IRI, to the alias of the peer that has those terms."""
    predicates: Sequence[str] = ()
    """Each `PREDICATE` or `PREDICATE=exact|broad|narrow|ignore`."""
    min_confidence: float | None = None
    reverse: bool = False
    """Where the broader term is the partner's, put that beneath ours."""
    own_id: str = ""
    """Tells this node's terms from its partners' where a file or `peers` names both."""

    def chosen(self) -> dict[str, Any]:
        """What the user said about how to read the file, as JSON values."""
        values = {f.name: getattr(self, f.name) for f in fields(self) if f.name not in _OF_ONE_RUN}
        return {
            name: list(value) if isinstance(value, tuple) else value
            for name, value in values.items()
            if value != getattr(ImportOptions, name, None) and value not in ([], {})
        }

    @property
    def field_columns(self) -> dict[str, str | None]:
        return {
            "title": self.title_column,
            "creator": self.creator_column,
            "date": self.date_column,
            "link": self.link_column,
            "image": self.image_column,
        }

    @property
    def named_columns(self) -> list[str]:
        given = [self.object_column, self.parent_column, *self.term_columns]
        return [n for n in (*given, *self.field_columns.values()) if n and n != NO_COLUMN]


def as_flags(chosen: Mapping[str, Any]) -> list[str]:
    """The words of a command line that gives these options."""
    words = []
    for name, value in chosen.items():
        is_repeated = isinstance(value, list | dict)
        flag = (name.removesuffix("s") if is_repeated else name).replace("_", "-")
        if isinstance(value, bool):
            words.append(f"--{flag}" if value else f"--no-{flag}")
            continue
        values = [f"{k}={v}" for k, v in value.items()] if isinstance(value, dict) else value
        for each in values if is_repeated else [value]:
            words += [f"--{flag}", str(each)]
    return words
