"""Routes that look through taxonomies and mappings."""

from typing import Annotated

from msgspec import Meta, Struct

from ...node.diagnostics.checking import Problem
from ...node.diagnostics.results import ProvidersResult
from ...node.operations import Operations
from ...node.queries import browsing
from ...node.queries.results import MappingsResult, TermsResult
from ...overlay.schema import Count, Text
from .asking import Languages
from .http import route


class Terms(Struct):
    q: Annotated[Text, Meta(description="Words to find in ids and labels")] = ""
    term: Annotated[Text, Meta(description="List what is directly beneath this term")] = ""
    peer: Annotated[str, Meta(description="An alias or id; by default this node")] = ""
    offset: Count = 0
    limit: browsing.PageSize = 100
    lang: Languages = ""


@route("GET", "/api/terms")
async def terms(node: Operations, given: Terms) -> TermsResult:
    """Search terms, or list those beneath one. With neither, list the topmost."""
    languages = tuple(given.lang.split(",")[:16])
    request = browsing.Browse(given.q.strip(), given.term, languages, given.offset, given.limit)
    return await node.browse(given.peer, request)


class Mappings(Struct):
    peer: Annotated[str, Meta(description="Only those that name this peer")] = ""
    term: Annotated[str, Meta(description="Only those onto this term of ours")] = ""
    offset: Count = 0
    limit: browsing.PageSize = 100
    lang: Languages = ""
    rejected: Annotated[bool, Meta(description="Those that were rejected instead")] = False


@route("GET", "/api/mappings")
async def mappings(node: Operations, given: Mappings) -> MappingsResult:
    """List this node's rules that name other peers' terms."""
    shown = slice(given.offset, given.offset + given.limit)
    return await node.mappings(given.peer, given.term, shown, given.lang.split(","), given.rejected)


class Providers(Struct):
    namespace: Annotated[Text, Meta(description="By default, all that this node shares")] = ""


@route("GET", "/api/providers")
async def providers(node: Operations, given: Providers) -> ProvidersResult:
    """List who shares a namespace, and when each was last heard from."""
    return node.providers(given.namespace)


class CheckResult(Struct):
    findings: list[Problem]


@route("GET", "/api/check")
async def check(node: Operations, _: object) -> CheckResult:
    """List stale mappings, obsolete terms, unreachable peers and misspelt namespaces."""
    return CheckResult(await node.check())
