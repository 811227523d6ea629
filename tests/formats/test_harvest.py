"""Harvesting a real repository over loopback. What the repository holds is the oracle."""

import json
import random
import re
import subprocess
import threading

import pytest
from formats.repository import DAYS, SECONDS, Reply, Repository, oai_error, with_token

from support.processes import wait_until
from taxonet.node.errors import TaxonetError
from taxonet.node.formats import limits
from taxonet.node.formats.harvesting.harvester import Request, harvest
from taxonet.node.formats.imports import list_imports, remove_import


class Pauses(list):
    """Stands in for the event that a harvest sleeps on."""

    def wait(self, seconds):
        self.extend([seconds] if seconds else [])

    def is_set(self):
        return False


@pytest.fixture
def repository():
    with Repository() as running:
        for number in range(10):
            running.put(
                number, f"Work {number}", "Maps", f"Place {number % 4}", sets=["ab"[number % 2]]
            )
        running.wait(days=2)
        yield running


def run(desk, repository, pauses=None, **given):
    return harvest(
        desk.store, Request(repository.url, **given), stop=Pauses() if pauses is None else pauses
    )


def holdings(desk):
    return {name: record.title for name, record in desk.records.items()}, desk.tags


def is_copy(desk, repository):
    assert holdings(desk) == (repository.titles, repository.tags)
    return desk.vocabulary.terms == {subject for _, subject in repository.tags}


def listed(desk):
    with desk.store.reading() as connection:
        return list_imports(connection)


def at(numbers, change):
    return lambda reply, _, number: change(reply) if number in numbers else reply


@pytest.mark.parametrize("prefix", ["oai_dc", "marc21"])
@pytest.mark.parametrize(
    ("granularity", "since"), [(SECONDS, "2020-03-03T12:00:00Z"), (DAYS, "2020-03-03")]
)
def test_later_runs_take_only_changes(desk, repository, prefix, granularity, since):
    repository.granularity = granularity
    assert run(desk, repository, metadata_prefix=prefix).counts["added"] == 10
    assert is_copy(desk, repository)
    assert [set(asked) for asked in repository.requests[1:]] == [{"verb", "resumptionToken"}] * 3

    repository.put(1, "Renamed", "Charts")  # within the second of the last run
    repository.wait(hours=1)
    repository.put(10, "New", "Maps")
    repository.delete(3)
    repository.delete(7)
    outcome = run(desk, repository)
    assert repository.requests[4] == {
        "verb": "ListRecords",
        "metadataPrefix": prefix,
        "from": since,
    }
    assert (outcome.received, outcome.counts) == (4, {"added": 1, "changed": 1, "deleted": 2})
    assert is_copy(desk, repository) and not outcome.report.warnings


def test_no_records_match_is_no_error_and_no_edit(desk, repository):
    run(desk, repository)
    revision = desk.store.revision()
    outcome = run(desk, repository)
    assert (outcome.received, outcome.error, desk.store.revision()) == (0, "", revision)


def test_sets_are_separate_imports(desk, repository):
    run(desk, repository, set_spec="a")
    harvest(desk.store, Request(repository.url + "?verb=ListRecords&set=b"))
    assert [(entry["name"][-6:], entry["records"]) for entry in listed(desk)] == [
        ("?set=a", 5),
        ("?set=b", 5),
    ]
    with desk.store.edit() as edit:
        remove_import(edit, repository.url + "?set=a")
    assert set(desk.records) == {f"oai:test:{number}" for number in (1, 3, 5, 7, 9)}


def test_a_repository_that_forgets_deletions_needs_a_full_run(desk, repository):
    repository.deletions = "no"
    run(desk, repository)
    del repository.works["oai:test:4"]
    assert "--full" in next(iter(run(desk, repository).report.warnings))
    assert run(desk, repository, full=True).counts["deleted"] == 1
    assert is_copy(desk, repository)
    repository.works = {}
    run(desk, repository, full=True)
    assert len(desk.records) == 9


@pytest.mark.parametrize(
    ("headers", "expected"),
    [
        ({"Retry-After": "7"}, [7, 7]),
        (
            {
                "Retry-After": "Sun, 01 Mar 2020 12:00:30 GMT",
                "Date": "Sun, 01 Mar 2020 12:00:00 GMT",
            },
            [30, 30],
        ),
        ({}, [1, 2]),
    ],
)
def test_a_busy_repository_is_waited_for(desk, repository, headers, expected):
    repository.fault = at({2, 3}, lambda _: Reply(status=503, headers=headers))
    assert not run(desk, repository, pauses := Pauses()).error
    assert pauses == expected and is_copy(desk, repository)


@pytest.mark.parametrize(
    "fault",
    [
        lambda reply: Reply(reply.body, cut_at=len(reply.body) // 2),
        lambda reply: Reply(reply.body[: reply.body.index(b"<resumptionToken")]),
        lambda _: Reply(),
        lambda _: Reply(b"Oops", 500),
        lambda _: oai_error("badResumptionToken"),
        lambda _: Reply(oai_error("badResumptionToken").body, 422),
        lambda _: oai_error("noRecordsMatch"),
    ],
    ids=["dropped", "ends early", "empty", "500", "expired", "expired with 422", "vanished"],
)
def test_a_fault_midway_is_overcome_or_resumed(desk, new_desk, repository, fault):
    repository.fault = at({3}, fault)
    assert not run(desk, repository).error and is_copy(desk, repository)

    other = new_desk()
    repository.fault = lambda reply, *_: fault(reply) if b"Work 6" in reply.body else reply
    outcome = run(other, repository)
    assert not outcome.to_json()["complete"] and len(other.records) == 6
    assert listed(other)[0]["harvest"]["error"] == outcome.error
    repository.fault = at((), None)
    repository.put(0, "Changed meanwhile", "Maps")
    repository.wait(days=1)
    assert not run(other, repository).error and len(other.records) == 10
    run(other, repository)
    assert is_copy(other, repository) and listed(other)[0]["harvest"]["complete"]


def test_records_that_move_up_during_a_pause_are_not_missed(desk, repository):
    repository.fault = at(range(3, 7), lambda _: Reply(status=502))
    assert run(desk, repository).error
    del repository.works["oai:test:0"]
    assert not run(desk, repository).error and is_copy(desk, repository)


@pytest.mark.parametrize(
    "token", [lambda _: "same", lambda number: number % 3, lambda number: number]
)
def test_tokens_without_end(desk, repository, monkeypatch, token):
    monkeypatch.setattr(limits, "IDLE_PAGES", 5)
    first = repository.answer({"verb": "ListRecords", "metadataPrefix": "oai_dc"})
    repository.fault = lambda _, __, number: with_token(first, token(number))
    assert "for ever" in run(desk, repository).error
    assert len(desk.records) == 3 and len(repository.requests) <= 8
    repository.fault = at((), None)
    assert not run(desk, repository).error and is_copy(desk, repository)


def test_one_token_that_moves_on_cannot_be_asked_again(desk, repository):
    pages = [repository.answer({"verb": "ListRecords", "metadataPrefix": "oai_dc"})]
    while token := re.search(rb">([^<]+)</resumptionToken", pages[-1].body):
        pages.append(
            repository.answer({"verb": "ListRecords", "resumptionToken": token[1].decode()})
        )
    remaining = []

    def cursor(_, arguments, number):
        if "metadataPrefix" in arguments:
            remaining[:] = pages
        reply = with_token(remaining.pop(0), "session" if remaining else "")
        return Reply(reply.body, cut_at=9) if number == 4 + 3 else reply

    repository.fault = cursor
    assert not run(desk, repository).error and is_copy(desk, repository)


@pytest.mark.parametrize(
    ("written", "title"),
    [
        (b"A\x0bB\x00", "A B"),
        (b"A&#x1F;B&#0;", "A B"),
        (b"A &amp; B & C&nbsp;D", "A & B & C D"),
        (b"Caf\xe9", "Café"),
        (b"<![CDATA[<record><header> & \x01]]>", "<record><header> &"),
    ],
)
def test_characters_that_xml_forbids(desk, repository, written, title):
    repository.put(3, "Zürich Genève", "Maps")
    repository.fault = lambda reply, *_: Reply(reply.body.replace(b"Work 4", written))
    outcome = run(desk, repository)
    repository.works["oai:test:4"].title = title
    assert is_copy(desk, repository)
    assert [finding.examples[0].text for finding in outcome.report.warnings.values()] == [
        "oai:test:4"
    ]


def test_a_broken_record_keeps_its_earlier_version(desk, repository):
    run(desk, repository)
    repository.put(4, "Broken", "Other")
    repository.put(5, "Fine", "Other")
    repository.fault = lambda reply, *_: Reply(reply.body.replace(b"Broken", b"<b>"))
    (skipped,) = run(desk, repository).report.skipped.values()
    assert skipped.examples[0].text == "oai:test:4: not valid XML: mismatched tag"
    assert [desk.records[f"oai:test:{n}"].title for n in (4, 5)] == ["Work 4", "Fine"]


def test_a_repository_that_overstates_its_granularity(desk, repository):
    run(desk, repository)
    repository.put(11, "New", "Maps")
    repository.fault = lambda reply, asked, _: (
        oai_error("badArgument") if "T" in asked["from"] else reply
    )
    assert not run(desk, repository).error and is_copy(desk, repository)


@pytest.mark.parametrize(
    ("prefix", "reply", "cause"),
    [
        ("ead", None, "cannotDisseminateFormat"),
        ("mods", None, "neither Dublin Core nor MARCXML"),
        ("", Reply(b"<html><p>Welcome</html>"), "not OAI-PMH"),
        ("", Reply(status=404), "HTTP 404"),
        ("", Reply(status=302, headers={"Location": "/oai?verb=ListRecords"}), "redirects"),
        ("", Reply(status=503, headers={"Retry-After": "1"}), "another wait of 1 s"),
        ("", Reply(status=503, headers={"Retry-After": "86400"}), "another wait of 86,400 s"),
        ("", Reply(b" " * 20_000), "over 10,000 bytes"),
    ],
)
def test_a_harvest_that_cannot_start_leaves_nothing(
    desk, repository, monkeypatch, prefix, reply, cause
):
    monkeypatch.setattr(limits, "RESPONSE_BYTES", 10_000)
    repository.fault = lambda real, *_: reply or real
    with pytest.raises(TaxonetError, match=cause):
        run(desk, repository, metadata_prefix=prefix)
    assert not listed(desk)


@pytest.mark.parametrize("prefix", ["oai_dc", "marc21"])
def test_any_history_ends_as_a_copy(desk, repository, monkeypatch, prefix):
    monkeypatch.setattr(limits, "HARVEST_BATCH_BYTES", 2000)
    chance = random.Random(prefix)
    faults = [Reply(status=500), oai_error("badResumptionToken"), Reply(b"<OAI-PMH>")]
    for _ in range(6):
        for number in chance.sample(range(20), 8):
            if f"oai:test:{number}" in repository.works and chance.random() < 0.4:
                repository.delete(number)
            else:
                repository.put(
                    number,
                    f"Title {chance.random()}",
                    *chance.sample(["Ink", "Oil", "Tin", "Wax"], 2),
                )
        repository.wait(hours=chance.choice([0, 5, 30]))
        repository.fault = lambda reply, asked, _: (
            chance.choice(faults) if "resumptionToken" in asked and chance.random() < 0.6 else reply
        )
        run(desk, repository, metadata_prefix=prefix)
    repository.fault = at((), None)
    run(desk, repository)
    run(desk, repository)
    assert is_copy(desk, repository)


def test_a_killed_harvest_goes_on_from_its_page(cluster, repository):
    node = cluster.add("a")
    reached, release = threading.Event(), threading.Event()
    repository.fault = at({3}, lambda reply: (reached.set(), release.wait(60)) and reply)
    with subprocess.Popen(
        [*node.command, "--home", node.home, "harvest", repository.url]
    ) as process:
        assert reached.wait(60)
        process.kill()
    release.set()
    assert "unfinished" in node.run("imports", "list").stderr

    repository.fault = at({5}, lambda _: Reply(status=403))
    done = node.run("harvest", repository.url, "--json")
    assert repository.requests[3] == repository.requests[2]
    assert (done.returncode, json.loads(done.stdout)["added"]) == (3, 9) and "403" in done.stderr
    assert node.json("imports", "refresh")["complete"]
    assert node.json("query", "Maps", "--local")["count"] == 10


def test_a_running_node_harvests_on_its_schedule(cluster, repository):
    node = cluster.add("a")
    node.start()
    assert node.json("harvest", repository.url, "--every", "0.2s")["every"] == 0.2
    assert node.client.query("Maps")["count"] == 10
    node.stop()
    repository.delete(2)
    node.start()
    wait_until(lambda: node.client.query("Maps")["count"] == 9, "the deletion")
    repository.put(20, "New", "Maps")
    wait_until(lambda: "oai:test:20" in node.client.query("Maps")["objects"], "the new record")
    assert node.json("harvest", repository.url, "--every", "never")["every"] is None
    assert node.client.call("GET", "imports")["imports"][0]["harvest"]["every"] is None


@pytest.mark.parametrize(
    "url", ["oai", "file:///oai", "http://", "http://[", "http://a..b/", "http://a:x"]
)
def test_what_is_no_address_is_refused_before_any_request(desk, url):
    with pytest.raises(TaxonetError, match="is not an address"):
        harvest(desk.store, Request(url))
