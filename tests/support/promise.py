"""What `complete` promises, worked out from a schedule's events. Imports nothing of the product.

A provider that a node lists, has seen providing, or could learn of from those it reaches, is asked
or named as missing. `Promise` keeps the least that each node must know by that rule. An answer must
then lie between the model of those providers and the model of all.
"""

import copy
from collections import defaultdict
from contextlib import contextmanager
from typing import NamedTuple

from support import oracle

DAY = 86_400
RECOVERY = 10  # seconds after which a peer that is back must be used again
MEMORY = 6 * DAY  # a stranger lapses after a week, by a clock that may be some hours off
OBJECTS = "objects"  # stands among a provider's terms for the descriptions that it publishes


class Calm(NamedTuple):
    """A moment at which all running nodes were in touch, and had nothing unpublished."""

    position: int  # in the publisher's history
    holders: dict  # the other open nodes, each with how often it had lost its index by then


class Promise:
    def __init__(self, network, world, now):
        self.network, self._world, self._now = network, world, now
        self.unpublishing = set()
        self._knows = defaultdict(dict)  # by node: when it last surely heard of (provider, term)
        self._met = {}  # pairs of nodes that have each other's address, and since when
        self._up_since, self._disturbed_at = {}, -RECOVERY
        self._history, self._calms = defaultdict(list), defaultdict(list)
        self._losses = defaultdict(int)
        self._relays_changed_at = -RECOVERY

    @contextmanager
    def as_of_now(self):
        """A question is judged by the time at which it was posed, however long it takes."""
        clock, began = self._now, self._now()
        self._now = lambda: began
        yield self
        self._now = clock

    # Events

    def edited(self, name):
        self._history[name].append(self._published(name))
        provided = self.provided(name)
        for known in self._knows.values():
            for pair in [pair for pair in known if pair[0] == name and pair[1] not in provided]:
                del known[pair]

    def started(self, name, through):
        self._up_since[name] = self._relays_changed_at = self._now()
        if through and self._world.connects(name, through):
            self._met[frozenset((name, through))] = self._now()

    def stopped(self):
        self._relays_changed_at = self._now()

    def changed_privacy(self, name):
        self._calms[name].clear()
        self.lost_index(name)
        for known in self._knows.values():
            for pair in [pair for pair in known if pair[0] == name]:
                del known[pair]

    def lost_index(self, name):
        self._losses[name] += 1

    def moved(self, name):
        self.lost_index(name)
        self._knows[name].clear()
        self._met = {pair: since for pair, since in self._met.items() if name not in pair}

    def disturbed(self):
        self._disturbed_at = self._now()

    def waited(self, seconds):
        """Nodes that are in touch stay so."""
        for pair, since in self._met.items():
            if self._now() - seconds - since < DAY and self._world.connects(*pair):
                self._met[pair] = self._now()

    def settled(self):
        for name in self._world.running:
            company = self.company(name)
            for other in company:
                self._met[frozenset((name, other))] = self._now()
                if self.talk(name, other):
                    pairs = ((other, term) for term in self.provided(other))
                    self._knows[name].update(dict.fromkeys(pairs, self._now()))
            holders = {other: self._losses[other] for other in self.holders(name)}
            self._calms[name].append(Calm(len(self._history[name]) - 1, holders))

    def joined(self, name):
        """A newcomer has nothing unpublished, so it has been told what its neighbours know."""
        self._knows[name] = self._learnable(name) | self._knows[name]

    # Who can talk to whom

    def provided(self, name):
        own = self.network[name]
        used = oracle.names(self.network, name) | {term for pair in own.replaced for term in pair}
        terms = {term for term in used if oracle.is_global(self.network, name, term)}
        return terms | ({OBJECTS} if self._published(name) else set())

    def accepts(self, one, other):
        own = self.network[one]
        return other not in own.blocked and (other in own.listed or not own.is_private)

    def talk(self, one, other):
        return self.accepts(one, other) and self.accepts(other, one)

    def company(self, name):
        """The other running nodes that it has met, or can find through those, and can reach."""
        found = [name]
        for one in found:
            if one == name or not self._world.is_hidden(one):
                others = sorted(self._world.running.keys() - found)
                found += [other for other in others if self._has_met(one, other)]
        return [other for other in found[1:] if self._has_path(name, other, found)]

    def _has_met(self, one, other):
        world = self._world
        is_recent = self._now() - self._met.get(frozenset((one, other)), -2 * DAY) < DAY
        if world.is_hidden(one) or world.is_hidden(other):
            # It is in nobody's routing table, so it is found only where it has a relay.
            hidden, relay = (one, other) if world.is_hidden(one) else (other, one)
            is_recent = is_recent and self._may_relay(relay, hidden)
        return is_recent and world.connects(one, other)

    def _may_relay(self, relay, name):
        return self._is_holder(relay) and self.talk(relay, name)

    def _is_holder(self, name):
        return not (self._world.is_hidden(name) or self.network[name].is_private)

    def _has_path(self, one, other, around):
        """Which relays a hidden node keeps is its own affair, so any of them must serve."""
        if not (self._world.is_hidden(one) or self._world.is_hidden(other)):
            return True
        relays = [n for n in around if not self._world.is_hidden(n) and n not in (one, other)]
        if self._has_met(one, other) and len(relays) < 3:  # the one is a relay of the other
            return True
        return bool(relays) and all(self.talk(n, one) and self.talk(n, other) for n in relays)

    def holders(self, name):
        if self.network[name].is_private:
            return []
        return [other for other in self.company(name) if self._may_relay(other, name)]

    def is_back(self, asker, name):
        """Whether it has been up and reachable for long enough that it must be used."""
        since = max(self._disturbed_at, self._up_since.get(name, 0), self._up_since[asker])
        if self._world.is_hidden(asker) or self._world.is_hidden(name):
            since = max(since, self._relays_changed_at)
        is_there = name in self.company(asker) and self._world.connects(asker, name)
        return is_there and self._now() - since >= RECOVERY and self.talk(asker, name)

    # Who must be known

    def _remembered(self, name):
        listed, long_ago = self.network[name].listed, self._now() - MEMORY
        return {
            pair: heard
            for pair, heard in self._knows[name].items()
            if (heard > long_ago or pair[0] in listed) and self.accepts(name, pair[0])
        }

    def _learnable(self, name):
        """What all know whom it may reach as a holder."""
        if not any(self.is_back(name, other) for other in self.holders(name)):
            return {}
        reached = [n for n in self._world.running if n != name and self._world.connects(name, n)]
        told = [self._remembered(n) for n in reached if self._is_holder(n)]
        return {
            pair: min(known[pair] for known in told)
            for pair in set.intersection(*map(set, told))
            if self._may_be_told(name, pair[0]) and all(self._is_recent(k[pair]) for k in told)
        }

    def _may_be_told(self, name, provider):
        return self.accepts(name, provider) and not self.network[provider].is_private

    def _is_recent(self, heard):
        return heard > self._now() - MEMORY

    def must_count(self, asker, provider, term, *, is_cached=False):
        if asker not in self._world.running or not self.accepts(asker, provider):
            return False
        known = self._remembered(asker)
        if (provider, term) in known or is_cached:
            return (provider, term) in known
        namespace = term.split(":")[0]
        members = {peer for peer, other in known if other.split(":")[0] == namespace}
        listed = self.network[asker].listed
        if provider in members & listed:
            return True
        reached = [peer for peer in members | listed if self.is_back(asker, peer)]
        if provider in reached or (provider, term) in self._learnable(asker):
            return True
        return self._may_be_told(asker, provider) and any(
            self._is_recent(self._remembered(peer).get((provider, term), -2 * MEMORY))
            for peer in reached
            if peer in members
        )

    # Checks

    def check_answer(self, asker, term, objects, missing, *, is_cached):
        most = oracle.model_by_choice(self.network)[term]
        assert objects <= most, f"wrong objects {objects - most}"
        reached = copy.deepcopy(self.network)
        for name in missing & reached.keys() - {asker}:
            reached[name] = oracle.Peer()

        # A mapping from a term that its peer lacks, as after a restore, is empty with a warning.
        has = {n: oracle.names(self.network, n) | self.provided(n) for n in self.network}
        for own in reached.values():
            own.rules = {rule for rule in own.rules if all(t in has[p] for p, t in rule[0])}

        def is_seen(gatherer, provider, name):
            is_reached = gatherer == asker or gatherer not in missing
            return is_reached and self.must_count(gatherer, provider, name, is_cached=is_cached)

        least = oracle.model_by_choice(reached, is_seen)[term]
        assert least <= objects, f"{least - objects} are lacking, and it names only {missing}"
        has_mappings = any(p != asker for tail, _ in self.network[asker].rules for p, _ in tail)
        self._check_blame(asker, missing, is_direct=term[0] == asker and not has_mappings)

    def _check_blame(self, asker, missing, *, is_direct):
        """A provider asks others on the asker's behalf for a mapping, or for another namespace."""
        mappers = {
            name
            for name in self._world.running
            for tail, head in self.network[name].rules
            for peer, term in tail
            if peer != name or (":" in term and term.split(":")[0] != head.split(":")[0])
        }
        gatherers = {asker} if is_direct and not mappers else set(self._world.running)
        for name in missing:
            if name in self.network:
                is_blameless = all(self.is_back(g, name) for g in gatherers - {name} | {asker})
            else:
                is_blameless = all(
                    any(self.is_back(g, n) for n in self.holders(g)) for g in gatherers
                )
            assert not is_blameless, f"{name} is named, though it is up and reachable"

    def _published(self, name):
        return frozenset() if name in self.unpublishing else frozenset(self.network[name].tags)

    def check_description(self, asker, item, attributions, missing):
        for name in sorted(self.network.keys() - {asker}):
            said = {term for peer, term in attributions if peer == name}
            must_count = self.must_count(asker, name, OBJECTS)
            states = self._history[name]
            if not self.accepts(asker, name):
                states = [()]
            elif must_count and self.is_back(asker, name):
                assert name not in missing, f"{name} is named, though it is up and reachable"
                states = states[-1:]
            elif must_count and name not in missing:
                states = states[self._surely_held(asker, name) :]
            elif not said:
                continue
            allowed = [{term for other, term in state if other == item} for state in states]
            assert said in allowed, f"{name} is said to have {said}, not one of {allowed}"

    def _surely_held(self, asker, name):
        """The position of its latest state of which a holder within reach must have a copy."""
        within_reach = {n for n in self.holders(asker) if self.is_back(asker, n)} | {asker}
        for position, holders in reversed(self._calms[name]):
            intact = {n for n in holders.keys() & within_reach if holders[n] == self._losses[n]}
            if intact and len(holders) - len(intact) <= 3:
                return position
        return 0
