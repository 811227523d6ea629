"""Routes that edit. Each is atomic, and has taken effect when it returns."""

from typing import Annotated

from msgspec import Meta, Struct

from ...node.operations import Operations
from ...node.source import changes
from .http import route


class Tags(Struct):
    object: str
    terms: Annotated[list[str], Meta(min_length=1)]


class WrittenRule(Struct):
    rule: Annotated[str, Meta(description="narrower <= broader")]


class Removal(WrittenRule):
    forget: Annotated[bool, Meta(description="Do not remember a mapping as rejected")] = False


class Decisions(Struct):
    accept: tuple[str, ...] = ()
    reject: tuple[str, ...] = ()
    reopen: Annotated[tuple[str, ...], Meta(description="To be neither rules nor rejected")] = ()


class RuleCheckResult(Struct):
    warnings: list[str]


class Peer(Struct):
    alias: str
    id: str
    address: str | None = None


class Forget(Struct):
    peer: Annotated[str, Meta(description="An alias, an id, or a provider's name")]


class ForgetResult(Struct):
    id: str
    forgotten: bool


class RefreshResult(Struct):
    revision: int


@route("POST", "/api/tag")
async def tag(node: Operations, given: Tags) -> changes.TagResult:
    """Describe an object with terms."""
    return await node.edit(lambda edit: changes.tag(edit, given.object, given.terms))


@route("POST", "/api/untag")
async def untag(node: Operations, given: Tags) -> changes.UntagResult:
    """Take terms off an object."""
    return await node.edit(lambda edit: changes.untag(edit, given.object, given.terms))


@route("POST", "/api/rule/add")
async def add_rule(node: Operations, given: WrittenRule) -> changes.AddRuleResult:
    """Add a rule or a mapping."""
    done = await node.edit(lambda edit: changes.add_rule(edit, given.rule))
    done["warnings"] += await node.check_rule(given.rule)
    return done


@route("GET", "/api/rule/check")
async def check_rule(node: Operations, given: WrittenRule) -> RuleCheckResult:
    """Ask partners whether they have the terms of theirs that a rule names."""
    return RuleCheckResult(await node.check_rule(given.rule))


@route("POST", "/api/rule/remove")
async def remove_rule(node: Operations, given: Removal) -> changes.RemoveRuleResult:
    """Remove a rule or a mapping."""
    return await node.edit(lambda edit: changes.remove_rule(edit, given.rule, forget=given.forget))


@route("POST", "/api/mappings/decide")
async def decide(node: Operations, given: Decisions) -> changes.DecideResult:
    """Accept, reject or reopen mappings of one term each, all at once."""
    return await node.edit(lambda e: changes.decide(e, given.accept, given.reject, given.reopen))


@route("POST", "/api/peer/add")
async def add_peer(node: Operations, given: Peer) -> Peer:
    """Name a peer. The id may be an invitation."""
    peer, address = changes.read_invitation(given.id, given.address)
    await node.edit(lambda edit: edit.add_peer(given.alias, peer, address))
    return Peer(given.alias, peer, address)


@route("POST", "/api/peer/forget")
async def forget_peer(node: Operations, given: Forget) -> ForgetResult:
    """Stop counting on a provider that is gone for good."""
    return ForgetResult(await node.forget_peer(given.peer), forgotten=True)


@route("POST", "/api/refresh")
async def refresh(node: Operations, _: object) -> RefreshResult:
    """Take in what a command has written to the database."""
    return RefreshResult(await node.refresh())
