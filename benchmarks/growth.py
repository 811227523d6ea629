"""Half a million records on one node, and then five million, with default settings."""

import time

from catalogues import records, write_csv
from importing import time_import
from measuring import peak_megabytes

from taxonet.cli.processes import Cluster

SIZES = 500_000, 5_000_000


def main(cluster: Cluster) -> None:
    rows = []
    for size in SIZES:
        node = cluster.add(f"n{size}")
        write_csv(file := cluster.folder / f"{size}.csv", records(size))
        imported = time_import(node, file, size)
        began = time.perf_counter()
        node.start()
        while node.client.status()["indexing_words"]:
            time.sleep(0.2)
        found = node.json("search", "collected")
        assert found["complete"]
        assert found["count"] == size
        serving = time.perf_counter() - began
        rows.append((imported.seconds, imported.megabytes, serving, peak_megabytes(node)))
        node.stop()
        print(
            f"{size:,} records: import {rows[-1][0]:.0f} s, {rows[-1][1]:,.0f} MB; from start to "
            f"a whole word search {rows[-1][2]:.0f} s, {rows[-1][3]:,.0f} MB",
            flush=True,
        )
    print("Growth:", ", ".join(f"{large / small:.1f}" for small, large in zip(*rows, strict=True)))
