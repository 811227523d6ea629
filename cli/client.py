"""A blocking client for a running node's local API."""

import json
import os
import socket
from typing import Any, cast

from ..node.descriptions.results import DescribeResult
from ..node.errors import no_node
from ..node.queries.results import ExplainResult, QueryResult
from ..node.search.shapes import SearchResult
from ..overlay.errors import TaxonetError

Json = dict[str, Any]

_PATIENCE_SECONDS = 120.0
_LONG_LIST = 100_000  # records; the node bounds each step of fetching them, but not the whole


class NotRunning(TaxonetError):
    """No node is running on this home."""

    def __init__(self, home: str, advice: str = "") -> None:
        message = f"no node is running on {home}; start one with `taxonet run`{advice}"
        has_node = os.path.exists(os.path.join(home, "identity.pem"))
        super().__init__(message if has_node else no_node(home))


class Interrupted(TaxonetError):
    """The node took the request, but no whole answer came."""


def read_api_file(home: str) -> tuple[str, str]:
    """The URL and the token."""
    try:
        with open(os.path.join(home, "api.json"), "rb") as file:
            api = json.load(file)
        return api["url"], api["token"]
    except (FileNotFoundError, NotADirectoryError, ValueError, KeyError):
        raise NotRunning(home) from None


class Client:
    """Talks to the node that runs on `home`. Failures raise `TaxonetError`."""

    def __init__(self, home: str | os.PathLike[str]) -> None:
        self._home = os.path.expanduser(home)

    def query(
        self,
        expression: str,
        *,
        fresh: bool = False,
        local: bool = False,
        timeout: float = 30.0,
        limit: int | None = None,
    ) -> QueryResult:
        given = {"q": expression, "fresh": fresh, "local": local, "timeout": timeout}
        return cast(QueryResult, self.call("POST", "query", given | {"limit": limit}))

    def search(
        self,
        words: str = "",
        *,
        within: str = "",
        holder: str = "",
        first_year: int | None = None,
        last_year: int | None = None,
        sort: str = "relevance",
        offset: int = 0,
        limit: int = 20,
        fresh: bool = False,
        local: bool = False,
        timeout: float = 30.0,
    ) -> SearchResult:
        """`within` is a query that the results must match too."""
        given = {"q": words, "in": within, "holder": holder, "from": first_year, "to": last_year}
        given |= {"sort": sort, "offset": offset, "limit": limit, "fresh": fresh, "local": local}
        return cast(SearchResult, self.call("POST", "search", {**given, "timeout": timeout}))

    def describe(
        self, object_id: str, *, local: bool = False, implied: bool = False
    ) -> DescribeResult:
        given = {"object": object_id, "local": local, "implied": implied}
        return cast(DescribeResult, self.call("GET", "describe", given))

    def explain(self, object_id: str, expression: str) -> ExplainResult:
        given = {"object": object_id, "q": expression}
        return cast(ExplainResult, self.call("POST", "explain", given))

    def status(self) -> Json:
        return cast(Json, self.call("GET", "status"))

    def tag(self, object_id: str, *terms: str) -> None:
        self.call("POST", "tag", {"object": object_id, "terms": terms})

    def untag(self, object_id: str, *terms: str) -> None:
        self.call("POST", "untag", {"object": object_id, "terms": terms})

    def add_rule(self, rule: str) -> None:
        self.call("POST", "rule/add", {"rule": rule})

    def remove_rule(self, rule: str) -> None:
        self.call("POST", "rule/remove", {"rule": rule})

    def call(self, method: str, route: str, parameters: Json | None = None) -> Any:
        """Any route of the API that returns JSON, named without its `/api/`."""
        return json.loads(self._exchange(method, route, parameters))

    def _exchange(self, method: str, route: str, parameters: Json | None) -> bytes:
        # HTTP/1.0 by hand: importing http.client takes longer than a cached query.
        url, token = read_api_file(self._home)
        authority = url.removeprefix("http://")
        host, _, port = authority.rpartition(":")
        connection = socket.socket()
        given = parameters or {}
        is_long_list = route == "search" and (given.get("limit") or 0) > _LONG_LIST
        connection.settimeout(None if is_long_list else _PATIENCE_SECONDS + given.get("timeout", 0))
        content = json.dumps(parameters or {}).encode()
        head = (
            f"{method} /api/{route} HTTP/1.0\r\nHost: {authority}\r\n"
            f"Authorization: Bearer {token}\r\nContent-Length: {len(content)}\r\n\r\n"
        )
        try:
            with connection:
                connection.connect((host, int(port)))
                connection.sendall(head.encode() + content)
                with connection.makefile("rb") as stream:
                    header, _, payload = stream.read().partition(b"\r\n\r\n")
        except ConnectionRefusedError:
            raise NotRunning(self._home) from None
        except OSError as error:
            raise Interrupted(f"the node on {self._home} did not answer: {error}") from None
        return self._checked(header, payload)

    def _checked(self, header: bytes, payload: bytes) -> bytes:
        if not header:
            raise Interrupted(f"the node on {self._home} stopped before it answered")
        status = header[9:12]
        if status == b"401" or b"server: taxonet" not in header:
            raise NotRunning(self._home)  # it was killed, and something else has its port
        if f"content-length: {len(payload)}\r\n".encode() not in header + b"\r\n":
            raise Interrupted(f"the node on {self._home} stopped in the middle of its answer")
        if status != b"200":
            raise TaxonetError(json.loads(payload)["error"])
        return payload
