"""The `kademlia` routing table, mended."""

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
        self._nodes: dict[int, Node] = {}  # those of all buckets, since most uses want them all
        self._contacts: dict[int, Contact] = {}

    def contacts(self) -> list[Contact]:
        return list(self._contacts.values())

    def get(self, kademlia_id: int) -> Contact | None:
        return self._contacts.get(kademlia_id)

    def remove_contact(self, node: Node) -> None:
        super().remove_contact(node)  # type: ignore[no-untyped-call]
        self._nodes.pop(node.long_id, None)
        self._contacts.pop(node.long_id, None)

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
                self._nodes[node.long_id] = node
                self._contacts[node.long_id] = Contact.of_node(node)
                return
            self.split_bucket(index)

    def get_bucket_for(self, node: Node) -> int:
        """The stock method misplaces an id that is the last of its bucket's range."""
        return next(i for i, bucket in enumerate(self.buckets) if bucket.has_in_range(node))

    def find_neighbors(
        self, node: Node, k: int | None = None, exclude: Node | None = None
    ) -> list[Node]:
        """The k closest. The stock method stops at the first k that it meets."""
        known = self._nodes.keys() - {exclude.long_id} if exclude else self._nodes
        return [self._nodes[n] for n in sorted(known, key=node.long_id.__xor__)[: k or K]]
