"""Collects what other peers say of one object, and accounts for every publisher on the roster.

A publisher that is up is asked itself, since a holder's copy may be out of date. One that is not is
looked up in the index. That counts only if a holder has its entry, or has the page on which the
entry would be; otherwise the publisher is named as missing.
"""

from contextlib import suppress
from dataclasses import dataclass, field

import trio

from ...overlay.errors import Failure, FailureKind, PeerUnavailable, ProtocolError
from ...overlay.overlay import Overlay
from ...overlay.schema import Record, Text, decode
from ..evaluation.messages import INDEX, PeerFailure
from ..index.entries import ObjectPayload, object_key
from ..index.reader import Reader, Reading, Version
from ..network.roster.membership import Membership
from ..network.roster.roster import Member

_PUBLISHERS_ASKED = 32  # with more, the rest are asked only if the index does not settle it
_UNSETTLED_ASKED = 256
_LOOKUP_FAILED = PeerFailure(INDEX, "the other holders of this object's entries did not answer")
_NOT_ASKED = Failure(FailureKind.NOT_ASKED, "not asked: too many publishers are unaccounted for")


class DescribeObject(Record, frozen=True):
    object: Text


class ObjectDescribed(Record, frozen=True):
    name: Text
    payload: bytes  # as in the index; empty if it has nothing to publish of the object


@dataclass
class Collected:
    names: dict[str, str] = field(default_factory=dict)
    payloads: dict[str, ObjectPayload] = field(default_factory=dict)
    failures: list[PeerFailure] = field(default_factory=list)


class Collector:
    """For one object."""

    def __init__(
        self, object_id: str, overlay: Overlay, membership: Membership, reader: Reader
    ) -> None:
        self._object_id = object_id
        self._overlay = overlay
        self._membership = membership
        self._roster = membership.roster
        self._reader = reader
        self._replies: dict[str, ObjectDescribed] = {}
        self._failures: dict[str, Failure] = {}

    async def collect(self) -> Collected:
        listed = [member.peer for member in self._roster.listed() if not member.is_first_release]
        first = list(dict.fromkeys([*listed, *self._publishers()]))[:_PUBLISHERS_ASKED]
        async with trio.open_nursery() as requests:
            for peer in first:
                requests.start_soon(self._ask, peer)
            reading = await self._reader.objects([self._object_id])
        versions = reading.by_publisher(object_key(self._object_id))
        # Their replies may have told us of more publishers.
        while more := self._still_to_ask(reading, versions):
            async with trio.open_nursery() as requests:
                for peer in more:
                    requests.start_soon(self._ask, peer)
        return self._account(reading, versions)

    def _publishers(self) -> dict[str, Member]:
        """With the listed peers that have not yet said whether they are."""
        unmet = (m for m in self._roster.listed() if not (m.statement or m.is_first_release))
        known = (member for member in self._roster.counted() if member.publishes_objects)
        return {member.peer: member for member in (*unmet, *known)}

    def _still_to_ask(self, reading: Reading, versions: dict[str, Version]) -> list[str]:
        publishers = self._publishers()
        asked = self._replies.keys() | self._failures.keys()
        wanted = [
            peer
            for peer in publishers
            if peer not in asked
            and (
                len(publishers) <= _PUBLISHERS_ASKED
                or peer in versions
                or peer not in reading.absent_as_of
            )
        ]
        return wanted[: max(0, _UNSETTLED_ASKED - len(asked))]

    async def _ask(self, peer: str) -> None:
        request = DescribeObject(self._object_id)
        try:
            await self._membership.availability.require(peer)
            reply = await self._overlay.request(peer, "describe", request, ObjectDescribed)
        except PeerUnavailable as error:
            self._membership.exchange.shows_first_release(peer, error)
            self._failures[peer] = error.failure
        else:
            self._replies[peer] = reply

    def _account(self, reading: Reading, versions: dict[str, Version]) -> Collected:
        collected = Collected(failures=[_LOOKUP_FAILED] * bool(reading.failed))
        publishers = self._publishers()
        for peer in sorted({*publishers, *versions, *self._replies} - {self._roster.own.peer}):
            member = self._roster.members.get(peer) or Member(peer)
            version = versions.get(peer)
            absent_as_of = reading.absent_as_of.get(peer, -1)
            if peer in self._replies:
                name = self._replies[peer].name
                payload = self._replies[peer].payload
            elif self._roster.is_given_up(peer) or _has_withdrawn(member, version):
                continue
            elif version and (version.sequence >= absent_as_of or not version.payload):
                name = version.publisher_name
                payload = version.payload
            else:
                # Either no holder could say, or an old copy has what a newer one lacks.
                if version or absent_as_of < 0:
                    failure = self._failures.get(peer, _NOT_ASKED)
                    collected.failures.append(PeerFailure.of(peer, failure, member.name))
                continue
            collected.names[peer] = name
            with suppress(ProtocolError):  # signed nonsense describes nothing
                if payload:
                    collected.payloads[peer] = decode(payload, ObjectPayload)
        return collected


def _has_withdrawn(member: Member, version: Version | None) -> bool:
    """Whether it has said that it publishes nothing. Only a private node's word can be older here
    than its entries, since holders pass on all other statements."""
    if member.statement is None or member.publishes_objects:
        return False
    return not (member.statement.is_private and version and version.sequence > member.sequence)
