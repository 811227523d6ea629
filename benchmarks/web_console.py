"""The web console in headless Chromium, with 100,000 objects and as many terms under one."""

import shutil
from collections.abc import Callable

from measuring import spread, timed
from playwright.sync_api import Page, sync_playwright

from taxonet.cli.commands.ui import console_url
from taxonet.cli.processes import Cluster, NodeProcess
from taxonet.node.home.home import Home
from taxonet.node.source.terms import Rule, Term

SIZE = 100_000
ROUNDS = 5


def fill(node: NodeProcess) -> None:
    with Home(node.home).store() as store, store.edit() as edit:
        for number in range(SIZE):
            term, item = f"t{number:06}", f"item:{number:06}"
            edit.add_rule(Rule((Term(term),), "Everything"))
            edit.label(term, f"Subject {number:06}", "en")
            edit.tag(item, term)
            edit.title(item, f"Work {number:06}")


def report(what: str, action: Callable[[int], object]) -> None:
    first, *others = (timed(lambda n=n: action(n)) for n in range(1 + ROUNDS))
    print(f"{what}: first {1000 * first:,.0f} ms, then {spread(others)}", flush=True)


def measure(page: Page, origin: str) -> None:
    def complete(number: int) -> None:
        page.get_by_role("combobox", name="Query").fill(f'"Subject {number:02}')
        page.get_by_role("option", name=f"Subject {number:02}0001").wait_for()

    def turn_to(number: int) -> None:
        page.goto(f"{origin}/#/query?q=Everything&page={number + 1}")
        page.get_by_role("link", name=f"Work {25 * number:06}").wait_for()

    def download(_: int) -> None:
        with page.expect_download() as file:
            page.get_by_role("button", name="Download CSV").click()
        assert len(file.value.path().read_bytes().splitlines()) == 1 + SIZE

    page.goto(f"{origin}/#/query")
    report("Completion", complete)
    report("A page of the results", turn_to)
    report("CSV of all results", download)


def main(cluster: Cluster) -> None:
    if not (chromium := shutil.which("chromium")):
        print("Skipped: install chromium")
        return
    fill(node := cluster.add("owner"))
    cluster.start()
    node.json("search", "work")  # returns once the word index is built
    url = console_url(str(node.home))
    with sync_playwright() as playwright:
        flags = ["--disable-background-networking", "--disable-component-update"]
        page = playwright.chromium.launch(executable_path=chromium, args=flags).new_page()
        page.goto(url)
        page.get_by_role("heading", level=1).wait_for()
        measure(page, url.partition("/#")[0])
