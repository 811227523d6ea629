"""Whether others can reach a running node, and what to change if not."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass

import trio

from ...overlay.address import Address
from ...overlay.dht.protocol import Role
from ...overlay.errors import PeerUnavailable
from ...overlay.reachability import CalledBack, ask_for_call_back
from ..runtime import Runtime
from .results import RelayJson
from .status import relays

_WITNESSES = 5
_TOLERABLE_SKEW_SECONDS = 300


@dataclass(frozen=True)
class Diagnosis:
    """`reachable` is None if no peer could be asked. `address` is ours as others see it.

    A node that is not reachable itself still serves everyone if it has `relays`.
    """

    reachable: bool | None
    address: str | None
    witnesses: int
    advice: list[str]
    relays: list[RelayJson]


async def diagnose(runtime: Runtime) -> Diagnosis:
    overlay, replies = runtime.overlay, []

    async def consult(peer: str) -> None:
        with suppress(PeerUnavailable):
            replies.append(await ask_for_call_back(overlay, peer))

    holders = [c for c in overlay.dht.table.contacts() if overlay.dht.role_of(c) is Role.HOLDER]
    holders.sort(key=lambda contact: contact.address.nearness)
    strangers = [contact.peer for contact in holders if runtime.admission.is_welcome(contact.peer)]
    known = [peer for peer in runtime.source.peers.by_id if peer != runtime.identity.id]
    async with trio.open_nursery() as calls:
        for peer in {*strangers[:_WITNESSES], *known[:_WITNESSES]}:
            calls.start_soon(consult, peer)
    if not replies:
        return Diagnosis(None, None, 0, list(_advice_when_alone(runtime)), relays(runtime))
    # A neighbour on the same machine or LAN says nothing of peers further away.
    furthest = min(_nearness(reply) for reply in replies)
    replies = [reply for reply in replies if _nearness(reply) == furthest]
    best = max(replies, key=lambda reply: (reply.tcp, reply.udp))
    seen_as = Address(best.host, overlay.address.port)
    is_reachable = best.tcp and best.udp
    if is_reachable != runtime.reservations.is_callable:
        runtime.reservations.recheck()
    advice = [
        *_advice(overlay.address, seen_as, best),
        *([] if is_reachable else _advice_on_relays(runtime)),
        *_advice_on_clock(replies, overlay.machine.time_of_day()),
    ]
    return Diagnosis(is_reachable, str(seen_as), len(replies), advice, relays(runtime))


def _nearness(reply: CalledBack) -> int:
    return Address(reply.host, 0).nearness


def _advice_on_relays(runtime: Runtime) -> Iterator[str]:
    if runtime.overlay.dht.tcp.contacts:
        yield "UDP does not pass to some peers, so its lookups go over TCP."
    if runtime.reservations.relays:
        yield "Nothing need be changed: a direct path is only quicker."
    elif runtime.settings.private:
        yield "It has no relay. A private node needs one among its peers: `peer add` it, both ways."
    else:
        yield (
            "It has no relay, so it can query, but others cannot count on it. Any node of this "
            "release that can be called is one, unless it runs with --no-relay or --private."
        )


def _advice_when_alone(runtime: Runtime) -> Iterator[str]:
    if runtime.overlay.dht.table.contacts():
        yield "Its contacts are all plain DHT nodes, private or down, and cannot call it back."
    elif runtime.settings.bootstrap:
        written = ", ".join(runtime.settings.bootstrap)
        yield f"No answer from {written}. Check the address. If calls need a proxy, give --proxy."
    elif runtime.source.peers.by_id or runtime.overlay.dht.absent():
        yield "None of the peers that it knows answers. They may be down, or outgoing calls barred."
    else:
        yield "It knows no other node. Run it with --bootstrap HOST:PORT, or `peer add` one."
    if runtime.overlay.address.is_loopback:
        yield _listen_widely(runtime.overlay.address)


def _advice(listening: Address, seen_as: Address, reply: CalledBack) -> Iterator[str]:
    if listening.is_loopback:
        yield _listen_widely(listening)
    elif closed := [
        name for name, is_open in (("TCP", reply.tcp), ("UDP", reply.udp)) if not is_open
    ]:
        yield (
            f"Calls to {seen_as} by {' and '.join(closed)} do not arrive. For a direct path, open "
            f"port {listening.port} for both TCP and UDP in the firewall, and forward it if a "
            "router stands between."
        )
    elif seen_as.nearness:
        yield "Only peers on this machine or its private network could be asked."


def _listen_widely(listening: Address) -> str:
    return (
        f"It listens on {listening}, which only this machine can reach. "
        f"For a direct path from others, run it with --listen 0.0.0.0:{listening.port}."
    )


def _advice_on_clock(replies: list[CalledBack], now: float) -> Iterator[str]:
    skew = min(abs(now - reply.time) for reply in replies)
    if skew > _TOLERABLE_SKEW_SECONDS:
        yield (
            f"This machine's clock differs from its peers' by {skew / 60:.0f} minutes. Answers "
            "are not affected, but peers on Taxonet's first release go by dates in the index."
        )
