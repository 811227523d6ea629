"""What a relay, the node that it relays for and a caller say to one another."""

from typing import Annotated

from msgspec import Meta

from ..address import Address
from ..machine import Connection, Machine
from ..schema import Count, Record, Token

TICKET_PREFIX = b"TXNR"  # no TLS record begins so
TICKET_BYTES = len(TICKET_PREFIX) + 16

PeerId = Annotated[str, Meta(pattern="^[a-z2-7]{32}$", max_length=32)]


class Reserve(Record, frozen=True):
    """It lasts as long as the channel. Repeating it shows that both ends are still there."""

    is_wanted: bool = True


class Reserved(Record, frozen=True):
    pass


class OpenCircuit(Record, frozen=True):
    """Names an id and no address, so it cannot aim the relay at anything."""

    peer: PeerId


class CircuitOpened(Record, frozen=True):
    ticket: Token | None  # None if that peer has no reservation there
    round_trip_ms: Count = 0  # between the relay and that peer


class Incoming(Record, frozen=True):
    caller: PeerId
    ticket: Token
    is_callable: bool  # the caller is in the relay's routing table


async def show_ticket(machine: Machine, relay: str, address: Address, ticket: bytes) -> Connection:
    """One end of a circuit."""
    connection = await machine.connect(address)
    try:
        await connection.stream.send_all(TICKET_PREFIX + ticket)
    except BaseException:
        connection.close()
        raise
    return connection._replace(relay=relay)
