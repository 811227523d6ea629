"""`taxonet suggest` between real node processes."""

import csv
import json
import os
import shutil
import subprocess

import pytest

from support.processes import Cluster
from support.shared import DATA, needs_shared_data
from taxonet.node.home.home import Home
from taxonet.overlay.errors import TaxonetError

ODD = '=1+1;=2 <b>"x"</b> \u202eevil'


def fill(node, labels, tags):
    with Home(node.home).store() as store, store.edit() as edit:
        for term, texts in labels.items():
            edit.declare(term)
            for language, text in texts.items():
                edit.label(term, text, language)
        for term, objects in tags.items():
            for number in objects:
                edit.tag(f"o{number}", term)


@pytest.fixture(scope="module")
def network(tmp_path_factory):
    with Cluster(tmp_path_factory.mktemp("suggest")) as cluster:
        london, rome = cluster.add("london"), cluster.add("rome")
        cluster.introduce()
        labels = {"HP:1": {"en": "Seizure", "it": "Crisi"}, "http://l.example/1": {"": ODD}}
        fill(london, labels, {"Bird": range(20), "Fish": range(20, 60), "Flying object": [99]})
        labels = {"HP:2": {"it": "Crisi"}, 'a "b" @c/é': {"": ODD}, "flying objects": {}}
        fill(rome, labels, {"Alato": [*range(20), 70, 71], "Pesce": range(20, 60)})
        cluster.start()
        cluster.wait_until_published()
        yield london, rome
    assert "Traceback" not in london.log.read_text() + rome.log.read_text()


@pytest.fixture
def london(network):
    node = network[0]
    yield node
    for rule in rules(node):
        node.client.remove_rule(rule)
    node.client.call("POST", "mappings/decide", {"reopen": list(rules(node, rejected=True))})
    shutil.rmtree(node.home / "suggested", ignore_errors=True)


def rules(node, **given):
    return {mapping["rule"] for mapping in node.client.call("GET", "mappings", given)["mappings"]}


def ask(node, **given):
    return node.client.call("GET", "suggest", {"peer": "rome", **given})


def listed(node):
    return [suggestion["rule"] for suggestion in ask(node)["suggestions"]]


def test_the_route_pages_filters_and_speaks_the_language(london):
    whole = ask(london)
    scores = [suggestion["score"] for suggestion in whole["suggestions"]]
    assert (whole["total"], whole["shared_objects"]) == (5, 60)
    assert scores == sorted(scores, reverse=True)
    page = ask(london, offset=1, limit=2)
    assert (page["suggestions"], page["total"]) == (whole["suggestions"][1:3], 5)
    assert ask(london, min_score=0.95)["total"] == 2
    (only,) = ask(london, term="Seizure", lang="it")["suggestions"]
    assert (only["rule"], only["our"]["label"]) == ("HP:2@rome <= HP:1", "Crisi")


def test_accepting_adds_the_promised_objects_and_nothing_else(london):
    number = listed(london).index("Alato@rome <= Bird") + 1
    adds = london.json("suggest", "rome")["suggestions"][number - 1]["adds"]
    assert not rules(london)
    before = london.client.query("Bird")["objects"]
    assert london.json("suggest", "rome", "--accept", str(number))["accepted"] == [*rules(london)]
    assert len(london.client.query("Bird")["objects"]) - len(before) == adds == 2
    assert "Alato@rome <= Bird" not in listed(london)


def test_numbers_mean_what_was_listed_though_the_list_has_changed(london):
    shown = [s["rule"] for s in london.json("suggest", "rome")["suggestions"]]
    london.json("suggest", "rome", "--term", "Fish")
    assert london.json("suggest", "rome", "--accept", "1")["accepted"] == ["Pesce@rome <= Fish"]
    london.client.add_rule(shown[0])
    assert listed(london)[1] != shown[1]
    first = [s["rule"] for s in london.json("suggest", "rome", "--limit", "3")["suggestions"]]
    assert london.json("suggest", "rome", "--reject", "1")["rejected"] == first[:1]
    assert listed(london) == first[1:]
    done = london.json("suggest", "rome", "--accept", "2", "--reject", "3")
    assert (done["accepted"], done["rejected"]) == (first[1:2], first[2:])
    assert rules(london, rejected=True) == {first[0], first[2]}


def test_removing_a_mapping_rejects_it_until_that_is_taken_back(london):
    rule = "Alato@rome <= Bird"
    london.client.add_rule(rule)
    london.client.remove_rule(rule)
    assert rule not in listed(london)
    assert london.json("rule", "list", "--rejected") == [rule]
    london.json("rule", "unreject", rule)
    assert rule in listed(london)


def test_a_partner_learns_how_its_own_terms_are_mapped_and_no_others(network, london):
    rome = network[1]
    london.client.add_rule("Alato@rome <= HP:1")
    london.client.call("POST", "rule/add", {"rule": f"Pesce@{'p' * 32} <= HP:1"})
    found = rome.client.call("GET", "suggest", {"peer": "london", "term": "Alato"})["suggestions"]
    assert [s["rule"] for s in found if "partner" in s["signals"]] == ["HP:1@london <= Alato"]
    everything = rome.client.call("GET", "suggest", {"peer": "london", "term": "Pesce"})
    assert not any("partner" in s["signals"] for s in everything["suggestions"])


def test_every_rule_is_one_that_the_api_takes(london):
    suggested = listed(london)
    for rule in suggested:
        london.client.add_rule(rule)
    assert rules(london) == set(suggested)
    assert "Nothing new" in london.run("suggest", "rome").stderr


def test_interactive_review_keeps_what_was_accepted_before_the_input_ended(london):
    suggested = listed(london)
    command = [*london.command, "--home", london.home, "suggest", "rome", "-i", "--json"]
    done = subprocess.run(command, input="y\nwhat\n\nYES\nn\n", capture_output=True, text=True)
    assert json.loads(done.stdout)["accepted"] == [suggested[0], suggested[2]]
    assert rules(london) == {suggested[0], suggested[2]}
    assert rules(london, rejected=True) == {suggested[3]}
    assert "Both are called" in done.stderr
    assert "\u202e" not in done.stderr


def test_the_saved_list_imports_as_the_same_rules(london, tmp_path):
    suggested, path = listed(london), tmp_path / "rome.sssom.tsv"
    done = london.run("suggest", "rome", "--save", path)
    assert [line.split("\t")[3] for line in done.stdout.splitlines()] == suggested
    assert not rules(london)
    assert "--force" in london.run("suggest", "rome", "--save", path).stderr
    for delimiter in "\t;,":
        rows = csv.reader(path.read_text("utf-8").splitlines(), delimiter=delimiter)
        assert not any(cell.startswith("=") for row in rows for cell in row)
    london.json("import", path)
    assert rules(london) == set(suggested)


def test_a_terminal_gets_a_table_of_plain_text(london):
    reader, writer = pytest.importorskip("pty").openpty()
    command = [*london.command, "--home", london.home, "suggest", "rome", "--limit", "4"]
    done = subprocess.run(command, stdout=writer, stderr=subprocess.PIPE, text=True)
    shown = os.read(reader, 65536).decode()
    os.close(reader)
    os.close(writer)
    assert "Their term" in shown
    assert "e.g. o" in shown
    assert "\u202e" not in shown
    assert "First 4 of 5" in done.stderr


@pytest.mark.parametrize(
    ("arguments", "status", "words"),
    [
        (["paris"], 1, "no peer has the alias paris"),
        (["rome", "--term", "Brid"], 1, "Bird"),
        (["rome", "--accept", "1,6"], 1, "no suggestion 6"),
        (["rome", "--accept", "3-1"], 2, "such as 1,3,5-8"),
        (["rome", "--accept", "all", "-i"], 2, "either"),
        (["rome", "--accept", "1-2", "--reject", "2"], 2, "both"),
        (["rome", "--min-score", "nan"], 2, "--min-score"),
    ],
)
def test_bad_input_is_explained_and_changes_nothing(london, arguments, status, words):
    done = london.run("suggest", *arguments)
    assert (done.returncode, done.stdout) == (status, "")
    assert words in done.stderr
    assert not rules(london)


def test_a_node_is_not_compared_with_itself(london):
    with pytest.raises(TaxonetError, match="is this node"):
        ask(london, peer=london.id)


def test_a_peer_that_refuses_or_is_down_gives_one_line(cluster):
    london, rome = cluster.add("london"), cluster.add("rome")
    cluster.introduce()
    cluster.start("--no-browse")
    cluster.wait_until_published()
    refused = london.run("suggest", "rome")
    rome.stop()
    for done in (refused, london.run("suggest", "rome")):
        assert (done.returncode, done.stderr.count("\n")) == (1, 1)
        assert done.stderr.startswith("error: rome: ")
    assert "does not let others browse" in refused.stderr


@needs_shared_data
def test_real_vocabularies_round_trip_through_sssom(cluster, tmp_path):
    iaml, rome = cluster.add("iaml"), cluster.add("rome")
    cluster.introduce()
    iaml.json("import", DATA / "music/genre-iaml.ttl")
    rome.json("import", DATA / "music/genre-diabolo.ttl")
    cluster.start()
    cluster.wait_until_published()
    path = tmp_path / "genres.tsv"
    saved = iaml.json("suggest", "rome", "--limit", "0", "--save", path)["suggestions"]
    assert len(saved) > 100
    iaml.json("import", path)
    assert {r for r in iaml.json("rule", "list") if "@rome" in r} == {s["rule"] for s in saved}
