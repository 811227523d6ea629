"""The three-peer network of Meghini, Tzitzikas and Analyti, with objects of our own choosing.

Prints the exchange for `a2 AND a3` under both engines.
"""

import tempfile
from pathlib import Path

from taxonet.cli.processes import Cluster

HERE = Path(__file__).parent

with tempfile.TemporaryDirectory() as folder, Cluster(Path(folder)) as cluster:
    nodes = [cluster.add(name) for name in "abc"]
    cluster.introduce()
    for node in nodes:
        node.json("import", HERE / f"{node.name}.taxo", HERE / f"{node.name}.csv")
    cluster.start()
    for engine in ("paths", "tabled"):
        done = nodes[0].run("query", "a2 AND a3", "--fresh", "--trace", "--engine", engine)
        print(f"--engine {engine}\n{done.stderr}Answer: {' '.join(done.stdout.split())}\n")
