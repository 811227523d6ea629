"""What was stored, or written against, in a release keeps working."""

import inspect
import sqlite3
from contextlib import closing
from pathlib import Path

import pytest

import taxonet.cli
import taxonet.node


def test_a_source_in_format_1_opens_whole(cluster):
    node = cluster.add("old")
    (node.home / "source.db").unlink()
    with closing(sqlite3.connect(node.home / "source.db")) as connection:
        connection.executescript(Path(__file__).with_name("format-1.sql").read_text("utf-8"))
    assert node.json("query", "B:9 OR HP:1", "--local")["objects"] == ["007", "o2", "o3"]
    described = node.json("describe", "007", "--local")
    assert (described["title"], described["terms"][0]["label"]) == ("Egg", "Penguin")
    assert len(node.json("rule", "list")) == 2
    assert [tuple(peer.values()) for peer in node.json("peer", "list")] == [
        ("rome", "a" * 32, "example.org:8468", False),
        (None, "b" * 32, None, True),
    ]
    assert node.json("terms", "Auk")["terms"][0]["obsolete"]
    assert node.json("unshare", "HP")["shared"] is False


@pytest.mark.parametrize(
    ("owner", "methods"),
    [
        (
            taxonet.cli.Client,
            "query(expression fresh local timeout limit) describe(object_id local implied) "
            "explain(object_id expression) status() tag(object_id terms) untag(object_id terms) "
            "add_rule(rule) remove_rule(rule) call(method route parameters)",
        ),
        (
            taxonet.node.Node,
            "query(expression fresh local timeout engine trace) status() "
            "describe(object_id local implied languages) tag(object_id terms) "
            "explain(object_id expression timeout languages) untag(object_id terms) "
            "add_rule(rule) remove_rule(rule) add_peer(alias peer_id address)",
        ),
    ],
    ids=["Client", "Node"],
)
def test_released_methods_keep_their_parameters(owner, methods):
    for method in methods.split(")")[:-1]:
        name, parameters = (part.split() for part in method.split("("))
        present = list(inspect.signature(getattr(owner, *name)).parameters)[1:]
        assert present[: len(parameters)] == parameters
