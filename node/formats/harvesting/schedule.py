"""Repeats the harvests that have a schedule, for as long as the node runs."""

import logging
import threading
import time
from collections import Counter
from collections.abc import Awaitable, Callable
from contextlib import suppress
from functools import partial
from math import inf

import trio

from ....overlay.background import Wakeup, contained
from ...source.store import Store
from .. import limits
from .state import Harvest, read_harvests

log = logging.getLogger("taxonet.harvest")

_LONGEST_SLEEP_SECONDS = 600.0  # the machine may have been suspended, or its clock set


class HarvestSchedule:
    """The node calls `wake` after every edit, since one may have changed a schedule."""

    def __init__(self, store: Store, take_in: Callable[[], Awaitable[object]]) -> None:
        self._store = store
        self._take_in = take_in
        self._wakeup = Wakeup()
        self._stop = threading.Event()
        self._tried: dict[str, float] = {}  # also those that failed before they could say so
        self._failures: Counter[str] = Counter()

    def wake(self) -> None:
        self._wakeup.set()

    async def run(self) -> None:
        self._stop = threading.Event()
        try:
            while True:
                harvests = await trio.to_thread.run_sync(self._scheduled)
                waits = {name: self._wait(name, harvest) for name, harvest in harvests.items()}
                name = min(waits, key=waits.__getitem__, default=None)
                if name is None or waits[name] > 0:
                    await self._wakeup.wait(
                        min(waits[name], _LONGEST_SLEEP_SECONDS) if name else inf
                    )
                    continue
                await contained(partial(self._harvest, harvests[name]), f"harvesting {name}")
                self._tried[name] = time.time()
                self._failures[name] = 0 if harvests[name].is_complete else self._failures[name] + 1
                await self._take_in()
        finally:
            self._stop.set()

    def _scheduled(self) -> dict[str, Harvest]:
        with self._store.reading() as connection:
            return {name: each for name, each in read_harvests(connection).items() if each.every}

    def _wait(self, name: str, harvest: Harvest) -> float:
        interval = harvest.every or inf
        if not harvest.is_complete:
            interval = min(
                interval, limits.HARVEST_RETRY_SECONDS * 2 ** min(self._failures[name], 20)
            )
        since = time.time() - max(harvest.tried or 0, self._tried.get(name, 0))
        return interval - since if since > -interval else 0

    async def _harvest(self, scheduled: Harvest) -> None:
        def run() -> None:
            # Imported here, so that a node with no schedule never loads an HTTP client.
            from .harvester import Request, harvest
            from .repository import Stopped

            with Store(self._store.path) as store, suppress(Stopped):
                outcome = harvest(store, Request.repeating(scheduled), stop=self._stop)
                name, counts = outcome.report.path, outcome.counts
                changes = ", ".join(f"{counts[k]:,} {k}" for k in ("added", "changed", "deleted"))
                log.info("harvested %s: %s", name, changes)
                if outcome.error:
                    log.warning("the harvest of %s is incomplete: %s", name, outcome.error)
                for reason, finding in outcome.report.skipped.items():
                    log.warning("%s: skipped %s: %s", name, reason, finding.examples[0].text)

        await trio.to_thread.run_sync(run, abandon_on_cancel=True)
