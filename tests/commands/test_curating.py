"""What the commands tell a curator: of new and mistyped terms, renames, and stopped nodes."""

import signal
import subprocess
import sys
from pathlib import Path

import pytest
from click.testing import CliRunner

from support.processes import Cluster, wait_until
from taxonet.cli import Client, NotRunning
from taxonet.cli.main import taxonet
from taxonet.node import limits
from taxonet.node.errors import TaxonetError


def run(node, *arguments):
    """In this process, which is quicker. It still talks to the node over its socket."""
    home = node if isinstance(node, Path) else node.home
    return CliRunner().invoke(taxonet, ["--home", str(home), *arguments], catch_exceptions=False)


@pytest.fixture(scope="module")
def network(tmp_path_factory):
    with Cluster(tmp_path_factory.mktemp("curating")) as cluster:
        tate, nypl = cluster.add("tate"), cluster.add("nypl")
        cluster.introduce()
        run(tate, "tag", "t:1", "Bondage")
        run(nypl, "tag", "n:1", "Slavery", "Maps", "Charts")
        cluster.start()
        cluster.wait_until_published()
        yield tate, nypl
    assert "Traceback" not in tate.log.read_text() + nypl.log.read_text()


def test_rule_add_names_what_it_creates_and_what_the_partner_lacks(network):
    tate, _ = network
    assert run(tate, "rule", "add", "Slavry@nypl <= Bondag").stderr.splitlines() == [
        "warning: created the term Bondag; did you mean Bondage?",
        "warning: nypl does not know the term Slavry; did you mean Slavery?",
    ]
    assert run(tate, "rule", "add", "Slavery@nypl <= Bondage").stderr == ""
    done = tate.client.call("POST", "rule/add", {"rule": "Mapz@nypl <= Bondag"})
    assert done["declared"] == []
    assert done["warnings"] == ["nypl does not know the term Mapz; did you mean Maps?"]


def test_a_query_for_a_partners_term_offers_close_matches(network):
    client = network[0].client
    warnings = ["nypl does not know the term Slavry; did you mean Slavery?"]
    assert client.query("Slavry@nypl")["warnings"] == warnings
    assert client.query("Slavry@nypl")["warnings"] == warnings  # from the cache
    assert client.explain("n:1", "Slavry@nypl")["warnings"] == warnings


def test_explain_tells_an_unknown_object_from_one_that_does_not_match(network):
    tate, _ = network
    for name, is_known in (("t:1", True), ("n:1", True), ("n:404", False)):
        found = tate.client.explain(name, "Bondage AND NOT Bondage")
        assert (found["holds"], found["known"], not found["warnings"]) == (
            False,
            is_known,
            is_known,
        )
    assert "unknown object" in run(tate, "explain", "n:404", "Bondage").stdout


def test_a_nodes_own_name_serves_wherever_an_alias_does(network):
    tate, _ = network
    run(tate, "tag", "t:2", "Owl@tate")
    run(tate, "rule", "add", "Owl@tate <= Bird@tate")
    assert "Owl <= Bird" in run(tate, "rule", "list").stdout.splitlines()
    assert tate.client.query("Bird@tate")["objects"] == ["t:2"]
    assert tate.client.query("Bird@tate", local=True)["objects"] == ["t:2"]
    assert "Owl" in run(tate, "terms", "--peer", "tate", "owl").stdout
    tate.client.remove_rule("Owl@tate <= Bird")
    assert tate.client.query("Bird")["objects"] == []


def test_partners_mappings_and_caches_follow_a_rename_and_a_merge(network):
    tate, nypl = network

    def becomes(*objects):
        wait_until(lambda: tate.client.query("Plan")["objects"] == [*objects], f"{objects}")
        assert not tate.client.query("Plan", fresh=True)["warnings"]

    tate.client.add_rule("Charts@nypl <= Plan")
    becomes("n:1")
    wait_until(lambda: not tate.client.status()["unpublished"], "the mapping to be registered")
    with pytest.raises(TaxonetError, match="is mapped by tate"):
        run(nypl, "term", "remove", "Charts")
    run(nypl, "term", "rename", "Charts", "Nautical charts")
    becomes("n:1")
    nypl.client.tag("n:2", '"Nautical charts"')
    becomes("n:1", "n:2")
    nypl.client.tag("n:3", "Maps")
    run(nypl, "term", "remove", "Nautical charts", "--into", "Maps")
    becomes("n:1", "n:2", "n:3")
    run(tate, "peer", "rename", "nypl", "library")
    assert "Charts@library <= Plan" in run(tate, "rule", "list").stdout
    becomes("n:1", "n:2", "n:3")
    run(tate, "peer", "rename", "library", "nypl")


def test_limit_all_lists_everything_and_zero_keeps_its_meanings(cluster, monkeypatch):
    node = cluster.add("a")
    run(node, "tag", "o:1", *(f"t{n}" for n in range(60)))
    monkeypatch.setattr(limits, "BROWSED_TERMS", 7)
    for limit, count in (("0", 60), ("all", 60), ("9", 9)):
        assert len(set(run(node, "terms", "--limit", limit).stdout.splitlines())) == count
    assert run(node, "query", "--local", "t1", "--limit", "all").stdout == "o:1\n"
    none = run(node, "query", "--local", "t1", "--limit", "0")
    assert (none.stdout, "--limit all" in none.stderr) == ("", True)
    assert run(node, "terms", "--limit", "-1").exit_code == 2


@pytest.mark.parametrize(
    "command", ["status", "query a", "suggest p", "stop", "terms", "rule list"]
)
def test_a_home_that_does_not_exist_is_said_to_be_so(tmp_path, command):
    with pytest.raises(TaxonetError, match="nowhere, which does not exist"):
        run(tmp_path / "nowhere", *command.split())
    with pytest.raises(NotRunning):
        Client(tmp_path / "nowhere").status()
    assert not (tmp_path / "nowhere").exists()


def test_a_node_is_renamed_and_stopped_and_still_invites_to_where_it_ran(cluster):
    a, b = cluster.add("a"), cluster.add("b")
    run(a, "tag", "o:1", "Bird")
    cluster.start()
    cluster.wait_until_published()
    assert "until it is started again" in run(a, "rename", "Museo Civico").stderr
    assert run(a, "stop").stdout == "Stopped Museo Civico\n"
    assert run(a, "invite").stdout == f"{a.id}@{a.address}\n"
    assert "were not checked" in run(a, "rule", "add", f"x@{b.id} <= Bird").stderr
    with pytest.raises(TaxonetError, match="no node is running"):
        run(a, "stop")
    assert a.process.wait(20) == 0
    a.start("--listen", a.address, "--bootstrap", b.address)

    def names():
        return [term["name"] for term in b.client.describe("o:1")["terms"]]

    wait_until(lambda: names() == ["Museo Civico"], "the new name to be known")
    assert a.client.status()["id"] == a.id


@pytest.mark.parametrize("module", ["click", "taxonet.cli.commands.run", "trio", "ssl"])
def test_ctrl_c_during_the_start_leaves_no_traceback(tmp_path, module):
    program = (
        "import os, signal, sys\n"
        "signal.signal(signal.SIGINT, signal.default_int_handler)\n"
        "class Interrupter:\n"
        "    def find_spec(name, *_):\n"
        f"        if name == {module!r}:\n"
        "            os.kill(os.getpid(), signal.SIGINT)\n"
        "sys.meta_path.insert(0, Interrupter)\n"
        "from taxonet.cli.launch import main\n"
        "main()\n"
    )
    command = [sys.executable, "-c", program, "--home", tmp_path, "run", "--listen", "127.0.0.1:0"]
    done = subprocess.run(command, capture_output=True, text=True, timeout=60)
    assert done.returncode in (1, -signal.SIGINT)
    assert done.stderr.strip() in ("", "Aborted!")
