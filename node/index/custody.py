"""Taking other publishers' manifests and pages into our keeping, within the budget."""

from collections.abc import Callable
from sqlite3 import Connection
from typing import NamedTuple

from ...overlay.errors import Refusal
from ...overlay.ids import id_of_key, id_to_bytes
from .. import limits
from . import holdings, page_store
from .entries import is_sealed
from .page_store import MASK_BYTES, HeldManifest
from .pages import Manifest, ManifestTree, mask_of, root_of_page
from .requests import Keep, Kept, Lack, Shipment

KEEPING_SECONDS = 7 * 86_400  # as long as an unheard publisher is counted on


class Custodian(NamedTuple):
    """The holder's side of a `Keep`."""

    own: bytes
    budget: int
    now: float
    is_welcome: Callable[[str], bool]


def keep(connection: Connection, request: Keep, sender: bytes, custodian: Custodian) -> Kept:
    if request.manifests is not None:
        assigned = int.from_bytes(request.manifests)
        numbers = connection.execute(
            "SELECT id, number FROM manifests WHERE publisher = ? AND copies = ?",
            (sender, request.copies),
        )
        for row_id, number in numbers.fetchall():
            if not assigned >> number & 1:
                page_store.drop(connection, "id = ?", row_id)
    lacking = []
    outdated_by = 0
    for shipment in request.shipments:
        peer = id_of_key(shipment.seal.publisher)
        publisher = id_to_bytes(peer)
        if publisher == custodian.own or not custodian.is_welcome(peer):
            continue
        if shipment.seal.copies != request.copies or not is_sealed(shipment.seal):
            raise Refusal("a seal is forged")
        held = page_store.find(connection, publisher, request.copies, shipment.number)
        manifest = _manifest_of(shipment, held)
        if manifest is None:
            pages = bytes(MASK_BYTES) if held else shipment.assigned
            lacking.append(Lack(shipment.number, True, pages))
        elif held and manifest != held.manifest and manifest.sequence <= held.manifest.sequence:
            outdated_by = max(outdated_by, held.manifest.sequence)
        elif lack := _take(connection, shipment, manifest, held, publisher == sender, custodian):
            lacking.append(lack)
    return Kept(lacking, outdated_by)


def _manifest_of(shipment: Shipment, held: HeldManifest | None) -> Manifest | None:
    """The one that the seal is on, if it was sent or is here."""
    if held and held.seal and held.seal.root == shipment.seal.root:
        return held.manifest
    manifest = shipment.manifest
    if manifest is None:
        return None
    is_as_named = (manifest.copies, manifest.number) == (shipment.seal.copies, shipment.number)
    if not is_as_named or ManifestTree(manifest).root != shipment.seal.root:
        raise Refusal("a manifest is forged")
    return manifest


def _take(
    connection: Connection,
    shipment: Shipment,
    manifest: Manifest,
    held: HeldManifest | None,
    is_from_publisher: bool,
    custodian: Custodian,
) -> Lack | None:
    publisher = id_to_bytes(id_of_key(shipment.seal.publisher))
    room = _room_for(connection, publisher, custodian)
    # A newer manifest is taken even when there is no room, or we would deny what it lists.
    if held is None and room < len(manifest.slots) + page_store.MANIFEST_BYTES:
        return Lack(shipment.number, True, shipment.assigned)
    seal = shipment.seal
    assigned = int.from_bytes(shipment.assigned)
    expires = custodian.now + KEEPING_SECONDS
    if held is None or held.manifest.depth != manifest.depth:
        other_depth = "publisher = ? AND copies = ? AND depth != ? AND sequence < ? AND id != ?"
        values = manifest.copies, manifest.depth, manifest.sequence, held.id if held else 0
        page_store.drop(connection, other_depth, publisher, *values)
    if is_from_publisher and held is None:
        holdings.drop_entries_of(connection, publisher)
    elif not is_from_publisher:
        expires = custodian.now + min(shipment.seconds_left, KEEPING_SECONDS)
        if held and held.seal and held.manifest == manifest:  # others cannot prolong it
            seal = held.seal
            assigned |= held.assigned
            expires = held.expires
    held = page_store.put_manifest(connection, held, publisher, manifest, seal, assigned, expires)

    roots = manifest.roots()
    lacking = mask_of(roots) & assigned & ~mask_of(page_store.page_counts(connection, held))
    room = _room_for(connection, publisher, custodian) if shipment.pages else 0
    for page in shipment.pages:
        if lacking >> page.position & 1 and page_store.size_on_disk(page) <= room:
            if root_of_page(page) != roots[page.position]:
                raise Refusal("a page is forged")
            page_store.put_page(connection, held, page)
            room -= page_store.size_on_disk(page)
            lacking ^= 1 << page.position
    return Lack(shipment.number, False, lacking.to_bytes(MASK_BYTES)) if lacking else None


def _room_for(connection: Connection, publisher: bytes, custodian: Custodian) -> int:
    in_all, its_own = connection.execute(
        "SELECT total(bytes), total(bytes * (publisher = ?)) FROM usage WHERE publisher != ?",
        (publisher, custodian.own),
    ).fetchone()
    return int(min(custodian.budget - in_all, limits.ENTRY_BYTES_PER_PUBLISHER - its_own))
