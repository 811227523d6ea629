import pytest

from support import oracle, proofs
from support.networks import (
    OBJECTS,
    Simulation,
    ladder,
    network,
    random_network,
    random_query,
    seeded,
    written,
)
from taxonet.node.evaluation.messages import QueryOptions, Tell
from taxonet.node.evaluation.plan import resolve
from taxonet.node.queries import explaining


def explain(simulation, origin, item, text):
    source = simulation.engines[origin].state.current.snapshot
    expression = resolve(text, source, origin, local=False)
    options = QueryOptions(600, 600, fresh=True, focus=item)
    posed = simulation.pose(
        origin, text, options=options, keys=explaining.keys_for(expression, source)
    )
    simulation.run()
    return explaining.explanation(item, expression, posed.outcome, source, origin, {}).as_json()


@pytest.mark.parametrize("tacit", [False, True])
def test_explain_agrees_with_query_and_every_proof_checks_out(tacit):
    kinds = set()
    for seed, rng in enumerate(seeded(300)):
        built = random_network(rng, tacit=tacit)
        simulation = Simulation(built, seed, "extended")
        origin = rng.choice(sorted(built))
        query = random_query(rng, built, origin)
        matches = simulation.objects(simulation.ask(origin, written(query, origin)))
        assert matches == oracle.answer(built, query)
        for item in rng.sample(OBJECTS, 4):
            found = explain(simulation, origin, item, written(query, origin))
            assert found["holds"] == (item in matches), seed
            proofs.check(built, item, query, found["proof"], found["holds"])
            kinds |= {step["kind"] for step in found["proof"]}
    assert kinds == {"tag", "rule", "mapping", "absent", "and", "or", "not", *["shared"] * tacit}


@pytest.mark.parametrize(
    "forgery", [{"term": "z"}, {"kind": "tag"}, {"premises": [0]}, {"name": "b"}]
)
def test_the_checker_rejects_a_forged_proof(forgery):
    built = network(a="y@b <= x; o2: z", b="o1: y; o2: x")
    proof = explain(Simulation(built), "a", "o1", "x")["proof"]
    with pytest.raises(AssertionError):
        proofs.check(built, "o1", ("a", "x"), [proof[0] | forgery, *proof[1:]], True)


def test_only_the_one_object_travels():
    simulation = Simulation(network(a="y@b <= x", b=";".join(f"o{n}: y" for n in range(50))))
    assert explain(simulation, "a", "o7", "x")["holds"]
    tells = [m for _, (_, m) in simulation.sent if isinstance(m, Tell)]
    assert [simulation.ids.ids(part.objects) for tell in tells for part in tell.parts] == [["o7"]]


def test_asking_about_an_unknown_object_leaves_no_trace_of_it():
    simulation = Simulation(network(a="y@b <= x", b="o1: y"))
    assert not explain(simulation, "a", "invented", "x")["holds"]
    assert simulation.ids.number("invented") is None


def test_a_proof_over_the_ladder_is_not_exponential():
    assert len(explain(Simulation(ladder(20)), "u20", "o2", "t")["proof"]) == 41


def test_a_proof_along_a_long_chain_needs_no_recursion():
    built = network(a="o: t0;" + ";".join(f"t{n} <= t{n + 1}" for n in range(5000)))
    assert len(explain(Simulation(built), "a", "o", "t5000")["proof"]) == 5001


def test_a_near_miss_shows_the_conjunct_that_fails():
    built = network(a="animal@b & winged@b <= bird", b="statue: winged; wolf: animal")
    proof = explain(Simulation(built), "a", "statue", "bird")["proof"]
    assert {(step["term"], step["kind"]) for step in proof} == {
        ("bird", "absent"),
        ("", "and"),
        ("animal", "absent"),
        ("winged", "tag"),
    }


def test_an_object_that_a_dead_peer_might_exclude_does_not_hold():
    simulation = Simulation(network(a="o: x; z@b <= y", b="o2: z"))
    simulation.kill("b")
    found = explain(simulation, "a", "o", "x AND NOT y")
    assert (found["holds"], found["complete"]) == (False, False)
