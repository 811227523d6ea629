"""Requests that only read a source. They are answered alike for our own user and for peers."""

from collections.abc import Callable
from typing import Generic, NamedTuple, TypeVar

import trio

from ..overlay.errors import PeerUnavailable, Refusal, TaxonetError
from ..overlay.overlay import Overlay
from ..overlay.schema import Record
from . import browsing
from .evaluation.keeper import Keeper
from .source.source import Source
from .suggesting import outline

Q = TypeVar("Q", bound=Record)
R = TypeVar("R", bound=Record)


class Enquiry(NamedTuple, Generic[Q, R]):
    kind: str
    request: type[Q]
    reply: type[R]
    answer: Callable[[Source, Q], R]  # runs in a thread


BROWSE = Enquiry("browse", browsing.Browse, browsing.Listing, browsing.browse)
VET = Enquiry("vet", browsing.Vet, browsing.Vetted, browsing.vet)
SURVEY = Enquiry("survey", outline.Survey, outline.Page, outline.survey)


class Desk:
    def __init__(self, overlay: Overlay, keeper: Keeper, *, allows_browsing: bool) -> None:
        self._overlay, self._keeper = overlay, keeper
        self._allows_browsing = allows_browsing
        self._for_peers = trio.CapacityLimiter(1)  # they may not take all of our threads
        self.serve(BROWSE)
        self.serve(SURVEY)
        self.serve(VET, is_browsing=False)  # an Ask would reveal as much

    def serve(self, enquiry: Enquiry[Q, R], *, is_browsing: bool = True) -> None:
        async def server(_: str, request: Q) -> R:
            if is_browsing and not self._allows_browsing:
                raise Refusal("it does not let others browse its taxonomy")
            try:
                return await trio.to_thread.run_sync(
                    enquiry.answer, self._keeper.source, request, limiter=self._for_peers
                )
            except TaxonetError as error:
                raise Refusal(str(error)[:200]) from None

        self._overlay.serve(enquiry.kind, enquiry.request, server)

    async def ask(self, peer: str, enquiry: Enquiry[Q, R], request: Q) -> R:
        """`peer` is an alias or id; empty for this node. Raises `Unanswered`."""
        source = self._keeper.source
        own_id = self._overlay.pool.identity.id
        if not peer or source.peers.id_of(peer) == own_id:
            return await trio.to_thread.run_sync(enquiry.answer, source, request)
        try:
            return await self._overlay.request(
                source.peers.id_of(peer), enquiry.kind, request, enquiry.reply
            )
        except PeerUnavailable as error:
            raise Unanswered(peer, error.reason) from None


class Unanswered(TaxonetError):
    def __init__(self, peer: str, reason: str) -> None:
        # A peer's words must not break the line.
        self.reason = " ".join(reason.split()).replace("refused: unknown term", "unknown term")
        super().__init__(f"{peer}: {self.reason}")
