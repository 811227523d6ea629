"""Keeps the roster in peers.db."""

from collections.abc import Iterator
from contextlib import suppress
from sqlite3 import Connection

from ....overlay.background import Wakeup
from ....overlay.errors import ProtocolError
from ....overlay.schema import decode, encode
from ...storage.peers_database import PeersDatabase
from .roster import Member, Roster
from .statement import SignedStatement, Summary

_PURGE_SECONDS = 86_400.0

_Row = tuple[str, str, bytes, bytes, str, float | None, bool, bool, bool]


class RosterFile:
    def __init__(self, roster: Roster, database: PeersDatabase) -> None:
        self._roster = roster
        self._database = database
        self._unsaved: set[str] = set()
        self._wakeup = Wakeup()
        for member in database.run_now(lambda connection: list(_read(connection))):
            roster.restore(member)
        roster.on_unsaved = self._note

    def _note(self, member: Member) -> None:
        self._unsaved.add(member.peer)
        self._wakeup.set()

    async def keep_saved(self) -> None:
        while True:
            await self.save()
            if not await self._wakeup.wait(_PURGE_SECONDS):
                self._roster.purge()

    async def save(self) -> None:
        peers = self._unsaved
        if not peers:
            return
        self._unsaved = set()
        try:
            await self._database.run(_write, peers, self._rows(peers))
        except BaseException:
            self._unsaved |= peers
            raise

    def save_all(self) -> None:
        """When the node stops, so that the times of last contact are exact too."""
        peers = self._unsaved | self._roster.members.keys()
        self._database.run_now(_write, peers, self._rows(peers))

    def _rows(self, peers: set[str]) -> list[_Row]:
        return [
            (
                member.peer,
                member.name,
                encode(member.signed) if member.signed else b"",
                member.summary.data if member.summary else b"",
                "\n".join(member.seen_terms),
                member.heard_at,
                member.is_forgotten,
                member.has_provided,
                member.is_first_release,
            )
            for member in (self._roster.own, *self._roster.members.values())
            if member.peer in peers
        ]


def _write(connection: Connection, peers: set[str], rows: list[_Row]) -> None:
    connection.executemany("DELETE FROM roster WHERE peer = ?", [(peer,) for peer in peers])
    connection.executemany("INSERT INTO roster VALUES (?, ?, ?, ?, ?, ?, ?, ?, ?)", rows)


def _read(connection: Connection) -> Iterator[Member]:
    for peer, name, signed, summary, seen, heard_at, *flags in connection.execute(
        "SELECT * FROM roster"
    ):
        member = Member(
            peer, name, seen_terms=set(filter(None, seen.split("\n"))), heard_at=heard_at
        )
        member.is_forgotten, member.has_provided, member.is_first_release = map(bool, flags)
        with suppress(ProtocolError):  # what cannot be read is learnt anew
            if signed:
                member.signed = decode(signed, SignedStatement)
                member.statement = member.signed.read()
            member.summary = Summary(summary) if summary else None
        yield member
