"""Headless Chromium, and the demo's three museums as real nodes with a few additions."""

import os
import shutil
from importlib.resources import files
from typing import NamedTuple

import pytest
from playwright.sync_api import Page, expect, sync_playwright

from support.processes import Cluster
from taxonet.cli.commands.ui import console_url
from taxonet.node.formats.importer import import_files
from taxonet.node.home.home import Home

PATIENCE_MS = 20_000
QUIET_FLAGS = [
    "--disable-gpu",
    "--disable-quic",
    "--no-first-run",
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
]
MARKUP = "<img src=x onerror=alert(1)><b>bold</b>"
LONG_WORD = "Donaudampfschifffahrt" * 6

LONDON_TERMS = f"""format-version: 1.2

[Term]
id: L:1
name: Roman coin

[Term]
id: L:2
name: {MARKUP}

[Term]
id: L:3
name: seal

[Term]
id: L:4
name: seal

[Term]
id: L:5
name: {LONG_WORD}
"""
ADDITIONS = {
    "london": {
        "terms.obo": LONDON_TERMS,
        "more.taxo": "term Fossil\n" + "".join(f"Drawer{n:02} <= Cabinet\n" for n in range(60)),
        "more.csv": "object,term,title\n"
        + "".join(f"coin:{n:02},L:1,Denarius {n}\n" for n in range(60))
        + f"odd:markup,L:2,{MARKUP}\nodd:{LONG_WORD},L:5,{LONG_WORD}\n",
    },
    "rome": {"more.csv": "object,term,title\nspecimen:ammonite,Fossil,Ammonite\n"},
    "berlin": {},
}


class Console(NamedTuple):
    page: Page
    origin: str

    def visit(self, place):
        self.page.goto(f"{self.origin}/#/{place}")
        return self.page


@pytest.fixture(scope="module")
def browser():
    """One for each module: Playwright's event loop must be gone before other tests start Trio."""
    program = os.environ.get("TAXONET_CHROMIUM") or next(
        filter(None, map(shutil.which, ("chromium", "chromium-browser"))), None
    )
    if not program:
        give_up = pytest.fail if os.environ.get("TAXONET_REQUIRE_BROWSER") else pytest.skip
        give_up("there is no chromium on PATH, and TAXONET_CHROMIUM is not set")
    expect.set_options(timeout=PATIENCE_MS)
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=program, args=QUIET_FLAGS)


@pytest.fixture(scope="module")
def museums(browser, tmp_path_factory):
    """Berlin lets nobody browse its taxonomy. A test leaves the nodes as it found them."""
    folder, demo = tmp_path_factory.mktemp("museums"), files("taxonet.cli") / "demo"
    with Cluster(folder) as cluster:
        nodes = list(map(cluster.add, ADDITIONS))
        cluster.introduce()
        for node in nodes:
            paths = [demo / f"{node.name}.taxo", demo / f"{node.name}.csv"]
            for name, text in ADDITIONS[node.name].items():
                paths.append(folder / f"{node.name}-{name}")
                paths[-1].write_text(text, "utf-8")
            with Home(node.home).store() as store, store.edit() as edit:
                import_files(edit, paths)
        Home(cluster.nodes["berlin"].home).settings_file.write_text("browse = false\n")
        cluster.start()
        cluster.wait_until_published()
        yield cluster.nodes
    for node in nodes:
        assert "Traceback" not in node.log.read_text()


@pytest.fixture(scope="module")
def faults():
    """Errors in the browser's log, and requests that leave a node's origin."""
    return []


@pytest.fixture(autouse=True)
def tolerated(faults):
    """Any fault fails the test, unless the test provokes it and adds its wording to this list."""
    wordings = []
    yield wordings
    unexpected = [fault for fault in faults if not any(part in fault for part in wordings)]
    faults.clear()
    assert unexpected == []


def opened(browser, faults, url, **options):
    origin = url.partition("/#")[0]

    def watch(sent):
        if not sent.url.startswith(f"{origin}/"):
            faults.append(f"a request to {sent.url}")

    page = browser.new_context(locale="en-GB", **options).new_page()
    page.set_default_timeout(PATIENCE_MS)
    page.on("request", watch)
    page.on("console", lambda line: line.type == "error" and faults.append(line.text))
    page.on("pageerror", lambda error: faults.append(str(error)))
    page.goto(url)
    page.get_by_role("heading", level=1).wait_for()
    return Console(page, origin)


@pytest.fixture
def open_console(browser, faults):
    """Opens a node's console in a new profile."""
    consoles = []

    def open_on(node, *, url=None, **options):
        consoles.append(opened(browser, faults, url or console_url(str(node.home)), **options))
        return consoles[-1]

    yield open_on
    for console in consoles:
        console.page.context.close()


@pytest.fixture(scope="module")
def shared_tab(browser, faults, museums):
    """A new profile for each test would take longer than the tests."""
    return opened(browser, faults, console_url(str(museums["london"].home)))


@pytest.fixture
def london(shared_tab):
    """At the query page. Leaving for an unknown page drops all that the last view held."""
    shared_tab.visit("query").get_by_text("Start from a broad term").wait_for()
    yield shared_tab
    shared_tab.visit("nowhere").get_by_text("There is no such page").wait_for()


@pytest.fixture
def markup():
    return MARKUP
