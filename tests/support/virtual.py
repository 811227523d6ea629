"""Whole nodes on an in-memory network and Trio's virtual clock.

All but sockets, TLS, threads and the mathematics of signatures is the product's own code, with its
real files. `run(scenario)` gives the scenario a `World`.
"""

import hashlib
import heapq
import inspect
import itertools
import logging
import os
import random
import shutil
import tempfile
from collections import Counter, deque
from contextlib import ExitStack, asynccontextmanager, contextmanager
from pathlib import Path
from unittest.mock import patch

import trio
import trio.testing
from cryptography.hazmat.primitives.asymmetric.ed25519 import Ed25519PrivateKey
from nacl.exceptions import BadSignatureError

from taxonet.node import Node, runtime
from taxonet.node.home import backup
from taxonet.node.home.home import Home
from taxonet.node.home.settings import Settings
from taxonet.node.operations import Operations
from taxonet.overlay import identity
from taxonet.overlay.address import Address
from taxonet.overlay.machine import Connection, Port

PORT = 8468
EPOCH = 1_800_000_000
DAY = 86_400


class Network:
    """Datagrams to a host that is cut off are lost. Streams wait, as TCP does."""

    def __init__(self, tasks, delay):
        self.delay = delay  # one way
        self.hosts = {}
        self.sides = {}  # hosts on different sides of a partition cannot talk
        self.paused = set()
        self.dial_out_only = set()  # they hear only from ports that they have written to
        self.without_udp = set()
        self.written = set()
        self.sent = Counter()  # bytes, by host
        self._flying, self._order = [], itertools.count()
        self._held, self._sleep = [], trio.CancelScope()
        tasks.start_soon(self._deliver)

    def connects(self, one, other):
        is_paused = one in self.paused or other in self.paused
        return not is_paused and self.sides.get(one, 0) == self.sides.get(other, 0)

    def send(self, sender, recipient, size, arrive, *, is_reliable):
        self.sent[sender] += size
        self._schedule((sender, recipient, arrive, is_reliable))

    def _schedule(self, packet):
        # In steps, so that many arrivals share one turn of the event loop.
        due = (round(trio.current_time() / self.delay) + 1) * self.delay
        heapq.heappush(self._flying, (due, next(self._order), packet))
        if due < self._sleep.deadline:
            self._sleep.deadline = due

    def release(self):
        """Call after a partition or a pause has ended. What was held goes first."""
        held, self._held = self._held, []
        for packet in held:
            self._arrive(packet)

    def _arrive(self, packet):
        sender, recipient, arrive, is_reliable = packet
        if self.connects(sender, recipient):
            arrive()
        elif is_reliable:
            self._held.append(packet)

    async def _deliver(self):
        while True:
            with trio.CancelScope() as self._sleep:
                if self._flying:
                    self._sleep.deadline = self._flying[0][0]
                await trio.sleep_forever()
            while self._flying and self._flying[0][0] <= trio.current_time():
                self._arrive(heapq.heappop(self._flying)[2])


class _End:
    """One end of a stream."""

    def __init__(self, network, host, other_host):
        self._network, self._route = network, (host, other_host)
        self.other = None
        self._chunks, self._arrived, self._is_closed = deque(), trio.Event(), False

    def _take(self, data):
        self._chunks.append(data)
        self._arrived.set()

    def _send(self, data):
        self._network.send(
            *self._route, len(data) + 62, lambda: self.other._take(data), is_reliable=True
        )

    async def send_all(self, data):
        await trio.lowlevel.checkpoint_if_cancelled()
        if self._is_closed:
            raise trio.ClosedResourceError
        self._send(bytes(data))

    async def peek(self):
        await trio.lowlevel.checkpoint_if_cancelled()
        while not self._chunks:
            self._arrived = trio.Event()
            await self._arrived.wait()
        return self._chunks[0]

    async def receive_some(self, most=65536):
        data = await self.peek()
        if len(data) > most:
            self._chunks[0] = data[most:]
        elif data:  # the empty chunk that ends the stream stays
            self._chunks.popleft()
        return data[:most]

    def close(self):
        if not self._is_closed:
            self._is_closed = True
            self._send(b"")
            self._take(b"")


class Host:
    """Stands in for `Machine`."""

    def __init__(self, network, ip, skew=0):
        self.ip, self.skew, self._network = ip, skew, network
        self._calls = self._receiver = None
        self.dialled = set()
        network.hosts[ip] = self

    def time_of_day(self):
        return EPOCH + self.skew + trio.current_time()

    @asynccontextmanager
    async def open_port(self, _):
        self._calls, calls = trio.open_memory_channel(float("inf"))
        try:
            yield Port(PORT, calls.receive, self)
        finally:
            self._calls = self._receiver = None
            while calls.statistics().current_buffer_used:
                calls.receive_nowait().close()

    def start(self, receiver):
        self._receiver = receiver

    def send(self, data, address, *, aside=False):
        network, sender = self._network, Address(self.ip, PORT + aside)

        def arrive():
            host = network.hosts.get(address.host)
            if address.host in network.dial_out_only and (address, sender) not in network.written:
                return
            if host and host._receiver:
                host._receiver(data, sender, address.port == PORT)

        if self.ip in network.dial_out_only:
            network.written.add((sender, address))
        if network.without_udp.isdisjoint((self.ip, address.host)):
            network.send(self.ip, address.host, len(data) + 28, arrive, is_reliable=False)

    async def resolve(self, address):
        return {address.host}

    async def connect(self, address):
        network, answered, ends = self._network, trio.Event(), []

        def arrive():
            host = network.hosts.get(address.host)
            if host and host._calls and not answered.is_set():
                near, far = _End(network, self.ip, host.ip), _End(network, host.ip, self.ip)
                near.other, far.other = far, near
                ends.append(near)
                host._calls.send_nowait(Connection(far, Address(self.ip, 1), far.close))
            network.send(address.host, self.ip, 40, answered.set, is_reliable=True)

        self.dialled.add(address)
        if address.host not in network.dial_out_only:
            network.send(self.ip, address.host, 40, arrive, is_reliable=True)
        try:
            await answered.wait()
        except BaseException:
            answered.set()
            for end in ends:
                end.close()
            raise
        if not ends:
            raise ConnectionRefusedError
        return Connection(ends[0], address, ends[0].close)

    async def peek(self, plain):
        return (await plain.stream.peek())[:1]

    # One round trip, as TLS 1.3 takes, in which the listener shows its key.

    async def secure_as_caller(self, plain):
        await plain.stream.send_all(b"?")
        if len(key := await plain.stream.receive_some(32)) < 32:
            raise trio.BrokenResourceError
        await plain.stream.send_all(b"!")
        return plain, key

    def securer(self, own):
        async def secure(plain):
            await plain.stream.receive_some(1)
            await plain.stream.send_all(own.public_key)
            await plain.stream.receive_some(1)
            return plain

        return secure


class World:
    """Homes by name, and the nodes that are running on them."""

    def __init__(self, folder, tasks, delay):
        self.folder, self.network, self._tasks = folder, Network(tasks, delay), tasks
        self.ids, self.names, self.hosts, self.settings = {}, {}, {}, {}
        self.running, self._stoppers = {}, {}
        self._numbers = itertools.count(1)

    def __getitem__(self, name):
        return self.running[name]

    def home(self, name):
        return Home(self.folder / name)

    def add(self, name):
        self.ids[name] = self.home(name).create(name).id
        self.names[self.ids[name]], self.settings[name] = name, {}
        self._give_host(name)

    def _give_host(self, name):
        number = next(self._numbers)
        self.hosts[name] = Host(self.network, f"10.0.{number // 250}.{number % 250 + 1}")

    def address(self, name):
        return f"{self.hosts[name].ip}:{PORT}"

    async def edit(self, name, change):
        if name in self.running:
            return await self[name]._runtime.edit(change)
        with self.home(name).store() as store, store.edit() as edit:
            return change(edit)

    async def list_peer(self, name, other):
        """As `peer add` with an invitation does."""
        await self.edit(name, lambda e: e.add_peer(other, self.ids[other], self.address(other)))

    def operations(self, name):
        return Operations(self[name]._runtime)

    async def start(self, name, through=None, **settings):
        """Settings last until they are changed."""
        self.settings[name] |= settings
        bootstrap = (self.address(through),) if through else ()
        chosen = Settings(listen=self.address(name), bootstrap=bootstrap, **self.settings[name])
        self.running[name] = await self._tasks.start(self._run, name, chosen)

    async def _run(self, name, settings, task_status):
        scope, stopped = self._stoppers[name] = trio.CancelScope(), trio.Event()
        with scope:
            async with runtime.open_runtime(self.home(name), settings, self.hosts[name]) as running:
                await running.join()
                task_status.started(Node(running))
                await trio.sleep_forever()
        stopped.set()

    async def stop(self, name):
        scope, stopped = self._stoppers.pop(name)
        del self.running[name]
        scope.cancel()
        await stopped.wait()

    async def restart(self, name, through=None, **settings):
        await self.stop(name)
        await self.start(name, through, **settings)

    def lose_index(self, name):
        for path in self.home(name).path.glob("index.db*"):
            path.unlink()

    def back_up(self, name):
        folder = self.folder / f"backup-{next(self._numbers)}"
        backup.back_up(self.home(name), folder)
        return folder

    def restore(self, name, folder, *, elsewhere=True):
        """Into a new home on another host, or into the old one."""
        if elsewhere:
            shutil.rmtree(self.home(name).path)
            self._give_host(name)
        backup.restore(Home(folder), self.home(name))

    def hide(self, name, *, has_udp=True):
        """Behind a firewall that lets it dial out, and nothing more."""
        self.network.dial_out_only.add(self.hosts[name].ip)
        if not has_udp:
            self.network.without_udp.add(self.hosts[name].ip)

    def is_hidden(self, name):
        return self.hosts[name].ip in self.network.dial_out_only

    def partition(self, names):
        self.network.sides = {self.hosts[name].ip: 1 for name in names}
        self.network.release()

    def pause(self, names):
        self.network.paused = {self.hosts[name].ip for name in names}
        self.network.release()

    def is_on_the_side_of(self, one, other):
        return self.network.connects(self.hosts[one].ip, self.hosts[other].ip)

    def connects(self, one, other):
        are_up = one in self.running and other in self.running
        return are_up and self.is_on_the_side_of(one, other)

    def unpublished(self, name):
        return self[name]._runtime.unpublished

    async def until(self, condition, seconds=60):
        with trio.fail_after(seconds):
            while not condition():
                await trio.sleep(0.25)

    async def published(self, *names, seconds=60):
        await self.until(lambda: not any(map(self.unpublished, names or self.running)), seconds)

    def missing(self, result):
        return {self.names.get(lack.peer, lack.peer) for lack in result.missing}


class _Failures(logging.Handler):
    """A background task's failure is only logged, and must fail the test all the same."""

    def __init__(self):
        super().__init__(logging.ERROR)
        self.seen = []

    def emit(self, record):
        self.seen.append(self.format(record))


def _quick_signature(key, data):
    return hashlib.blake2b(key + data).digest()


def _quick_verify(signed, key):
    if signed[:64] != _quick_signature(key, signed[64:]):
        raise BadSignatureError


async def _inline(function, *arguments, **_):
    await trio.lowlevel.checkpoint()
    return function(*arguments)


@contextmanager
def _simulated(seed):
    keys = random.Random(seed)

    def generate():
        return Ed25519PrivateKey.from_private_bytes(keys.randbytes(32))

    state, failures, log = random.getstate(), _Failures(), logging.getLogger("taxonet")
    with ExitStack() as patches:
        for target, name, value in [
            (trio.to_thread, "run_sync", _inline),  # the clock would jump while a thread works
            (trio._core._run, "_ALLOW_DETERMINISTIC_SCHEDULING", True),
            (trio._core._run, "_r", random.Random(seed)),
            (runtime, "POLL_SECONDS", DAY),  # here no command dies in the middle of an edit
            (Ed25519PrivateKey, "generate", generate),
            (identity.Identity, "sign", lambda own, data: _quick_signature(own.public_key, data)),
            (identity, "crypto_sign_open", _quick_verify),
            (log, "handlers", [failures]),
            (log, "propagate", False),
        ]:
            patches.enter_context(patch.object(target, name, value))
        patches.callback(random.setstate, state)
        random.seed(seed)
        yield
    assert not failures.seen, failures.seen[0]


def run(scenario, seed=0, delay=0.01):
    async def main(folder):
        async with trio.open_nursery() as tasks:
            result = await scenario(World(folder, tasks, delay))
            tasks.cancel_scope.cancel()
        return result

    memory = "/dev/shm" if os.access("/dev/shm", os.W_OK) else None
    with tempfile.TemporaryDirectory(dir=memory) as folder, _simulated(seed), runtime.ungrouped():
        return trio.run(main, Path(folder), clock=trio.testing.MockClock(autojump_threshold=0))


def virtually(scenario):
    """Makes a test of an async function whose first argument is a `World`."""

    def test(**arguments):
        run(lambda world: scenario(world, **arguments))

    parameters = list(inspect.signature(scenario).parameters.values())[1:]
    test.__signature__ = inspect.Signature(parameters)
    test.__name__, test.__doc__ = scenario.__name__, scenario.__doc__
    return test
