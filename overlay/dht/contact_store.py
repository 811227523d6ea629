"""Addresses that we remember, so that a restart or a healed partition needs no bootstrap peer."""

import logging
import time
from collections.abc import Callable
from pathlib import Path

import msgspec

from .. import limits
from ..address import Address
from ..errors import TaxonetError
from ..files import write_private
from ..ids import id_to_bytes, is_peer_id
from .protocol import Role
from .routing import Contact

log = logging.getLogger("taxonet.overlay")

_FORGET_AFTER_SECONDS = 30 * 86_400


class StoredContact(msgspec.Struct):
    address: str
    holder: bool
    seen: float  # by the wall clock
    round_trip: float = 0.0
    claimed: str = ""  # another address that it has given since, which is not proven yet


class _File(msgspec.Struct):
    version: int
    contacts: dict[str, StoredContact]


class ContactStore:
    def __init__(self, path: Path | None, clock: Callable[[], float] = time.time) -> None:
        self.clock = clock
        self._path = path
        self.entries: dict[Contact, StoredContact] = {}
        self.claims: dict[int, Address] = {}  # where each node last said that it is
        if path is None or not path.exists():
            return
        try:
            for peer, known in msgspec.json.decode(path.read_bytes(), type=_File).contacts.items():
                if is_peer_id(peer) and self.clock() - known.seen < _FORGET_AFTER_SECONDS:
                    contact = Contact(
                        int.from_bytes(id_to_bytes(peer)), Address.parse(known.address)
                    )
                    self.entries[contact] = known
                    if known.claimed:
                        self.claims[contact.id] = Address.parse(known.claimed)
        except (OSError, msgspec.MsgspecError, UnicodeError, TaxonetError) as error:
            log.warning(
                "the contacts in %s cannot be read, and will be learnt anew: %s", path, error
            )

    def note(self, contact: Contact, role: Role, round_trip: float = 0.0) -> None:
        for old in [c for c in self.entries if c.id == contact.id or c.address == contact.address]:
            del self.entries[old]
        self.entries[contact] = StoredContact(
            str(contact.address), role is Role.HOLDER, self.clock(), round(round_trip, 3)
        )
        if len(self.entries) > limits.REMEMBERED_CONTACTS:
            del self.entries[next(iter(self.entries))]

    def save(self) -> None:
        if self._path is None or not self.entries:
            return
        for contact, known in self.entries.items():
            claimed = self.claims.get(contact.id, contact.address)
            known.claimed = "" if claimed == contact.address else str(claimed)
        contacts = {contact.peer: known for contact, known in self.entries.items()}
        try:
            write_private(self._path, msgspec.json.encode(_File(1, contacts)))
        except OSError as error:
            log.warning("cannot save %s: %s", self._path, error.strerror)
