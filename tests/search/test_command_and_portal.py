"""`search` and the portal, through real processes and sockets."""

import csv
import http.client
import json
import os
import pty
import subprocess
from contextlib import closing, suppress
from urllib.parse import urlencode

import pytest
import trio
from rich.cells import cell_len

from support.processes import Cluster
from taxonet.cli.api import server
from taxonet.cli.api.http import ROUTES, Rejected
from taxonet.cli.api.throttle import Throttle
from taxonet.cli.client import read_api_file
from taxonet.cli.tables import laid_out
from taxonet.node import TaxonetError, limits
from taxonet.node.home.home import Home

MANY = 24_368
LONG_TITLE = "神奈川沖浪裏, or the great wave \x1b[31m" + "and so on " * 20


@pytest.fixture(scope="module")
def london(tmp_path_factory):
    """Rome, its partner, keeps its many objects out of the index."""
    with Cluster(tmp_path_factory.mktemp("search")) as cluster:
        london, rome = cluster.add("london"), cluster.add("rome")
        cluster.introduce()
        with Home(rome.home).store() as store, store.edit() as edit:
            for n in range(MANY):
                edit.record(f"r:{n}", (f"Veduta {n}", "Piranesi", "c. 1750", f"http://r/{n}", ""))
                edit.tag(f"r:{n}", "Stampa")
        with Home(london.home).store() as store, store.edit() as edit:
            edit.record("l:wave", (LONG_TITLE, "=Hokusai()", "1831", "", "http://l/wave.jpg"))
            edit.record("r:7", ("View of Rome", "", "", "", ""))
        london.json("rule", "add", "Stampa@rome <= Print")
        london.start("--portal", "127.0.0.1:0", "--no-pictures")
        rome.start("--bootstrap", london.address, "--no-publish")
        yield london
    assert "Traceback" not in london.log.read_text() + rome.log.read_text()


def test_json_has_the_records_their_holders_and_facets(london):
    found = london.json(
        "search", "piranesi", "7", "--in", "Print", "--from", "1700", "--to", "1760"
    )
    assert (found["count"], found["complete"], found["missing"]) == (1, True, [])
    (hit,) = found["results"]
    assert [holder["name"] for holder in hit.pop("holders")] == ["london", "rome"]
    assert hit == {
        "id": "r:7",
        "title": "View of Rome",
        "creator": "Piranesi",
        "date": "c. 1750",
        "link": "http://r/7",
        "image": "",
    }
    facets = london.client.search("veduta", holder="rome", limit=0)["facets"]
    assert [(each["name"], each["count"]) for each in facets["holders"]] == [
        ("rome", MANY),
        ("london", 1),
    ]
    assert [(each["term"], each["count"]) for each in facets["terms"]] == [("Print", MANY)]


def test_a_word_may_start_with_a_dash_but_a_misspelt_flag_is_refused(london):
    assert london.run("search", "-wave", "--count").stdout == "1\n"
    done = london.run("search", "wave", "--limt", "3")
    assert (done.returncode, "--limit" in done.stderr) == (2, True)


def test_csv_has_every_record_at_any_size(london):
    rows = list(csv.reader(london.run("search", "--csv", "--sort", "date").stdout.splitlines()))
    assert rows[0] == ["object", "title", "creator", "date", "link", "image", "holder"]
    assert rows[-1][2:] == ["'=Hokusai()", "1831", "", "http://l/wave.jpg", "london"]
    expected = {
        (f"r:{n}", f"Veduta {n}", "Piranesi", "c. 1750", f"http://r/{n}", "", "rome")
        for n in range(MANY)
    }
    assert len(rows) == MANY + 2
    assert [row[0] for row in expected - set(map(tuple, rows))] == ["r:7"]

    rows = list(csv.reader(london.run("query", "Print", "--csv").stdout.splitlines()))
    assert sum(bool(title) for _, title in rows[1:]) == MANY


def test_a_terminal_gets_a_table_that_fits_it(london):
    ours, theirs = pty.openpty()
    command = [*london.command, "--home", london.home, "search", "--sort", "newest", "--limit", "3"]
    subprocess.run(command, stdout=theirs, env=os.environ | {"COLUMNS": "60"}, check=True)
    os.close(theirs)
    shown = b""
    with suppress(OSError), open(ours, "rb", buffering=0) as terminal:
        while data := terminal.read(4096):
            shown += data
    lines = shown.decode().replace("\x1b[1m", "").replace("\x1b[0m", "").splitlines()
    assert max(map(cell_len, lines)) <= 60
    assert lines[1].startswith("神奈川沖浪裏")
    assert "\x1b" not in "".join(lines)
    assert "Holders: rome (24,368), london (2)" in lines


def test_other_tables_wrap_their_prose_and_keep_their_ids_whole():
    row = "x" * 32, "a long sentence that explains what is wrong, 鳥鳥鳥鳥鳥鳥鳥鳥鳥鳥 and more"
    _, *lines = laid_out(["Peer", "Problem"], [row], 50, cut=False)
    assert max(map(cell_len, lines)) <= 50
    assert "".join("".join(lines).split()) == "".join("".join(row).split())
    assert lines[0].startswith(row[0])


def visit(node, path, method="GET", headers=None, body=None, **given):
    address = node.client.status()["portal"].removeprefix("http://")
    with closing(http.client.HTTPConnection(address)) as portal:
        portal.request(method, f"{path}?{urlencode(given)}", body, headers or {})
        reply = portal.getresponse()
        reply.body = reply.read()
    return reply


def test_the_portal_searches_with_no_token_and_has_no_other_route(london):
    found = json.loads(visit(london, "/api/search", q="浪裏", headers={"Host": "example.org"}).body)
    assert [hit["id"] for hit in found["results"]] == ["l:wave"]
    assert "http:" not in visit(london, "/").getheader("content-security-policy")

    assert server.ROUTE_MODULES
    token = {"Authorization": f"Bearer {read_api_file(str(london.home))[1]}"}
    served = {
        (method, path)
        for method, path in ROUTES
        if visit(london, path, method, token).status not in (404, 405)
    }
    pages = {path for _, path in served if path.startswith("/console/")}
    assert served - {("GET", path) for path in pages} == {
        ("GET", path) for path in ("/", "/api/search", "/api/object")
    }
    assert pages.isdisjoint({"/console/main.js", "/console/index.html", "/console/import.js"})
    assert visit(london, "/console/../api.json").status == 404


def test_the_portal_bounds_what_one_request_costs(london):
    def search(**given):
        reply = visit(london, "/api/search", **given)
        return reply.status, reply.body.decode()

    assert len(json.loads(search(limit=10**6, fresh=1)[1])["results"]) == limits.PORTAL_PAGE
    assert search(q="veduta 77", format="csv")[1].count("\n") == 2
    for given in ({"offset": 20_000}, {"format": "csv"}):
        assert search(**given) == (
            400,
            '{"error":"only the first 10,000 results can be had; narrow the search"}',
        )
    for query in ("Stampa@rome", "x@nobody", "x@" + "a" * 32):
        assert search(**{"in": query}) == (
            400,
            '{"error":"`in` must be a query in this collection\'s own terms"}',
        )
    assert search(q="x" * 10_000)[0] == 414
    assert search(body=b"{}")[0] == 413


def test_a_visitor_who_floods_the_portal_is_slowed_and_no_other(london):
    def status(address):
        reply = visit(london, "/api/search", headers={"X-Forwarded-For": address}, q="wave")
        return reply.status, reply.getheader("retry-after")

    # What a visitor writes ahead of the proxy's own entry changes nothing.
    statuses = (status(f"10.0.{n // 250}.{n % 250}, 192.0.2.1") for n in range(2000))
    assert next(each for each in statuses if each[0] != 200) == (429, "1")
    assert status("192.0.2.2") == (200, None)
    assert london.client.search("wave")["count"] == 1


async def test_all_visitors_together_get_only_part_of_the_time(autojump_clock):
    throttle, spent, statuses = Throttle(), [], set()
    under_way = most_at_once = 0

    async def visitor(address):
        nonlocal under_way, most_at_once
        while trio.current_time() < 200:
            try:
                async with throttle.turn(address):
                    most_at_once = max(most_at_once, under_way := under_way + 1)
                    await trio.sleep(0.5)
                    under_way -= 1
                    spent.append(0.5)
            except Rejected as rejection:
                statuses.add(rejection.status)
                await trio.sleep(3)

    async with trio.open_nursery() as tasks:
        for number in range(50):
            tasks.start_soon(visitor, str(number))
    burst, regained = limits.PORTAL_CREDIT
    assert 200 * regained < sum(spent) < burst + 205 * regained
    assert (most_at_once, statuses) == (limits.PORTAL_SEARCHES, {503})


def test_a_port_in_use_and_a_file_name_with_a_path_are_refused(london, cluster):
    taken = london.client.status()["portal"].removeprefix("http://")
    done = cluster.add("other").run("run", "--listen", "127.0.0.1:0", "--portal", taken)
    assert (done.returncode, "the portal cannot listen" in done.stderr) == (1, True)
    for name in ("../identity.pem", "..", ""):
        with pytest.raises(TaxonetError, match="cannot be a file's name"):
            london.client.call("POST", "upload", {"name": name, "data": ""})
    with pytest.raises(TaxonetError, match="no longer here"):
        london.client.call("POST", "import", {"upload": ".."})
