"""The route that suggests mappings."""

from typing import Annotated, Any
from weakref import WeakKeyDictionary

import trio
from msgspec import Meta, Struct

from ...node.errors import TaxonetError
from ...node.runtime import Runtime
from ...node.source.vocabulary import Vocabulary
from ...node.suggesting.suggester import Suggester
from ...overlay.schema import Count, Text
from .asking import Languages
from .http import route

_SUGGESTERS = WeakKeyDictionary[Runtime, Suggester]()


class Suggest(Struct):
    peer: Annotated[Text, Meta(min_length=1, description="An alias or id")]
    term: Annotated[Text, Meta(description="Only those onto this term of ours")] = ""
    min_score: Annotated[float, Meta(ge=0, le=1)] = 0.0
    offset: Count = 0
    limit: Count = 100
    lang: Languages = ""


@route("GET", "/api/suggest")
async def suggest(runtime: Runtime, given: Suggest) -> dict[str, Any]:
    """Rank mappings from a peer's terms onto ours. Nothing is applied."""
    source = runtime.source
    peer = source.peers.id_of(given.peer)
    if peer == runtime.identity.id:
        raise TaxonetError(f"{given.peer} is this node; name another peer")
    head = await trio.to_thread.run_sync(_head, source.taxonomy.vocabulary, given.term)
    ranking = await _SUGGESTERS.setdefault(runtime, Suggester()).ranking(
        runtime.requests, source, peer
    )
    return await trio.to_thread.run_sync(
        ranking.page, head, given.min_score, given.offset, given.limit, given.lang.split(",")
    )


def _head(vocabulary: Vocabulary, written: str) -> str | None:
    if not written:
        return None
    term = vocabulary.find(written)
    if term is None:
        raise vocabulary.unknown(written)
    return term
