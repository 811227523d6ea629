"""Routes for whoever keeps the node running."""

from msgspec import Struct

from ...node.diagnostics.doctor import Diagnosis
from ...node.diagnostics.results import CacheResult, StatusResult
from ...node.formats.imports import Import
from ...node.operations import Operations
from .http import Response, route


class ClearResult(Struct):
    cleared: int


class ImportsResult(Struct):
    imports: list[Import]


class StopResult(Struct):
    stopping: bool


class HealthResult(Struct):
    status: str
    joined: bool


@route("GET", "/api/status")
async def status(node: Operations, _: object) -> StatusResult:
    """Report the node's state."""
    return await node.status()


@route("GET", "/api/doctor")
async def doctor(node: Operations, _: object) -> Diagnosis:
    """Have peers call this node back."""
    return await node.diagnose()


@route("GET", "/api/imports")
async def imports(node: Operations, _: object) -> ImportsResult:
    """List the files and repositories that were imported, with their options."""
    return ImportsResult(await node.imports())


@route("GET", "/api/cache")
async def cache(node: Operations, _: object) -> CacheResult:
    """List the cache's entries, the most used first."""
    return node.cache()


@route("POST", "/api/cache/clear")
async def clear_cache(node: Operations, _: object) -> ClearResult:
    """Empty the cache."""
    return ClearResult(node.clear_cache())


@route("POST", "/api/stop")
async def stop(node: Operations, _: object) -> StopResult:
    """Have the node stop. The connection may close before the reply."""
    node.stop_requested.set()
    return StopResult(stopping=True)


@route("GET", "/health", public=True)
@route("GET", "/api/health", public=True)
async def health(node: Operations, _: object) -> HealthResult:
    """Say that the node serves, and whether it has contacts."""
    return HealthResult("ok", node.has_contacts)


@route("GET", "/metrics")
@route("GET", "/api/metrics")
async def metrics(node: Operations, _: object) -> Response[str]:
    """Report gauges and counters in the Prometheus text format."""
    now = await node.status()
    gauges = {
        "contacts": now["contacts"],
        "connections": now["connections"],
        "relays": len(now["reachability"]["relays"]),
        "relaying_for": now["reachability"]["relaying_for"],
        "circuits": now["reachability"]["circuits"],
        "terms": now["terms"],
        "rules": now["rules"],
        "objects": now["objects"],
        "unpublished": now["unpublished"],
        "open_queries": now["open_queries"],
        "tasks": now["tasks"],
        "uptime_seconds": now["uptime_s"],
        "index_entries_published": now["index"]["published"],
        "index_entries_held": now["index"]["held"],
        "index_bytes_held": now["index"]["held_bytes"],
        "index_entries_without_room": now["index"]["without_room"],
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
