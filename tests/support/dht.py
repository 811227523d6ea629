"""Many DHT nodes in one process, on simulated links. Run it under Trio's jumping clock."""

import heapq
import itertools
import random

import trio

from taxonet.overlay.address import Address
from taxonet.overlay.dht.contact_store import ContactStore
from taxonet.overlay.dht.dht import Dht
from taxonet.overlay.dht.protocol import Role
from taxonet.overlay.dht.upkeep import Upkeep
from taxonet.overlay.ids import id_from_bytes


class Network:
    def __init__(self, tasks, seed=0, delay=0.05):
        """`delay` is the time that a datagram takes one way."""
        self.random, self.delay, self.tasks = random.Random(seed), delay, tasks
        self.nodes = {}
        self.firewalled = set()  # they hear only from ports that they have written to
        self._receivers, self._written = {}, set()
        self._flying, self._order, self._sent = [], itertools.count(), trio.Event()
        tasks.start_soon(self._deliver)

    def add(self, peer=None, contacts_file=None):
        number = next(self._order)
        address = Address(f"10.{number >> 16 & 255}.{number >> 8 & 255}.{number & 255}", 8468)
        peer = peer or id_from_bytes(self.random.randbytes(20))
        self.nodes[address] = Dht(
            peer, _Port(self, address), self.tasks, Role.HOLDER, ContactStore(contacts_file)
        )
        return address, self.nodes[address]

    async def grow(self, count):
        """Joins nodes one after another, with no upkeep afterwards."""
        for _ in range(count):
            known = self.random.sample(sorted(self.nodes), min(1, len(self.nodes)))
            await self.upkeep(self.add()[1]).call_everyone(known)

    def upkeep(self, node):
        return Upkeep(node, _as_given, self.tasks)

    def kill(self, address):
        del self.nodes[address], self._receivers[address.host]

    def send(self, data, sender, recipient):
        if sender.host in self._receivers:
            if sender in self.firewalled:
                self._written.add((sender, recipient))
            due = trio.current_time() + self.delay
            heapq.heappush(self._flying, (due, next(self._order), data, sender, recipient))
            self._sent.set()

    async def _deliver(self):
        while True:
            while not self._flying:
                self._sent = trio.Event()
                await self._sent.wait()
            await trio.sleep_until(self._flying[0][0])
            while self._flying and self._flying[0][0] <= trio.current_time():
                _, _, data, sender, recipient = heapq.heappop(self._flying)
                is_shut_out = (
                    recipient in self.firewalled and (recipient, sender) not in self._written
                )
                if recipient.host in self._receivers and not is_shut_out:
                    self._receivers[recipient.host](data, sender, recipient.port == 8468)


async def _as_given(address):
    return {address.host}


class _Port:
    def __init__(self, network, address):
        self._network, self._address = network, address

    def start(self, receiver):
        self._network._receivers[self._address.host] = receiver

    def send(self, data, address, *, aside=False):
        self._network.send(data, self._address._replace(port=8468 + aside), address)
