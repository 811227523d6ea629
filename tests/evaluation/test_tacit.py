import pytest

from support.networks import Simulation, network
from taxonet.node.evaluation.messages import INDEX, Ask
from taxonet.node.source.terms import Term

both_engines = pytest.mark.parametrize("engine", ["tabled", "paths"])


@both_engines
def test_one_peers_rule_applies_to_everyones_objects(engine):
    built = network(a="", b="global:tram <= global:train", c="o1: global:tram")
    simulation = Simulation(built)
    assert simulation.objects(simulation.ask("a", "global:train", engine)) == {"o1"}


@both_engines
def test_a_name_counts_only_where_its_namespace_is_shared(engine):
    built = network(a="share ns; o1: ns:x", b="share ns; o2: ns:x", c="o3: ns:x")
    simulation = Simulation(built)
    assert simulation.objects(simulation.ask("a", "ns:x", engine)) == {"o1", "o2"}
    assert simulation.objects(simulation.ask("c", "ns:x", engine)) == {"o3"}


def test_providers_do_not_ask_one_another():
    simulation = Simulation(network(**{f"p{n}": f"o{n}: global:t" for n in range(30)}))
    posed = simulation.ask("p0", "global:t")
    assert len(simulation.objects(posed)) == 30
    assert {sender for sender, (_, m) in simulation.sent if isinstance(m, Ask)} == {"p0"}
    assert posed.outcome.messages == 3 * 29


@both_engines
def test_a_dead_provider_or_a_failed_lookup_makes_the_answer_incomplete(engine):
    simulation = Simulation(network(a="o1: global:t", b="o2: global:t"))
    simulation.lookups_fail = True
    assert {g.peer for g in simulation.ask("a", "global:t", engine).outcome.missing} == {INDEX}
    simulation.lookups_fail = False
    simulation.kill("b")
    assert {g.peer for g in simulation.ask("a", "global:t", engine).outcome.missing} == {"b"}


@both_engines
def test_a_global_term_that_nobody_has_is_unknown(engine):
    simulation = Simulation(network(a="", b="o: global:train"), modes="extended")
    assert simulation.ask("a", "global:trian", engine).outcome.unknown == {Term("global:trian")}
