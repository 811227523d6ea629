"""Requests that only read a source. They are answered alike for our own user and for peers."""

from collections.abc import Callable
from typing import Generic, NamedTuple, TypeVar

import trio

from ...overlay.errors import FailureKind, PeerUnavailable, Refusal, TaxonetError
from ...overlay.overlay import Overlay
from ...overlay.schema import Record
from ..source.current import CurrentSource
from ..source.source import Source

Q = TypeVar("Q", bound=Record)
R = TypeVar("R", bound=Record)


class SourceRequest(NamedTuple, Generic[Q, R]):
    kind: str
    request: type[Q]
    reply: type[R]
    answer: Callable[[Source, Q], R]  # runs in a thread


class SourceRequests:
    def __init__(self, overlay: Overlay, current: CurrentSource, *, allows_browsing: bool) -> None:
        self._overlay = overlay
        self._current = current
        self._allows_browsing = allows_browsing
        self._for_peers = trio.CapacityLimiter(1)  # they may not take all of our threads

    def serve(
        self,
        operation: SourceRequest[Q, R],
        *,
        is_browsing: bool = True,
        for_asker: Callable[[Source, Q, str], R] | None = None,
    ) -> None:
        """`for_asker` answers in the operation's place, and also gets the asker's id."""

        def answer(source: Source, request: Q, asker: str) -> R:
            return (
                for_asker(source, request, asker)
                if for_asker
                else operation.answer(source, request)
            )

        async def server(asker: str, request: Q) -> R:
            if is_browsing and not self._allows_browsing:
                raise Refusal("it does not let others browse its taxonomy")
            try:
                return await trio.to_thread.run_sync(
                    answer, self._current.snapshot, request, asker, limiter=self._for_peers
                )
            except TaxonetError as error:
                raise Refusal(str(error)[:200]) from None

        self._overlay.serve(operation.kind, operation.request, server)

    async def ask(self, peer: str, operation: SourceRequest[Q, R], request: Q) -> R:
        """`peer` is an alias or id; empty for this node. Raises `Unanswered`."""
        source = self._current.snapshot
        own_id = self._overlay.pool.identity.id
        if not peer or source.peers.id_of(peer) == own_id:
            return await trio.to_thread.run_sync(operation.answer, source, request)
        try:
            return await self._overlay.request(
                source.peers.id_of(peer), operation.kind, request, operation.reply
            )
        except PeerUnavailable as error:
            raise Unanswered(peer, error.failure.reason, error.failure.kind) from None


class Unanswered(TaxonetError):
    def __init__(self, peer: str, reason: str, kind: FailureKind = FailureKind.OTHER) -> None:
        self.kind = kind
        # A peer's words must not break the line.
        self.reason = " ".join(reason.split()).replace("refused: unknown term", "unknown term")
        super().__init__(f"{peer}: {self.reason}")
