"""A running node's state, as plain values."""

import trio

from ...overlay.errors import FailureKind
from ..evaluation.messages import Key
from ..queries.answer import name_of
from ..runtime import Runtime
from ..source.source import Peers
from ..source.terms import Term
from .results import CacheEntryJson, CacheResult, PeerStatus, RelayJson, StatusResult


async def status(runtime: Runtime, portal_url: str | None) -> StatusResult:
    source, overlay, index, cache = (
        runtime.source,
        runtime.overlay,
        runtime.index,
        runtime.state.cache.answers,
    )
    held, held_bytes = await index.held()
    names = runtime.names
    return {
        "id": runtime.identity.id,
        "name": runtime.identity.name,
        "address": str(overlay.address),
        "private": runtime.settings.private,
        "portal": portal_url,
        "pictures": runtime.settings.pictures,
        "indexing_words": runtime.catalogue_server.is_indexing,
        "uptime_s": round(trio.current_time() - runtime.started, 1),
        "contacts": len(overlay.dht.table.contacts()),
        "connections": sum(len(channel.links) for channel in overlay.pool.channels.values()),
        "reachability": {
            "direct": runtime.reservations.is_callable,
            "relays": relays(runtime),
            "udp": not overlay.dht.tcp.contacts,
            "relaying_for": len(runtime.relay.clients),
            "circuits": len(runtime.relay.circuits),
        },
        "terms": len(source.taxonomy.terms),
        "rules": sum(map(len, source.taxonomy.tails.values())),
        "objects": len(source.objects),
        "shared": sorted(source.taxonomy.shared),
        "unpublished": runtime.unpublished,
        "index": {
            "published": index.publisher.published,
            "held": held,
            "held_bytes": held_bytes,
            "budget_bytes": runtime.settings.index_bytes,
            "without_room": index.publisher.without_room,
            "publishes_objects": runtime.settings.publish,
            "passed_over": [
                {"peer": peer, "name": name_of(peer, source.peers, names), "reason": failure.reason}
                for peer, (_, _, failure) in index.publisher.passed_over.items()
            ],
        },
        "open_queries": runtime.driver.open_queries,
        "tasks": trio.lowlevel.current_statistics().tasks_living,
        "cache": {
            "mode": runtime.settings.cache,
            "entries": len(cache.entries),
            "bytes": cache.size,
        },
        "peers": _peers(runtime),
        "counters": {
            **runtime.counters,
            "cache_hits": cache.hits,
            "bytes_sent": overlay.pool.traffic.bytes_sent,
            "bytes_received": overlay.pool.traffic.bytes_received,
            "bytes_relayed": runtime.relay.bandwidth.carried,
        },
    }


def relays(runtime: Runtime) -> list[RelayJson]:
    return [
        {
            "peer": relay.peer,
            "name": name_of(relay.peer, runtime.source.peers, runtime.names),
            "address": str(relay.address),
        }
        for relay in runtime.reservations.relays
    ]


def _peers(runtime: Runtime) -> list[PeerStatus]:
    """The peers that we name, map from or are mapped by."""
    source, names, channels = runtime.source, runtime.names, runtime.overlay.pool.channels
    ours, theirs = source.taxonomy.articulations, runtime.state.registrations.tails
    rows: list[PeerStatus] = []
    for peer in sorted({*source.peers.by_id, *ours, *theirs} - {runtime.identity.id}):
        is_connected = peer in channels and bool(channels[peer].links)
        relay = channels[peer].links[0].relay if is_connected else ""
        problem = runtime.registrar.failures.get(peer) or runtime.failures.get(peer)
        is_gone = problem and not (
            problem.kind is FailureKind.LOST and runtime.overlay.dht.contact_of(peer)
        )
        rows.append(
            {
                "id": peer,
                "name": name_of(peer, source.peers, names),
                "alias": source.peers.by_id[peer].alias if peer in source.peers.by_id else "",
                "state": "connected" if is_connected else "down" if is_gone else "idle",
                "problem": problem.reason if problem and is_gone and not is_connected else "",
                "tails_from": len(ours.get(peer, ())),
                "tails_to": len(theirs.get(peer, ())),
                "via": relay and name_of(relay, source.peers, names),
            }
        )
    return sorted(rows, key=lambda row: row["name"])


def cache(runtime: Runtime) -> CacheResult:
    now, cache = trio.current_time(), runtime.state.cache.answers
    cache.expire(now)
    entries: list[CacheEntryJson] = [
        {
            "key": _written(key, runtime.source.peers),
            "objects": len(entry.value.objects),
            "bytes": entry.size,
            "hits": entry.hits,
            "age_s": round(entry.lease.age(now), 1),
            "lease_s": round(entry.lease.until - now, 1),
        }
        for key, entry in sorted(cache.entries.items(), key=lambda item: -item[1].hits)
    ]
    return {
        "mode": runtime.settings.cache,
        "bytes": cache.size,
        "limit": cache.capacity,
        "entries": entries,
    }


def _written(key: Key, peers: Peers) -> str:
    if isinstance(key, str):
        return str(Term(key))
    terms = [str(Term(name, peers.alias_of(key.peer))) for name in key.want.terms[:10]]
    return (" & " if key.want.op == "all" else " | ").join(
        terms + ["…"] * (len(key.want.terms) > 10)
    )
