import http.client
import json
import os

import pytest
from pyroaring import BitMap

from support.handmade import ask
from support.processes import status, wait_until
from taxonet.cli import TaxonetError
from taxonet.node import limits
from taxonet.overlay.limits import TEXT_LENGTH


def names(count, start=0):
    return [f"n{number}" for number in range(start, start + count)]


def first_refusal(peer, asks):
    for sent, message in enumerate(asks):
        peer.send("engine", message)
        if (reply := peer.engine_message())[0] == "refuse":
            return sent, reply[2][1]
    return None


@pytest.mark.parametrize(
    "message",
    [
        ask(names(limits.ASK_TERMS + 1)),
        ask(["x" * (TEXT_LENGTH + 1)]),
        ask(["t"], seconds=float("nan")),
        ["tell", bytes(16), 0, 0, [], [[0, b"", True, [0, None], [[n, ""] for n in names(1001)]]]],
        ["tell", bytes(16), 0, 0, [], [], [0, [], None, [[0, "", "", "", []]] * 20_001]],
    ],
    ids=["terms-per-want", "text-length", "seconds", "remarks", "trace-events"],
)
def test_fields_out_of_bounds(bench, message):
    peer = bench.start().stranger()
    bench.assert_dropped(peer, "malformed message", lambda: peer.send("engine", message))


@pytest.mark.parametrize(
    ("kind", "request_"),
    [
        ("fetch", [[bytes(20)] * (limits.INDEX_KEYS + 1), []]),
        ("browse", ["", "", [], 0, limits.BROWSED_TERMS + 1]),
        (
            "store",
            [
                [
                    [
                        [bytes(32), "", 0, 5, bytes(32), bytes(64)],
                        [[bytes(20), 0, bytes(limits.ENTRY_BYTES + 1), 0, b""]],
                    ]
                ]
            ],
        ),
    ],
)
def test_requests_out_of_bounds(bench, kind, request_):
    peer = bench.start().stranger()
    bench.assert_dropped(
        peer, "length" if kind != "browse" else "<=", lambda: peer.send(kind, request_, 1)
    )


def test_terms_per_ask(bench):
    too_many = ask(names(60_000), names(60_000, 60_000))
    assert first_refusal(bench.start().stranger(), [too_many]) == (
        0,
        "refused: too many terms were asked",
    )


def test_terms_per_query(bench):
    query = os.urandom(16)
    asks = (ask(names(40, 40 * n), query=query, number=n) for n in range(1, 9))
    peer = bench.start(QUERY_TERMS=100).stranger()
    assert first_refusal(peer, asks) == (2, "refused: too many terms were asked")


@pytest.mark.parametrize(
    "wants", [[["t"] * 100_000], [[n] for n in names(50_000)]], ids=["wide", "many"]
)
def test_terms_in_open_queries(bench, wants):
    bench.start()
    reasons = [
        first_refusal(bench.stranger(), (ask(*wants) for _ in range(50)))[1] for _ in range(3)
    ]
    assert reasons[0] == "refused: too many terms in one peer's open queries"
    assert reasons[-1] == "refused: too many terms in open queries"


def test_queries_per_peer_and_in_all(bench):
    bench.start(QUERIES=300)
    refusals = [first_refusal(bench.stranger(), (ask(["t"]) for _ in range(999))) for _ in range(2)]
    assert refusals == [
        (limits.QUERIES_PER_PEER, "refused: too many open queries from one peer"),
        (300 - limits.QUERIES_PER_PEER, "refused: too many open queries"),
    ]


def test_a_query_that_is_never_ended(bench):
    peer = bench.start(QUERY_SECONDS=0.5).stranger()
    peer.send("engine", ask(["t"], seconds=10**9))
    assert peer.engine_message()[0] == "tell"
    wait_until(lambda: not status(bench.node)["open_queries"], "the table to be freed")


def test_a_long_visited_set_uses_up_the_paths_budget(bench):
    peer = bench.start(";".join(f"c{n} <= t" for n in range(5000))).stranger()
    visited = [[name, "p"] for name in names(50_000)]
    peer.send("engine", ["path-ask", os.urandom(16), 1, "t", False, visited, [600, 600]])
    assert peer.engine_message()[4] is True


def test_answer_size(bench):
    answer, asked = bench.start(ANSWER_OBJECTS=100).ask_friend()
    bench.assert_dropped(bench.friend, "over 100", lambda: bench.friend.tell(asked, names(101)))
    assert (answer.result()["objects"], answer.result()["complete"]) == ([], False)


def test_a_few_bytes_that_stand_for_billions_of_objects(bench):
    answer, asked = bench.start().ask_friend()
    billions = BitMap()
    billions.add_range(0, 2**32 - 1)
    part = [0, bytes(6) + billions.serialize(), True]
    tell = ["tell", asked[1], 0, 1, [asked[2]], [part]]
    bench.assert_dropped(
        bench.friend, "an answer is over", lambda: bench.friend.send("engine", tell)
    )
    assert not answer.result()["complete"]


@pytest.mark.parametrize("limit", [{"FOREIGN_OBJECTS": 50}, {"FOREIGN_BYTES": 100}])
def test_ids_learnt_from_peers_are_forgotten_past_a_limit(bench, limit):
    answer, asked = bench.start(**limit).ask_friend()
    bench.friend.tell(asked, names(100))
    answer.exception()
    bench.assert_dropped(bench.friend, "forgetting them")
    bench.friend.channel, bench.friend.streams = os.urandom(16), []
    answer, asked = bench.ask_friend()
    bench.friend.tell(asked, ["o2"])
    assert answer.result()["objects"] == ["o2"]


@pytest.mark.parametrize("limit", ["SUBSCRIPTIONS_PER_PEER", "SUBSCRIPTIONS"])
def test_past_its_subscriptions_a_peer_gets_answers_that_it_may_not_cache(bench, limit):
    peer, leases = bench.start(**{limit: 10}).stranger(), []
    for start in (0, 8):
        peer.send("engine", ask(["t", *names(7, start)], watch=True))
        leases.append(peer.engine_message()[5][0][3][0])
    assert leases[0] > 0 == leases[1]


def test_registered_articulations(bench):
    bench.start(REGISTERED_TERMS=250_000)
    tails = [[name] for name in names(150_000)]
    assert bench.stranger().request("register", [tails, False]) == [[]]
    for too_many in (tails, [["x" * 4000] * 3500]):
        refusal = bench.stranger().request("register", [too_many, False])
        assert refusal == "too many registered articulations"


@pytest.mark.parametrize(
    ("query", "problem"),
    [("(" * 100_000 + "t", "nested more than"), ("t|" * 500_001, "characters at most")],
    ids=["depth", "length"],
)
def test_queries_through_the_api(bench, query, problem):
    with pytest.raises(TaxonetError, match=problem):
        bench.start().node.client.query(query)


def test_the_size_of_an_api_request(bench):
    api = json.loads((bench.start(API_BODY_BYTES=1000).node.home / "api.json").read_text())
    connection = http.client.HTTPConnection(api["url"].removeprefix("http://"))
    connection.request(
        "POST", "/api/query", b" " * 1001, {"Authorization": f"Bearer {api['token']}"}
    )
    assert connection.getresponse().status == 413
    connection.close()
