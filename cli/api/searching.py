"""Routes that search: a page of results, and one object. The portal takes the same parameters."""

import io
from typing import Annotated, Any, Literal

import msgspec
import trio
from msgspec import Meta, Struct, field

from ...node.formats.spreadsheet import write_csv
from ...node.operations import Operations
from ...node.queries.querying import DEFAULT_TIMEOUT
from ...node.search.messages import Sort
from ...node.search.results import SearchPage, SearchRequest
from ...node.search.shapes import ObjectResult, SearchResult
from ..hit_rows import CSV_HEADINGS, csv_row
from .asking import Languages
from .http import Response, route

PAGE = 20
EVERY_RESULT = 2**53

_ENCODED_AT_ONCE = 1000  # results; more are worth a thread

Words = Annotated[str, Meta(description="Any text. Quotation marks make a phrase")]
Within = Annotated[str, Meta(description="A query that the results must match too")]


class PublicSearch(Struct):
    q: Words = ""
    within: Within = field(name="in", default="")
    holder: Annotated[str, Meta(description="Only this peer's objects")] = ""
    first_year: int | None = field(name="from", default=None)
    last_year: int | None = field(name="to", default=None)
    sort: Sort = "relevance"
    offset: Annotated[int, Meta(ge=0, le=EVERY_RESULT, description="Skip so many results")] = 0
    limit: Annotated[int, Meta(ge=0, le=EVERY_RESULT, description="20, or all for CSV")] | None = (
        None
    )
    under: Annotated[str, Meta(description="Count the terms directly beneath this one")] = ""
    format: Literal["json", "csv"] = "json"
    lang: Languages = ""

    def request(self, **more: Any) -> SearchRequest:
        is_csv = self.format == "csv"
        usual = EVERY_RESULT if is_csv else PAGE
        return SearchRequest(
            *(self.q, self.within, self.holder, self.first_year, self.last_year, self.sort),
            offset=self.offset,
            limit=usual if self.limit is None else self.limit,
            under=self.under,
            term_facets=not is_csv,
            languages=languages_of(self.lang),
            **more,
        )


class Search(PublicSearch):
    fresh: Annotated[bool, Meta(description="Have every holder search anew")] = False
    local: Annotated[bool, Meta(description="Use this node's source alone")] = False
    timeout: Annotated[float, Meta(description="In seconds")] = DEFAULT_TIMEOUT


@route("GET POST", "/api/search", also="text/csv")
async def search(node: Operations, given: Search) -> Response[SearchResult]:
    """Search by words and terms, and give a page of records with facets."""
    request = given.request(fresh=given.fresh, local=given.local, timeout=given.timeout)
    return await encoded(await node.search(request), given.format)


async def encoded(page: SearchPage, chosen: Literal["json", "csv"]) -> Response[SearchResult]:
    encode = _as_csv if chosen == "csv" else _as_json
    if len(page.results) <= _ENCODED_AT_ONCE:
        return encode(page)
    return await trio.to_thread.run_sync(encode, page)


def _as_json(page: SearchPage) -> Response[SearchResult]:
    return Response([msgspec.json.encode(vars(page) | {"complete": page.complete})])


def _as_csv(page: SearchPage) -> Response[SearchResult]:
    text = io.StringIO()
    write_csv(text, CSV_HEADINGS, (csv_row(msgspec.to_builtins(hit)) for hit in page.results))
    headers = {"taxonet-complete": str(page.complete).lower()}
    return Response([text.getvalue().encode()], "text/csv; charset=utf-8", headers=headers)


class ObjectWanted(Struct):
    id: str
    q: Words = ""
    within: Within = field(name="in", default="")
    lang: Languages = ""

    def request(self, **more: Any) -> SearchRequest:
        return SearchRequest(self.q, self.within, languages=languages_of(self.lang), **more)


@route("GET POST", "/api/object")
async def object_(node: Operations, given: ObjectWanted) -> ObjectResult:
    """Give each holder's record of an object, and why the search with `q` and `in` finds it."""
    return (await node.object_page(given.id, given.request())).as_json()


def languages_of(written: str) -> tuple[str, ...]:
    return tuple(code[:35] for code in written.split(",")[:16] if code)
