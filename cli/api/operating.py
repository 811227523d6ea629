"""Routes for whoever keeps the node running."""

from typing import Any

from ...node.diagnostics import status as state
from ...node.diagnostics.doctor import Diagnosis, diagnose
from ...node.runtime import Runtime
from .http import Response, route


@route("GET", "/api/status")
async def status(runtime: Runtime, _: object) -> dict[str, Any]:
    """Report the node's state."""
    return await state.status(runtime)


@route("GET", "/api/doctor")
async def doctor(runtime: Runtime, _: object) -> Diagnosis:
    """Have peers call this node back."""
    return await diagnose(runtime)


@route("GET", "/api/cache")
async def cache(runtime: Runtime, _: object) -> dict[str, Any]:
    """List the cache's entries, the most used first."""
    entries, held = state.cache_entries(runtime), runtime.keeper.cache
    return {
        "mode": runtime.settings.cache,
        "bytes": held.size,
        "limit": held.capacity,
        "entries": entries,
    }


@route("POST", "/api/cache/clear")
async def clear_cache(runtime: Runtime, _: object) -> dict[str, int]:
    """Empty the cache."""
    cleared = len(runtime.keeper.cache.entries)
    runtime.keeper.cache.clear()
    return {"cleared": cleared}


@route("GET", "/health", public=True)
@route("GET", "/api/health", public=True)
async def health(runtime: Runtime, _: object) -> dict[str, Any]:
    """Say that the node serves, and whether it has contacts."""
    return {"status": "ok", "joined": bool(runtime.overlay.dht.table.contacts())}


@route("GET", "/metrics")
@route("GET", "/api/metrics")
async def metrics(runtime: Runtime, _: object) -> Response:
    """Report gauges and counters in the Prometheus text format."""
    now = await state.status(runtime)
    names = (
        "contacts",
        "connections",
        "terms",
        "rules",
        "objects",
        "unpublished",
        "open_queries",
        "tasks",
    )
    gauges = {name: now[name] for name in names} | {
        "uptime_seconds": now["uptime_s"],
        "index_entries_published": now["index"]["published"],
        "index_entries_held": now["index"]["held"],
        "cache_entries": now["cache"]["entries"],
        "cache_bytes": now["cache"]["bytes"],
        "peers_down": sum(peer["state"] == "down" for peer in now["peers"]),
    }
    series = [(name, "gauge", value) for name, value in gauges.items()]
    series += [(f"{name}_total", "counter", value) for name, value in now["counters"].items()]
    text = "".join(
        f"# HELP taxonet_{name} {name.replace('_', ' ').capitalize()}.\n"
        f"# TYPE taxonet_{name} {kind}\ntaxonet_{name} {value}\n"
        for name, kind, value in series
    )
    return Response([text.encode()], "text/plain; version=0.0.4; charset=utf-8")
