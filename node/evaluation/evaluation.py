"""What the two engines have in common: one query's life on one peer."""

from abc import ABC, abstractmethod
from collections import deque
from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import NamedTuple

from msgspec.structs import replace

from ...caching.answers import CachedAnswer
from ...caching.lease import Lease
from ...overlay.errors import Failure
from .. import limits
from ..source.terms import Term
from .context import QueryContext
from .directory import LookedUp
from .messages import Event, FindProviders, Key, Message, PeerFailure, PeerLost, QueryOptions, Send
from .outcome import Outcome, TermAnswer

Effect = Send | FindProviders | Outcome

# A peer outlasts the origin's deadline by this much, in case its End is lost.
_GRACE_SECONDS = 5.0


class Received(NamedTuple):
    peer: str
    message: Message
    sent_at: float  # by our clock, and never later than the truth


Input = Received | PeerLost | LookedUp


class Evaluation(ABC):
    def __init__(self, query: bytes, context: QueryContext, emit: Callable[[Effect], None]) -> None:
        self.query = query
        self.context = context
        self.emit = emit
        self.inbox: deque[Input] = deque()
        self.is_over = False
        self.may_resume = False  # a later Ask may start the query here again
        self.withdrawn_for: PeerFailure | None = None  # the failure that cut us off from the origin
        self._gives_up_at = context.began + min(context.options.seconds, limits.QUERY_SECONDS)
        self.deadline = self._gives_up_at + (0 if context.is_origin else _GRACE_SECONDS)
        self.clock = 0

    @abstractmethod
    def pose(self, keys: Sequence[Key]) -> None:
        """Makes this the origin of a query with these terms."""

    @abstractmethod
    def work(self) -> Iterator[int]:
        """Deals with the inbox, yielding the work done so that others can have a turn."""

    @abstractmethod
    def awaited(self) -> Iterable[str]:
        """The peers that owe us a reply."""

    @abstractmethod
    def involves(self, peer: str) -> bool: ...

    @abstractmethod
    def give_up(self, failure: Failure) -> None:
        """Ends the query here and on the peers that we asked. An origin answers as it can."""

    def onward_options(self) -> QueryOptions:
        left = max(0.0, self._gives_up_at - self.context.now)
        return replace(self.context.options, seconds=left, watch=self.context.watching)

    def event(
        self,
        kind: str,
        recipient: str,
        terms: Iterable[str],
        visited: Iterable[Term] = (),
        objects: int = 0,
        flag: str = "",
    ) -> Event:
        self.clock += 1
        me = self.context.own_id
        return Event(self.clock, kind, me, recipient, tuple(terms), tuple(visited), objects, flag)

    def keep(self, key: Key, answer: TermAnswer) -> None:
        context = self.context
        lease = answer.lease & context.lease() & Lease(cached_since=context.began)
        if lease.until > context.now:
            context.cache.store(
                key, CachedAnswer(answer.objects, answer.unknown), lease, context.now
            )


def flag_of(full: bool, missing: object) -> str:
    return "incomplete" if missing else "full" if full else "partial"
