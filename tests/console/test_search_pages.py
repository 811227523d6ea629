"""The search in the console and on the portal, which is reached through a proxy under a path."""

import csv
import http.client
import io
import threading
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from typing import NamedTuple

import pytest
from axe_playwright_python.sync_playwright import Axe
from playwright.sync_api import Page, expect

from support.processes import Cluster
from taxonet.cli.commands.ui import console_url
from taxonet.node.formats.importer import import_files
from taxonet.node.home.home import Home

MARKUP = "<img src=x onerror=alert(1)><b>bold</b>"
PICTURE = b'<svg xmlns="http://www.w3.org/2000/svg" width="40" height="30"/>'
PREFIX = "/our/collections"
WCAG = ["wcag2a", "wcag2aa", "wcag21a", "wcag21aa", "wcag22aa"]
TERMS = "format-version: 1.2\n" + "".join(
    f"\n[Term]\nid: {term}\nname: {name}\n" + f"is_a: {parent}\n" * bool(parent)
    for term, name, parent in [
        ("L:1", "animals", ""),
        ("L:2", "birds", "L:1"),
        ("L:3", "owls", "L:2"),
        ("L:4", "seal", "L:1"),
        ("L:5", "documents", ""),
        ("L:6", "seal", "L:5"),
        ("L:7", MARKUP, ""),
    ]
)


class Outside(BaseHTTPRequestHandler):
    """A holder's picture server, and the reverse proxy in front of the portal."""

    def do_GET(self):
        if self.path.startswith(f"{PREFIX}/"):
            portal = http.client.HTTPConnection(self.server.portal.removeprefix("http://"))
            portal.request("GET", self.path.removeprefix(PREFIX))
            with portal.getresponse() as reply:
                self.answer(reply.status, reply.getheaders(), reply.read())
            portal.close()
            return
        self.server.asked.append((self.path, self.headers.get("referer")))
        is_there = self.path.startswith("/pictures/")
        self.answer(
            200 if is_there else 404, [("content-type", "image/svg+xml")], PICTURE * is_there
        )

    def answer(self, status, headers, body):
        self.send_response_only(status)
        for header in headers:
            self.send_header(*header)
        self.end_headers()
        self.wfile.write(body)


def catalogue(rows):
    text = io.StringIO()
    csv.writer(text).writerows(
        [("id", "subject", "title", "creator", "date", "url", "image"), *rows]
    )
    return text.getvalue()


@pytest.fixture(scope="module")
def outside():
    with ThreadingHTTPServer(("127.0.0.1", 0), Outside) as server:
        server.asked, server.url = [], f"http://127.0.0.1:{server.server_port}"
        threading.Thread(target=server.serve_forever).start()
        yield server
        server.shutdown()


@pytest.fixture(scope="module")
def nodes(browser, outside, tmp_path_factory):
    url = outside.url
    files = {
        "london": {
            "terms.obo": TERMS,
            "rules.taxo": "Civetta@rome <= L:3",
            "objects.csv": catalogue(
                [
                    (
                        "l:1",
                        "L:3",
                        "Barn owl",
                        "Thomas Bewick",
                        "1797",
                        f"{url}/1",
                        f"{url}/pictures/1",
                    ),
                    ("l:2", "L:4", "Pup on a rock", "Thomas Bewick", "1790", "", f"{url}/lost"),
                    ("l:3", "L:6", "Wax impression", "", "1215", "", ""),
                    *(
                        (
                            f"l:c{n:02}",
                            "L:5",
                            f"Charter {n:02}",
                            "",
                            1800 + n,
                            "",
                            f"{url}/pictures/c{n}",
                        )
                        for n in range(30)
                    ),
                ]
            ),
        },
        "rome": {
            "objects.csv": catalogue(
                [("r:1", "Civetta", "Nottola di Minerva", "Anonimo", "1850", f"{url}/r1", "")]
            )
        },
    }
    folder = tmp_path_factory.mktemp("search")
    with Cluster(folder) as cluster:
        london, rome = map(cluster.add, files)
        cluster.introduce()
        for node in (london, rome):
            for name, text in files[node.name].items():
                (node.home / name).write_text(text, "utf-8")
            with Home(node.home).store() as store, store.edit() as edit:
                import_files(edit, [node.home / name for name in files[node.name]])
                if node is rome:  # a partner need not have come by its records through our import
                    script = "javascript:alert(1)"
                    edit.record(
                        "r:2", (MARKUP, MARKUP, MARKUP, script, "data:image/svg+xml,<svg/>")
                    )
                    edit.tag("r:2", MARKUP)
        london.start("--portal", "127.0.0.1:0", "--portal-name", f"London {MARKUP} $name")
        rome.start("--bootstrap", london.address, "--no-publish")
        outside.portal = london.client.status()["portal"]
        yield cluster.nodes
    assert "Traceback" not in london.log.read_text()


class Site(NamedTuple):
    page: Page
    base: str

    def visit(self, place):
        self.page.goto(f"{self.base}#/{place}")
        self.page.locator("main h1").wait_for()
        expect(self.page.locator("[aria-busy]")).to_have_count(0)
        return self.page


@pytest.fixture(scope="module")
def tab(browser, faults, nodes):
    def admit(route):
        if route.request.url.startswith("http://127.0.0.1:"):
            route.continue_()
        else:
            faults.append(f"a request to {route.request.url}")
            route.abort()

    context = browser.new_context(locale="en-GB")
    context.route("**/*", admit)
    page = context.new_page()
    page.on("console", lambda line: line.type == "error" and faults.append(line.text))
    page.on("pageerror", lambda error: faults.append(str(error)))
    page.on("dialog", lambda dialog: faults.append(f"a dialog: {dialog.message}"))
    return page


@pytest.fixture(scope="module")
def sites(tab, nodes, outside):
    link = console_url(str(nodes["london"].home))
    tab.goto(link)
    tab.get_by_role("searchbox").wait_for()
    return {
        "console": Site(tab, link.partition("#")[0]),
        "portal": Site(tab, f"{outside.url}{PREFIX}/"),
    }


@pytest.fixture(autouse=True)
def lost_picture(tolerated):
    tolerated.append("status of 404")


@pytest.fixture(params=["console", "portal"])
def site(request, sites):
    return sites[request.param]


def titles(page):
    return page.locator(".hits h3")


def facet(page, name):
    return page.get_by_role("region", name=name, exact=True)


def test_a_subject_finds_a_partners_record_and_one_click_says_why(site, outside):
    page = site.visit("search")
    page.get_by_role("searchbox").fill("Birds")
    page.keyboard.press("Enter")
    expect(titles(page)).to_have_count(2)
    expect(page.get_by_role("note")).to_contain_text("everything under the subject birds")
    expect(facet(page, "Holder").get_by_role("link")).to_have_text(["london 1", "rome 1"])
    hit = page.locator(".hits > li").filter(has_text="Nottola")
    expect(hit).to_contain_text("Anonimo · 1850")
    outward = hit.get_by_role("link", name="Holder’s page")
    expect(outward).to_have_attribute("href", f"{outside.url}/r1")
    hit.get_by_role("link", name="Why is this here?").click()
    expect(page.locator(".why .claim")).to_have_text(["birds", "owls", "Civetta"])
    page.reload()
    expect(page.get_by_role("heading", level=1)).to_have_text("Nottola di Minerva")

    site.visit("search?q=bewick+OWL").get_by_role("link", name="Why is this here?").click()
    expect(page.locator(".why li")).to_have_text(
        ["“owl” is in the title Barn owl.", "“bewick” is in the creator Thomas Bewick."]
    )


def test_facets_narrow_and_the_address_keeps_them(site):
    page = site.visit("search")
    subjects = facet(page, "Subject")
    subjects.get_by_role("button", name="Subjects under animals").click()
    subjects.get_by_role("link", name="birds 2").click()
    expect(subjects.get_by_role("link")).to_have_text(
        ["All subjects", "animals", "birds", "owls 2"]
    )
    facet(page, "Date").get_by_role("link", name="1790–1799 1").click()
    page.reload()
    expect(titles(page)).to_have_text(["Barn owl"])
    page.get_by_role("link", name="Remove 1790–1799").click()
    facet(page, "Holder").get_by_role("link", name="rome 1").click()
    expect(titles(page)).to_have_text(["Nottola di Minerva"])

    site.visit("search?q=seal")
    expect(titles(page)).to_have_count(2)
    page.get_by_role("link", name="Under documents (1)").click()
    expect(titles(page)).to_have_text(["Wax impression"])


def test_pages_orders_and_the_csv(site):
    page = site.visit("search?q=charter")
    page.get_by_label("Sort by").select_option("Newest")
    expect(titles(page).first).to_have_text("Charter 29")
    page.get_by_role("button", name="Next").click()
    expect(titles(page)).to_have_text([f"Charter {n:02}" for n in range(5, -1, -1)])
    with page.expect_download() as download:
        page.get_by_role("button", name="Download CSV").click()
    rows = list(csv.DictReader(download.value.path().read_text("utf-8").splitlines()))
    assert [(row["date"], row["holder"]) for row in rows] == [
        (str(1829 - n), "london") for n in range(30)
    ]


def test_pictures_come_lazily_without_a_referrer_and_can_be_turned_off(site, outside):
    page = site.visit("search?q=bewick&view=grid")
    owl, pup = (page.locator(".grid > li").filter(has_text=name) for name in ("owl", "Pup"))
    expect(owl.locator(".loaded img")).to_have_attribute("loading", "lazy")
    expect(pup.locator("img")).to_have_count(0)
    expect(pup.locator(".picture svg")).to_be_visible()
    assert ("/pictures/1", None) in outside.asked
    assert {referrer for _, referrer in outside.asked} == {None}

    page.get_by_label("Pictures").uncheck()
    expect(page.locator(".picture")).to_have_count(0)
    page.reload()
    site.visit("object?id=l:c29")
    expect(page.get_by_role("heading", level=1)).to_have_text("Charter 29")
    expect(page.locator("main img")).to_have_count(0)
    site.visit("search?q=bewick").get_by_label("Pictures").check()


def test_hostile_titles_and_links_stay_text(site):
    for place, selectors in {
        "search?q=onerror": [".hits h3", ".byline"],
        "search?q=onerror&view=grid": [".hits h3"],
        "object?id=r:2&words=onerror": ["h1", ".holding .chip", ".why strong"],
    }.items():
        page = site.visit(place)
        for selector in selectors:
            expect(page.locator(selector)).to_contain_text(MARKUP)
        expect(page.locator("main img, body b, a[href^='javascript'], .outward")).to_have_count(0)
    expect(page.locator(".holding")).to_contain_text("javascript:alert(1)")


def test_the_portal_has_its_name_and_takes_words_from_a_form(sites, tolerated):
    page, base = sites["portal"]
    page.goto(f"{base}?q=minerva")
    expect(titles(page)).to_have_text(["Nottola di Minerva"])
    expect(page.get_by_role("banner").get_by_role("link")).to_have_text(f"London {MARKUP} $name")
    expect(page).to_have_title(f"minerva · London {MARKUP} $name")
    tolerated.append("status of 400")
    sites["portal"].visit("search?q=minerva&from=1900&to=1800")
    expect(page.get_by_role("alert")).to_contain_text("1900, is after the last")
    page.get_by_role("link", name="Clear the filters").click()
    expect(titles(page)).to_have_count(1)


@pytest.mark.parametrize(("width", "scheme"), [(1280, "light"), (320, "dark")])
def test_axe_finds_nothing_on_the_portal_and_it_fits(sites, width, scheme):
    page = sites["portal"].page
    page.set_viewport_size({"width": width, "height": 720})
    page.emulate_media(color_scheme=scheme)
    for place in ("search?q=animals", "search?view=grid&in=L:5", "object?id=r:1&words=birds"):
        sites["portal"].visit(place)
        for folded in page.locator("details:not([open]) > summary").all()[:1]:
            folded.click()
        found = Axe().run(page, options={"runOnly": WCAG}).response
        assert [(v["id"], v["nodes"][0]["html"]) for v in found["violations"]] == [], place
        assert "color-contrast" in {rule["id"] for rule in found["passes"]}
        assert page.evaluate("document.documentElement.scrollWidth") <= width, place
    page.set_viewport_size({"width": 1280, "height": 720})
    page.emulate_media(color_scheme="light")


def test_the_console_narrows_by_any_query(sites):
    page = sites["console"].visit("search")
    page.get_by_role("combobox", name="Narrow by a query").fill("birds AND NOT Civetta@rome")
    page.keyboard.press("Enter")
    expect(titles(page)).to_have_text(["Barn owl"])


def test_an_import_is_previewed_corrected_and_replaced(sites, nodes, tolerated):
    def choose(text):
        file = {"name": "gifts.csv", "mimeType": "text/csv", "buffer": text.encode()}
        page.get_by_label("File").set_input_files(file)

    def found():
        return [(hit["title"], hit["creator"]) for hit in client.search("gift")["results"]]

    page, client = sites["console"].visit("import"), nodes["london"].client
    choose(f"id,title,subject,donor,date\ng:1,Gift {MARKUP},Vase,A. Lovelace,c. 1840\n")
    preview = facet(page, "Preview")
    expect(preview).to_contain_text(f"Gift {MARKUP} from title")
    expect(preview.locator(".unused")).to_have_text("donor")
    tolerated.append("status of 400")
    page.get_by_label("Creator").fill("nobody")
    page.keyboard.press("Enter")
    expect(page.get_by_role("alert")).to_contain_text("nobody")
    page.get_by_text("More", exact=True).click()
    page.get_by_label("The first row is").select_option("Headings")
    page.get_by_label("Creator").fill("donor")
    page.keyboard.press("Enter")
    expect(preview).to_contain_text("A. Lovelace from donor")
    assert found() == []
    page.get_by_role("button", name="Import").click()
    expect(page.get_by_role("note")).to_contain_text("Imported gifts.csv")
    assert found() == [(f"Gift {MARKUP}", "A. Lovelace")]

    choose("id,title,subject,donor,date\ng:2,Second gift,Vase,C. Babbage,1841\n")
    expect(preview).to_contain_text("It replaces the earlier file")
    page.get_by_role("button", name="Import").click()
    expect(page.get_by_role("note")).to_contain_text("Imported gifts.csv")
    assert found() == [("Second gift", "C. Babbage")]
    nodes["london"].json("imports", "refresh")
    assert found() == [("Second gift", "C. Babbage")]
    nodes["london"].json("imports", "remove", "gifts.csv")
    assert found() == []
