"""The two promises: what was written against the release, or stored by it, goes on working."""

import json
import subprocess
import sys

import pytest

from support.processes import wait_until
from taxonet.cli.api import openapi
from taxonet.cli.processes import COMMAND

TAXONOMY = "Penguin <= Bird\nHP:2 <= HP:1\n"
CATALOGUE = "id,title,subject\no1,Emperor,Penguin\no2,Dodo,Bird\no3,Case,HP:2\n"


def run_example(release, path, *arguments):
    command = [sys.executable, release.source / "examples" / path, *arguments]
    return subprocess.check_output(command, text=True)


def test_its_examples_run_on_todays_package(release, cluster):
    assert run_example(release, "paper/run.py").count("Answer: o2 o4\n") == 2
    assert run_example(release, "python/embed.py").startswith("['specimen:eagle'] complete\n")
    node = cluster.add("node")
    node.json("tag", "o1", "Bird")
    node.start()
    printed = run_example(release, "python/notebook.py", node.home, "Bird")
    assert printed == "1 found; complete\no1 ['Bird']\n"


def test_its_rare_disease_example_runs_on_todays_package(release):
    printed = run_example(release, "rare-diseases/run.py", "--shared")
    (row,) = [line.split() for line in printed.splitlines() if line.startswith("HP:0000707")]
    assert row[1] == "8,165"
    assert "incomplete" not in printed


def test_its_routes_and_their_parameters_are_all_still_there(release):
    def parameters(operation):
        body = operation.get("requestBody", {}).get("content", {}).get("application/json", {})
        schema = body.get("schema", {})
        listed = {p["name"]: p["required"] for p in operation.get("parameters", ())}
        return listed | {name: name in schema["required"] for name in schema.get("properties", ())}

    today = openapi.document()["paths"]
    released = json.loads((release.source / "docs" / "openapi.json").read_text())["paths"]
    for path, operations in released.items():
        for method, operation in operations.items():
            before, now = parameters(operation), parameters(today[path][method])
            assert before.keys() <= now.keys(), path
            assert all(before.get(name) for name, is_required in now.items() if is_required), path


@pytest.mark.parametrize("opened", ["home", "backup"])
def test_what_it_stored_opens_whole(release, cluster, tmp_path, opened):
    old, partner = release.add(cluster, "old"), release.add(cluster, "partner")
    (tmp_path / "birds.taxo").write_text(TAXONOMY)
    (tmp_path / "birds.csv").write_text(CATALOGUE)
    old.json("import", tmp_path / "birds.taxo", tmp_path / "birds.csv")
    old.json("share", "HP")
    old.json("peer", "add", "partner", partner.id)
    old.json("peer", "block", "a" * 32)
    old.json("rule", "add", "Vogel@partner <= Bird")
    partner.json("tag", "p1", "Vogel")
    partner.start()
    old.start("--bootstrap", partner.address)
    cluster.wait_until_published()
    stored = [old.json("rule", "list"), old.json("peer", "list"), old.json("id")]
    old.json("backup", tmp_path / "backup")
    old.stop()
    partner.stop()

    old.command = COMMAND
    if opened == "backup":
        old.home.rename(tmp_path / "lost")
        old.json("restore", tmp_path / "backup")
    assert [old.json("rule", "list"), old.json("peer", "list"), old.json("id")] == stored
    old.start()
    assert old.client.status()["shared"] == ["HP", "global"]
    assert old.client.query("HP:1", local=True)["objects"] == ["o3"]
    assert old.client.describe("o1", local=True)["title"] == "Emperor"
    if opened == "home":  # what it held for its partner, which is still down
        assert [term["term"] for term in old.client.describe("p1")["terms"]] == ["Vogel"]
    partner.start("--bootstrap", old.address)
    wait_until(lambda: old.client.query("Bird")["complete"], "the partner")
    assert old.client.query("Bird")["objects"] == ["o1", "o2", "p1"]


def test_an_old_and_a_new_node_answer_each_other(release, cluster):
    old, new = release.add(cluster, "old"), cluster.add("new")
    for node, other in ((old, new), (new, old)):
        node.json("peer", "add", other.name, other.id)
        node.json("share", "HP")
        node.json("tag", f"{node.name}:1", "Mine", "global:g", "HP:2")
        node.json("rule", "add", f"Mine@{other.name} <= Theirs")
    old.json("rule", "add", "HP:2 <= HP:1")
    cluster.start()
    cluster.wait_until_published()

    for node, other in ((old, new), (new, old)):
        theirs = f"{other.name}:1"
        for query, expected in [
            ("Theirs", [theirs]),
            ("global:g", ["new:1", "old:1"]),
            ("HP:1", ["new:1", "old:1"]),
        ]:
            for engine in ("tabled", "paths"):
                answer = node.json("query", query, "--fresh", "--engine", engine)
                assert (answer["objects"], answer["complete"]) == (expected, True), node.name
        assert node.client.explain(theirs, "Theirs")["holds"]
        found = node.client.describe(theirs)
        assert found["complete"]
        assert {term["term"] for term in found["terms"]} == {"Mine", "global:g", "HP:2"}
        implied = node.client.describe(theirs, implied=True)["terms"]
        assert {(node.id, "Theirs"), (old.id, "HP:1")} <= {(t["peer"], t["term"]) for t in implied}
        suggested = node.client.call("GET", "suggest", {"peer": other.name})["suggestions"]
        assert f"Mine@{other.name} <= Mine" in [suggestion["rule"] for suggestion in suggested]
    checked = new.client.call("GET", "rule/check", {"rule": "Mien@old <= Theirs"})
    assert checked["warnings"] == ["old does not know the term Mien"]

    for node, other in ((old, new), (new, old)):
        assert node.client.query("Theirs")["count"] == 1
        other.json("untag", f"{other.name}:1", "Mine", "global:g", "HP:2")
        wait_until(lambda node=node: not node.client.query("Theirs")["count"], "the invalidation")
        cluster.wait_until_published()
        assert node.client.describe(f"{other.name}:1")["terms"] == []
