"""The four description queries: an object's terms, here or everywhere, asserted or implied."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import asdict, dataclass
from typing import cast

from ...overlay.errors import ProtocolError
from ...overlay.identity import Identity
from ...overlay.schema import decode
from ..evaluation.messages import PeerFailure
from ..evaluation.registrations import Registrations
from ..index.entries import ObjectPayload, object_key
from ..index.reader import Reader
from ..network.roster.roster import Roster
from ..queries.answer import Missing, missing_peers, name_of
from ..queries.results import ObjectDetails
from ..source.source import Source
from .collecting import Collected
from .implication import Imply, imply
from .results import DescribeResult


@dataclass(frozen=True)
class Attribution:
    """`peer` is an id and `name` what it is called. A term that is not `asserted` is implied."""

    peer: str
    name: str
    term: str
    label: str
    asserted: bool


@dataclass(frozen=True)
class Description:
    object: str
    title: str
    terms: list[Attribution]
    missing: list[Missing]

    @property
    def complete(self) -> bool:
        return not self.missing

    def as_json(self) -> DescribeResult:
        return cast(DescribeResult, asdict(self) | {"complete": self.complete})


def describe_locally(
    source: Source,
    identity: Identity,
    object_id: str,
    title: str,
    *,
    implied: bool,
    languages: Sequence[str] = (),
) -> Description:
    found = imply(source, identity.name, Registrations(), Imply(object_id)).terms
    label = source.taxonomy.vocabulary.label
    terms = [
        Attribution(
            identity.id,
            identity.name,
            term.term,
            label(term.term, languages) or "",
            term.is_asserted,
        )
        for term in found
        if term.is_asserted or (implied and not term.is_former_id)
    ]
    return Description(object_id, title, terms, [])


def with_others(local: Description, collected: Collected, source: Source) -> Description:
    terms = list(local.terms)
    title = local.title
    failures = list(collected.failures)
    for peer, payload in collected.payloads.items():
        name = collected.names[peer]
        called = name_of(peer, source.peers, collected.names)
        terms += [Attribution(peer, called, *pair, True) for pair in payload.terms]
        title = title or payload.title
        if payload.is_cut_short:
            failures.append(PeerFailure(peer, "its entry lists only some terms", name))
    return Description(local.object, title, terms, missing_peers(failures, source.peers, {}))


async def add_published(details: dict[str, ObjectDetails], roster: Roster, reader: Reader) -> None:
    """Titles and labels for a list of results, as far as the index has them."""
    reading = await reader.objects(details.keys())
    for object_id, about in details.items():
        for peer, version in sorted(reading.by_publisher(object_key(object_id)).items()):
            if version.payload and peer != roster.own.peer and not roster.has_left(peer):
                with suppress(ProtocolError):  # signed nonsense describes nothing
                    published = decode(version.payload, ObjectPayload)
                    about["title"] = about["title"] or published.title
                    labels = (label or term for term, label in published.terms)
                    about["labels"] = list(dict.fromkeys([*about["labels"], *labels]))
