"""Routes that edit. Each is atomic, and has taken effect when it returns."""

from typing import Annotated, Any

from msgspec import Meta, Struct

from ...node.runtime import Runtime
from ...node.source import changes
from .http import route


class Tags(Struct):
    object: str
    terms: Annotated[list[str], Meta(min_length=1)]


class Rule(Struct):
    rule: Annotated[str, Meta(description="narrower <= broader")]


class Peer(Struct):
    alias: str
    id: str
    address: str | None = None


@route("POST", "/api/tag")
async def tag(runtime: Runtime, given: Tags) -> dict[str, Any]:
    """Describe an object with terms."""
    return await runtime.edit(lambda edit: changes.tag(edit, given.object, given.terms))


@route("POST", "/api/untag")
async def untag(runtime: Runtime, given: Tags) -> dict[str, Any]:
    """Take terms off an object."""
    return await runtime.edit(lambda edit: changes.untag(edit, given.object, given.terms))


@route("POST", "/api/rule/add")
async def add_rule(runtime: Runtime, given: Rule) -> dict[str, Any]:
    """Add a rule or a mapping."""
    return await runtime.edit(lambda edit: changes.add_rule(edit, given.rule))


@route("POST", "/api/rule/remove")
async def remove_rule(runtime: Runtime, given: Rule) -> dict[str, Any]:
    """Remove a rule or a mapping."""
    return await runtime.edit(lambda edit: changes.remove_rule(edit, given.rule))


@route("POST", "/api/peer/add")
async def add_peer(runtime: Runtime, given: Peer) -> Peer:
    """Name a peer. The id may be an invitation."""
    peer, address = changes.read_invitation(given.id, given.address)
    await runtime.edit(lambda edit: edit.add_peer(given.alias, peer, address))
    return Peer(given.alias, peer, address)


@route("POST", "/api/refresh")
async def refresh(runtime: Runtime, _: object) -> dict[str, int]:
    """Take in what a command has written to the database."""
    await runtime.refresh()
    return {"revision": runtime.source.revision}
