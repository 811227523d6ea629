"""Long wants between two peers that have agreed on some room for them."""

import random

import pytest
from msgspec import Raw

from taxonet.node.evaluation.messages import Ask, QueryOptions, Want
from taxonet.node.network import wire
from taxonet.node.network.kept_wants import NumberedAsk
from taxonet.node.source.objects import ObjectIds
from taxonet.node.source.terms import TermList
from taxonet.overlay.errors import ProtocolError


def ask(*wants):
    return Ask(bytes(16), 1, 0, 0, wants, QueryOptions(1, 1))


def want(size, stem="t"):
    return Want("any", tuple(f"{stem}{number}" for number in range(size)))


class Pair:
    def __init__(self, room):
        self.sender, self.receiver = wire.Sender(ObjectIds()), wire.Receiver(ObjectIds().intern)
        self.sender.wants.room = self.receiver.wants.room = room

    def carry(self, message):
        """Returns its size on the wire."""
        [(kind, _, body)] = self.sender.messages(message)
        take = self.receiver.take_ask if kind == "ask" else self.receiver.take_message
        assert take(Raw(body)) == message
        return len(body)


def test_a_long_want_crosses_once():
    pair = Pair(room=10_000)
    assert pair.carry(ask(want(1000))) > 4000
    assert pair.carry(ask(want(1000), want(2))) < 100


def test_without_room_an_ask_is_that_of_the_first_release():
    sender = Pair(room=0).sender
    for _ in range(2):
        assert [kind for kind, _, _ in sender.messages(ask(want(1000)))] == ["engine"]


def test_any_run_of_asks_arrives_whole_however_little_room_there_is():
    chance = random.Random(0)
    wants = [want(chance.choice([1, 63, 64, 200, 700]), f"s{n}-") for n in range(20)]
    for room in (1, 100, 500, 2000):
        pair = Pair(room)
        for _ in range(200):
            pair.carry(ask(*chance.choices(wants, k=chance.randint(1, 6))))


@pytest.mark.parametrize(
    ("wants", "dropped", "complaint"),
    [
        ([(7, None)], [], "not kept"),
        ([], [7], "not kept"),
        ([(1, want(100)), (2, want(100))], [], "room"),
        ([(1, want(64)), (1, want(64))], [], "under its number"),
        ([(1, want(1))], [], "under its number"),
    ],
)
def test_an_asker_cannot_overstep_its_room(wants, dropped, complaint):
    with pytest.raises(ProtocolError, match=complaint):
        Pair(room=150).receiver.wants.restored(NumberedAsk(ask(), wants, dropped))


def test_a_kept_list_is_checked_anew_against_another_vocabulary():
    names, before, after = TermList("ab"), {"a", "b"}, {"a"}
    assert [names.is_within(terms) for terms in (before, after, before)] == [True, False, True]
    assert hash(names) == hash(("a", "b"))
