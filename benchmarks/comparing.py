"""`suggest` between two running nodes with 100,000 terms each: time and memory."""

import random
from functools import partial
from itertools import accumulate
from pathlib import Path
from typing import Any

from measuring import peak_megabytes, timed

from taxonet.cli.processes import Cluster

TERMS = 100_000


def write_generated(folder: Path, terms: int) -> None:
    """Two trees with Zipf-distributed words. Half the names match, and all objects are shared."""
    chance = random.Random(0)
    words = ["".join(chance.choices("abcdefgilmnoprstu", k=8)) for _ in range(terms // 2)]
    weights = list(accumulate(1 / rank for rank in range(1, len(words) + 1)))

    def name() -> str:
        return " ".join(chance.choices(words, cum_weights=weights, k=chance.randint(2, 5)))

    common = [name() for _ in range(terms)]
    tags = [(n // 3, chance.randrange(terms)) for n in range(terms * 15)]
    for side in "AB":
        stanzas = (
            f"[Term]\nid: {side}:{n}\nname: {common[n] if n % 2 else name()}\n"
            f'synonym: "{name()}" EXACT []\n' + f"is_a: {side}:{(n - 1) // 5}\n" * (n > 0)
            for n in range(terms)
        )
        (folder / f"{side}.obo").write_text("format-version: 1.2\n\n" + "\n".join(stanzas))
        rows = (f"item:{item},{side}:{term}\n" for item, term in tags if chance.random() < 0.9)
        (folder / f"{side}.csv").write_text("object,term\n" + "".join(rows))


def main(cluster: Cluster) -> None:
    write_generated(cluster.folder, TERMS)
    asker, peer = cluster.add("A"), cluster.add("B")
    asker.json("peer", "add", peer.name, peer.id)
    for node in (asker, peer):
        node.json("import", *(cluster.folder / f"{node.name}.{kind}" for kind in ("obo", "csv")))
    cluster.start()
    cluster.wait_until_published(1800)
    pages: list[Any] = []

    def suggest(offset: int) -> None:
        given = {"peer": peer.name, "offset": offset, "timeout": 600}
        pages.append(asker.client.call("GET", "suggest", given))

    print(f"Before: {peak_megabytes(asker):.0f} MB")
    print(f"First page: {timed(partial(suggest, 0)):.1f} s, of {pages[0]['total']:,} suggestions")
    print(f"Next page: {timed(partial(suggest, 100)):.2f} s")
    asker.client.add_rule(pages[0]["suggestions"][0]["rule"])
    print(f"After accepting one: {timed(partial(suggest, 0)):.1f} s")
    print(f"The asker's peak memory: {peak_megabytes(asker):.0f} MB")
