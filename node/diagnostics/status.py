"""A running node's state, as plain values."""

from typing import Any

import trio

from ...overlay.pool import CONNECTION_LOST
from ..evaluation.messages import Key
from ..index import holdings
from ..queries.answer import name_of
from ..runtime import Runtime
from ..source.source import Peers
from ..source.terms import Term


async def status(runtime: Runtime) -> dict[str, Any]:
    source, overlay, index, cache = (
        runtime.source,
        runtime.overlay,
        runtime.index,
        runtime.keeper.cache,
    )
    held = await index.holder.database.run(holdings.usage)
    names = runtime.names
    return {
        "id": runtime.identity.id,
        "name": runtime.identity.name,
        "address": str(overlay.address),
        "private": runtime.settings.private,
        "uptime_s": round(trio.current_time() - runtime.started, 1),
        "contacts": len(overlay.dht.table.contacts()),
        "connections": sum(len(channel.links) for channel in overlay.pool.channels.values()),
        "terms": len(source.taxonomy.terms),
        "rules": sum(map(len, source.taxonomy.tails.values())),
        "objects": len(source.objects),
        "shared": sorted(source.taxonomy.shared),
        "unpublished": index.unpublished,
        "index": {
            "published": index.publisher.published,
            "held": sum(held.values()),
            "publishes_objects": runtime.settings.publish,
            "passed_over": [
                {"peer": peer, "name": name_of(peer, source.peers, names), "reason": reason}
                for peer, (_, reason) in index.publisher.unfit.items()
            ],
        },
        "open_queries": len(runtime.engine.evaluations),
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
        },
    }


def _peers(runtime: Runtime) -> list[dict[str, Any]]:
    """The peers that we name, map from or are mapped by."""
    source, names, channels = runtime.source, runtime.names, runtime.overlay.pool.channels
    ours, theirs = source.taxonomy.articulations, runtime.keeper.registrations.tails
    rows = []
    for peer in sorted({*source.peers.by_id, *ours, *theirs} - {runtime.identity.id}):
        is_connected = peer in channels and bool(channels[peer].links)
        problem = runtime.index.registrar.failures.get(peer) or runtime.failures.get(peer, "")
        is_gone = problem and not (
            problem == CONNECTION_LOST and runtime.overlay.dht.contact_of(peer)
        )
        rows.append(
            {
                "id": peer,
                "name": name_of(peer, source.peers, names),
                "alias": source.peers.by_id[peer].alias if peer in source.peers.by_id else "",
                "state": "connected" if is_connected else "down" if is_gone else "idle",
                "problem": "" if is_connected or not is_gone else problem,
                "tails_from": len(ours.get(peer, ())),
                "tails_to": len(theirs.get(peer, ())),
            }
        )
    return sorted(rows, key=lambda row: row["name"])


def cache_entries(runtime: Runtime) -> list[dict[str, Any]]:
    now, cache = trio.current_time(), runtime.keeper.cache
    cache.expire(now)
    return [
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


def _written(key: Key, peers: Peers) -> str:
    if isinstance(key, str):
        return str(Term(key))
    terms = [str(Term(name, peers.alias_of(key.peer))) for name in key.want.terms[:10]]
    return (" & " if key.want.op == "all" else " | ").join(
        terms + ["…"] * (len(key.want.terms) > 10)
    )
