"""Whom this node talks to."""

from ...overlay.address import Address
from ..source.current import CurrentSource


class Admission:
    def __init__(self, own_id: str, current: CurrentSource, *, is_private: bool) -> None:
        self.is_private = is_private
        self._own_id = own_id
        self._current = current

    def reason_to_refuse(self, peer: str) -> str:
        if peer in self._current.snapshot.peers.blocked:
            return "the peer is blocked"
        if self.is_private and not self.is_known(peer) and peer != self._own_id:
            return "the node is private and the peer is not listed"
        return ""

    def is_welcome(self, peer: str) -> bool:
        return not self.reason_to_refuse(peer)

    def is_known(self, peer: str) -> bool:
        return peer in self._current.snapshot.peers.by_id

    def address_of(self, peer: str) -> Address | None:
        known = self._current.snapshot.peers.by_id.get(peer)
        return Address.parse(known.address) if known and known.address else None

    @property
    def listed(self) -> list[str]:
        """Without those that are blocked."""
        peers = self._current.snapshot.peers
        return sorted(peers.by_id.keys() - peers.blocked - {self._own_id})

    @property
    def listed_only(self) -> set[str] | None:
        """The only peers that a private node deals with."""
        return set(self.listed) if self.is_private else None
