"""The rare-disease federation beside Virtuoso, Oxigraph, pyoxigraph and DuckDB."""

import compileall
import random
import shutil
import statistics
import subprocess
import sys
import sysconfig
import time
import venv
from collections import defaultdict
from collections.abc import Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, closing, contextmanager
from functools import partial
from itertools import product
from pathlib import Path

import rivals
from diseases import Diseases, federation
from measuring import Api, ratio, side_by_side, spread, timed
from servers import Ask, OxigraphFederation, Virtuoso

from taxonet.cli.processes import Cluster, NodeProcess
from taxonet.node.home.home import Home
from taxonet.node.queries.querying import answer_locally
from taxonet.node.source.loader import Loader

TERMS = "HP:0001250", "HP:0000707", "HP:0000118"
ROUNDS = 21
SETTLING_SECONDS = 3  # so that no server is timed while another is still starting
STARTS = 3  # for each term


def main(cluster: Cluster) -> None:
    data = Diseases()
    servers: dict[str, OxigraphFederation | Virtuoso] = {
        "Oxigraph": OxigraphFederation(data, cluster.folder)
    }
    if Virtuoso.program:
        servers["Virtuoso"] = Virtuoso(data, cluster.folder)
    else:
        print("Virtuoso is left out: install virtuoso-opensource-7-bin")

    @contextmanager
    def all_started() -> Iterator[tuple[NodeProcess, dict[str, Ask]]]:
        with ExitStack() as running:
            asks = {name: running.enter_context(s.running()) for name, s in servers.items()}
            mediator = federation(cluster)
            time.sleep(SETTLING_SECONDS)
            yield mediator, asks
        for node in cluster.nodes.values():
            node.stop()

    for term in TERMS:
        seconds = defaultdict(list)
        for _ in range(STARTS):
            with all_started() as (mediator, asks):
                for name, ask in ({"Taxonet": partial(ours, mediator, fresh=0)} | asks).items():
                    seconds[name].append(timed(partial(ask, [term])))
        print(f"{term}, first:", "; ".join(f"{n} {spread(s)}" for n, s in seconds.items()))
    with all_started() as (mediator, asks):
        repeated(mediator, asks)
        many_clients(mediator, asks["Oxigraph"], data)
        whole_process(mediator, plainly_installed(cluster.folder / "venv"))
    in_process(cluster, data)


def ours(mediator: NodeProcess, terms: Sequence[str], *, fresh: int) -> list[str]:
    """On a new connection, as the rivals are asked."""
    with closing(Api(mediator)) as api:
        objects: list[str] = api.query(" AND ".join(terms), fresh=fresh)["objects"]
    return objects


def repeated(mediator: NodeProcess, others: dict[str, Ask]) -> None:
    ways = {"fresh": partial(ours, mediator, fresh=1), "cached": partial(ours, mediator, fresh=0)}
    gains = defaultdict(list)
    for term in TERMS:
        works = {name: partial(ask, [term]) for name, ask in (ways | others).items()}
        assert len({tuple(sorted(work())) for work in works.values()}) == 1
        seconds = side_by_side(works, ROUNDS)
        for way, rival in product(ways, others):
            gains[way, rival].append(ratio(seconds[rival], seconds[way]))
        print(f"{term}, repeated:", "; ".join(f"{n} {spread(s)}" for n, s in seconds.items()))
    for (way, rival), each in gains.items():
        listed = ", ".join(f"{gain:.1f}" for gain in each)
        print(f"{way}: {statistics.geometric_mean(each):.1f} times as fast as {rival} ({listed})")


def many_clients(mediator: NodeProcess, sparql: Ask, data: Diseases) -> None:
    rng, branches = random.Random(0), data.branches
    mix = [
        rng.choice(
            [[rng.choice(TERMS)], *[[rng.choice(branches)]] * 7, *[rng.sample(branches, 2)] * 2]
        )
        for _ in range(500)
    ]

    taxonet = partial(ours, mediator, fresh=1)

    def replay(ask: Ask) -> None:
        with ThreadPoolExecutor(32) as clients:
            answers[ask] = list(clients.map(ask, mix))

    answers: dict[Ask, list[list[str]]] = {}
    seconds = side_by_side(
        {"Taxonet": partial(replay, taxonet), "Oxigraph": partial(replay, sparql)}, 3
    )
    assert answers[taxonet] == list(map(sorted, answers[sparql]))
    for name, each in seconds.items():
        slowest, middle, fastest = sorted(len(mix) / s for s in each)
        print(f"32 clients, {name}: {middle:.0f} queries a second ({slowest:.0f}-{fastest:.0f})")
    gain = ratio(seconds["Oxigraph"], seconds["Taxonet"])
    print(f"32 clients: {gain:.1f} times the throughput, no errors")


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
    print(f"Whole process: {times}; {cost:.1f} times")


def in_process(cluster: Cluster, data: Diseases) -> None:
    node = cluster.add("everything")
    node.json("import", data.folder / "hp.obo", data.folder / "phenotype.hpoa")
    with Home(node.home).store() as store:
        source = Loader(store, node.id).load()

    def locally(term: str) -> list[str]:
        return answer_locally(term, source, node.id).objects

    def from_scratch(term: str) -> list[str]:
        source.taxonomy.region.cache_clear()  # forgets which terms lie beneath it
        return locally(term)

    others = {
        "pyoxigraph": rivals.in_pyoxigraph(data),
        "DuckDB": rivals.in_duckdb(data, cluster.folder),
    }
    gains: dict[tuple[str, str], list[float]] = {}
    for term in TERMS:
        assert all(sorted(ask(term)) == locally(term) for ask in others.values())
        asks = {"from scratch": from_scratch, "repeated": locally, **others}
        seconds = side_by_side({name: partial(ask, term) for name, ask in asks.items()}, ROUNDS)
        print(f"{term} in process:", "; ".join(f"{n} {spread(s)}" for n, s in seconds.items()))
        for pair in ((way, other) for way in ("repeated", "from scratch") for other in others):
            gains.setdefault(pair, []).append(ratio(seconds[pair[1]], seconds[pair[0]]))
    for (way, other), each in gains.items():
        mean, listed = statistics.geometric_mean(each), ", ".join(f"{gain:.1f}" for gain in each)
        print(f"In process, {way}: {mean:.1f} times {other} ({listed})")
