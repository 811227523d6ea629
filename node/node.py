"""A running node, for programs that embed one under Trio."""

import os
from collections.abc import AsyncIterator, Sequence
from contextlib import asynccontextmanager
from typing import Any

from .descriptions.describing import Description
from .home.home import Home
from .home.settings import load_settings
from .operations import Operations
from .queries import querying
from .queries.answer import Answer
from .queries.explaining import Explanation
from .runtime import Runtime, open_runtime
from .search.messages import Sort
from .search.results import SearchPage, SearchRequest
from .source import changes


class Node:
    """Made by `open_node`. Bad input raises `TaxonetError`."""

    def __init__(self, runtime: Runtime) -> None:
        self._runtime = runtime
        self._operations = Operations(runtime)

    @property
    def id(self) -> str:
        return self._operations.id

    @property
    def address(self) -> str:
        """HOST:PORT, for others to bootstrap from."""
        return str(self._operations.address)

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
        return await self._operations.query(
            expression, fresh=fresh, local=local, timeout=timeout, engine=engine, trace=trace
        )

    async def search(
        self,
        words: str = "",
        *,
        within: str = "",
        holder: str = "",
        first_year: int | None = None,
        last_year: int | None = None,
        sort: Sort = "relevance",
        offset: int = 0,
        limit: int = 20,
        fresh: bool = False,
        local: bool = False,
        timeout: float = querying.DEFAULT_TIMEOUT,
        languages: Sequence[str] = (),
    ) -> SearchPage:
        """`within` is a query that the results must match too."""
        request = SearchRequest(
            *(words, within, holder, first_year, last_year, sort, offset, limit),
            fresh=fresh,
            local=local,
            timeout=timeout,
            languages=tuple(languages),
        )
        return await self._operations.search(request)

    async def describe(
        self,
        object_id: str,
        *,
        local: bool = False,
        implied: bool = False,
        languages: Sequence[str] = (),
    ) -> Description:
        return await self._operations.describe(
            object_id, local=local, implied=implied, languages=languages
        )

    async def explain(
        self,
        object_id: str,
        expression: str,
        *,
        timeout: float = querying.DEFAULT_TIMEOUT,
        languages: Sequence[str] = (),
    ) -> Explanation:
        return await self._operations.explain(
            object_id, expression, timeout=timeout, languages=languages
        )

    async def status(self) -> dict[str, Any]:
        """What `taxonet status --json` prints."""
        return dict(await self._operations.status())

    async def tag(self, object_id: str, *terms: str) -> None:
        await self._operations.edit(lambda edit: changes.tag(edit, object_id, terms))

    async def untag(self, object_id: str, *terms: str) -> None:
        await self._operations.edit(lambda edit: changes.untag(edit, object_id, terms))

    async def add_rule(self, rule: str) -> None:
        await self._operations.edit(lambda edit: changes.add_rule(edit, rule))

    async def remove_rule(self, rule: str) -> None:
        await self._operations.edit(lambda edit: changes.remove_rule(edit, rule))

    async def add_peer(self, alias: str, peer_id: str, address: str | None = None) -> None:
        await self._operations.edit(lambda edit: edit.add_peer(alias, peer_id, address))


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
