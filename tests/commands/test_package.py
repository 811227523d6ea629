"""The product as it is shipped: its layout, its demo and its examples."""

import json
import os
import shutil
import subprocess
import sys
import zipfile
from pathlib import Path

import click
import pytest

from support.shared import DATA, needs_shared_data
from taxonet import cli, node
from taxonet.cli.main import taxonet

ROOT = Path(__file__).parents[2]
PACKAGES = ("cli", "node", "caching", "overlay")


def shipped_files():
    files = (path for package in PACKAGES for path in (ROOT / package).rglob("*.*"))
    return [path.relative_to(ROOT) for path in files if "__pycache__" not in path.parts]


def test_the_public_surface_is_the_documented_one():
    assert set(cli.__all__) == {
        *("Client", "NotRunning", "TaxonetError"),
        *("QueryResult", "DescribeResult", "ExplainResult", "SearchResult"),
    }
    assert set(node.__all__) == {
        *("open_node", "Node", "TaxonetError"),
        *("Answer", "Description", "Explanation", "SearchPage"),
    }
    assert all(getattr(package, name) for package in (cli, node) for name in package.__all__)


def test_every_command_has_an_example_in_its_help():
    context = click.Context(taxonet)
    for name in taxonet.list_commands(context):
        command = taxonet.get_command(context, name)
        for each in (command, *getattr(command, "commands", {}).values()):
            assert "Example" in each.help, each.name


def test_the_demo_runs_from_a_wheel_that_holds_every_file(tmp_path):
    for name in PACKAGES:
        shutil.copytree(ROOT / name, tmp_path / "source" / name)
    for name in ("pyproject.toml", "README.md", "LICENSE"):
        shutil.copy(ROOT / name, tmp_path / "source")
    build = [sys.executable, "-m", "build", "--wheel", "--no-isolation", "--outdir", tmp_path]
    subprocess.run([*build, tmp_path / "source"], check=True, capture_output=True, cwd=tmp_path)
    with zipfile.ZipFile(next(tmp_path.glob("*.whl"))) as wheel:
        assert {f"taxonet/{path.as_posix()}" for path in shipped_files()} <= set(wheel.namelist())
        wheel.extractall(tmp_path / "installed")

    (scratch := tmp_path / "scratch").mkdir()
    where = os.environ | {"PYTHONPATH": str(tmp_path / "installed"), "TMPDIR": str(scratch)}

    def python(*arguments):
        return subprocess.check_output(
            [sys.executable, *arguments], env=where, cwd=tmp_path, text=True
        )

    assert "installed" in python("-c", "import taxonet.cli as cli; print(cli.__file__)")
    shown = json.loads(python("-m", "taxonet.cli", "demo", "--json"))
    dodo, birds = (search["result"] for search in shown["searches"])
    assert ([len(hit["holders"]) for hit in dodo["results"]], birds["count"]) == ([2], 5)
    steps = shown["steps"]
    first, again, cycle, proof, shared, described, lacking = (step["result"] for step in steps)
    assert (first["count"], again["stats"]["messages"], cycle["count"]) == (5, 0, 3)
    assert {step["name"] for step in proof["proof"]} == {"london", "rome", "berlin"}
    assert shared["objects"] == ["specimen:dodo", "specimen:moa"]
    assert {term["name"] for term in described["terms"]} == {"london", "berlin"}
    assert [peer["name"] for peer in lacking["missing"]] == ["berlin"]
    assert list(scratch.iterdir()) == []


def example(name, *flags):
    return subprocess.check_output(
        [sys.executable, ROOT / "examples" / name / "run.py", *flags], text=True
    )


@needs_shared_data
@pytest.mark.skipif("TAXONET_SLOW" not in os.environ, reason="it takes a minute; set TAXONET_SLOW")
def test_the_museums_example():
    path = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
    command = [ROOT / "examples/museums/run.sh", DATA / "museums"]
    printed = subprocess.check_output(command, text=True, env=os.environ | {"PATH": path})
    _, *rows = printed.partition("\nWords")[2].partition("\n\n")[0].splitlines()
    assert [" ".join(row.split()) for row in rows] == [
        *("venice 755 29", "eagle 46 23", "cezanne 8 7", "hokusai 5 153"),
        *("venice turner 668 0", "pittsburgh bridge 0 36"),
    ]


def test_the_paper_example():
    assert example("paper").count("Answer: o2 o4\n") == 2


@pytest.mark.parametrize("flags", [(), ("--shared",)], ids=["mapped", "shared"])
def test_the_rare_disease_example(flags):
    printed = example("rare-diseases", *flags)
    rows = [line.rsplit(None, 3) for line in printed.splitlines() if line.startswith("HP:")]
    assert "Left out 2,711 rows" in printed
    assert {query: count for query, count, _, _ in rows} == {
        "HP:0001250": "2,973",
        "HP:0001627": "2,232",
        "HP:0000707": "8,165",
        "HP:0000118": "12,679",
        "HP:0001250 AND HP:0001627": "775",
        "HP:0001250 AND HP:0001627 AND NOT HP:0001249": "299",
    }
    assert all(int(messages) <= 300 for _, _, messages, _ in rows)
