"""Notices silent peers and idle channels. It sleeps for as long as neither can occur.

Silence counts against a peer only while someone waits for it or relies on its notices.
"""

from collections.abc import Callable, Collection, Mapping
from math import inf
from typing import Protocol

import trio

from . import limits
from .background import Alarm
from .channel import Channel
from .errors import CONNECTION_LOST, SILENCE, Failure

_TICK_SECONDS = 0.1
_WATCHING_TICK_SECONDS = 0.5
_PING_AWAITED_AFTER = 0.2
_PING_WATCHED_AFTER = 1.0
_NAT_SECONDS = 20.0  # some routers and proxies forget a connection that is quiet for 60 s
_RELAY_SECONDS = 6.0  # a relay that dies takes its circuits along, which must be made anew


class Interests(Protocol):
    def awaited(self) -> Collection[str]:
        """Peers whose reply someone is waiting for."""

    def watched(self) -> Collection[str]:
        """Peers whose loss we want to notice, though nobody is waiting."""

    def is_partner(self, peer: str) -> bool:
        """Whether its channel is to stay open when idle, so that no query has to wait for one."""


class Watchdog:
    def __init__(
        self,
        channels: Mapping[str, Channel],
        interests: Interests,
        close: Callable[[Channel, Failure], None],
    ) -> None:
        self.is_behind_nat = False
        self._alarm = Alarm()
        self._channels = channels
        self._interests = interests
        self._close = close
        self._relays: set[str] = set()  # those that carry a channel of ours

    def note_activity(self) -> None:
        self._alarm.set_within(_TICK_SECONDS)

    async def run(self) -> None:
        """Counts ticks, not seconds, so that a stall of our own is not blamed on a peer."""
        while True:
            due = min(map(self._next_idle_task, self._channels.values()), default=inf)
            self._alarm.set_within(max(0.0, due - trio.current_time()) + _TICK_SECONDS)
            await self._alarm.wait()
            tick = self._check_channels(_TICK_SECONDS)
            while tick:
                await trio.sleep(tick)
                tick = self._check_channels(tick)

    def _next_idle_task(self, channel: Channel) -> float:
        return min(self._closes_at(channel), self._pings_at(channel))

    def _closes_at(self, channel: Channel) -> float:
        is_kept = channel.peer in self._relays or self._interests.is_partner(channel.peer)
        return inf if is_kept else channel.used_at + limits.IDLE_SECONDS

    def _pings_at(self, channel: Channel) -> float:
        if not channel.links or channel.awaits_pong:
            return inf
        return channel.heard_at + self._longest_quiet(channel)

    def _longest_quiet(self, channel: Channel) -> float:
        if channel.peer in self._relays:
            return _RELAY_SECONDS
        return _NAT_SECONDS if self.is_behind_nat else inf

    def _check_channels(self, tick: float) -> float:
        """Returns the next tick's length, or 0 if no peer's silence matters."""
        awaited = self._interests.awaited()
        watched = self._interests.watched()
        now = trio.current_time()
        ticks = []
        self._relays = {link.relay for channel in self._channels.values() for link in channel.links}
        for peer, channel in list(self._channels.items()):
            is_awaited = peer in awaited or bool(channel.open_requests)
            is_probed = channel.awaits_pong and self._longest_quiet(channel) < inf
            if is_awaited or is_probed or peer in watched:
                ticks.append(_TICK_SECONDS if is_awaited else _WATCHING_TICK_SECONDS)
                channel.silence += min(tick, now - channel.heard_at)
                ping_after = _PING_AWAITED_AFTER if is_awaited else _PING_WATCHED_AFTER
                if channel.links and channel.silence > channel.patience:
                    self._close(channel, SILENCE)
                elif channel.links and channel.silence >= ping_after:
                    channel.ping()
                continue
            channel.silence = 0.0
            if now >= self._closes_at(channel):
                self._close(channel, CONNECTION_LOST)
            elif now >= self._pings_at(channel):
                channel.ping()
                ticks.append(_WATCHING_TICK_SECONDS)
        return min(ticks, default=0.0)
