"""The OpenAPI description, made from the routes. `python -m taxonet.cli.api.openapi` prints it."""

import json
from importlib.metadata import version
from typing import Any

import msgspec

from .. import results
from . import server
from .http import ROUTES, Route

_RESULTS: dict[str, type] = {
    "/api/query": results.QueryResult,
    "/api/describe": results.DescribeResult,
    "/api/explain": results.ExplainResult,
}
_REFERENCE = "#/components/schemas/{name}"


class Failure(msgspec.Struct):
    error: str


def document() -> dict[str, Any]:
    assert server.ROUTE_MODULES
    _, schemas = msgspec.json.schema_components(
        [Failure, *_RESULTS.values()], ref_template=_REFERENCE
    )
    paths: dict[str, dict[str, Any]] = {}
    for (method, path), route in sorted(ROUTES.items()):
        if path.startswith("/api/"):
            paths.setdefault(path, {})[method.lower()] = _operation(method, path, route)
    return {
        "openapi": "3.1.0",
        "info": {
            "title": "Taxonet local API",
            "version": version("taxonet"),
            "description": "A running node writes its URL and token to api.json in its home.",
        },
        "security": [{"token": []}],
        "paths": paths,
        "components": {
            "schemas": schemas,
            "securitySchemes": {"token": {"type": "http", "scheme": "bearer"}},
        },
    }


def _operation(method: str, path: str, route: Route) -> dict[str, Any]:
    def content(shape: type | None) -> dict[str, Any]:
        schema = {"$ref": _REFERENCE.format(name=shape.__name__)} if shape else {"type": "object"}
        return {"application/json": {"schema": schema}}

    success = content(_RESULTS.get(path))
    if path == "/api/metrics":
        success = {"text/plain": {}}
    elif path == "/api/query":
        success["text/csv"] = {}
    operation: dict[str, Any] = {
        "summary": route.handler.__doc__,
        "responses": {
            "200": {"description": "Done", "content": success},
            "default": {"description": "Not done, and why", "content": content(Failure)},
        },
    }
    (given,) = msgspec.json.schema(route.parameters)["$defs"].values()
    if method == "GET":
        operation["parameters"] = [
            {"name": name, "in": "query", "required": name in given["required"], "schema": schema}
            for name, schema in given["properties"].items()
        ]
    elif given["properties"]:
        body = {"application/json": {"schema": given}}
        operation["requestBody"] = {"required": True, "content": body}
    return operation | ({"security": []} if route.is_public else {})


if __name__ == "__main__":
    print(json.dumps(document(), indent=1))
