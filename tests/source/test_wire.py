"""Sets of objects between two peers that number them differently."""

import random
import weakref

import pytest
from msgspec import Raw

from taxonet.node.evaluation.messages import Part, Tell
from taxonet.node.network import wire
from taxonet.node.queries.answer import sorted_runs
from taxonet.node.source.objects import ObjectIds


class Pair:
    def __init__(self):
        self.theirs, self.ours = ObjectIds(), ObjectIds()
        self.ours.intern(["known", "o5", "before"])
        self.sender, self.receiver = wire.Sender(self.theirs), wire.Receiver(self.ours.intern)
        self.bytes = 0

    def start(self, *sets):
        parts = tuple(Part(0, self.theirs.bitmap(objects), True) for objects in sets)
        return self.sender.messages(Tell(bytes(16), 0, 0, (), parts))

    def take(self, outgoing):
        kind, _, body = outgoing
        self.bytes += len(body)
        if kind == "engine":
            return [
                set(self.ours.ids(p.objects)) for p in self.receiver.take_message(Raw(body)).parts
            ]
        return getattr(self.receiver, f"take_{kind}")(Raw(body))

    def send(self, *sets):
        return list(map(self.take, self.start(*sets)))[-1]


def test_an_unchanged_answer_is_not_sent_again():
    pair, objects = Pair(), {f"o{n}" for n in range(100_000)}
    assert pair.send(objects) == [objects]
    pair.bytes = 0
    assert pair.send(objects) == [objects]
    assert pair.bytes < 100


def test_an_id_crosses_a_link_once():
    pair, objects = Pair(), [f"urn:example:{n}" for n in range(10_000)]
    pair.send(objects)
    pair.bytes = 0
    assert pair.send(objects[::2]) == [set(objects[::2])]
    assert pair.bytes < 10_000


@pytest.mark.parametrize("part", [slice(100, 20_000), slice(1, None, 3), slice(7, None, 100)])
def test_any_part_of_a_long_answer_comes_through_its_numbers(part):
    pair, objects = Pair(), [f"urn:example:{n:05}" for n in range(30_000)]
    pair.theirs.intern(objects)
    pair.send(objects[::1000])
    pair.send(objects)
    assert pair.send(objects[part]) == [set(objects[part])]


@pytest.mark.parametrize("known", ["a", "o00000", "o02500", "o02500x", "o04999", "z"])
def test_an_id_that_is_known_keeps_its_number_within_a_long_sorted_run(known):
    ids, run = ObjectIds(), [f"o{n:05}" for n in range(5000)]
    ids.intern([known])
    numbers = dict(zip(run, ids.intern(run), strict=True))
    assert len(ids) == len({known, *run})
    assert numbers.get(known, 0) == ids.number(known) == 0


def test_what_a_connection_taught_is_freed_with_it():
    pair = Pair()
    pair.send(["o1"])
    receiver = weakref.ref(pair.receiver)
    del pair
    assert receiver() is None


def test_interleaved_answers_arrive_whole(monkeypatch):
    for name, value in {"SLOTS": 3, "_IDS_PER_MESSAGE": 7, "_PIECE_OBJECTS": 10}.items():
        monkeypatch.setattr(wire, name, value)
    rng, pair = random.Random(0), Pair()
    universe = [f"o{n}" for n in range(400)]
    choices = [set(rng.sample(universe[: 40 * n + 40], rng.choice([0, 3, 30]))) for n in range(10)]
    choices += [set(universe[start : start + 50]) for start in range(0, 400, 70)]
    lanes, arrived = [], 0
    while arrived < 500:
        if len(lanes) < 4:
            sets = rng.choices(choices, k=rng.randint(1, 5))
            lanes.append((sets, pair.start(*sets)))
        sets, messages = lane = rng.choice(lanes)
        if (received := pair.take(next(messages))) is not None:
            assert received == sets
            lanes.remove(lane)
            arrived += 1


@pytest.mark.parametrize("shuffled", [False, True])
def test_a_long_answer_comes_out_sorted(shuffled):
    names, ids = [f"o{n:06}" for n in range(100_000)], ObjectIds()
    objects = ids.bitmap(random.Random(0).sample(names, len(names)) if shuffled else names)
    assert [name for run in sorted_runs(objects, ids) for name in run] == names
