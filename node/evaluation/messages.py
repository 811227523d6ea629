"""What the engines say to other peers, and what they ask of the driver around them."""

from collections.abc import Collection
from typing import Annotated, Literal, NamedTuple

from msgspec import Meta
from pyroaring import BitMap

from ...overlay.errors import CONNECTION_LOST, Failure, FailureKind
from ...overlay.schema import Count, Record, Seconds, Text, Token
from .. import limits
from ..source.terms import Term, TermList

Names = Annotated[tuple[Text, ...], Meta(max_length=limits.ASK_TERMS)]
ManyNames = Annotated[tuple[Text, ...], Meta(max_length=limits.QUERY_TERMS)]
RelativeLease = tuple[Seconds, Seconds | None]
NO_LEASE: RelativeLease = (0.0, None)

INDEX = "index"
"""Stands for the peer in a `PeerFailure` when it was a lookup that failed."""


def bulk(names: Collection[str]) -> int:
    """The memory that names take, in units of one short name."""
    characters = names.characters if isinstance(names, TermList) else sum(map(len, names))
    return len(names) + characters // 64


class Want(Record, frozen=True, cache_hash=True):
    """The objects under `all` or `any` of the terms, or the peer's `own` contribution to them."""

    op: Literal["all", "any", "own"]
    terms: Annotated[tuple[Text, ...], Meta(min_length=1, max_length=limits.ASK_TERMS)]
    namespace: Text = ""


class Foreign(NamedTuple):
    peer: str
    want: Want

    @property
    def terms(self) -> tuple[str, ...]:
        return self.want.terms


Key = str | Foreign
"""Something with an answer: one of our terms, or what we want from a peer."""


class PeerFailure(Record, frozen=True):
    """Why an answer may lack objects. `name` is what the reporting peer calls `peer`."""

    peer: Text
    reason: Text
    name: Text = ""
    kind: Text = ""  # a `FailureKind`, but text, so that a later release may add kinds

    @classmethod
    def of(cls, peer: str, failure: Failure, name: str = "") -> "PeerFailure":
        return cls(peer, failure.reason, name, failure.kind.value)

    @property
    def is_connection_lost(self) -> bool:
        if self.kind:
            return self.kind == FailureKind.LOST
        return self.reason == CONNECTION_LOST.reason  # the first release sends only the words


TIMEOUT = Failure(FailureKind.SILENT, "no answer before the timeout")
LOOKUP_FAILED = PeerFailure(INDEX, "the providers of a global term could not be looked up")


PeerFailures = Annotated[frozenset[PeerFailure], Meta(max_length=limits.REMARKS)]


class QueryOptions(Record, frozen=True):
    seconds: Seconds  # left until the origin gives up
    patience: Seconds  # how long a peer may be silent; the same at every hop
    fresh: bool = False
    watch: bool = False  # someone may cache the answer, so changes must be reported
    trace: bool = False
    focus: Text | None = None  # only this object matters, and its evidence is wanted


FactKind = Literal["tag", "rule", "name", "shared"]


class Fact(Record, frozen=True):
    """Evidence from `peer`: it tagged the object with `head`, has the rule `tail <= head`,
    takes `head` as another name for `tail`, or shares the global term `head`."""

    peer: Text
    head: Text
    tail: tuple[Term, ...]  # all with peer ids
    kind: FactKind
    label: Text = ""


class Part(Record, frozen=True):
    """News of one want. The lease counts only when it is full."""

    slot: Count
    objects: BitMap
    full: bool
    lease: RelativeLease = NO_LEASE
    missing: PeerFailures = frozenset()
    unknown: Annotated[frozenset[Term], Meta(max_length=limits.REMARKS)] = frozenset()
    referrals: ManyNames = ()
    evidence: Annotated[tuple[Fact, ...], Meta(max_length=limits.ASK_TERMS)] = ()


class Event(Record, frozen=True):
    """One line of a trace. `clock` is a Lamport clock."""

    clock: Count
    kind: Text
    sender: Text
    recipient: Text
    terms: tuple[Text, ...]
    visited: tuple[Term, ...] = ()
    objects: Count = 0
    flag: Text = ""


class Report(Record, frozen=True):
    """What a peer, and all that it woke, did since it last reported."""

    messages: Annotated[int, Meta(ge=-(2**31), le=2**31)] = 0
    doubts: PeerFailures = frozenset()  # failures that may have lost news of any partial term
    lease: RelativeLease | None = None  # of all partial terms together
    trace: Annotated[tuple[Event, ...], Meta(max_length=limits.TRACE_EVENTS)] = ()


class Ask(Record, frozen=True, tag="ask"):
    query: Token
    number: Count
    rank: Count
    depth: Count  # the sender's, in Asks from the origin
    wants: Annotated[tuple[Want, ...], Meta(max_length=limits.ASK_TERMS)]  # take the next slots
    options: QueryOptions
    clock: Count = 0


class Tell(Record, frozen=True, tag="tell"):
    query: Token
    number: Count  # 0 for a reply, which needs no answer
    rank: Count
    answers: Annotated[tuple[Count, ...], Meta(max_length=limits.QUERY_TERMS)]
    parts: Annotated[tuple[Part, ...], Meta(max_length=limits.QUERY_TERMS)] = ()
    report: Report | None = None
    clock: Count = 0


class Refuse(Record, frozen=True, tag="refuse"):
    """Nothing more passes between the two in this query. `failure` names the peer at fault."""

    query: Token
    failure: PeerFailure


class End(Record, frozen=True, tag="end"):
    query: Token
    lease: RelativeLease = NO_LEASE  # above zero only if all partial terms are now full


class PathAsk(Record, frozen=True, tag="path-ask"):
    query: Token
    call: Count
    term: Text
    own: bool
    visited: Annotated[tuple[Term, ...], Meta(max_length=limits.ASK_TERMS)]
    options: QueryOptions
    clock: Count = 0
    namespace: Text = ""  # with `own`: refer the asker to this namespace's terms beneath


class PathTell(Record, frozen=True, tag="path-tell"):
    query: Token
    part: Part  # its slot is the call
    report: Report
    exhausted: bool = False
    clock: Count = 0


class Pushed(Record, frozen=True):
    terms: Names
    objects: BitMap
    lease: RelativeLease


class Push(Record, frozen=True, tag="push"):
    tails: Annotated[tuple[Pushed, ...], Meta(max_length=limits.ASK_TERMS)]


class Invalidate(Record, frozen=True, tag="invalidate"):
    terms: ManyNames
    contributed: ManyNames  # global terms to which the sender's contribution changed


Message = Ask | Tell | Refuse | End | PathAsk | PathTell | Push | Invalidate


class Send(NamedTuple):
    peer: str
    message: Message


class FindProviders(NamedTuple):
    """Asks the driver to look these global terms up; it replies with `LookedUp`."""

    query: bytes
    terms: frozenset[str]


class PeerLost(NamedTuple):
    """A peer is out of reach."""

    peer: str
    failure: Failure
    reached: bool = True  # it may have got some of our messages
    connected: bool = False  # the connection stands, and only this query has run out of patience
