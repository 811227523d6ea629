"""The searcher's dealings with holders: asking them, and what it remembers of their replies."""

from collections.abc import Awaitable, Callable, Iterable
from typing import NamedTuple, TypeVar, cast

import trio

from ...overlay.errors import Failure, FailureKind, PeerUnavailable, Refusal, refused
from ...overlay.overlay import Overlay
from ...overlay.schema import Record
from .. import limits
from ..errors import ungrouped
from ..evaluation.messages import TIMEOUT
from ..memo import Memo
from ..network.admission import Admission
from ..network.roster.membership import Membership
from .definitions import Unfolder
from .id_ranges import IdRange
from .messages import Definition, TermSet
from .rewriting import DefinitionOf, Equations, PeerTerms, rewrite
from .server import KINDS, CatalogueServer

R = TypeVar("R", bound=Record)
T = TypeVar("T")

CANNOT_SEARCH = Failure(FailureKind.REFUSED, "its release of Taxonet cannot search")

_REMEMBERED_TERMS = 1_000_000


class Acquaintance(NamedTuple):
    """What a holder said of itself in its latest reply."""

    partners: tuple[str, ...] = ()
    ranges: tuple[IdRange, ...] = ()
    ranges_digest: bytes = b""


class Partners:
    """One for the node. What it remembers is only ever a guess, which each reply corrects."""

    def __init__(
        self,
        server: CatalogueServer,
        overlay: Overlay,
        membership: Membership,
        admission: Admission,
    ) -> None:
        self.server = server
        self.own_id = server.id
        self.admission = admission
        self.roster = membership.roster
        self.unfold = Unfolder(server.id)
        self.acquaintances = Memo[tuple[str, bool], Acquaintance](2 * limits.SEARCH_HOLDERS)
        self.definitions = Memo[tuple[str, TermSet], Definition](_REMEMBERED_TERMS)
        self._equations = Memo[tuple[PeerTerms, ...], Equations](_REMEMBERED_TERMS)
        self._overlay = overlay
        self._membership = membership

    def equations(self, roots: tuple[PeerTerms, ...], definition_of: DefinitionOf) -> Equations:
        """Most searches count the same terms, and to check equations is quicker than to write."""
        known = self._equations.get(roots)
        if known and known.still_hold(definition_of):
            return known
        made = rewrite(roots, definition_of)
        return self._equations.put(roots, made, 10 + made.size)

    async def ask(self, peer: str, request: Record, shape: type[R], seconds: float) -> R:
        """Raises `PeerUnavailable`, for this node too."""
        with trio.move_on_after(seconds):
            if peer == self.own_id:
                try:
                    return cast(R, await self.server.answer(peer, request))
                except Refusal as refusal:
                    raise PeerUnavailable(Failure(FailureKind.OTHER, str(refusal))) from None
            await self._membership.availability.require(peer)
            try:
                return await self._overlay.request(peer, KINDS[type(request)], request, shape)
            except PeerUnavailable as error:
                if self._membership.exchange.shows_first_release(peer, error):
                    raise PeerUnavailable(CANNOT_SEARCH) from None
                raise
        raise PeerUnavailable(TIMEOUT)

    def shuts_us_out(self, peer: str, failure: Failure) -> bool:
        """Whether it refused the connection itself, being private or having blocked us."""
        return failure.kind is FailureKind.REFUSED and peer not in self._overlay.pool.channels

    def public_name(self, peer: str) -> str:
        """What it calls itself, if it is known not to be private."""
        member = self.roster.members.get(peer)
        is_public = member and member.statement and not member.statement.is_private
        return member.name if member and is_public else ""


REFUSES_WORDS = refused("it does not answer word searches")


async def together(job: Callable[[str], Awaitable[T]], peers: Iterable[str]) -> dict[str, T]:
    """Runs the job for all peers at once. The first exception ends the others, and is raised."""
    done: dict[str, T] = {}
    errors: list[Exception] = []

    async def run(peer: str) -> None:
        try:
            done[peer] = await job(peer)
        except Exception as error:  # noqa: BLE001 (raised below, alone rather than in a group)
            errors.append(error)
            tasks.cancel_scope.cancel()

    with ungrouped():
        async with trio.open_nursery() as tasks:
            for peer in peers:
                tasks.start_soon(run, peer)
    if errors:
        raise errors[0]
    return done
