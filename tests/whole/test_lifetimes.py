"""A quick part of the seeded schedules, and proof that they notice the first release's faults."""

import pytest

from support import oracle
from support.lifetimes import run_schedules
from support.networks import random_network, seeded
from taxonet.node.index.providers import ProviderDirectory
from taxonet.node.index.publisher import Publisher
from taxonet.node.network.roster.exchange import Exchange


@pytest.mark.parametrize("first", [0, 15])
def test_schedules_keep_the_promise(first):
    tally = run_schedules(range(first, first + 15))
    assert tally["complete answers"] > 100
    assert tally["incomplete answers"] > 10
    assert tally["complete descriptions"] > 100


@pytest.mark.parametrize(
    "seed",
    [
        pytest.param(962, id="a gateway that has just started knows no holders"),
        pytest.param(1246, id="a holder loses its index during a delivery"),
        pytest.param(3988, id="such a holder is tried again at once"),
        pytest.param(1530, id="the only other holder is back for the first query"),
        pytest.param(4098, id="it comes back during that query"),
        pytest.param(2892, id="a gateway moves to another address"),
        pytest.param(4240, id="a gateway reports a role that is out of date"),
    ],
)
def test_schedules_that_once_failed(seed):
    assert run_schedules([seed])["complete answers"]


def test_without_rosters_a_provider_goes_missing_unnamed(monkeypatch):
    look_up = ProviderDirectory.look_up

    async def in_the_index_alone(directory, terms, **options):
        directory._roster.members.clear()
        return await look_up(directory, terms, **options)

    monkeypatch.setattr(Exchange, "_preamble", lambda *_: None)
    monkeypatch.setattr(ProviderDirectory, "look_up", in_the_index_alone)
    monkeypatch.setattr("support.lifetimes.Schedule.describe", skip)
    monkeypatch.setattr("support.lifetimes.Schedule.check_copies", skip)
    monkeypatch.setattr("support.promise.Promise._check_blame", lambda *_, **__: None)
    with pytest.raises(AssertionError, match="are lacking, and it names only"):
        run_schedules(range(4, 60))


async def skip(*_):
    """Leaves only the check that is to fail."""


def test_without_the_digest_check_a_holder_that_lost_its_index_stays_empty(monkeypatch):
    monkeypatch.setattr(Publisher, "_check_again", lambda *_: None)
    with pytest.raises(AssertionError, match=r"has published .*, but only"):
        run_schedules(range(4, 60))


def test_the_two_oracles_agree_where_no_peer_is_choosy():
    for rng in seeded(200):
        built = random_network(rng, tacit=True)
        plain, by_choice = oracle.least_model(built), oracle.model_by_choice(built)
        for peer in built:
            assert all(plain[peer, n] == by_choice[peer, n] for n in oracle.names(built, peer))
