"""Routes that ask: queries and descriptions."""

import io
from typing import Annotated, Any, Literal

import msgspec
import trio
from msgspec import Meta, Struct

from ...node.descriptions import describing
from ...node.formats.spreadsheet import write_csv
from ...node.node import Node
from ...node.queries import querying
from ...node.queries.answer import Answer, runs_of, summary
from ...node.runtime import Runtime
from .http import Response, route

Languages = Annotated[str, Meta(description="Preferred languages of labels, such as `fi,sv`")]

_DETAILS_FROM_INDEX = 20_000  # more objects than this get only the titles that are here
_DETAILS_SECONDS = 2.0  # titles are a courtesy, not worth a long wait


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


@route("GET POST", "/api/query")
async def query(runtime: Runtime, given: Query) -> Response:
    """Answer a query."""
    answer = await Node(runtime).query(
        given.q,
        fresh=given.fresh,
        local=given.local,
        timeout=given.timeout,
        engine=given.engine,
        trace=given.trace,
    )
    runs, rest = await _page(answer, given.offset, given.limit), summary(answer)
    if given.details or given.format == "csv":
        languages = given.lang.split(",")
        listed = [object_id for run in runs for object_id in run]
        rest["details"] = await _details(runtime, listed, languages, local=given.local)
        rest["labels"] = querying.labels_in(given.q, runtime.source, languages)
    if given.format == "csv":
        return await trio.to_thread.run_sync(_as_csv, rest["details"], answer.complete)
    chunks: list[bytes] = []
    for run in runs:
        chunks.append(b"," * bool(chunks) + msgspec.json.encode(run)[1:-1])
        if len(runs) > 1:
            await trio.lowlevel.checkpoint()
    chunks = [b'{"objects":[', *chunks, b"]," + msgspec.json.encode(rest)[1:]]
    return Response(chunks if len(runs) > 1 else [b"".join(chunks)])


async def _page(answer: Answer, offset: int, limit: int | None) -> list[list[str]]:
    runs = []
    wanted = answer.count if limit is None else limit
    for step, run in enumerate(runs_of(answer) if wanted else ()):
        if part := run[offset : offset + wanted]:
            runs.append(part)
        offset, wanted = max(0, offset - len(run)), wanted - len(part)
        if not wanted:
            break
        if step:
            await trio.lowlevel.checkpoint()
    return runs


async def _details(
    runtime: Runtime, object_ids: list[str], languages: list[str], *, local: bool
) -> dict[str, describing.Summary]:
    summaries = await trio.to_thread.run_sync(
        describing.summarize_locally, runtime.source, runtime.store, object_ids, languages
    )
    if not local and 0 < len(object_ids) <= _DETAILS_FROM_INDEX:
        with trio.move_on_after(_DETAILS_SECONDS + len(object_ids) / 1000):
            await describing.add_published(summaries, runtime.identity.id, runtime.index.reader)
    return summaries


def _as_csv(summaries: dict[str, describing.Summary], complete: bool) -> Response:
    text = io.StringIO()
    write_csv(text, ("object", "title"), ((o, about.title) for o, about in summaries.items()))
    headers = {"taxonet-complete": str(complete).lower()}
    return Response([text.getvalue().encode()], "text/csv; charset=utf-8", headers=headers)


class Describe(Struct):
    object: str
    local: Annotated[bool, Meta(description="Use this node's source alone")] = False
    implied: Annotated[bool, Meta(description="Add the terms that follow")] = False
    lang: Languages = ""


@route("GET", "/api/describe")
async def describe(runtime: Runtime, given: Describe) -> dict[str, Any]:
    """List the terms that describe an object."""
    found = await Node(runtime).describe(
        given.object, local=given.local, implied=given.implied, languages=given.lang.split(",")
    )
    return found.as_json()


class Explain(Struct):
    object: str
    q: Annotated[str, Meta(description="The query")]
    timeout: Annotated[float, Meta(description="In seconds")] = querying.DEFAULT_TIMEOUT
    lang: Languages = ""


@route("GET POST", "/api/explain")
async def explain(runtime: Runtime, given: Explain) -> dict[str, Any]:
    """Prove that an object matches a query, or show why it does not."""
    found = await Node(runtime).explain(
        given.object, given.q, timeout=given.timeout, languages=given.lang.split(",")
    )
    return found.as_json()
