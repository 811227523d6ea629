"""Help for tasks that run as long as the node does."""

import logging
from collections.abc import Awaitable, Callable
from math import inf

import trio

from .errors import TaxonetError

log = logging.getLogger("taxonet")

_FIRST_PAUSE_SECONDS = 1.0
_LONGEST_PAUSE_SECONDS = 30.0


class Wakeup:
    """Lets one task sleep until there is work. A call that comes while it is awake is kept."""

    def __init__(self) -> None:
        self._event = trio.Event()

    def set(self) -> None:
        self._event.set()

    @property
    def is_set(self) -> bool:
        return self._event.is_set()

    async def wait(self, seconds: float = inf) -> bool:
        """Returns whether it was woken before the time was up."""
        with trio.move_on_after(max(0.0, seconds)):
            await self._event.wait()
        if not self._event.is_set():
            return False
        self._event = trio.Event()
        return True


class Alarm:
    """Lets one task sleep until the earliest time that is asked for. Unlike a `Wakeup`, setting it
    runs no task, so it costs a message that is passing next to nothing."""

    def __init__(self) -> None:
        self._sleep = trio.CancelScope()

    def set_within(self, seconds: float) -> None:
        due = trio.current_time() + seconds
        if due < self._sleep.deadline:
            self._sleep.deadline = due

    async def wait(self) -> None:
        try:
            with self._sleep:
                await trio.sleep_forever()
        finally:
            self._sleep = trio.CancelScope()


async def contained(job: Callable[[], Awaitable[object]], what: str) -> bool:
    """Runs a job whose failure must cost nothing else. Returns whether it ended well."""
    try:
        await job()
    except Exception as error:
        log.error("%s failed: %s", what, error, exc_info=not isinstance(error, TaxonetError))
        return False
    return True


async def keep_running(job: Callable[[], Awaitable[object]], what: str) -> None:
    """Starts an endless job again whenever it fails."""
    pause = _FIRST_PAUSE_SECONDS
    while not await contained(job, what):
        await trio.sleep(pause)
        pause = min(2 * pause, _LONGEST_PAUSE_SECONDS)


def retry_pause(failing_for: float, longest: float) -> float:
    """Soon after a failure, and ever more rarely the longer it lasts."""
    return min(max(_FIRST_PAUSE_SECONDS, failing_for / 2), longest)
