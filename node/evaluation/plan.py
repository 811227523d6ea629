"""From the text of a query to the keys that an engine is asked for."""

from ...caching.policy import POLICIES
from ..errors import TaxonetError
from ..source.current import CurrentSource
from ..source.expression import And, Expression, Leaf, Not, Or, map_leaves, needs_all_objects
from ..source.source import Source
from ..source.syntax import parse_query
from ..source.terms import Term
from .context import QueryContext
from .messages import Key, QueryOptions
from .outcome import Outcome, TermAnswer
from .peer_state import PeerState
from .tabled.table import Table, conjunct_keys


class NoSuchTerm(Exception):
    """Finding close matches is slow, so the caller chooses where to do it."""

    def __init__(self, name: str) -> None:
        self.name = name


def resolve(text: str, source: Source, own_id: str, *, local: bool) -> Expression[Term]:
    """The query with ids in place of labels and aliases."""
    expression = parse_query(text)

    def resolve_term(written: Term) -> Term:
        peer = source.peers.id_of(written.peer) if written.peer else own_id
        if peer != own_id:
            if local:
                raise TaxonetError(f"{written} is another peer's term, which --local cannot ask")
            return Term(written.name, peer)
        vocabulary = source.taxonomy.vocabulary
        if term := vocabulary.find(written.name):
            return Term(term)
        name = vocabulary.canonical(written.name)
        if local or source.taxonomy.namespace(name) is None:
            raise NoSuchTerm(written.name)
        return Term(name)

    return map_leaves(expression, resolve_term)


def require_bounded(expression: Expression[Term]) -> None:
    if needs_all_objects(expression):
        raise TaxonetError(
            "this query needs the set of all objects, which no peer has: put a term that the "
            "objects must have beside each NOT, as in `a AND NOT b`, or use --local"
        )


def key_of(term: Term) -> Key:
    return conjunct_keys([term], separately=True)[0]


def plan(expression: Expression[Term], *, separately: bool) -> Expression[Key]:
    """Unless `separately`, conjuncts that belong to one other peer become one key."""
    if isinstance(expression, Leaf):
        return Leaf(key_of(expression.value))
    if isinstance(expression, Not):
        return Not(plan(expression.operand, separately=separately))
    if isinstance(expression, Or):
        return Or(tuple(plan(operand, separately=separately) for operand in expression.operands))
    terms, others = [], []
    pending = list(expression.operands)
    for operand in pending:
        if isinstance(operand, And):
            pending += operand.operands
        elif isinstance(operand, Leaf):
            terms.append(operand.value)
        else:
            others.append(plan(operand, separately=separately))
    return And((*map(Leaf, conjunct_keys(terms, separately=separately)), *others))


def evaluate_locally(source: Source, keys: list[Key]) -> Outcome:
    """By our own tags and rules alone, as if there were no other peer."""
    state = PeerState(CurrentSource(source), POLICIES["none"], 0, 0)
    table = Table(
        QueryContext("", state, QueryOptions(0, 0, fresh=True), 0, is_origin=True), alone=True
    )
    cells = {key: table.demand(key) for key in keys}
    for _ in table.solve():
        pass
    return Outcome(b"", {key: TermAnswer(cell.objects) for key, cell in cells.items()})
