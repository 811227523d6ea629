from collections import Counter

from support.networks import Simulation, clique, ladder, paper_network
from taxonet.node import limits
from taxonet.node.evaluation.messages import QueryOptions

TRACED = QueryOptions(seconds=600, patience=600, trace=True)

CALLS_FOR_A2 = [
    "a2",
    "a2 b3",
    "a2 b1",
    "a2 b2",
    "a2 b1 c1",
    "a2 b1 c2",
    "a2 b2 c2",
    "a2 b2 c3",
    "a2 b2 c2 b1",
    "a2 b2 c2 b3",
    "a2 b2 c2 b1 c1",
]


def asks(query):
    trace = Simulation(paper_network()).ask("a", query, "paths", TRACED).outcome.trace
    events = [event for event in trace if event.kind == "ask"]
    assert all(event.terms == (event.visited[-1].name,) for event in events)
    return Counter(" ".join(term.name for term in event.visited) for event in events)


def test_the_eleven_calls_of_the_papers_table():
    assert asks("a2") == Counter(CALLS_FOR_A2)


def test_the_thirteen_asks_of_the_papers_appendix():
    assert asks("a2 AND a3") == Counter(["?", "? a3", *(f"? {call}" for call in CALLS_FOR_A2)])


def test_cut_paths_are_flagged_partial():
    trace = Simulation(paper_network()).ask("a", "a2", "paths", TRACED).outcome.trace
    flags = Counter((event.terms[0], event.flag) for event in trace if event.kind == "tell")
    assert flags[("c2", "partial")] == 2
    assert flags[("c1", "full")] == 2


def test_an_eight_peer_clique_walks_every_path():
    simulation = Simulation(clique(8))
    assert simulation.ask("p0", "t", "paths").outcome.messages == 27_398


def test_the_budget_stops_a_blow_up(monkeypatch):
    monkeypatch.setattr(limits, "PATH_ASKS", 100)
    simulation = Simulation(ladder(20))
    assert simulation.ask("u20", "t", "paths").outcome.exhausted
    assert len(simulation.sent) < 42 * 100 * 3
    assert simulation.open_tables() == 0
