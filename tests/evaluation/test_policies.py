import pytest

from support.networks import MODES, Simulation, clique, network
from taxonet.node.evaluation.messages import (
    Ask,
    Foreign,
    Invalidate,
    PathAsk,
    Push,
    Pushed,
    QueryOptions,
)

both_engines = pytest.mark.parametrize("engine", ["tabled", "paths"])
CHAIN = {"a": "h <= top; y@b <= h; o1: top", "b": "z@c <= y; o2: y", "c": "o3: z; o4: other"}


def cached(simulation, peer):
    keys = simulation.engines[peer].state.cache.answers.entries
    return {f"{k.want.terms[0]}@{k.peer}" if isinstance(k, Foreign) else k for k in keys}


def sent(simulation, kind):
    return [(sender, peer) for sender, (peer, m) in simulation.sent if isinstance(m, kind)]


@both_engines
@pytest.mark.parametrize(
    ("mode", "at_origin", "on_the_way"),
    [
        ("none", set(), set()),
        ("local", {"top"}, set()),
        ("push", {"top"}, set()),
        ("extended", {"top", "h"}, {"y"}),
        ("heads", {"h"}, set()),
        ("tails", {"y@b"}, set()),
    ],
)
def test_what_each_mode_keeps(engine, mode, at_origin, on_the_way):
    simulation = Simulation(network(**CHAIN), modes=mode)
    simulation.ask("a", "top", engine)
    assert (cached(simulation, "a"), cached(simulation, "b")) == (at_origin, on_the_way)
    again = simulation.ask("a", "top", engine)
    assert simulation.objects(again) == {"o1", "o2", "o3"}
    assert (again.outcome.messages == 0) == (mode != "none")


@both_engines
@pytest.mark.parametrize("mode", MODES)
@pytest.mark.parametrize(
    ("built", "query"),
    [
        (network(a="x <= y; y <= x; o1: x; o2: y"), "x & y"),
        (network(a="x@b <= y; o2: y", b="y@a <= x; o1: x"), "x@b & y"),
    ],
    ids=["one-peer", "two-peers"],
)
def test_x_le_y_y_le_x_query_x_and_y_then_y(engine, mode, built, query):
    """A log keyed by term would cache the inner, cut-short answer for y as its whole answer."""
    for seed in range(10):
        simulation = Simulation(built, seed, mode)
        assert simulation.objects(simulation.ask("a", query, engine)) == {"o1", "o2"}
        assert simulation.objects(simulation.ask("a", "y", engine)) == {"o1", "o2"}


@both_engines
def test_a_forwarded_tail_spares_its_receiver_an_ask(engine):
    built = network(a="x@b & y@b <= t", b="o1: x y; o2: x")
    simulation = Simulation(built, modes="push")
    simulation.ask("b", "x", engine)
    assert sent(simulation, Push) == []
    simulation.ask("b", "y", engine)
    assert sent(simulation, Push) == [("b", "a")]
    assert simulation.objects(simulation.ask("a", "t", engine)) == {"o1"}
    assert sent(simulation, Ask | PathAsk) == []


@pytest.mark.parametrize(("sender", "terms"), [("c", ("x",)), ("b", ("unmapped",))])
def test_a_push_counts_only_from_the_owner_of_a_tail_that_we_have(sender, terms):
    simulation = Simulation(network(a="x@b <= t", b="o1: x", c="o2: x"), modes="extended")
    push = Push((Pushed(terms, simulation.ids.bitmap(["o2"]), (60.0, 0.0)),))
    simulation.engines["a"].receive(sender, push, 0.0, 0.0)
    assert cached(simulation, "a") == set()
    assert simulation.objects(simulation.ask("a", "t")) == {"o1"}


@both_engines
def test_an_incomplete_answer_is_never_cached(engine):
    simulation = Simulation(network(**CHAIN), modes="extended")
    simulation.kill("c")
    assert simulation.ask("a", "top", engine).outcome.missing
    assert cached(simulation, "a") == cached(simulation, "b") == set()


def test_an_edit_invalidates_only_what_depends_on_it():
    built = network(**CHAIN | {"a": CHAIN["a"] + "; other@c <= aside"})
    simulation = Simulation(built, modes="extended")
    simulation.ask("a", "top OR aside")
    built["c"].tags.add(("o5", "z"))
    simulation.reload("c")
    simulation.run()
    assert (cached(simulation, "a"), cached(simulation, "b")) == ({"aside"}, set())
    assert sent(simulation, Invalidate) == [("c", "b"), ("b", "a")]


def test_entries_in_a_cycle_cannot_renew_one_another():
    built = clique(3)
    simulation = Simulation(built, modes="extended", lease_seconds=10)
    simulation.drops_invalidations = True
    simulation.ask("p0", "t")
    built["p2"].tags.clear()
    simulation.reload("p2")
    for second in range(12):
        simulation.run(1)
        stale = [peer for peer in built if "o-p2" in simulation.objects(simulation.ask(peer, "t"))]
        assert stale or second > 0
    assert stale == []


@both_engines
def test_an_edit_during_a_query_leaves_nothing_stale(engine):
    for step in range(40):
        built = network(**CHAIN)
        simulation = Simulation(built, step, "extended")
        simulation.pose("a", "top", engine)
        simulation.run(0.003 * step)
        built["c"].tags.remove(("o3", "z"))
        simulation.reload("c")
        simulation.run()
        assert simulation.objects(simulation.ask("a", "top", engine)) == {"o1", "o2"}


def test_a_new_provider_shows_within_the_lease():
    built = network(a="o1: global:t", b="")
    simulation = Simulation(built, modes="extended", lease_seconds=10)
    simulation.ask("a", "global:t")
    built["b"].tags.add(("o2", "global:t"))
    simulation.reload("b")
    simulation.run(10)
    assert simulation.objects(simulation.ask("a", "global:t")) == {"o1", "o2"}


def test_an_answer_gives_the_age_of_its_oldest_cached_part():
    simulation = Simulation(network(**CHAIN), modes={"b": "extended"})
    simulation.ask("b", "y")
    simulation.run(7)
    posed = simulation.ask("a", "top")
    assert 7 <= posed.outcome.cache_age(posed.finished_at) < 9
    fresh = simulation.ask("a", "top", options=QueryOptions(60, 60, fresh=True))
    assert fresh.outcome.cache_age(fresh.finished_at) == 0
    assert fresh.outcome.messages == 6
