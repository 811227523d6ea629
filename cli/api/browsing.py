"""Routes that look through taxonomies and mappings."""

from typing import Annotated, Any

import trio
from msgspec import Meta, Struct

from ...node.diagnostics import checking
from ...node.network.source_requests import BROWSE
from ...node.queries import browsing
from ...node.runtime import Runtime
from ...node.source.source import Source
from ...node.source.terms import Rule, Term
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
async def terms(runtime: Runtime, given: Terms) -> dict[str, Any]:
    """Search terms, or list those beneath one. With neither, list the topmost."""
    languages = tuple(given.lang.split(",")[:16])
    request = browsing.Browse(given.q.strip(), given.term, languages, given.offset, given.limit)
    return (await runtime.requests.ask(given.peer, BROWSE, request)).as_json()


class Mappings(Struct):
    peer: Annotated[str, Meta(description="Only those that name this peer")] = ""
    term: Annotated[str, Meta(description="Only those onto this term of ours")] = ""
    offset: Count = 0
    limit: browsing.PageSize = 100
    lang: Languages = ""


@route("GET", "/api/mappings")
async def mappings(runtime: Runtime, given: Mappings) -> dict[str, Any]:
    """List this node's rules that name other peers' terms."""
    source = runtime.source
    rules = await trio.to_thread.run_sync(_mappings, runtime, source, given)
    label, languages = source.taxonomy.vocabulary.label, given.lang.split(",")
    return {
        "mappings": [
            {
                "rule": str(rule),
                "tail": [{"term": term.name, "peer": term.peer} for term in rule.tail],
                "head": rule.head,
                "label": label(rule.head, languages) or "",
            }
            for rule in rules[given.offset : given.offset + given.limit]
        ],
        "total": len(rules),
    }


def _mappings(runtime: Runtime, source: Source, given: Mappings) -> list[Rule]:
    """As they are stored, so that the text of one serves to remove it."""
    wanted = given.peer and source.peers.id_of(given.peer)
    ids = {alias: peer.id for alias, peer in source.peers.by_alias.items()}

    def is_wanted(term: Term) -> bool:
        return bool(term.peer) and wanted in ("", ids.get(term.peer, term.peer))

    rules = runtime.store.mappings(given.term)
    return [rule for rule in rules if any(map(is_wanted, rule.tail))]


@route("GET", "/api/check")
async def check(runtime: Runtime, _: object) -> dict[str, Any]:
    """List mappings to unknown terms, obsolete terms in use and unreachable peers."""
    return {"findings": await checking.check(runtime.source, runtime.requests)}
