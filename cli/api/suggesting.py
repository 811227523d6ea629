"""The route that suggests mappings."""

from typing import Annotated

from msgspec import Meta, Struct

from ...node.operations import Operations
from ...node.suggesting.results import SuggestResult
from ...overlay.schema import Count, Text
from .asking import Languages
from .http import route


class Suggest(Struct):
    peer: Annotated[Text, Meta(min_length=1, description="An alias or id")]
    term: Annotated[Text, Meta(description="Only those onto this term of ours")] = ""
    min_score: Annotated[float, Meta(ge=0, le=1)] = 0.0
    offset: Count = 0
    limit: Count = 100
    lang: Languages = ""


@route("GET", "/api/suggest")
async def suggest(node: Operations, given: Suggest) -> SuggestResult:
    """Rank mappings from a peer's terms onto ours. Nothing is applied."""
    return await node.suggest(
        given.peer, given.term, given.min_score, given.offset, given.limit, given.lang.split(",")
    )
