"""The OpenAPI description, made from the routes. `python -m taxonet.cli.api.openapi` prints it."""

import json
from importlib.metadata import version
from typing import Any

import msgspec

from . import server
from .http import ROUTES, Route

_REFERENCE = "#/components/schemas/{name}"


class ErrorReply(msgspec.Struct):
    error: str


def document() -> dict[str, Any]:
    assert server.ROUTE_MODULES
    routes = {key: route for key, route in sorted(ROUTES.items()) if key[1].startswith("/api/")}
    results = [route.result for route in routes.values()]
    (error, *replies), schemas = msgspec.json.schema_components(
        [ErrorReply, *results], ref_template=_REFERENCE
    )
    paths: dict[str, dict[str, Any]] = {}
    for ((method, path), route), reply in zip(routes.items(), replies, strict=True):
        paths.setdefault(path, {})[method.lower()] = _operation(method, route, reply, error)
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


def _operation(method: str, route: Route, reply: object, error: object) -> dict[str, Any]:
    success = {"text/plain" if route.result is str else "application/json": {"schema": reply}}
    if route.other_media_type:
        success[route.other_media_type] = {"schema": {"type": "string"}}
    failure = {"application/json": {"schema": error}}
    operation: dict[str, Any] = {
        "summary": route.handler.__doc__,
        "responses": {
            "200": {"description": "Done", "content": success},
            "default": {"description": "Not done, and why", "content": failure},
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
