"""Keeps our entries with their holders: after edits, as nodes come and go, and before expiry."""

import logging
import random
import time
from collections import defaultdict
from collections.abc import Callable
from functools import partial

import trio

from ...overlay.errors import Failure, FailureKind, PeerUnavailable
from ...overlay.identity import Identity
from ...overlay.ids import id_to_bytes
from ..errors import StorageError
from ..source.source import Source
from . import ledger
from .entries import LIFETIME_SECONDS, Bundle, Draft, seal
from .holder import Holder
from .placement import Holders
from .requests import in_requests
from .staging import Staging

log = logging.getLogger("taxonet.index")

_POLL_SECONDS = 0.25
_RETRY_SECONDS = 2.0
_RENEWAL_CHECK_SECONDS = 60.0
_SURVEY_SECONDS = 600.0  # in a large network, holders come and go unseen by our routing table
_UNFIT_SECONDS = 30.0
_REFUSED_SECONDS = 600.0
_MARK_BYTES = 8


class Publisher:
    def __init__(
        self,
        identity: Identity,
        holder: Holder,
        staging: Staging,
        view: Callable[[Callable[[str], bool]], Holders],
        company: Callable[[], object],
    ) -> None:
        """`company` is false while we are alone, and changes whenever the holders may have."""
        self.published = 0
        self.unfit: dict[
            str, tuple[float, Failure]
        ] = {}  # holders to pass over: until when, and why
        self._identity, self._holder, self._staging = identity, holder, staging
        self._view, self._company = view, company
        self._database = holder.database
        self._pending = self._unchecked = 0
        self._placed_among: object = None
        self._wake = trio.Event()

    @property
    def unpublished(self) -> int:
        """Entries that their holders have not acknowledged, or that may have new holders."""
        is_placed = self._placed_among == self._membership() or not self._company()
        staged = max(self._pending, self._unchecked) if is_placed else self.published
        return self._staging.backlog + staged

    def edited(self, source: Source) -> None:
        self._staging.edited(source)
        self._wake.set()

    def returned(self, peer: str) -> None:
        if peer in self.unfit and self.unfit[peer][1].kind is not FailureKind.REFUSED:
            del self.unfit[peer]

    async def run(self, task_status: trio.TaskStatus[None] = trio.TASK_STATUS_IGNORED) -> None:
        await self._staging.resume()
        await self._recount()
        task_status.started()
        next_renewal = next_survey = 0.0
        while True:
            with trio.move_on_after(_POLL_SECONDS):
                await self._wake.wait()
            self._wake = trio.Event()
            now = trio.current_time()
            self.unfit = {peer: why for peer, why in self.unfit.items() if why[0] > now}
            if not self._company():
                continue
            try:
                if now >= next_renewal:
                    next_renewal = now + _RENEWAL_CHECK_SECONDS
                    await self._database.run(ledger.mark_due, time.time())
                    await self._recount()
                await self._staging.catch_up(self._recount)
                if self._placed_among != self._membership() or now >= next_survey:
                    next_survey = now + _SURVEY_SECONDS
                    await self._send(only_pending=False)
                elif self._pending:
                    await self._send(only_pending=True)
            except StorageError as error:
                log.error("publishing is held up: %s", error)
                await trio.sleep(_UNFIT_SECONDS)
            if self._pending and self._placed_among == self._membership():
                with trio.move_on_after(_RETRY_SECONDS):
                    await self._wake.wait()

    def _membership(self) -> object:
        return self._company(), set(self.unfit)

    async def _recount(self) -> None:
        self._pending = await self._database.run(ledger.count_pending)
        self.published = await self._database.run(ledger.count)

    # Sending

    async def _send(self, *, only_pending: bool) -> None:
        holders = self._view(lambda peer: peer not in self.unfit)
        if not only_pending:
            self._placed_among, self._unchecked = self._membership(), self.published
        read_page, after = partial(ledger.page, only_pending=only_pending), b""
        try:
            while rows := await self._database.run(read_page, after):
                after = rows[-1].key
                for copies in {row.copies for row in rows}:
                    await self._send_rows([row for row in rows if row.copies == copies], holders)
                self._unchecked = max(0, self._unchecked - len(rows))
        except StorageError:
            self._placed_among = None
            raise
        await self._recount()
        self._unchecked = 0

    async def _send_rows(self, rows: list[ledger.Row], holders: Holders) -> None:
        by_key = {row.key: row for row in rows}
        marks: dict[bytes, dict[str, bytes]] = {}  # of each key's holders
        for peers, keys in await holders.of(by_key, rows[0].copies):
            group = {peer: id_to_bytes(peer)[:_MARK_BYTES] for peer in peers}
            marks |= dict.fromkeys(keys, group)
        lacking = {
            row.key: without
            for row in rows
            if (without := [p for p, mark in marks[row.key].items() if mark not in row.holders])
        }
        now = int(time.time())
        drafts = [Draft(key, by_key[key].sequence, by_key[key].payload) for key in lacking]
        bundles = await trio.to_thread.run_sync(self._address, drafts, now, rows[0].copies, lacking)
        failed: set[str] = set()
        outdated_by: list[int] = []
        async with trio.open_nursery() as deliveries:
            for peer, own in bundles.items():
                deliveries.start_soon(self._deliver, peer, own, failed, outdated_by)

        updates = []
        for row in rows:
            silent = failed.intersection(lacking.get(row.key, ()))
            acknowledged = b"".join(sorted(m for p, m in marks[row.key].items() if p not in silent))
            pending = bool(silent) or marks[row.key].keys() == {self._identity.id}
            if (acknowledged, pending) != (row.holders, row.pending):
                self._pending += pending - row.pending
                due = row.due if row.due and row.payload else now + _until_due(row)
                updates.append(row._replace(holders=acknowledged, due=due, pending=pending))
        await self._database.run(ledger.record, updates)
        if outdated_by:
            await self._database.run(ledger.outbid, lacking, max(outdated_by))
            await self._recount()

    def _address(
        self, drafts: list[Draft], now: int, copies: int, lacking: dict[bytes, list[str]]
    ) -> dict[str, list[Bundle]]:
        bundles = defaultdict(list)
        is_private = self._holder.admission.is_private
        for bundle in seal(self._identity, drafts, now + LIFETIME_SECONDS, copies, is_private):
            by_holder = defaultdict(list)
            for entry in bundle.entries:
                for peer in lacking[entry.key]:
                    by_holder[peer].append(entry)
            for peer, entries in by_holder.items():
                bundles[peer].append(Bundle(bundle.seal, entries))
        return bundles

    async def _deliver(
        self, peer: str, bundles: list[Bundle], failed: set[str], outdated_by: list[int]
    ) -> None:
        try:
            for batch in in_requests(bundles):
                stored = await self._holder.store_at(peer, batch)
                # A holder's word is taken only as far as our clock can have been wrong.
                if 0 < stored.outdated_by < 1000 * (time.time() + LIFETIME_SECONDS):
                    outdated_by.append(stored.outdated_by)
        except (PeerUnavailable, StorageError) as error:
            failure = (
                error.failure
                if isinstance(error, PeerUnavailable)
                else Failure(FailureKind.OTHER, str(error))
            )
            is_refusal = failure.kind is FailureKind.REFUSED
            if is_refusal:
                log.warning("%s holds no more of our entries: %s", peer, error)
            failed.add(peer)
            pause = _REFUSED_SECONDS if is_refusal else _UNFIT_SECONDS
            self.unfit[peer] = trio.current_time() + pause, failure


def _until_due(row: ledger.Row) -> int:
    """Renewals are spread at random, so that what was published together does not stay so."""
    if not row.payload:
        return LIFETIME_SECONDS
    return random.randint(LIFETIME_SECONDS // 4, LIFETIME_SECONDS // 2)
