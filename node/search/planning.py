"""From a search's text and query to its question, and the terms whose equations it needs."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from weakref import WeakKeyDictionary

from ...overlay.limits import TEXT_LENGTH
from .. import limits
from ..errors import TaxonetError
from ..evaluation.plan import NoSuchTerm, resolve
from ..queries import browsing
from ..source.expression import And, Expression, Leaf, Not, leaves, map_leaves
from ..source.source import Source
from ..source.terms import Term, quote
from .labels import label_index
from .messages import Question, TermSet
from .results import SearchRequest
from .rewriting import PeerTerms
from .words import phrases_of, spaced

_NAMESAKES = 100


@dataclass
class Plan:
    question: Question  # still without equations
    roots: list[PeerTerms] = field(default_factory=list)
    """The facet terms, the namesakes, all named terms together, and the terms of `within`."""
    facet_terms: Sequence[str] = ()
    named: Sequence[str] = ()
    within: Expression[Term] | None = None
    focus: Sequence[str] = ()  # the terms whose narrower ones are the facets
    uncounted_terms: int = 0
    warnings: list[str] = field(default_factory=list)

    @property
    def deciding(self) -> range:
        """The equations that decide what matches. The others are only counted."""
        return range(self.question.facets, len(self.roots))


def plan(request: SearchRequest, source: Source, own_id: str) -> Plan:
    text = request.words.strip()
    warnings = []
    if len(text) > TEXT_LENGTH or len(spaced(text)) > 2 * limits.SEARCH_WORDS:
        text = _shortened(text)
        warnings.append(f"only the first {len(text):,} characters were searched for")
    named = label_index(source.taxonomy).named_by(text) if text else []
    browsing.topmost(source.taxonomy)  # the first call is slow, and this runs in a thread
    within = _within(request, source, own_id)
    if request.under:
        focus = [_own_term(request.under, source)]
    else:
        focus = _focus(within) or named[:_NAMESAKES]
    facet_terms, uncounted = _facet_terms(source, focus) if request.term_facets else ((), 0)

    counted = [*facet_terms, *named[:_NAMESAKES]]
    roots = [(own_id, TermSet("exact", (term,))) for term in counted]
    if named:
        roots.append((own_id, TermSet("exact", tuple(named))))
    numbers: dict[Term, int] = {}
    for term in leaves(within) if within else ():
        if term not in numbers:
            numbers[term] = len(roots)
            wanted = TermSet("named" if term.peer else "exact", (term.name,))
            roots.append((term.peer or own_id, wanted))
    question = Question(
        phrases_of(text),
        spaced(text),
        has_text=bool(text),
        named=len(counted) if named else None,
        within=written(map_leaves(within, lambda term: str(numbers[term]))) if within else "",
        facets=len(counted),
        first_year=request.first_year,
        last_year=request.last_year,
        sort=request.sort,
        for_portal=request.for_portal,
    )
    return Plan(question, roots, facet_terms, named, within, focus, uncounted, warnings)


def written(expression: Expression[str]) -> str:
    """As a query, with no more parentheses than it needs."""
    if isinstance(expression, Leaf):
        return expression.value

    def operand(part: Expression[str]) -> str:
        binds_tighter = isinstance(part, And) and not isinstance(expression, And | Not)
        is_bare = binds_tighter or isinstance(part, Leaf | Not)
        return written(part) if is_bare else f"({written(part)})"

    if isinstance(expression, Not):
        return f"NOT {operand(expression.operand)}"
    joint = " AND " if isinstance(expression, And) else " OR "
    return joint.join(map(operand, expression.operands))


def _shortened(text: str) -> str:
    text = text[:TEXT_LENGTH]
    while len(spaced(text)) > 2 * limits.SEARCH_WORDS:
        text = text[: len(text) // 2]
    return text.rpartition(" ")[0] or text  # half of a word would match nothing


def _within(request: SearchRequest, source: Source, own_id: str) -> Expression[Term] | None:
    if not request.within.strip():
        return None
    try:
        # Visitors may not make the node call peers of their choosing.
        return resolve(request.within, source, own_id, local=request.local or request.for_portal)
    except NoSuchTerm as error:
        if request.for_portal:
            raise TaxonetError(f"unknown term {quote(error.name)}") from None
        raise source.taxonomy.vocabulary.unknown(error.name) from None
    except TaxonetError:
        if request.for_portal:  # the reason may name our peers
            raise TaxonetError("`in` must be a query in this collection's own terms") from None
        raise


def _own_term(name: str, source: Source) -> str:
    term = source.taxonomy.vocabulary.find(name)
    if term is None:
        raise TaxonetError(f"unknown term {quote(name)}")
    return term


def _focus(within: Expression[Term] | None) -> list[str]:
    """Our own terms that the query asks for, rather than excludes."""
    if within is None or isinstance(within, Not):
        return []
    if isinstance(within, Leaf):
        return [] if within.value.peer else [within.value.name]
    return list(dict.fromkeys(term for operand in within.operands for term in _focus(operand)))


_FACET_TERMS = WeakKeyDictionary[Source, dict[tuple[str, ...], tuple[list[str], int]]]()


def _facet_terms(source: Source, focus: Sequence[str]) -> tuple[list[str], int]:
    """Those directly beneath the focus, or else the topmost. Also how many had to be left out."""
    remembered = _FACET_TERMS.setdefault(source, {})
    if known := remembered.get(tuple(focus)):
        return known
    taxonomy = source.taxonomy
    if focus:
        terms = {term for each in focus for term in browsing.narrower(taxonomy, each)} - set(focus)
    else:
        terms = set(browsing.topmost(taxonomy))
        if len(terms) == 1:  # one term above all others narrows nothing
            terms = browsing.narrower(taxonomy, *terms) or terms
    usable = [t for t in terms if t in source.tags or t in taxonomy.tails or taxonomy.namespace(t)]
    usable.sort(key=lambda t: (t not in taxonomy.tails, -len(source.tags.get(t, ())), t))
    most = limits.SEARCH_FACET_TERMS
    chosen = usable[:most], max(0, len(usable) - most)
    if not focus or len(terms) > most:
        remembered[tuple(focus)] = chosen
        if len(remembered) > _NAMESAKES:
            remembered.clear()
    return chosen
