"""Seeded schedules of all that happens to whole nodes, checked against the promise of `complete`.

`python -m support.lifetimes N` runs N of them, and `python -m support.lifetimes FIRST END` a range.
"""

import copy
import gc
import random
import sys
from collections import Counter
from contextlib import suppress

import trio

from support import oracle, virtual
from support.oracle import Peer
from support.promise import DAY, RECOVERY, Promise
from taxonet.node.errors import UnknownTerm
from taxonet.node.index.entries import OBJECT_COPIES, ObjectPayload, object_key
from taxonet.node.index.requests import Fetch
from taxonet.node.source.terms import Rule, Term
from taxonet.overlay.schema import decode

ITEMS = [f"o{number}" for number in range(6)]
TERMS = ["own", "global:x", "global:y", "ns:x", "ns:y", "ns:old"]
MOST_NODES = 7
STEPS = 14
NOTICE_SECONDS = 5  # for a cache to hear of an edit, or to give up a silent peer
WEIGHTS = {
    "join": 3,
    "stop": 4,
    "start": 4,
    "restart": 1,
    "lose_index": 2,
    "back_up": 1,
    "restore": 2,
    "pause": 2,
    "partition": 2,
    "heal": 2,
    "tag": 4,
    "untag": 2,
    "add_rule": 2,
    "add_mapping": 1,
    "share_or_unshare": 2,
    "release": 1,
    "list_peer": 2,
    "choose_peers": 1,
    "switch_privacy": 1,
    "switch_publishing": 1,
    "settle": 3,
    "wait": 2,
}


class Schedule:
    def __init__(self, world, seed):
        self.world, self.rng, self.network = world, random.Random(seed), {}
        self.promise = Promise(self.network, world, trio.current_time)
        self.backups, self.log, self.tally = {}, [], Counter()
        self.is_long = seed % 25 == 0
        self.has_firewalls = seed % 10 in (1, 2, 3)
        self.changed_at = 0

    async def run(self):
        for _ in range(self.rng.randint(2, 4)):
            await self.join()
        await self.settle()
        for step in self.rng.choices(list(WEIGHTS), list(WEIGHTS.values()), k=STEPS):
            await getattr(self, step)()
            if step not in ("settle", "wait"):
                self.changed_at = trio.current_time()
            await trio.sleep(self.rng.choice([0.05, 0.05, 1, 3, RECOVERY]))
            await self.ask()
        await self.settle()
        for _ in range(3):
            await self.ask()
        self.tally["days"] = trio.current_time() / DAY
        return self.tally

    def note(self, *words):
        self.log.append(f"{trio.current_time():10.2f} " + " ".join(map(str, words)))

    def any_of(self, names):
        return self.rng.choice(sorted(names)) if names else None

    # Nodes

    async def join(self):
        if len(self.network) == MOST_NODES:
            return
        name = f"n{len(self.network)}"
        self.world.add(name)
        self.world.hosts[name].skew = self.rng.choice([0, 0, 4 * 3600, -4 * 3600, 400 * DAY])
        if self.has_firewalls and self.network and self.rng.random() < 0.6:
            self.note("hide", name, "udp", has_udp := self.rng.random() < 0.5)
            self.world.hide(name, has_udp=has_udp)
        self.network[name] = Peer()
        self.promise.edited(name)
        if self.rng.random() < 0.7:
            await self.share_or_unshare(name)
        for _ in range(self.rng.choice([0, 1, 2, 3])):
            await self.tag(name)
        if len(self.network) > 1 and self.rng.random() < 0.15:
            self.network[name].is_private = True
            await self.list_peer(name)
        await self.start(name)
        with suppress(trio.TooSlowError):
            await self.world.until(lambda: not self.world.unpublished(name), 1)
            self.promise.joined(name)

    async def start(self, name=None):
        world = self.world
        if name := name or self.any_of(self.network.keys() - world.running.keys()):
            callable_ = [n for n in world.running if not world.is_hidden(n)]
            near = [n for n in callable_ if world.is_on_the_side_of(n, name)]
            through = self.any_of(near or callable_)
            settings = {
                "private": self.network[name].is_private,
                "publish": name not in self.promise.unpublishing,
            }
            self.note("start", name, "through", through, settings, world.hosts[name].skew)
            await world.start(name, through, **settings)
            self.promise.started(name, through)

    async def stop(self, name=None):
        name = name or self.any_of(self.world.running)
        if name in self.world.running:
            self.note("stop", name)
            await self.world.stop(name)
            self.promise.stopped()
        return name

    async def restart(self):
        if name := await self.stop():
            self.world.hosts[name].skew += self.rng.choice([0, 3600, -3600])
            await self.start(name)

    async def lose_index(self):
        if name := await self.stop():
            self.note("lose index", name)
            self.world.lose_index(name)
            self.promise.lost_index(name)
            await self.start(name)

    async def back_up(self, name=None):
        name = name or self.any_of(self.network)
        self.note("back up", name)
        self.backups[name] = self.world.back_up(name), copy.deepcopy(self.network[name])
        return name

    async def restore(self):
        name = await self.stop(self.any_of(self.backups) or await self.back_up())
        folder, peer = self.backups[name]
        elsewhere = self.rng.random() < 0.7
        self.note("restore", name, "elsewhere" if elsewhere else "in place")
        self.world.restore(name, folder, elsewhere=elsewhere)
        if elsewhere:
            self.world.hosts[name].skew = self.rng.choice([0, -DAY, DAY, -400 * DAY])
            self.promise.moved(name)
        is_private = self.network[name].is_private
        self.network[name] = copy.deepcopy(peer)
        self.network[name].is_private = is_private
        self.promise.edited(name)
        self.promise.disturbed()  # it may list and block others than it did
        await self.start(name)

    async def switch_privacy(self):
        if name := await self.stop():
            self.network[name].is_private ^= True
            self.promise.changed_privacy(name)
            await self.start(name)

    async def switch_publishing(self):
        if name := await self.stop():
            self.promise.unpublishing ^= {name}
            self.promise.edited(name)
            await self.start(name)

    # The network

    def some_nodes(self):
        return self.rng.sample(sorted(self.network), self.rng.randint(1, len(self.network) - 1))

    async def pause(self):
        self.note("pause", names := self.some_nodes())
        self.world.pause(names)
        self.promise.disturbed()

    async def partition(self):
        self.note("partition", names := self.some_nodes())
        self.world.partition(names)
        self.promise.disturbed()

    async def heal(self):
        if self.world.network.paused or self.world.network.sides:
            self.note("heal")
            self.world.pause([])
            self.world.partition([])
            self.promise.disturbed()
            self.changed_at = trio.current_time()

    async def wait(self):
        seconds = self.rng.choice([2 * DAY, 8 * DAY, 15 * DAY] if self.is_long else [40, 700])
        seconds = min(seconds, 70) if self.has_firewalls else seconds  # renewals make time costly
        self.note("wait", seconds)
        await trio.sleep(seconds)
        self.promise.waited(seconds)

    async def settle(self):
        """Until all that is published has reached its holders."""
        await self.heal()
        self.note("settle")
        await trio.sleep(RECOVERY)
        for name in sorted(self.world.running):  # which has strangers find each other again
            await self.ask_about(name, "global:x", is_fresh=True)
        await trio.sleep(RECOVERY)
        promise = self.promise
        publishers = [name for name in self.world.running if promise.holders(name)]
        with suppress(trio.TooSlowError):
            await self.world.until(lambda: not any(map(self.world.unpublished, publishers)), 60)
        behind = list(filter(self.world.unpublished, publishers))
        assert not behind, f"{behind} do not finish publishing"
        promise.settled()
        for name in publishers:
            if name not in promise.unpublishing and self.network[name].tags:
                await self.check_copies(name)

    async def check_copies(self, name):
        item = self.any_of({item for item, _ in self.network[name].tags})
        terms = {term for other, term in self.network[name].tags if other == item}
        holders, copies = self.promise.holders(name), []
        for other in sorted(self.world.running.keys() - {name}):
            holder = self.world[other]._runtime.index.holder
            fetched = await holder.fetch_from(self.world.ids[other], Fetch([object_key(item)], []))
            for bundle in (bundle for bundle in fetched.bundles if bundle.seal.name == name):
                payload = bundle.entries[0].payload
                if payload and {t for t, _ in decode(payload, ObjectPayload).terms} == terms:
                    copies.append(other)
        due = min(OBJECT_COPIES - 1, len(holders))
        assert len(copies) >= due, f"{name} has published {item}, but only {copies} have it"

    # Edits, on running and on stopped nodes

    async def edit(self, name, change, *words):
        self.note(name, *words)
        await self.world.edit(name, change)
        self.promise.edited(name)

    async def declare(self, name, *terms):
        self.network[name].declared.update(terms)
        await self.world.edit(name, lambda edit: [edit.declare(term) for term in terms])

    def any_term(self, name):
        return self.rng.choice([t for t in TERMS if (t, "ns:x") not in self.network[name].replaced])

    async def tag(self, name=None):
        name = name or self.any_of(self.network)
        item, term = self.rng.choice(ITEMS), self.any_term(name)
        await self.declare(name, term)
        self.network[name].tags.add((item, term))
        await self.edit(name, lambda edit: edit.tag(item, term), "tags", item, term)

    async def untag(self):
        name = self.any_of(self.network)
        if tag := self.any_of(self.network[name].tags):
            self.network[name].tags.remove(tag)
            await self.edit(name, lambda edit: edit.untag(*tag), "untags", *tag)

    async def add_rule(self, name=None, owner=None):
        name = name or self.any_of(self.network)
        owner = owner or name
        tail, head = self.any_term(owner), self.any_term(name)
        await self.declare(owner, tail)
        await self.declare(name, head)
        self.network[name].rules.add((((owner, tail),), head))
        rule = Rule((Term(tail, "" if owner == name else owner),), head)
        await self.edit(name, lambda edit: edit.add_rule(rule), "adds", rule)

    async def add_mapping(self):
        name = self.any_of(self.network)
        await self.add_rule(name, await self.list_peer(name))

    async def share_or_unshare(self, name=None):
        name = name or self.any_of(self.network)
        own = self.network[name]
        own.shared ^= {"ns"}
        own.limited.discard("ns")
        if own.shared:
            await self.edit(name, lambda edit: edit.share("ns"), "shares")
        else:
            await self.edit(name, lambda edit: edit.unshare("ns"), "unshares")

    async def release(self):
        """A new release of the vocabulary makes ns:old a former id of ns:x."""
        name = self.any_of(self.network)
        own = self.network[name]
        if "ns:old" not in oracle.names(self.network, name):
            await self.declare(name, "ns:x")
            own.replaced.add(("ns:old", "ns:x"))
            await self.edit(name, lambda edit: edit.redirect("ns:old", "ns:x"), "replaces ns:old")

    async def list_peer(self, name=None):
        name = name or self.any_of(self.network)
        other = self.any_of(self.network.keys() - {name})
        is_mutual = self.rng.random() < 0.7
        for one, listed in [(name, other), (other, name)][: 1 + is_mutual]:
            if listed not in self.network[one].listed:
                self.note(one, "lists", listed)
                self.network[one].listed.add(listed)
                await self.world.list_peer(one, listed)
        self.promise.disturbed()
        return other

    async def choose_peers(self):
        name = self.any_of(self.network)
        own, other = self.network[name], self.any_of(self.network.keys() - {name})
        if self.rng.random() < 0.5:
            own.blocked.add(other)
            await self.edit(name, lambda edit: edit.block(self.world.ids[other]), "blocks", other)
        else:
            own.shared.add("ns")
            own.limited.add("ns")
            await self.edit(name, lambda edit: edit.share("ns", limited=True), "limits ns")

    # Questions

    async def ask(self):
        world = self.world
        awake = [n for n in world.running if world.hosts[n].ip not in world.network.paused]
        if asker := self.any_of(awake):
            is_quiet = trio.current_time() - self.changed_at >= NOTICE_SECONDS
            term = self.rng.choice(TERMS)
            await self.ask_about(asker, term, is_fresh=not is_quiet or self.rng.random() < 0.5)
            await self.describe(asker, self.rng.choice(ITEMS))

    async def ask_about(self, asker, term, *, is_fresh):
        engine = self.rng.choice(["tabled", "tabled", "tabled", "paths"])
        self.note(asker, "asks", term, engine, "fresh" * is_fresh)
        with self.promise.as_of_now() as promise:
            try:
                answer = await self.world[asker].query(term, fresh=is_fresh, engine=engine)
                objects, missing = set(answer.objects), self.world.missing(answer)
                self.note("   ", sorted(objects), *(lack.reason for lack in answer.missing))
            except UnknownTerm:
                objects = missing = set()
            promise.check_answer(asker, (asker, term), objects, missing, is_cached=not is_fresh)
        self.tally["incomplete answers" if missing else "complete answers"] += 1

    async def describe(self, asker, item):
        with self.promise.as_of_now() as promise:
            found = await self.world[asker].describe(item)
            attributions = {(self.world.names[term.peer], term.term) for term in found.terms}
            missing = self.world.missing(found)
            self.note(asker, "describes", item, sorted(attributions), found.missing)
            promise.check_description(asker, item, attributions, missing)
        self.tally["incomplete descriptions" if missing else "complete descriptions"] += 1


def run_schedule(seed):
    schedules = []

    def scenario(world):
        schedules.append(Schedule(world, seed))
        return schedules[0].run()

    try:
        return virtual.run(scenario, seed)
    except BaseException as error:
        error.add_note("\n".join([f"in schedule {seed}:", *schedules[0].log]))
        raise


def run_schedules(seeds):
    tally = Counter()
    for seed in seeds:
        tally += (own := run_schedule(seed))
        tally["schedules of a week or more"] += own["days"] >= 7
    return tally


if __name__ == "__main__":
    gc.set_threshold(50_000)
    seeds = range(*map(int, sys.argv[1:]))
    counts = ", ".join(f"{count:,.0f} {what}" for what, count in run_schedules(seeds).items())
    print(f"{len(seeds):,} schedules kept the promise: {counts}")
