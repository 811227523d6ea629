"""Ten times the objects, terms or peers. Draws build/scaling.png."""

import statistics
from functools import partial
from pathlib import Path

from matplotlib.figure import Figure
from measuring import Api, peak_megabytes, timed
from million import fill

from taxonet.cli.processes import Cluster, NodeProcess

ROUNDS = 5
Point = dict[str, float]


def measure(cluster: Cluster, mediator: NodeProcess, expected: int) -> Point:
    """The mediator's term `all` is everything that the others have."""
    cluster.start()
    cluster.wait_until_published(1800)
    ask = partial(Api(mediator).query, "all", fresh=1)
    first = timed(ask)
    assert len(set(ask()["objects"])) == expected
    return {
        "first query, ms": 1000 * first,
        "uncached repeat, ms": 1000 * statistics.median(timed(ask) for _ in range(2 * ROUNDS + 1)),
        "memory of all nodes, MB": sum(map(peak_megabytes, cluster.nodes.values())),
    }


def network(folder: Path, objects: int = 10_000, terms: int = 1000, peers: int = 1) -> Point:
    with Cluster(folder) as cluster:
        mediator = cluster.add("mediator")
        owners = [cluster.add(f"p{number}") for number in range(peers)]
        cluster.introduce()
        for owner in owners:
            fill(owner, objects, terms, prefix=owner.name)
        mediator.json("rule", "add", " | ".join(f"t0@{o.name}" for o in owners) + " <= all")
        return measure(cluster, mediator, objects * peers)


def main(cluster: Cluster) -> None:
    sizes = {"objects": (10**4, 10**5, 10**6), "terms": (10**3, 10**4, 10**5), "peers": (3, 10, 30)}
    figure = Figure(figsize=(10, 3.4), layout="constrained")
    for axes, (what, counts) in zip(figure.subplots(1, 3, sharey=True), sizes.items(), strict=True):
        points = {n: network(cluster.folder / f"{what}-{n}", **{what: n}) for n in counts}
        tenfold = [(n, 10 * n) for n in counts if 10 * n in points]
        for name in points[counts[0]]:
            values = [point[name] for point in points.values()]
            worst = max(points[more][name] / points[fewer][name] for fewer, more in tenfold)
            listed = ", ".join(
                f"{n:,}: {value:,.1f}" for n, value in zip(counts, values, strict=True)
            )
            print(
                f"{what}; {name}: {listed}; at most {worst:.1f} times",
                flush=True,
            )
            axes.loglog(counts, values, marker="o", label=name)
        axes.loglog(counts, [n / counts[0] for n in counts], ":", color="grey", label="linear")
        axes.set_xticks(counts, [f"{n:,}" for n in counts])
        axes.set_xticks([], minor=True)
        axes.set_xlabel(what)
        axes.grid(alpha=0.3)
    figure.legend(
        *axes.get_legend_handles_labels(), loc="outside upper center", ncols=4, frameon=False
    )
    Path("build").mkdir(exist_ok=True)
    figure.savefig("build/scaling.png", dpi=90)
