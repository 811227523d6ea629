"""Routes that ask: queries and descriptions."""

import io
from typing import Annotated, Literal

import msgspec
import trio
from msgspec import Meta, Struct

from ...node.descriptions.results import DescribeResult
from ...node.formats.spreadsheet import write_csv
from ...node.operations import Operations
from ...node.queries import listings, querying, reply
from ...node.queries.results import ExplainResult, ObjectDetails, QueryResult
from .http import Response, route

Languages = Annotated[str, Meta(description="Preferred languages of labels, such as `fi,sv`")]


class Query(Struct):
    q: Annotated[str, Meta(description="The query")]
    fresh: Annotated[bool, Meta(description="Use no cache on any peer")] = False
    local: Annotated[bool, Meta(description="Use this node's source alone")] = False
    timeout: Annotated[float, Meta(description="In seconds")] = querying.DEFAULT_TIMEOUT
    engine: Literal["tabled", "paths"] = "tabled"
    trace: Annotated[bool, Meta(description="Add `trace`, the messages exchanged")] = False
    offset: Annotated[int, Meta(ge=0, description="Skip so many objects")] = 0
    limit: Annotated[int, Meta(ge=0, description="List at most so many objects")] | None = None
    details: Annotated[bool, Meta(description="Add `details` and `labels`")] = False
    format: Literal["json", "csv"] = "json"
    lang: Languages = ""


@route("GET POST", "/api/query", also="text/csv")
async def query(node: Operations, given: Query) -> Response[QueryResult]:
    """Answer a query."""
    answer = await node.query(
        given.q,
        fresh=given.fresh,
        local=given.local,
        timeout=given.timeout,
        engine=given.engine,
        trace=given.trace,
    )
    is_cached = not (given.fresh or answer.stats.messages)
    if is_cached and _wants_only_all_ids(given) and (objects := listings.listing(answer)):
        summary = msgspec.json.encode(reply.summary(answer))
        return Response([b'{"objects":' + objects + b"," + summary[1:]])
    runs = []
    for step, run in enumerate(reply.page(answer, given.offset, given.limit)):
        if run:
            runs.append(run)
        if step > 1:
            await trio.lowlevel.checkpoint()
    rest = reply.summary(answer)
    if given.details or given.format == "csv":
        listed = [object_id for run in runs for object_id in run]
        await node.add_details(rest, given.q, listed, given.lang.split(","), local=given.local)
        if given.limit is None and not given.local:
            await node.add_held_titles(rest)
    if given.format == "csv":
        return await trio.to_thread.run_sync(_as_csv, rest["details"], answer.complete)
    chunks: list[bytes] = []
    for run in runs:
        chunks.append(b"," * bool(chunks) + msgspec.json.encode(run)[1:-1])
        if len(runs) > 1:
            await trio.lowlevel.checkpoint()
    chunks = [b'{"objects":[', *chunks, b"]," + msgspec.json.encode(rest)[1:]]
    return Response(chunks if len(runs) > 1 else [b"".join(chunks)])


def _wants_only_all_ids(given: Query) -> bool:
    return given.format == "json" and given.limit is None and not (given.offset or given.details)


def _as_csv(summaries: dict[str, ObjectDetails], complete: bool) -> Response[QueryResult]:
    text = io.StringIO()
    write_csv(text, ("object", "title"), ((o, about["title"]) for o, about in summaries.items()))
    headers = {"taxonet-complete": str(complete).lower()}
    return Response([text.getvalue().encode()], "text/csv; charset=utf-8", headers=headers)


class Describe(Struct):
    object: str
    local: Annotated[bool, Meta(description="Use this node's source alone")] = False
    implied: Annotated[bool, Meta(description="Add the terms that follow")] = False
    lang: Languages = ""


@route("GET", "/api/describe")
async def describe(node: Operations, given: Describe) -> DescribeResult:
    """List the terms that describe an object."""
    found = await node.describe(
        given.object, local=given.local, implied=given.implied, languages=given.lang.split(",")
    )
    return found.as_json()


class Explain(Struct):
    object: str
    q: Annotated[str, Meta(description="The query")]
    timeout: Annotated[float, Meta(description="In seconds")] = querying.DEFAULT_TIMEOUT
    lang: Languages = ""


@route("GET POST", "/api/explain")
async def explain(node: Operations, given: Explain) -> ExplainResult:
    """Prove that an object matches a query, or show why it does not."""
    found = await node.explain(
        given.object, given.q, timeout=given.timeout, languages=given.lang.split(",")
    )
    return found.as_json()
