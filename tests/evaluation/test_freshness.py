"""Edits, concurrent queries and delays, interleaved over mixed cache modes and both engines."""

import copy
import random

import pytest
from hypothesis import HealthCheck, settings
from hypothesis import strategies as st
from hypothesis.stateful import RuleBasedStateMachine, initialize, rule, run_state_machine_as_test

from support import oracle
from support.networks import MODES, Simulation, random_edit, random_network, random_query, written
from taxonet.caching.answers import AnswerCache

LEASE = 20.0
seeds = st.integers(0, 2**32).map(random.Random)
engines = st.sampled_from(["tabled", "tabled", "paths"])


class Freshness(RuleBasedStateMachine):
    drops_invalidations = False

    @initialize(rng=seeds, tacit=st.booleans())
    def start(self, rng, tacit):
        self.network = {}
        while len(self.network) < 2:
            self.network = random_network(rng, tacit=tacit, most_peers=4)
        self.peers = sorted(self.network)
        modes = {peer: rng.choice([*MODES, "extended", "extended"]) for peer in self.peers}
        self.simulation = Simulation(self.network, rng.random(), modes, lease_seconds=LEASE)
        self.simulation.drops_invalidations = self.drops_invalidations
        self.past = []  # each earlier state, and when it ended
        self.settled_at = 0.0
        self.under_way = []
        self.settle_and_ask(rng, "tabled")

    @rule(rng=seeds)
    def edit(self, rng):
        self.past.append((copy.deepcopy(self.network), self.simulation.now))
        peer = rng.choice(self.peers)
        random_edit(rng, self.network, peer)
        self.simulation.reload(peer)

    @rule(rng=seeds, engine=engines)
    def pose(self, rng, engine):
        peer = rng.choice(self.peers)
        term = rng.choice(sorted(self.network[peer].declared))
        since = self.simulation.now - LEASE if self.drops_invalidations else self.settled_at
        self.under_way.append((self.simulation.pose(peer, term, engine), (peer, term), since))

    @rule(seconds=st.sampled_from([0.001, 0.005, 0.02, 0.05, LEASE / 3]))
    def wait(self, seconds):
        self.simulation.run(seconds)

    @rule(rng=seeds, engine=engines)
    def settle_and_ask(self, rng, engine):
        simulation = self.simulation
        simulation.run()
        simulation.run(1e-6)
        self.settled_at = simulation.now
        for posed, term, since in self.under_way:
            self.assert_no_staler(posed, term, since)
        self.under_way.clear()
        for peer in self.peers:
            if self.drops_invalidations:
                for term in sorted(self.network[peer].declared):
                    since = simulation.now - LEASE
                    self.assert_no_staler(simulation.ask(peer, term, engine), (peer, term), since)
                continue
            terms = [(peer, term) for term in sorted(self.network[peer].declared)]
            for query in [random_query(rng, self.network, peer), *rng.sample(terms, len(terms))]:
                posed = simulation.ask(peer, written(query, peer), engine)
                if not posed.outcome.exhausted:
                    assert simulation.objects(posed) == oracle.answer(self.network, query)
                    assert not posed.outcome.missing
        assert simulation.open_tables() == 0

    def assert_no_staler(self, posed, term, since):
        if not posed.outcome.exhausted:
            states = [self.network, *(state for state, ended in self.past if ended >= since)]
            least, most = oracle.bounds(states, term)
            assert least <= self.simulation.objects(posed) <= most
            assert posed.outcome.cache_age(posed.finished_at) <= LEASE + 5

    def teardown(self):
        if hasattr(self, "simulation"):
            self.simulation.run(LEASE if self.drops_invalidations else 0)
            self.settle_and_ask(random.Random(0), "tabled")


class LostInvalidations(Freshness):
    drops_invalidations = True


def run(machine, examples=120, **more):
    chosen = settings(
        max_examples=examples,
        stateful_step_count=25,
        derandomize=True,
        database=None,
        deadline=None,
        suppress_health_check=list(HealthCheck),
        **more,
    )
    run_state_machine_as_test(machine, settings=chosen)


def test_once_messages_settle_every_answer_equals_the_oracle():
    run(Freshness)


def test_with_invalidations_dropped_no_answer_is_staler_than_the_lease():
    run(LostInvalidations)


def test_the_machine_notices_a_peer_that_passes_no_change_on(monkeypatch):
    monkeypatch.setattr(AnswerCache, "notified", lambda *_: ({}, []))
    with pytest.raises(AssertionError):
        run(Freshness, phases=["generate"], report_multiple_bugs=False)
