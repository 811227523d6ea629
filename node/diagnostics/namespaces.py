"""Who shares each namespace, and which peers spell one in a way that cannot meet ours."""

import re
from collections.abc import Iterator

from ..errors import TaxonetError
from ..network.roster.membership import Membership
from ..network.roster.roster import Member, Roster
from ..network.roster.statement import Namespace
from ..queries.answer import name_of
from ..source.source import Source
from .results import ProviderJson, ProvidersResult, ProviderState

_ORNAMENT = re.compile(r"^[a-z]+://(www\.)?|[/#:_]+$")


def list_providers(source: Source, membership: Membership, written: str) -> ProvidersResult:
    """Of one namespace, or with none written, of all that this node shares."""
    taxonomy = source.taxonomy
    roster = membership.roster
    namespace = written.strip().removesuffix(":").removeprefix("<").removesuffix(">")
    stems = [taxonomy.vocabulary.stem(namespace)] if namespace else sorted(taxonomy.stems)
    rows: list[ProviderJson] = []
    for stem in stems:
        ours = Namespace(stem, 0, taxonomy.prefixed.get(stem, ""))
        for member in (roster.own, *roster.members.values()):
            terms = _terms_in(member, ours)
            if terms is not None and member.peer not in source.peers.blocked:
                name = member.statement.name if member.statement else member.name
                unheard = 0.0 if member is roster.own else roster.unheard_for(member)
                rows.append(
                    {
                        "namespace": _shown(ours),
                        "peer": member.peer,
                        "name": name_of(member.peer, source.peers, {member.peer: name}),
                        "terms": terms,
                        "listed": member.peer in source.peers.by_id,
                        "state": _state(member, membership),
                        "last_heard_s": None if unheard is None else round(unheard),
                    }
                )
    if namespace and not rows:
        shared = ", ".join(sorted(taxonomy.shared))
        raise TaxonetError(f"no known peer shares {namespace}; this node shares {shared}")
    rows.sort(key=lambda row: (row["namespace"], row["state"] != "this node", row["name"]))
    return {"providers": rows}


def _terms_in(member: Member, ours: Namespace) -> int | None:
    """None if it does not share the namespace."""
    theirs = member.statement.namespaces if member.statement else ()
    stated = [namespace.terms for namespace in theirs if _meet(ours, namespace)]
    stems = tuple(filter(None, (ours.stem, ours.curie_stem)))
    seen = sum(term.startswith(stems) for term in member.seen_terms)
    return sum(stated) + seen if stated or seen else None


def _state(member: Member, membership: Membership) -> ProviderState:
    if member is membership.roster.own:
        return "this node"
    if member.is_forgotten:
        return "forgotten"
    if membership.roster.has_lapsed(member):
        return "lapsed"
    return "down" if membership.availability.failure_of(member.peer) else "active"


def misspellings(roster: Roster) -> Iterator[tuple[Member, str, str]]:
    """Each with our name for the namespace, and what is wrong."""
    own = roster.own.statement.namespaces if roster.own.statement else ()
    for member in roster.counted():
        theirs = member.statement.namespaces if member.statement else ()
        for ours in (n for n in own if not any(_meet(n, other) for other in theirs)):
            for other in (n for n in theirs if not any(_meet(mine, n) for mine in own)):
                if _likeness(ours) & _likeness(other):
                    yield (
                        member,
                        _shown(ours),
                        f"shares {_spelled(other)}, and this node {_spelled(ours)}",
                    )


def _meet(one: Namespace, other: Namespace) -> bool:
    is_nested = one.stem.startswith(other.stem) or other.stem.startswith(one.stem)
    return is_nested or one.stem == other.curie_stem or other.stem == one.curie_stem


def _likeness(namespace: Namespace) -> set[str]:
    """What is left of its names without case, scheme and closing marks, and an IRI's last word."""
    bare = _ORNAMENT.sub("", namespace.stem.casefold())
    return {bare, bare.rpartition("/")[2], _ORNAMENT.sub("", namespace.curie_stem.casefold())} - {
        ""
    }


def _shown(namespace: Namespace) -> str:
    return (namespace.curie_stem or namespace.stem).removesuffix(":")


def _spelled(namespace: Namespace) -> str:
    if namespace.curie_stem:
        return f"{_shown(namespace)} as <{namespace.stem}>"
    return _shown(namespace)
