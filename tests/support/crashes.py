"""Rounds of kill -9 during writes."""

import random
import subprocess
import time
from collections import Counter
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress

from taxonet.cli import TaxonetError

ROWS = 20_000


def crash_rounds(cluster, rounds):
    """In each, the node takes edits while a command imports, and both are killed at a random
    moment. Every acknowledged edit must last, and an import must be whole or absent."""
    rng, node, file = random.Random(0), cluster.add("crashing"), cluster.folder / "batch.csv"
    acknowledged, imports, counts = set(), {}, Counter()
    node.json("tag", "first", "edited")

    def edit(batch):
        with suppress(TaxonetError):
            for number in range(10**6):
                node.client.tag(item := f"edit:{batch}:{number}", "edited")
                acknowledged.add(item)

    def verify():
        assert acknowledged <= set(node.client.query("edited")["objects"])
        listed = node.client.call("GET", "terms", {"q": "batch", "limit": 1000})["terms"]
        found = {term["id"]: term["tagged"] for term in listed}
        assert set(found.values()) <= {ROWS}
        assert {term for term, is_done in imports.items() if is_done} <= found.keys()
        imports.update(dict.fromkeys(found, True))

    def start_import(batch):
        rows = (f"o{n + batch * ROWS // 10},batch{batch}\n" for n in range(ROWS))
        file.write_text("object,term\n" + "".join(rows))
        return subprocess.Popen(
            [*node.command, "--home", node.home, "import", file], stdout=subprocess.DEVNULL
        )

    began = time.monotonic()
    assert start_import(rounds).wait() == 0
    import_seconds = time.monotonic() - began
    with ThreadPoolExecutor(1) as threads:
        for batch in range(rounds):
            node.start()
            verify()
            editing, importing = threads.submit(edit, batch), start_import(batch)
            with suppress(subprocess.TimeoutExpired):
                importing.wait(rng.uniform(0.6, 1.2) * import_seconds)
            importing.kill()
            node.stop(kill=True)
            imports[f"batch{batch}"] = importing.wait() == 0
            counts["imports acknowledged" if importing.returncode == 0 else "imports killed"] += 1
            # Follows the machine's pace, so that the kills keep falling around the commit.
            import_seconds *= 0.8 if importing.returncode == 0 else 1.1
            editing.result()
    node.start()
    verify()
    return counts + Counter(acknowledged=len(acknowledged))
