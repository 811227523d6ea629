"""All that this node knows of other providers. No I/O."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field

from ....overlay.ids import id_of_key
from ... import limits
from ..admission import Admission
from .statement import SignedStatement, Statement, Summary

LAPSE_SECONDS = 7 * 86_400.0

_PURGE_SECONDS = 90 * 86_400.0
_WORTH_SAVING_SECONDS = 600.0


@dataclass(eq=False)
class Member:
    peer: str
    name: str = ""
    signed: SignedStatement | None = None
    statement: Statement | None = None
    summary: Summary | None = None
    seen_terms: set[str] = field(default_factory=set)  # in the index, and news to its statement
    heard_at: float | None = None  # by our time of day
    is_forgotten: bool = False
    has_provided: bool = False  # now or formerly
    is_first_release: bool = False  # it makes no statements

    @property
    def sequence(self) -> int:
        return self.statement.sequence if self.statement else 0

    @property
    def publishes_objects(self) -> bool:
        return self.statement is not None and self.statement.publishes_objects

    @property
    def is_providing(self) -> bool:
        stems = self.statement.stems if self.statement else ()
        return bool(stems or self.seen_terms or self.publishes_objects)

    @property
    def size(self) -> int:
        statement = len(self.signed.body) if self.signed else 0
        summary = len(self.summary.data) if self.summary else 0
        return statement + summary + limits.SEEN_TERM_BYTES * len(self.seen_terms)

    def offers(self, sought: Mapping[str, int]) -> set[str]:
        """Those of the terms, given with their checksums, that it may have."""
        offered = self.seen_terms.intersection(sought) if self.seen_terms else set()
        if self.statement and (stems := self.statement.stems):
            candidates = self.summary.among(sought) if self.summary else sought
            offered.update(term for term in candidates if term.startswith(stems))
        return offered


Listener = Callable[[Member, Statement | None], None]
"""Gets a member whose part in answers may have changed, and its statement until then."""


class Roster:
    def __init__(self, own_id: str, admission: Admission, clock: Callable[[], float]) -> None:
        self.own = Member(own_id)
        self.members: dict[str, Member] = {}
        self.version = 0  # rises with every change to who offers what
        self.clock = clock
        self.on_unsaved: Callable[[Member], None] = lambda _: None
        self.on_outdated: Callable[[int], None] = lambda _: None
        self._admission = admission
        self._listeners: list[Listener] = []
        self._size = 0
        self._overflowed_at: float | None = None

    def on_change(self, listener: Listener) -> None:
        self._listeners.append(listener)

    def restore(self, member: Member) -> None:
        if member.peer == self.own.peer:
            self.own = member
        else:
            self.members[member.peer] = member
            self._size += member.size

    # Reading

    def unheard_for(self, member: Member) -> float | None:
        return None if member.heard_at is None else max(0.0, self.clock() - member.heard_at)

    def has_lapsed(self, member: Member) -> bool:
        unheard = self.unheard_for(member)
        is_old = unheard is not None and unheard > LAPSE_SECONDS
        return is_old and not self._admission.is_known(member.peer)

    def is_given_up(self, peer: str) -> bool:
        member = self.members.get(peer)
        return member is not None and (member.is_forgotten or self.has_lapsed(member))

    def has_left(self, peer: str) -> bool:
        member = self.members.get(peer)
        has_withdrawn = member is not None and member.has_provided and not member.is_providing
        return has_withdrawn or self.is_given_up(peer)

    def counted(self) -> Iterator[Member]:
        """The members that answers must account for."""
        for peer, member in self.members.items():
            if self._admission.is_welcome(peer) and not self.is_given_up(peer):
                yield member

    def listed(self) -> Iterator[Member]:
        """The listed peers that count, with a blank for each that was never met."""
        for peer in self._admission.listed:
            if not self.is_given_up(peer):
                yield self.members.get(peer) or Member(peer)

    @property
    def knows_first_release(self) -> bool:
        """Whether there are nodes around of which only the index can tell."""
        return any(member.is_first_release or member.seen_terms for member in self.counted())

    @property
    def has_overflowed(self) -> bool:
        """Whether a provider was lately turned away for lack of room, and so may be missed."""
        return self._overflowed_at is not None and self.clock() - self._overflowed_at < 86_400

    # Learning

    def state_own(self, signed: SignedStatement, summary: Summary | None) -> None:
        older = self.own.statement
        self.own.signed = signed
        self.own.statement = signed.read()
        self.own.summary = summary
        self._changed(self.own, older)

    def take(self, signed: SignedStatement, unheard_for: float, *, from_author: bool) -> None:
        """Keeps a statement if it is news, and of a peer that matters here."""
        peer = id_of_key(signed.key)
        statement = signed.read()
        known = self.own if peer == self.own.peer else self.members.get(peer)
        if known and statement.sequence <= known.sequence:
            return
        signed.verify()
        if known is self.own:
            self.on_outdated(statement.sequence)
            return
        if statement.is_private and not from_author:
            return
        if not (known or statement.is_of_interest or self._admission.is_known(peer)):
            return
        if not (member := self._admit(peer, len(signed.body))):
            return
        older = member.statement
        self._size -= member.size
        member.signed = signed
        member.statement = statement
        member.name = statement.name
        member.seen_terms = set()
        member.is_first_release = False
        if member.summary and member.summary.digest != statement.summary_digest:
            member.summary = None
        member.has_provided |= member.is_providing
        self._size += member.size
        self.hear_of(peer, unheard_for)
        self._changed(member, older)

    def take_summary(self, peer: str, data: bytes) -> None:
        """Without one, a member is asked for every term of its namespaces. So it is never owed."""
        member = self.members.get(peer)
        if not member or not member.statement or member.summary:
            return
        summary = Summary(data)
        has_room = self._size + len(data) <= limits.ROSTER_BYTES
        if has_room and summary.digest == member.statement.summary_digest:
            member.summary = summary
            self._size += len(data)
            self.version += 1
            self.on_unsaved(member)

    def see(self, peer: str, name: str, provided: set[str], withdrawn: set[str]) -> None:
        """The index has these entries of the peer, newer than any statement of its that we have."""
        known = self.members.get(peer)
        seen = known.seen_terms if known else set()
        new = provided - seen
        if not (new or withdrawn & seen):
            return
        if member := self._admit(peer, limits.SEEN_TERM_BYTES * len(new)):
            self._size -= member.size
            member.name = member.name or name
            member.seen_terms = (seen | new) - withdrawn
            member.has_provided = True
            self._size += member.size
            self.version += 1
            self.on_unsaved(member)

    def note_first_release(self, peer: str, name: str) -> None:
        member = self._admit(peer, 0)
        if member and not member.is_first_release:
            member.name = name
            member.is_first_release = True
            self.on_unsaved(member)
        self.hear_of(peer, 0.0)

    def hear_of(self, peer: str, unheard_for: float) -> None:
        """Someone heard from the peer so long ago."""
        member = self.members.get(peer)
        if member is None:
            return
        before = self.unheard_for(member)
        if before is None or unheard_for <= before:
            had_lapsed = self.has_lapsed(member)
            member.heard_at = self.clock() - unheard_for
            if had_lapsed:
                self._changed(member, None)
            elif before is None or before - unheard_for > _WORTH_SAVING_SECONDS:
                self.on_unsaved(member)

    def meet(self, peer: str) -> None:
        """The peer itself has spoken, so it is not gone for good."""
        self.hear_of(peer, 0.0)
        member = self.members.get(peer)
        if member and member.is_forgotten:
            member.is_forgotten = False
            self._changed(member, None)

    def forget(self, peer: str) -> None:
        member = self.members.setdefault(peer, Member(peer))
        member.is_forgotten = True
        self._changed(member, None)

    def purge(self, unheard_for: float = _PURGE_SECONDS) -> None:
        for peer, member in list(self.members.items()):
            if self.has_lapsed(member) and (self.unheard_for(member) or 0) > unheard_for:
                del self.members[peer]
                self._size -= member.size
                self.on_unsaved(member)

    def _admit(self, peer: str, size: int) -> Member | None:
        def has_room() -> bool:
            is_placed = peer in self.members or len(self.members) < limits.ROSTER_MEMBERS
            return is_placed and self._size + size <= limits.ROSTER_BYTES

        if not has_room():
            self.purge(LAPSE_SECONDS)
        if has_room() or self._admission.is_known(peer):
            return self.members.setdefault(peer, Member(peer))
        self._overflowed_at = self.clock()
        return None

    def _changed(self, member: Member, older: Statement | None) -> None:
        self.version += 1
        self.on_unsaved(member)
        for listener in self._listeners:
            listener(member, older)
