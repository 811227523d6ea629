"""Every route's real reply against its schema in openapi.json."""

import base64

import jsonschema

from taxonet.cli.api import openapi


def closed(schema):
    """The same schema, but refusing fields that it does not declare."""
    if isinstance(schema, list):
        return list(map(closed, schema))
    if not isinstance(schema, dict):
        return schema
    is_record = schema.get("type") == "object" and "properties" in schema
    return {k: closed(v) for k, v in schema.items()} | (
        {"additionalProperties": False} if is_record else {}
    )


def test_each_reply_has_just_the_fields_that_its_schema_declares(cluster):
    a, b = cluster.add("a"), cluster.add("b")
    cluster.introduce()
    a.json("tag", "o1", "Bird", "Fish", "global:g")
    a.json("rule", "add", "Vogel@b | Nothing@b <= Bird")
    b.json("tag", "o2", "Vogel", "Fish", "global:g")
    cluster.start()
    cluster.wait_until_published()
    a.client.query("Bird")
    piece = {"name": "a.csv", "data": base64.b64encode(b"id,term,title\no4,Bird,Owl\n").decode()}
    given = {
        "upload": piece,
        "import": {"upload": a.client.call("POST", "upload", piece)["upload"]},
        "query": {"q": "Bird", "fresh": True, "trace": True, "details": True, "engine": "paths"},
        "describe": {"object": "o2", "implied": True},
        "explain": {"object": "o2", "q": "Bird"},
        "search": {"q": "bird"},
        "object": {"id": "o1", "q": "bird"},
        "terms": {"term": "Bird"},
        "suggest": {"peer": "b"},
        "tag": {"object": "o3", "terms": ["Bird"]},
        "untag": {"object": "o3", "terms": ["Bird"]},
        "rule/add": {"rule": "Bird <= Animal"},
        "rule/remove": {"rule": "Bird <= Animal"},
        "rule/check": {"rule": "Vogl@b <= Bird"},
        "mappings/decide": {"reject": ["Fish@b <= Bird"]},
        "peer/add": {"alias": "b", "id": b.id},
        "peer/forget": {"peer": "b"},
        "sign-in": a.client.call("POST", "ticket"),
    }
    document = openapi.document()
    # `stop` may close the connection before its reply is out, and is tested by its command.
    del document["paths"]["/api/stop"]
    for path, operations in document["paths"].items():
        route = path.removeprefix("/api/")
        for method, operation in operations.items():
            if content := operation["responses"]["200"]["content"].get("application/json"):
                assert "$ref" in content["schema"], f"{path} has no typed reply"
                schema = content["schema"] | {"components": closed(document["components"])}
                jsonschema.validate(a.client.call(method.upper(), route, given.get(route)), schema)
