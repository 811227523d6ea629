"""One peer's table for one query: asked terms closed backward over its own rules, as cells.

A term gets a cell only if its answer is needed by itself. All that lies beneath it by plain
rules is united in one step. The table sends nothing: it lists what it wants from others.
"""

from collections import defaultdict, deque
from collections.abc import Collection, Iterator

from pyroaring import BitMap

from ... import limits
from ...source.objects import unite
from ...source.taxonomy import Region, split_by_peer
from ...source.terms import Tail, Term
from ..context import QueryContext
from ..directory import Respelling, asked_stem
from ..messages import Foreign, Key, Want
from .cells import Cell, settle
from .tacit import TacitArticulations

# With more articulations than this beneath one term, each peer is asked for the union of its
# terms, and the heads below get no answers of their own.
_SEPARATE_ANSWERS = 256
# Fewer terms than this in one Ask are closed one by one, which lets their regions be reused.
_SMALL_BATCH = 16
_UNITED_AT_ONCE = 2000  # sets: some milliseconds, after which other queries have a turn


class Table:
    def __init__(self, context: QueryContext, *, alone: bool = False) -> None:
        """`alone` leaves other peers out, as for a `--local` query."""
        self.context = context
        self.cells: dict[Key | Want, Cell] = {}
        self.wanted: dict[str, list[tuple[Want, Cell]]] = defaultdict(list)
        self.referrals: dict[Cell, tuple[str, ...]] = {}
        self._from_cache: set[Cell] = set()
        self._articulated: set[Cell] = set()  # those with articulations of their own
        self.tacit = TacitArticulations(self)
        self._alone = alone
        self._taxonomy = context.source.taxonomy
        self._conjunctions: dict[Tail, Cell] = {}
        self._stops: set[str] = set()
        self._unopened: deque[tuple[Cell, tuple[str, ...]]] = deque()
        self._unsummed: list[tuple[Cell, list[BitMap]]] = []
        self._changed: dict[Cell, None] = {}

    def demand(self, key: Key) -> Cell:
        if cell := self.cells.get(key):
            return cell
        cell = self.cells[key] = self._new_cell()
        if isinstance(key, str):
            self.context.note_read((key,))
        else:
            self.context.note_read(key.want.terms, key.peer)
        if entry := self.context.cached(key):
            (cell.objects, cell.unknown), cell.lease = entry.value, entry.lease
            self._from_cache.add(cell)
        elif isinstance(key, str):
            self._unopened.append((cell, (key,)))
        elif not self._alone:
            cell.waiting = 1
            self.wanted[key.peer].append((key.want, cell))
        return cell

    def serve(self, wants: Collection[Want]) -> list[Cell]:
        """The cells that answer a peer's Ask."""
        if len(wants) > _SMALL_BATCH:
            self._stops.update(name for want in wants if want.op == "all" for name in want.terms)
        return [self.cells.get(want) or self._serve(want) for want in wants]

    def touch(self, cell: Cell) -> None:
        self._changed[cell] = None

    def solve(self) -> Iterator[int]:
        """Brings every cell up to date with what is known. Yields the work done."""
        while self._unopened or self.tacit.advance():
            if self._unopened:
                cell, roots = self._unopened.popleft()
                yield self.extend(cell, roots, roots[0])
        while self._unsummed:
            cell, bitmaps = self._unsummed.pop()
            for start in range(0, len(bitmaps), _UNITED_AT_ONCE):
                batch = bitmaps[start : start + _UNITED_AT_ONCE]
                cell.add(self.context.in_focus(unite(batch)))
                yield len(batch)
        changed, self._changed = self._changed, {}
        yield from settle(changed)

    def extend(self, cell: Cell, roots: tuple[str, ...], name: str) -> int:
        """Adds all that falls under `roots` to the cell, which is watched under `name`."""
        region = self._region(roots)
        self._fill(cell, region)
        if not self._alone:
            for namespace, terms in region.shared.items():
                self.tacit.include(cell, name, namespace, terms)
                self._articulated.add(cell)
        return 3 + len(region.terms) // 20

    def keepable(self, posed: Collection[Key]) -> dict[Key, Cell]:
        """The cells that the cache policy would keep, provided that they turn out whole."""
        policy = self.context.policy
        if not policy.keeps_anything:
            return {}

        def is_wanted(key: Key, cell: Cell) -> bool:
            if not isinstance(key, str):
                is_posed = policy.posed_foreign and key in posed
                return is_posed or (policy.tails and key.want.op != "own")
            if policy.tails:  # a global term is the tail of its own tacit articulations
                return self._taxonomy.namespace(key) is not None
            return (policy.posed and key in posed) or (policy.heads and cell in self._articulated)

        return {
            key: cell
            for key, cell in self.cells.items()
            if not isinstance(key, Want)
            and cell not in self._from_cache
            and not cell.missing
            and all(term.peer for term in cell.unknown)  # nobody may provide the term itself
            and is_wanted(key, cell)
        }

    def _new_cell(self, *, conjunctive: bool = False) -> Cell:
        cell = Cell(conjunctive=conjunctive)
        self.touch(cell)
        return cell

    def _serve(self, want: Want) -> Cell:
        if want.op == "own":
            return self._contribution(want)
        if self._taxonomy.has_all(want.terms):
            terms = want.terms
            missing, unknown = self.context.unresolved(())
        else:
            meanings = {name: self.context.resolve(name) for name in want.terms}
            terms = tuple(filter(None, meanings.values()))
            missing, unknown = self.context.unresolved(n for n, t in meanings.items() if not t)
        if len(want.terms) == 1 and terms:
            return self.demand(terms[0])

        is_conjunction = want.op == "all" and not (missing or unknown)
        cell = self.cells[want] = self._new_cell(conjunctive=is_conjunction)
        cell.remark(missing, unknown)
        if is_conjunction:
            for term in terms:
                cell.read(self.demand(term))
        elif want.op == "any" and terms:
            self._unopened.append((cell, terms))
        return cell

    def _contribution(self, want: Want) -> Cell:
        """Our contribution to some global terms. The asker gathers the other providers',
        so it is referred to the global terms that our rules place beneath them."""
        cell = self.cells[want] = self._new_cell()
        stem = asked_stem(self.context.source, want.namespace)
        terms = Respelling(want.namespace, stem).of_all(want.terms)
        region = self._taxonomy.beneath(
            tuple(filter(self._taxonomy.global_terms.__contains__, terms))
        )
        self._fill(cell, region)
        referred: set[str] = set()
        for namespace, beneath in region.shared.items():
            if namespace.startswith(stem):
                referred |= beneath
                continue
            for term in beneath:
                if term.startswith(stem):
                    referred.add(term)
                else:
                    cell.read(self.demand(term))
        self.referrals[cell] = tuple(
            Respelling(stem, want.namespace).of_all(sorted(referred.difference(terms)))
        )
        return cell

    def _region(self, roots: tuple[str, ...]) -> Region:
        if len(roots) == 1 and roots[0] in self._stops:
            return self._taxonomy.cut_region(roots, self._stops)
        region = self._taxonomy.region(roots)
        if region.is_closed or self._alone or not self.context.uses_cache:
            return region
        stops = self.context.cache.answers.entries.keys() & region.terms
        if len(region.heads) > _SEPARATE_ANSWERS or region.shared:
            stops = set()  # a few cached terms would spare no message here
        if self.context.policy.heads and len(region.heads) <= _SEPARATE_ANSWERS:
            stops |= region.heads
        if not stops.difference(roots):
            return region
        self._stops.update(stop for stop in stops if isinstance(stop, str))
        return self._taxonomy.cut_region(roots, self._stops)

    def _fill(self, cell: Cell, region: Region) -> None:
        self.context.note_read(region.terms)
        self.touch(cell)
        self._unsummed.append((cell, self.context.source.tagged(region)))
        if region.heads:
            self._articulated.add(cell)
        for term in region.stops:
            cell.read(self.demand(term))
        for tail in region.conjunctions:
            cell.read(self._conjunctions.get(tail) or self._conjunction(tail))
        for peer, names in region.foreign.items():
            if len(names) > (_SEPARATE_ANSWERS if self.context.uses_cache else _SMALL_BATCH):
                wants = [Want("any", batch) for batch in names.batches(limits.ASK_TERMS)]
            else:
                wants = [Want("all", (name,)) for name in names]
            for want in wants:
                cell.read(self.demand(Foreign(peer, want)))

    def _conjunction(self, tail: Tail) -> Cell:
        cell = self._conjunctions[tail] = self._new_cell(conjunctive=True)
        for key in conjunct_keys(tail, separately=self.context.policy.tails):
            cell.read(self.demand(key))
        return cell


def conjunct_keys(terms: Collection[Term], *, separately: bool) -> list[Key]:
    """A peer intersects its own conjuncts, so that only the result has to travel."""
    keys: list[Key] = []
    for peer, names in split_by_peer(terms).items():
        if not peer:
            keys += names
        elif separately:
            keys += [Foreign(peer, Want("all", (name,))) for name in names]
        else:
            keys.append(Foreign(peer, Want("all", names)))
    return keys
