"""The rare-disease federation beside Oxigraph, pyoxigraph and DuckDB."""

import compileall
import random
import shutil
import statistics
import subprocess
import sys
import sysconfig
import threading
import venv
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from pathlib import Path

import rivals
from diseases import Diseases, federation
from measuring import Api, ratio, side_by_side, spread, timed, verdict

from taxonet.cli.processes import Cluster, NodeProcess
from taxonet.node.home.home import Home
from taxonet.node.queries.querying import answer_locally
from taxonet.node.source.loader import Loader

TERMS = "HP:0001250", "HP:0000707", "HP:0000118"
ROUNDS = 21
Sparql = Callable[[Sequence[str]], list[str]]


def main(cluster: Cluster) -> None:
    data, mediator = Diseases(), federation(cluster)
    with rivals.oxigraph_federation(data, cluster.folder) as sparql:
        one_client(mediator, sparql)
        many_clients(mediator, sparql, data)
    whole_process(mediator, plainly_installed(cluster.folder / "venv"))
    in_process(cluster, data)


def one_client(mediator: NodeProcess, sparql: Sparql) -> None:
    api, gains = Api(mediator), {"fresh": [], "cached": []}
    for term in TERMS:
        works = {"fresh": partial(api.query, term, fresh=1), "cached": partial(api.query, term)}
        first = timed(works["fresh"])
        assert works["fresh"]()["objects"] == works["cached"]()["objects"] == sorted(sparql([term]))
        seconds = side_by_side(works | {"Oxigraph": partial(sparql, [term])}, ROUNDS)
        for name in works:
            gains[name].append(ratio(seconds["Oxigraph"], seconds[name]))
        times = "; ".join(f"{name} {spread(each)}" for name, each in seconds.items())
        print(f"{term}: {times}; the very first {1000 * first:.0f} ms")
    for name, target in (("fresh", 3), ("cached", 15)):
        mean, each = statistics.geometric_mean(gains[name]), gains[name]
        listed = ", ".join(f"{gain:.1f}" for gain in each)
        is_met = mean >= target and min(each) >= 1
        print(f"{name}: {mean:.1f} times as fast ({listed}): {verdict(is_met)}")


def many_clients(mediator: NodeProcess, sparql: Sparql, data: Diseases) -> None:
    rng, branches, local = random.Random(0), data.branches, threading.local()
    mix = [
        rng.choice(
            [[rng.choice(TERMS)], *[[rng.choice(branches)]] * 7, *[rng.sample(branches, 2)] * 2]
        )
        for _ in range(500)
    ]

    def ours(terms: Sequence[str]) -> list[str]:
        local.api = getattr(local, "api", None) or Api(mediator)
        return list(local.api.query(" AND ".join(terms), fresh=1)["objects"])

    def replay(ask: Sparql) -> None:
        with ThreadPoolExecutor(32) as clients:
            answers[ask] = list(clients.map(ask, mix))

    answers: dict[Sparql, list[list[str]]] = {}
    seconds = side_by_side(
        {"Taxonet": partial(replay, ours), "Oxigraph": partial(replay, sparql)}, 3
    )
    assert answers[ours] == list(map(sorted, answers[sparql]))
    for name, each in seconds.items():
        slowest, middle, fastest = sorted(len(mix) / s for s in each)
        print(f"32 clients, {name}: {middle:.0f} queries a second ({slowest:.0f}-{fastest:.0f})")
    gain = ratio(seconds["Oxigraph"], seconds["Taxonet"])
    print(f"32 clients: {gain:.1f} times the throughput, no errors: {verdict(gain >= 1)}")


def plainly_installed(folder: Path) -> Path:
    """A Python with Taxonet as a wheel leaves it. An editable install slows `python -c pass`."""
    venv.create(folder, symlinks=True)
    packages = Path(sysconfig.get_path("purelib", vars={"base": folder}))
    (packages / "dependencies.pth").write_text(sysconfig.get_path("purelib"))
    for name in ("caching", "cli", "node", "overlay"):
        shutil.copytree(Path(__file__).parents[1] / name, packages / "taxonet" / name)
    compileall.compile_dir(packages, quiet=1)
    return folder / "bin" / "python"


def whole_process(mediator: NodeProcess, python: Path) -> None:
    run = partial(subprocess.run, check=True, stdout=subprocess.DEVNULL)
    script = Path(sys.executable).with_name("taxonet")
    works = {
        "taxonet query": partial(run, [python, script, "--home", mediator.home, "query", TERMS[0]]),
        "python -c pass": partial(run, [python, "-c", "pass"]),
    }
    seconds = side_by_side(works, ROUNDS)
    cost = ratio(*seconds.values())
    times = "; ".join(f"{name} {spread(each)}" for name, each in seconds.items())
    print(f"Whole process: {times}; {cost:.1f} times: {verdict(cost <= 6)}")


def in_process(cluster: Cluster, data: Diseases) -> None:
    node = cluster.add("everything")
    node.json("import", data.folder / "hp.obo", data.folder / "phenotype.hpoa")
    with Home(node.home).store() as store:
        source = Loader(store, node.id).load()

    def ours(term: str) -> list[str]:
        return answer_locally(term, source, node.id).objects

    def from_scratch(term: str) -> list[str]:
        source.taxonomy.region.cache_clear()  # forgets which terms lie beneath it
        return ours(term)

    others = {
        "pyoxigraph": rivals.in_pyoxigraph(data),
        "DuckDB": rivals.in_duckdb(data, cluster.folder),
    }
    gains: dict[tuple[str, str], list[float]] = {}
    for term in TERMS:
        assert all(sorted(ask(term)) == ours(term) for ask in others.values())
        asks = {"from scratch": from_scratch, "repeated": ours, **others}
        seconds = side_by_side({name: partial(ask, term) for name, ask in asks.items()}, ROUNDS)
        print(f"{term} in process:", "; ".join(f"{n} {spread(s)}" for n, s in seconds.items()))
        for pair in ((way, other) for way in ("repeated", "from scratch") for other in others):
            gains.setdefault(pair, []).append(ratio(seconds[pair[1]], seconds[pair[0]]))
    for (way, other), each in gains.items():
        mean, listed = statistics.geometric_mean(each), ", ".join(f"{gain:.1f}" for gain in each)
        is_met = mean >= {"pyoxigraph": 10, "DuckDB": 5}[other]
        print(f"In process, {way}: {mean:.1f} times {other} ({listed}): {verdict(is_met)}")
