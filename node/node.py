"""A running node, for programs that embed one under Trio."""

import os
from collections.abc import AsyncIterator, Sequence
from contextlib import asynccontextmanager
from typing import Any

import trio

from .descriptions import describing
from .descriptions.describing import Description
from .descriptions.implication import Implied, Imply
from .descriptions.propagation import ImpliedTermSearch
from .diagnostics.status import status
from .home.home import Home
from .home.settings import load_settings
from .queries import querying
from .queries.answer import Answer
from .queries.explaining import Explanation, explain
from .runtime import Runtime, open_runtime
from .source import changes
from .source.terms import clean_id


class Node:
    """Made by `open_node`. Bad input raises `TaxonetError`."""

    def __init__(self, runtime: Runtime) -> None:
        self._runtime = runtime

    @property
    def id(self) -> str:
        return self._runtime.identity.id

    @property
    def address(self) -> str:
        """HOST:PORT, for others to bootstrap from."""
        return str(self._runtime.overlay.address)

    async def query(
        self,
        expression: str,
        *,
        fresh: bool = False,
        local: bool = False,
        timeout: float = querying.DEFAULT_TIMEOUT,
        engine: str = "tabled",
        trace: bool = False,
    ) -> Answer:
        runtime = self._runtime
        runtime.counters["queries"] += 1
        if local:
            ask = querying.answer_locally
            return await trio.to_thread.run_sync(ask, expression, runtime.source, self.id)
        return await querying.answer(
            runtime.driver,
            expression,
            runtime.names,
            fresh=fresh,
            timeout=timeout,
            engine=engine,
            trace=trace,
        )

    async def describe(
        self,
        object_id: str,
        *,
        local: bool = False,
        implied: bool = False,
        languages: Sequence[str] = (),
    ) -> Description:
        runtime, object_id = self._runtime, clean_id(object_id, "object id")
        source, reader = runtime.source, runtime.index.reader
        title = (await trio.to_thread.run_sync(runtime.store.titles, [object_id])).get(
            object_id, ""
        )
        found = describing.describe_locally(
            source, runtime.identity, object_id, title, implied=implied, languages=languages
        )
        if local:
            return found
        found = await describing.describe(found, source, self.id, reader)
        if not implied:
            return found

        async def ask(peer: str, request: Imply) -> Implied:
            if peer == self.id:
                return await runtime.imply(peer, request)
            return await runtime.overlay.request(peer, "imply", request, Implied)

        search = ImpliedTermSearch(found, self.id, source, reader, ask)
        return await search.run(querying.DEFAULT_TIMEOUT)

    async def explain(
        self,
        object_id: str,
        expression: str,
        *,
        timeout: float = querying.DEFAULT_TIMEOUT,
        languages: Sequence[str] = (),
    ) -> Explanation:
        runtime, object_id = self._runtime, clean_id(object_id, "object id")
        return await explain(
            runtime.driver, object_id, expression, runtime.names, languages, timeout
        )

    async def status(self) -> dict[str, Any]:
        """What `taxonet status --json` prints."""
        return await status(self._runtime)

    async def tag(self, object_id: str, *terms: str) -> None:
        await self._runtime.edit(lambda edit: changes.tag(edit, object_id, terms))

    async def untag(self, object_id: str, *terms: str) -> None:
        await self._runtime.edit(lambda edit: changes.untag(edit, object_id, terms))

    async def add_rule(self, rule: str) -> None:
        await self._runtime.edit(lambda edit: changes.add_rule(edit, rule))

    async def remove_rule(self, rule: str) -> None:
        await self._runtime.edit(lambda edit: changes.remove_rule(edit, rule))

    async def add_peer(self, alias: str, peer_id: str, address: str | None = None) -> None:
        await self._runtime.edit(lambda edit: edit.add_peer(alias, peer_id, address))


@asynccontextmanager
async def open_node(
    home: str | os.PathLike[str], *, name: str | None = None, **settings: object
) -> AsyncIterator[Node]:
    """Runs the node that lives in `home`, first creating it as `name` if there is none.

    `settings` are those of settings.toml, such as `listen="127.0.0.1:0"` or `bootstrap=[...]`.
    """
    folder = Home(home)
    chosen = load_settings(folder.settings_file, settings)
    if not folder.exists:
        folder.create(name or folder.default_name)
    async with open_runtime(folder, chosen) as runtime:
        await runtime.join()
        yield Node(runtime)
