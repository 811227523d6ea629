"""What a user can say about the files to import. The defaults detect everything."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

FORMATS = (
    *("taxo", "obo"),
    *("turtle", "rdfxml", "ntriples", "nquads", "trig", "jsonld"),
    *("table", "hierarchy", "paths", "sssom", "gaf", "hpoa"),
)
NO_SEPARATOR = "none"


@dataclass(frozen=True, kw_only=True)
class ImportOptions:
    format: str | None = None
    encoding: str | None = None

    replace: bool = False
    replaces: Sequence[str] = ()
    """Earlier files to withdraw, by path or name."""

    # Tables. A column is a heading or a number from 1.
    object_column: str | None = None
    term_columns: Sequence[str] = ()
    title_column: str | None = None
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
    own_id: str = ""
    """Tells this node's terms from its partners' where a file or `peers` names both."""
