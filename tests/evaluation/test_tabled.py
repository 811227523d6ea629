import pytest

from support import oracle
from support.networks import (
    Simulation,
    clique,
    ladder,
    network,
    paper_network,
    random_network,
    random_query,
    seeded,
    written,
)
from support.oracle import Peer
from taxonet.node.evaluation.messages import Ask, QueryOptions, Tell
from taxonet.node.evaluation.tabled import table
from taxonet.node.source.terms import Term


@pytest.mark.parametrize("engine", ["tabled", "paths"])
@pytest.mark.parametrize("tacit", [False, True])
def test_random_networks_give_the_least_model(engine, tacit):
    nonempty = 0
    for seed, rng in enumerate(seeded(600 if engine == "tabled" else 200)):
        built = random_network(rng, tacit=tacit, most_peers=5 if engine == "tabled" else 3)
        simulation = Simulation(built, seed)
        origin = rng.choice(sorted(built))
        query = random_query(rng, built, origin)
        posed = simulation.ask(origin, written(query, origin), engine)
        assert not posed.outcome.exhausted, seed
        assert simulation.objects(posed) == oracle.answer(built, query), seed
        assert not posed.outcome.missing, seed
        assert posed.outcome.messages == len(simulation.sent), seed
        assert simulation.open_tables() == 0, seed
        nonempty += bool(simulation.objects(posed))
    assert nonempty > 100


@pytest.mark.parametrize("mode", ["none", "extended"])
def test_the_paths_taken_only_by_large_taxonomies_give_the_least_model_too(monkeypatch, mode):
    for threshold in ("_SEPARATE_ANSWERS", "_SMALL_BATCH", "_UNITED_AT_ONCE"):
        monkeypatch.setattr(table, threshold, 1)
    for seed, rng in enumerate(seeded(200)):
        built = random_network(rng, tacit=seed % 2, most_peers=3)
        simulation = Simulation(built, seed, mode)
        for origin in sorted(built) * 2:
            query = random_query(rng, built, origin)
            posed = simulation.ask(origin, written(query, origin))
            assert simulation.objects(posed) == oracle.answer(built, query), seed


def test_the_papers_network():
    simulation = Simulation(paper_network())
    assert simulation.objects(simulation.ask("a", "a2")) == {"o1", "o2", "o4", "o6", "o7"}
    assert simulation.objects(simulation.ask("a", "a2 AND a3")) == {"o2", "o4"}


@pytest.mark.parametrize("mode", ["none", "extended"])
@pytest.mark.parametrize(
    ("built", "origin", "most", "size"), [(ladder(20), "u20", 250, 1), (clique(12), "p0", 700, 12)]
)
def test_message_bounds_hold_under_any_delivery_order(built, origin, most, size, mode):
    for seed in range(25):
        simulation = Simulation(built, seed, mode)
        posed = simulation.ask(origin, "t")
        assert len(simulation.objects(posed)) == size
        assert posed.outcome.messages == len(simulation.sent) <= most


@pytest.mark.parametrize("extra", [(), (("p", "all"),)], ids=["plain", "conjunctive"])
def test_a_local_chain_of_50_000_rules(extra):
    rules = {((("p", f"t{n}"), *extra), f"t{n + 1}") for n in range(50_000)}
    simulation = Simulation({"p": Peer({("o", "t0"), ("o", "all")}, rules)})
    assert simulation.objects(simulation.ask("p", "t50000")) == {"o"}
    assert simulation.sent == []


@pytest.mark.parametrize("engine", ["tabled", "paths"])
def test_a_chain_through_200_peers(engine):
    built = network(p0="o: t", **{f"p{n}": f"t@p{n - 1} <= t" for n in range(1, 200)})
    simulation = Simulation(built)
    assert simulation.objects(simulation.ask("p199", "t", engine)) == {"o"}


def test_no_object_is_told_twice():
    simulation = Simulation(clique(6), 3)
    simulation.ask("p0", "t")
    told = [
        (sender, peer, number)
        for sender, (peer, message) in simulation.sent
        if isinstance(message, Tell)
        for part in message.parts
        for number in part.objects
    ]
    assert len(told) == len(set(told)) == 6 * 5 * 6


def test_a_conjunction_goes_to_the_peer_that_owns_it():
    simulation = Simulation(network(a="x@b & y@b <= t", b="o1: x y; o2: x; o3: x"))
    for query in ("t", "x@b AND y@b"):
        simulation.sent.clear()
        assert simulation.objects(simulation.ask("a", query)) == {"o1"}
        tells = [m for _, (_, m) in simulation.sent if isinstance(m, Tell)]
        assert [len(part.objects) for tell in tells for part in tell.parts] == [1]


def test_many_mappings_to_one_peer_come_back_as_one_union():
    built = network(
        a=";".join(f"x{n}@b <= y{n}; y{n} <= top" for n in range(300)) + "; typo@b <= top",
        b=";".join(f"o{n}: x{n}" for n in range(300)),
    )
    simulation = Simulation(built, modes="extended")
    posed = simulation.ask("a", "top")
    assert len(simulation.objects(posed)) == 300
    assert posed.outcome.unknown == {Term("typo", "b")}
    assert [len(m.wants) for _, (_, m) in simulation.sent if isinstance(m, Ask)] == [1]


def test_a_term_that_its_peer_lacks_is_reported_from_any_depth():
    simulation = Simulation(network(a="y@b <= x", b="typo@c <= y; o1: y", c="o2: z"))
    posed = simulation.ask("a", "x")
    assert simulation.objects(posed) == {"o1"}
    assert posed.outcome.unknown == {Term("typo", "c")}
    assert not posed.outcome.missing


@pytest.mark.parametrize("engine", ["tabled", "paths"])
def test_a_dead_peer_is_named_and_leaves_negation_unconfirmed(engine):
    built = network(a="o1: x; o2: x; y@b <= y", b="o1: y; z@c <= y", c="o2: z")
    simulation = Simulation(built)
    simulation.kill("c")
    posed = simulation.ask("a", "x AND NOT y", engine)
    assert {gap.peer for gap in posed.outcome.missing} == {"c"}
    assert (simulation.objects(posed), simulation.unconfirmed(posed)) == (set(), {"o2"})


def test_a_dead_peer_does_not_cast_doubt_on_a_cycle_that_it_has_no_part_in():
    built = network(a="o1: x; o2: x; z@c <= x; y@b <= y", b="o1: y; y@a <= y", c="o3: z")
    simulation = Simulation(built)
    simulation.kill("c")
    posed = simulation.ask("a", "x AND NOT y")
    assert (simulation.objects(posed), simulation.unconfirmed(posed)) == ({"o2"}, set())
    assert {gap.peer for gap in posed.outcome.missing} == {"c"}


@pytest.mark.parametrize("engine", ["tabled", "paths"])
def test_cancelling_frees_every_table(engine):
    for seed in range(30):
        simulation = Simulation(clique(5), seed)
        posed = simulation.pose("p0", "t", engine)
        simulation.run(0.002 * seed)
        simulation.cancel(posed)
        simulation.run()
        assert simulation.open_tables() == 0
        assert posed.outcome.missing


def test_a_timeout_answers_with_what_is_known():
    simulation = Simulation(network(a="o1: x; y@b <= x", b="o2: y"))
    posed = simulation.pose("a", "x", options=QueryOptions(seconds=0, patience=1))
    simulation.run(0)
    simulation.run()
    assert simulation.objects(posed) == {"o1"}
    assert {gap.peer for gap in posed.outcome.missing} == {"b"}
    assert simulation.open_tables() == 0
