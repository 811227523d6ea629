"""The `kademlia` routing table, mended."""

import heapq
from typing import NamedTuple

from kademlia import routing
from kademlia.node import Node

from ..address import Address
from ..ids import ID_BYTES, id_from_bytes, id_to_bytes

K = 20
ID_BITS = 8 * ID_BYTES


class Contact(NamedTuple):
    id: int
    address: Address

    @property
    def id_bytes(self) -> bytes:
        return self.id.to_bytes(ID_BYTES)

    @property
    def peer(self) -> str:
        return id_from_bytes(self.id_bytes)

    @classmethod
    def of_node(cls, node: Node) -> "Contact":
        return cls(node.long_id, Address(node.ip, node.port))

    @classmethod
    def of_peer(cls, peer: str, address: Address) -> "Contact":
        return cls(int.from_bytes(id_to_bytes(peer)), address)

    def as_node(self) -> Node:
        return Node(self.id_bytes, *self.address)


class RoutingTable(routing.RoutingTable):
    def __init__(self, own: Node) -> None:
        super().__init__(None, K, own)  # type: ignore[no-untyped-call]

    def contacts(self) -> list[Contact]:
        return [Contact.of_node(node) for bucket in self.buckets for node in bucket.get_nodes()]

    def get(self, kademlia_id: int) -> Contact | None:
        node = Node(kademlia_id.to_bytes(ID_BYTES))
        found = self.buckets[self.get_bucket_for(node)][node.id]
        return None if found is None else Contact.of_node(found)

    def has_room_for(self, node: Node) -> bool:
        bucket = self.buckets[self.get_bucket_for(node)]
        return len(bucket) < K or not bucket.is_new_node(node) or bucket.has_in_range(self.node)

    def add_contact(self, node: Node) -> None:
        """The stock method needs an asyncio loop, and keeps contacts in reserve unchecked.
        Dead contacts are pinged out by `Dht`, so a full bucket simply takes no more."""
        while self.has_room_for(node):
            index = self.get_bucket_for(node)
            bucket = self.buckets[index]
            if len(bucket) < K or not bucket.is_new_node(node):
                bucket.add_node(node)
                return
            self.split_bucket(index)

    def get_bucket_for(self, node: Node) -> int:
        """The stock method misplaces an id that is the last of its bucket's range."""
        return next(i for i, bucket in enumerate(self.buckets) if bucket.has_in_range(node))

    def find_neighbors(
        self, node: Node, k: int | None = None, exclude: Node | None = None
    ) -> list[Node]:
        """The k closest. The stock method stops at the first k that it meets."""
        known = [other for bucket in self.buckets for other in bucket.get_nodes()]
        if exclude is not None:
            known = [other for other in known if other.id != exclude.id]
        return heapq.nsmallest(k or K, known, key=node.distance_to)
