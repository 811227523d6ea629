"""The first page with facets: beside one FTS5 database, at a distance, and of a million records."""

import http.client
import json
import os
import random
import statistics
import subprocess
import sys
from contextlib import ExitStack
from functools import partial
from pathlib import Path
from typing import Any
from urllib.parse import urlencode

import central_search
from measuring import Api, peak_megabytes, ratio, side_by_side, spread, timed

from faults.internet import PORT, Internet
from support.shared import DATA
from taxonet.cli.processes import Cluster, NodeProcess, wait_until
from taxonet.node.home.home import Home
from taxonet.node.source.terms import Rule, Term

EXAMPLE = Path(__file__).parents[1] / "examples" / "museums"
SEARCHES = [
    *("venice", "eagle", "cezanne", "hokusai", "venice turner", "pittsburgh bridge"),
    *("turner", "furnishings", "architecture"),
]
ROUNDS = 21
ROUND_TRIP = 0.1
RECORDS = int(os.environ.get("TAXONET_BENCH_RECORDS", "1000000"))

# The benchmark's own process cannot reach a node's API in another namespace, so this runs there.
TIMER = """
import json, sys, time
from taxonet.cli import Client
client = Client(sys.argv[1])
def traffic():
    counters = client.status()["counters"]
    return counters["bytes_sent"] + counters["bytes_received"]
for given in json.loads(sys.argv[2]):
    before, began = traffic(), time.perf_counter()
    found = client.call("GET", "search", given | {"fresh": True, "timeout": 600})
    seconds = time.perf_counter() - began
    assert found["complete"], found["missing"]
    print(json.dumps([seconds, traffic() - before, found["count"]]))
"""


def from_within(node: NodeProcess, searches: list[dict[str, Any]]) -> list[list[Any]]:
    """The seconds, the bytes between peers and the count of each."""
    command = [*node.command[:5], "-c", TIMER, node.home, json.dumps(searches)]
    return list(map(json.loads, subprocess.check_output(command).splitlines()))


def wait_until_settled(*nodes: NodeProcess) -> None:
    def is_settled(node: NodeProcess) -> bool:
        now = node.json("status")
        is_connected = all(peer["state"] == "connected" for peer in now["peers"])
        return is_connected and not (now["unpublished"] or now["indexing_words"])

    wait_until(lambda: all(map(is_settled, nodes)), "publishing and indexing", 1200)


def start_apart(internet: Internet, first: NodeProcess, second: NodeProcess) -> None:
    flags = "--listen", f"0.0.0.0:{PORT}", "--bootstrap", internet.open_host(first)
    internet.open_host(second)
    first.start(*flags)
    second.start(*flags)


# The two museums


def museums(cluster: Cluster) -> None:
    tate, carnegie = cluster.add("tate"), cluster.add("carnegie")
    cluster.introduce()
    tate.json("import", DATA / "museums/tate-artworks.tar.gz", "--object-column", "acno")
    carnegie.json("import", DATA / "museums/cmoa-records.tar.gz")
    for node in (tate, carnegie):
        node.json("import", EXAMPLE / f"{node.name}.taxo")
    cluster.start()
    wait_until_settled(tate, carnegie)
    beside_one_database(cluster.folder / "central.db", tate, carnegie)
    for node in (tate, carnegie):
        node.stop()
    if os.geteuid() == 0:
        at_a_distance(tate, carnegie)


def beside_one_database(path: Path, tate: NodeProcess, carnegie: NodeProcess) -> None:
    api = Api(tate)
    firsts = {text: timed(partial(api.search, text)) for text in SEARCHES}
    pages = {text: api.search(text) for text in SEARCHES}

    def objects(terms: list[Any]) -> dict[str, list[str]]:
        return {each["term"]: api.query(each["written"])["objects"] for each in terms}

    naming = {text: page for text, page in pages.items() if page["named"]}
    facets = {text: objects(page["facets"]["terms"]) for text, page in naming.items()}
    facets[""] = objects(api.search("")["facets"]["terms"])
    named = {text: set().union(*objects(page["named"]).values()) for text, page in naming.items()}
    central_search.build(path, [tate, carnegie], facets, named)

    with ExitStack() as stack:
        command = [sys.executable, central_search.__file__, path]
        server = stack.enter_context(subprocess.Popen(command, stdout=subprocess.PIPE))
        stack.callback(server.kill)
        assert server.stdout
        connection = http.client.HTTPConnection("127.0.0.1", int(server.stdout.readline()))

        def central(text: str) -> Any:
            connection.request("GET", f"/?{urlencode({'q': text})}")
            return json.loads(connection.getresponse().read())

        ratios = []
        for text, page in pages.items():
            their_first = timed(partial(central, text))
            theirs, ours = central(text), page["facets"]
            assert theirs["count"] == page["count"], text
            assert theirs["facets"]["holders"] == {h["peer"]: h["count"] for h in ours["holders"]}
            assert theirs["facets"]["terms"] == {t["term"]: t["count"] for t in ours["terms"]}
            works = {"one": partial(central, text), "two": partial(api.search, text, fresh=1)}
            seconds = side_by_side(works, ROUNDS)
            ratios.append(ratio(seconds["two"], seconds["one"]))
            print(
                f"{text} ({page['count']:,}): one database {spread(seconds['one'])}, "
                f"Taxonet {spread(seconds['two'])}: {ratios[-1]:.1f} times; "
                f"first {1000 * their_first:.1f} and {1000 * firsts[text]:.1f} ms"
            )
        print(f"Geometric mean: {statistics.geometric_mean(ratios):.2f} times")


def at_a_distance(tate: NodeProcess, carnegie: NodeProcess) -> None:
    with Internet(ROUND_TRIP) as internet:
        start_apart(internet, tate, carnegie)
        wait_until_settled(tate, carnegie)
        found = from_within(tate, [{"q": text} for text in SEARCHES * 4])
        trips = [seconds / ROUND_TRIP for seconds, _, _ in found]
        first, later = trips[: len(SEARCHES)], trips[len(SEARCHES) :]
        print(
            f"At 100 ms, in round trips: the first search {first[0]:.1f}, the first of each other "
            f"up to {max(first[1:]):.1f}, repeats {statistics.median(later):.1f} "
            f"(worst {max(later):.1f}); "
            f"{statistics.median(size for _, size, _ in found):,.0f} bytes"
        )
        for node in (tate, carnegie):
            node.stop()


# A million records


def object_id(number: int) -> str:
    return f"urn:example:object:{number:07}"


def fill(owner: NodeProcess) -> None:
    """Four in five are a "study". Each has three of 1,000 terms, ten beneath each under t0."""
    rng = random.Random(0)
    words = [f"word{number}" for number in range(20_000)]
    with Home(owner.home).store() as store, store.edit() as edit:
        for number in range(1, 1000):
            edit.add_rule(Rule((Term(f"t{number}"),), f"t{(number - 1) // 10}"))
        for number in range(RECORDS):
            title = " ".join(["Study" if number % 5 else "View", "of", *rng.choices(words, k=3)])
            year, link = str(rng.randrange(1600, 2000)), f"https://example.org/{number}"
            edit.record(object_id(number), (title, f"Maker {number % 5000}", year, link, ""))
            for term in rng.sample(range(1, 1000), 3):
                edit.tag(object_id(number), f"t{term}")


def million(cluster: Cluster) -> None:
    asker, owner = cluster.add("asker"), cluster.add("owner")
    cluster.introduce()
    fill(owner)
    with Home(asker.home).store() as store, store.edit() as edit:
        for number in range(1, 11):
            edit.add_rule(Rule((Term(f"t{number}", "owner"),), f"Subject{number}"))
            edit.add_rule(Rule((Term(f"Subject{number}"),), "Everything"))
        for number in range(1000):
            edit.title(f"asker:{number}", "Study of our own")

    def report(what: str, **given: str) -> None:
        first, *others = from_within(asker, [given] * 6)
        print(
            f"{what}: {first[2]:,} matches; first {1000 * first[0]:,.0f} ms, then "
            f"{spread([each[0] for each in others])}; {others[-1][1]:,} bytes",
            flush=True,
        )

    with Internet() as internet:
        start_apart(internet, owner, asker)
        indexing = timed(
            lambda: wait_until(lambda: not owner.json("status")["indexing_words"], "words", 1200)
        )
        wait_until_settled(owner, asker)
        size = sum(file.stat().st_size for file in owner.home.glob("words.db*")) / 1e6
        print(f"{RECORDS:,} records: indexed in {indexing:.0f} s while publishing, {size:.0f} MB")
        internet.round_trip = ROUND_TRIP
        for node in (owner, asker):
            internet.throttle(node.name, "10mbit", 0.2)
        report("A word", q="study")
        report("A phrase, by title", q='"study of"', sort="title")
        report("A word, newest first", q="study", sort="newest")
        report("A mapped term", q="everything")
        print(f"The holder's peak memory: {peak_megabytes(owner):.0f} MB")
        for shared in (1000, 10_000, 100_000):
            numbers = random.Random(0).sample(range(RECORDS), min(shared, RECORDS))
            loans = cluster.folder / "loans.csv"
            loans.write_text("id,title\n" + "".join(f"{object_id(n)},On loan\n" for n in numbers))
            asker.json("import", loans, "--replace")
            wait_until_settled(owner, asker)
            report(f"A word, with {shared:,} objects held by both", q="study")
            holders = asker.json("search", "study", "--timeout", "600")["facets"]["holders"]
            ours = next(each["count"] for each in holders if each["peer"] == asker.id)
            assert ours == 1000 + sum(number % 5 > 0 for number in numbers)
        for node in (owner, asker):
            node.stop()


def main(cluster: Cluster) -> None:
    if DATA.is_dir():
        museums(cluster)
    else:
        print("The museums are skipped: their records are not in ../shared/data")
    if os.geteuid():
        print("Distance and the million records are skipped: network namespaces need root")
        return
    with Cluster(cluster.folder / "million") as own:
        million(own)
