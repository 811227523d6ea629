"""`rule add` on a running node with a million objects and 50,000 terms, beside an empty one."""

from itertools import count

from measuring import ratio, side_by_side, spread
from million import fill

from taxonet.cli.processes import Cluster

OBJECTS = 1_000_000
TERMS = 50_000
ROUNDS = 11


def main(cluster: Cluster) -> None:
    empty, full = cluster.add("empty"), cluster.add("full")
    fill(full, OBJECTS, TERMS)
    for node in (empty, full):
        node.start()
        node.json("search", "subject")  # returns once the word index is built
    numbers = count(100)
    for what, rule in (("known terms", "t{} <= t7"), ("a new term", "novelty{} <= t7")):
        works = {
            node.name: lambda n=node, r=rule: n.json("rule", "add", r.format(next(numbers)))
            for node in (empty, full)
        }
        seconds = side_by_side(works, ROUNDS)
        print(
            f"With {what}: empty {spread(seconds['empty'])}; full {spread(seconds['full'])}, the "
            f"first {1000 * seconds['full'][0]:,.0f} ms; "
            f"{ratio(seconds['full'], seconds['empty']):.2f} times"
        )
