import random

from pyroaring import BitMap

from taxonet.node.source import objects


def test_ids_are_numbered_as_a_plain_dictionary_would(monkeypatch):
    monkeypatch.setattr(objects, "_SHORTEST_RUN", 3)
    universe, with_runs = [f"o{number:03}" for number in range(200)], 0
    for rng in map(random.Random, range(200)):
        ids, plain = objects.ObjectIds(), {}
        for _ in range(30):
            start = rng.randrange(200)
            run = universe[start : start + rng.randint(0, 20) : rng.randint(1, 3)]
            batch = rng.choice(
                [run, run, run, run[::-1], run + run[-1:], rng.choices(universe, k=3)]
            )
            assert list(ids.intern(batch)) == [plain.setdefault(o, len(plain)) for o in batch]
        assert list(map(ids.number, universe)) == list(map(plain.get, universe))
        assert ids.ids(BitMap(range(len(plain)))) == list(plain)
        assert ids.ids(BitMap(range(1, len(plain), 2))) == list(plain)[1::2]
        with_runs += len(ids._runs) > 1
    assert with_runs > 150
