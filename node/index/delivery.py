"""Brings one holder's copy of one volume into line with ours."""

from collections.abc import Mapping
from sqlite3 import Connection
from typing import NamedTuple

from ...overlay.errors import CONNECTION_LOST, PeerUnavailable
from ...overlay.limits import MESSAGE_BYTES, MIB
from .. import limits
from . import page_store
from .entries import Bundle, Seal
from .holder import Holder
from .page_store import MASK_BYTES, HeldManifest
from .pages import ManifestTree, Page, mask_of, positions_in
from .requests import Keep, Lack, Shipment, in_requests

_REQUEST_BYTES = 2 * MIB
_LARGEST_PAGE_BYTES = MESSAGE_BYTES - 2 * _REQUEST_BYTES


class Consignment(NamedTuple):
    """A manifest, and which of its pages the holder is to have."""

    held: HeldManifest
    tree: ManifestTree
    seal: Seal
    assigned: int
    expected: Lack | None = None  # what the holder is likely to lack; None to ask it first
    seconds_left: int = 0  # for one that is passed on


class Delivery(NamedTuple):
    without_room: dict[int, int]  # pages, by the number of their manifest
    outdated_by: int


async def deliver(
    holder: Holder,
    peer: str,
    copies: int,
    consignments: Mapping[int, Consignment],
    manifests: bytes | None = None,
) -> Delivery:
    """Each reply says what is still lacking, so nothing rests on what we believe the holder has.

    With `manifests`, it drops all others of ours. Raises `PeerUnavailable`.
    """
    wanted = {n: c.expected or Lack(n, False, bytes(MASK_BYTES)) for n, c in consignments.items()}
    sent_pages = dict.fromkeys(consignments, 0)
    sent_manifests: set[int] = set()
    without_room: dict[int, int] = {}
    outdated_by = 0
    while wanted or manifests is not None:
        shipments, handled = await holder.database.run(_pack, consignments, wanted)
        for shipment in shipments:
            del wanted[shipment.number]
        just_sent = {shipment.number for shipment in shipments if shipment.manifest}
        reply = await holder.keep_at(peer, Keep(copies, shipments, manifests))
        manifests = None
        outdated_by = max(outdated_by, reply.outdated_by)
        for lack in (lack for lack in reply.lacking if lack.number in handled):
            consignment = consignments[lack.number]
            needed = mask_of(consignment.tree.roots) & consignment.assigned
            pages = int.from_bytes(lack.pages) & needed
            if (lack.manifest and lack.number in sent_manifests) or pages & sent_pages[lack.number]:
                raise PeerUnavailable(CONNECTION_LOST)  # it has restarted without what it took
            if lack.manifest and lack.number in just_sent:
                without_room[lack.number] = consignment.assigned
            elif not lack.manifest and (pages & handled[lack.number] or without_room):
                without_room[lack.number] = pages
            elif lack.manifest or pages:
                # A holder that is full still needs our manifests, but no more pages.
                pages = 0 if without_room else pages
                wanted[lack.number] = Lack(lack.number, lack.manifest, pages.to_bytes(MASK_BYTES))
        sent_manifests |= just_sent
        for number, pages in handled.items():
            is_taken = not any(lack.manifest and lack.number == number for lack in reply.lacking)
            sent_pages[number] |= pages * is_taken
    return Delivery(without_room, outdated_by)


def _pack(
    connection: Connection, consignments: Mapping[int, Consignment], wanted: Mapping[int, Lack]
) -> tuple[list[Shipment], dict[int, int]]:
    """One request's worth, and which pages of each manifest have been dealt with."""
    shipments = []
    handled = {}
    size = 0
    for number, lack in wanted.items():
        held, tree, seal, assigned, _, seconds_left = consignments[number]
        handled[number] = 0
        pages: list[Page] = []
        for position in positions_in(int.from_bytes(lack.pages) & mask_of(tree.roots)):
            if size > _REQUEST_BYTES:
                break
            handled[number] |= 1 << position
            page = page_store.read_page(connection, held, position)
            if page and page.size <= _LARGEST_PAGE_BYTES:
                pages.append(page)
                size += page.size
        manifest = held.manifest if lack.manifest else None
        size += len(held.manifest.slots) * lack.manifest
        mask = assigned.to_bytes(MASK_BYTES)
        shipments.append(Shipment(seal, number, mask, manifest, pages, seconds_left))
        if size > _REQUEST_BYTES or len(shipments) == limits.SHIPMENTS:
            break
    return shipments, handled


async def deliver_singly(
    holder: Holder, peer: str, consignments: Mapping[int, Consignment]
) -> Delivery:
    """To a holder of the first release, which takes entries one by one and cannot be asked."""
    outdated_by = 0
    for consignment in consignments.values():
        expected = consignment.expected
        pages = int.from_bytes(expected.pages) if expected else consignment.assigned
        if bundles := await holder.database.run(_as_bundles, consignment, pages):
            for request in in_requests(bundles):
                stored = await holder.store_at(peer, request)
                outdated_by = max(outdated_by, stored.outdated_by)
    return Delivery({}, outdated_by)


def _as_bundles(connection: Connection, consignment: Consignment, mask: int) -> list[Bundle]:
    held, tree, seal, *_ = consignment
    positions = positions_in(mask & mask_of(tree.roots))
    pages = (page_store.read_page(connection, held, position) for position in positions)
    return [Bundle(seal, tree.prove(page)) for page in pages if page]
