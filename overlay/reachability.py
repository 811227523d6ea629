"""Asking a peer to call us back, to learn whether others can reach this node."""

from contextlib import suppress
from typing import Annotated

import trio
from msgspec import Meta

from . import handshake, limits
from .address import Address
from .dht.protocol import NoReply
from .errors import PeerUnavailable, ProtocolError, Refusal
from .machine import STREAM_ERRORS
from .overlay import Overlay
from .schema import Count, Record, Text


class CallBack(Record, frozen=True):
    """Names no host: the call goes to where the request came from, and so cannot be aimed."""

    port: Annotated[int, Meta(ge=1, le=65535)]


class CalledBack(Record, frozen=True):
    host: Text  # ours, as that peer sees it
    tcp: bool
    udp: bool
    time: Count  # its clock, in seconds since 1970


def serve_call_backs(overlay: Overlay) -> None:
    async def call_back(peer: str, request: CallBack) -> CalledBack:
        channel = overlay.pool.channels.get(peer)
        if channel is None or not channel.links:
            raise Refusal("the connection was lost")
        if channel.links[0].relay:
            raise Refusal("a relayed connection does not show where it comes from")
        address = Address(channel.links[0].address.host, request.port)
        overlay.dht.delays.note(address, channel.round_trip.seconds)
        tcp = udp = False

        async def knock() -> None:
            nonlocal udp
            with suppress(NoReply):
                await overlay.dht.protocol.knock(address)
                udp = True

        async with trio.open_nursery() as both:
            both.start_soon(knock)
            with (
                trio.move_on_after(limits.DIAL_SECONDS + 3 * channel.round_trip.seconds),
                suppress(*STREAM_ERRORS, PeerUnavailable, ProtocolError),
            ):
                plain = await overlay.machine.connect(address)
                connection, _ = await handshake.prove(overlay.machine, plain, peer)
                connection.close()
                tcp = True
        return CalledBack(address.host, tcp, udp, int(overlay.machine.time_of_day()))

    overlay.serve("call-back", CallBack, call_back)


async def ask_for_call_back(overlay: Overlay, peer: str) -> CalledBack:
    return await overlay.request(peer, "call-back", CallBack(overlay.address.port), CalledBack)
