"""Several real nodes in the test's own process, on real loopback sockets."""

from contextlib import asynccontextmanager
from functools import partial

import trio

from support.processes import load
from taxonet.node import open_node
from taxonet.node.home.home import Home


async def until(condition, seconds=60):
    """`condition` is a function, which may be async."""
    with trio.fail_after(seconds):
        while not (await held if hasattr(held := condition(), "__await__") else held):
            await trio.sleep(0.03)


class Nodes(dict):
    """The running nodes by name. The first is the others' bootstrap peer."""

    def __init__(self, folder, tasks, network):
        self.folder, self._tasks, self._running = folder, tasks, {}
        self.ids = {name: Home(folder / name).create(name).id for name in network}
        self.names = {peer: name for name, peer in self.ids.items()}
        for name, peer in network.items():
            with Home(folder / name).store() as store, store.edit() as edit:
                for owner in {owner for tail, _ in peer.rules for owner, _ in tail} - {name}:
                    edit.add_peer(owner, self.ids[owner])
            load(folder / name, name, peer)

    async def start(self, name, **settings):
        bootstrap = [node.address for node in self.values()][:1]
        settings = {"listen": "127.0.0.1:0", "bootstrap": bootstrap, **settings}
        self[name] = await self._tasks.start(self._run, name, settings)
        return self[name]

    async def _run(self, name, settings, task_status):
        scope, stopped = self._running[name] = trio.CancelScope(), trio.Event()
        with scope:
            async with open_node(self.folder / name, **settings) as node:
                task_status.started(node)
                await trio.sleep_forever()
        stopped.set()

    async def stop(self, name):
        scope, stopped = self._running.pop(name)
        del self[name]
        scope.cancel()
        await stopped.wait()

    async def published(self):
        def is_settled(runtime):
            contacts = len(runtime.overlay.dht.table.contacts())
            return contacts >= min(len(self) - 1, 20) and not runtime.unpublished

        await until(lambda: all(is_settled(node._runtime) for node in self.values()))

    async def described(self, asker, item, **flags):
        found = await self[asker].describe(item, **flags)
        assert found.complete, found.missing
        return {(self.names[term.peer], term.term) for term in found.terms}


@asynccontextmanager
async def open_nodes(folder, network, *, only=None, **settings):
    async with trio.open_nursery() as tasks:
        nodes = Nodes(folder, tasks, network)
        names = list(network if only is None else only)
        for batch in (names[:1], names[1:]):
            async with trio.open_nursery() as starting:
                for name in batch:
                    starting.start_soon(partial(nodes.start, name, **settings))
        if len(nodes) > 1:
            await nodes.published()
        yield nodes
        tasks.cancel_scope.cancel()
