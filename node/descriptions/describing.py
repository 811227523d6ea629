"""The four description queries: an object's terms, here or everywhere, asserted or implied."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import asdict, dataclass
from typing import cast

from ...overlay.errors import ProtocolError
from ...overlay.identity import Identity
from ...overlay.schema import decode
from ..evaluation.messages import INDEX, PeerFailure
from ..evaluation.registrations import Registrations
from ..index import entries
from ..index.reader import Reader, Reading
from ..queries.answer import Missing, missing_peers, name_of
from ..queries.results import ObjectDetails
from ..source.source import Source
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
        if implied or term.is_asserted
    ]
    return Description(object_id, title, terms, [])


async def describe(local: Description, source: Source, own_id: str, reader: Reader) -> Description:
    """Adds what other peers have published."""
    reading = await reader.objects([local.object])
    terms, title = list(local.terms), local.title
    failures = [
        PeerFailure(INDEX, "the other holders of this object's entries did not answer")
    ] * bool(reading.failed)
    for peer, name, published in _published(reading, local.object):
        if peer != own_id:
            called = name_of(peer, source.peers, {peer: name})
            terms += [Attribution(peer, called, *pair, True) for pair in published.terms]
            title = title or published.title
            failures += [
                PeerFailure(peer, "its entry lists only some terms", name)
            ] * published.is_cut_short
    return Description(local.object, title, terms, missing_peers(failures, source.peers, {}))


async def add_published(summaries: dict[str, ObjectDetails], own_id: str, reader: Reader) -> None:
    reading = await reader.objects(summaries.keys())
    for object_id, summary in summaries.items():
        for peer, _, published in _published(reading, object_id):
            if peer != own_id:
                summary["title"] = summary["title"] or published.title
                labels = (label or term for term, label in published.terms)
                summary["labels"][:] = dict.fromkeys([*summary["labels"], *labels])


def _published(reading: Reading, object_id: str) -> list[tuple[str, str, entries.ObjectPayload]]:
    found = []
    for peer, version in sorted(reading.live(entries.object_key(object_id)).items()):
        with suppress(ProtocolError):  # signed nonsense describes nothing
            found.append(
                (peer, version.publisher_name, decode(version.payload, entries.ObjectPayload))
            )
    return found
