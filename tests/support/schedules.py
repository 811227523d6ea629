"""Seeded fault schedules on the simulator. `python -m support.schedules N` runs N of them."""

import random
import sys
from collections import Counter
from functools import partial

from support import oracle
from support.networks import MODES, Simulation, random_network, random_query, written
from taxonet.node.evaluation.messages import INDEX, Tell


class Saboteur(Simulation):
    """Also breaks a connection just as news sets out on it, which chance alone seldom hits."""

    def __init__(self, built, seed, modes, at_fault):
        super().__init__(built, seed, modes)
        self.at_fault, self.cuts_left = at_fault, seed % 3

    def _send(self, sender, send):
        super()._send(sender, send)
        is_news = isinstance(send.message, Tell) and send.message.number
        if is_news and self.cuts_left and self.random.random() < 0.5:
            self.cuts_left -= 1
            self.at_fault.update((sender, send.peer))
            self.disconnect(sender, send.peer)


def run_schedule(seed):
    """Returns how the queries ended. Fails on a wrong answer, a hang or a leaked table."""
    rng = random.Random(seed)
    engine = "paths" if seed % 5 == 0 else "tabled"
    built = random_network(rng, tacit=seed % 2 == 0, most_peers=3 if engine == "paths" else 6)
    peers, model = sorted(built), oracle.least_model(built)
    asked, at_fault, killed_at = [], set(), {}
    simulation = Saboteur(built, seed, {peer: rng.choice(MODES) for peer in peers}, at_fault)

    def ask():
        origin = rng.choice(peers)
        if origin not in simulation.down:
            query = random_query(rng, built, origin)
            posed = simulation.pose(origin, written(query, origin), engine)
            asked.append((posed, query, simulation.now))

    def fault():
        one, other = rng.choice(peers), rng.choice(peers)
        kind = rng.choice(["kill", "restart", "disconnect", "partition", "lookups"])
        if kind == "lookups":
            at_fault.add(INDEX)
            simulation.lookups_fail = True
        elif kind in ("kill", "restart"):
            at_fault.add(one)
            killed_at[one] = simulation.now
            simulation.kill(one)
            if kind == "restart":
                simulation.after(rng.expovariate(30), partial(simulation.restart, one))
        elif one != other:
            at_fault.update((one, other))
            getattr(simulation, kind)(one, other)
            simulation.after(rng.expovariate(1), simulation.heal)

    for action in [ask] * rng.randint(1, 4) + [fault] * rng.randint(not simulation.cuts_left, 3):
        simulation.after(rng.expovariate(rng.choice([5, 30, 100])), action)
    simulation.run()
    assert simulation.open_tables() == 0, "a table was leaked"

    endings = Counter()
    for posed, query, began in asked:
        if posed.outcome is None:
            assert killed_at.get(posed.origin, -1) >= began, "a query hangs"
            continue
        truth, found = oracle.answer(built, query, model), simulation.objects(posed)
        blamed = {failure.peer for failure in posed.outcome.missing}
        assert posed.finished_at - began < 30, "a query took until its timeout"
        if not posed.outcome.exhausted:
            assert found <= truth if blamed else found == truth, "a wrong answer"
            assert blamed <= at_fault, f"the wrong peer was blamed: {posed.outcome.missing}"
            endings["incomplete" if blamed else "complete"] += 1

    # What the faults left in the caches must be right too.
    simulation.heal()
    simulation.lookups_fail, simulation.cuts_left = False, 0
    for peer in peers:
        simulation.restart(peer)
    for peer in peers:
        for term in sorted(built[peer].declared):
            posed = simulation.ask(peer, term)
            assert not posed.outcome.missing, "a peer that returned was not used"
            assert simulation.objects(posed) == model[peer, term], "a wrong answer"
    return endings


def run_schedules(seeds):
    endings = Counter()
    for seed in seeds:
        try:
            endings += run_schedule(seed)
        except AssertionError as failure:
            raise AssertionError(f"schedule {seed}: {failure}") from failure
    return endings


if __name__ == "__main__":
    count = int(sys.argv[1])
    endings = run_schedules(range(count))
    print(
        f"{count:,} schedules: {endings['complete']:,} complete and {endings['incomplete']:,} "
        "incomplete answers; none wrong, no hang, no leaked table"
    )
