"""What would silently shrink answers: stale mappings, obsolete terms, peers out of reach."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass

import trio

from ...overlay.ids import is_peer_id
from .. import limits
from ..network.roster.roster import Roster
from ..network.source_requests import SourceRequests, Unanswered
from ..queries.answer import name_of
from ..queries.browsing import CHECK_TERMS, CheckTerms
from ..source.source import Source
from ..source.terms import Term, quote
from .namespaces import misspellings


@dataclass(frozen=True, order=True)
class Problem:
    kind: str  # "unreachable", "unknown", "obsolete" or "namespace"
    peer: str  # an alias; empty for this node
    term: str
    message: str


async def check(source: Source, requests: SourceRequests, roster: Roster) -> list[Problem]:
    findings = list(obsolete_in_use(source))
    mapped: dict[str, dict[str, str]] = defaultdict(dict)  # by peer: its term, and a head of ours
    for term, rules in source.taxonomy.uses.items():
        if term.peer:
            mapped[term.peer][term.name] = rules[0].head

    async def check_peer(peer: str) -> None:
        alias, heads = source.peers.alias_of(peer), mapped.get(peer, {})
        if alias not in source.peers.by_alias and not is_peer_id(peer):
            findings.append(
                Problem("unreachable", alias, "", "rules name it, but no peer has this alias")
            )
            return
        names = tuple(heads)
        try:
            for start in range(0, len(names) or 1, limits.INDEX_KEYS):
                reply = await requests.ask(
                    peer, CHECK_TERMS, CheckTerms(names[start : start + limits.INDEX_KEYS])
                )
                for kind, found in (("unknown", reply.unknown), ("obsolete", reply.obsolete)):
                    for name in heads.keys() & found:
                        rule = f"{Term(name, alias)} is mapped to {quote(heads[name])}"
                        findings.append(Problem(kind, alias, name, f"{rule}, but is {kind} there"))
        except Unanswered as error:
            findings.append(Problem("unreachable", alias, "", error.reason))

    async with trio.open_nursery() as checks:
        for peer in (mapped.keys() | source.peers.by_id.keys()) - source.peers.blocked:
            checks.start_soon(check_peer, peer)
    for member, namespace, difference in misspellings(roster):
        name = name_of(member.peer, source.peers, {member.peer: member.name})
        message = f"{name} {difference}: their terms cannot meet"
        findings.append(Problem("namespace", name, namespace, message))
    return sorted(findings)


def obsolete_in_use(source: Source) -> Iterator[Problem]:
    taxonomy = source.taxonomy
    for term in sorted(taxonomy.vocabulary.obsolete):
        if taxonomy.vocabulary.canonical(term) != term:
            continue  # it has a successor, which answers for it
        if tagged := len(source.tags.get(term, ())):
            message = f"{quote(term)} is obsolete, but tags {tagged:,} object{'s' * (tagged > 1)}"
            yield Problem("obsolete", "", term, message)
        elif term in taxonomy.heads:
            yield Problem("obsolete", "", term, f"{quote(term)} is obsolete, but is mapped to")
