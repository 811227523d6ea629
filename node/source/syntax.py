"""The language of queries and rules.

query   = conjunction { OR conjunction }
conjunction = factor { AND factor }
factor  = NOT factor | "(" query ")" | term
rule    = query "<=" query
"""

import itertools
import math
import re
from collections.abc import Callable
from typing import NamedTuple

from .. import limits
from ..errors import ParseError, TaxonetError
from .expression import And, Expression, Leaf, Not, Or, leaves
from .terms import BARE_WORD, KEYWORDS, Rule, Term, clean_id

_TOKEN = re.compile(
    rf"""\s*(?:
        (?P<end>\#[^\n]*\Z|\Z)
      | (?P<symbol><=|[()&|!])
      | (?: "(?P<quoted>(?:[^"\\]|\\.)*)" | <(?P<iri>[^<>\s]*)> | (?P<bare>{BARE_WORD}) )
        (?:@(?P<peer>[\w.-]*))?
      | (?P<stray>.)
    )""",
    re.VERBOSE | re.DOTALL,
)
_SYMBOLS = {"&": "and", "|": "or", "!": "not"}
_STRAY = {
    '"': "this quote is never closed",
    "<": "write an IRI as <http://...>, with no spaces, and a rule as narrower <= broader",
    ">": "a rule is written narrower <= broader",
    "@": "@ must follow a term directly, as in Alato@rome",
}
_HARD = "it would make answering coNP-hard"


class Token(NamedTuple):
    kind: str  # "term", "and", "or", "not", "(", ")", "<=" or "end"
    column: int
    term: Term = Term("")


def tokenize(text: str) -> list[Token]:
    """The tokens of one query or line, ending with an "end" token. `#` starts a comment."""
    if len(text) > limits.QUERY_LENGTH:
        raise TaxonetError(f"a query or rule may have {limits.QUERY_LENGTH:,} characters at most")
    tokens = []
    for match in _TOKEN.finditer(text):
        column = match.end() - len(match[0].lstrip()) + 1
        if match["end"] is not None:
            tokens.append(Token("end", column))
            break
        if stray := match["stray"]:
            raise ParseError(_STRAY.get(stray, f"unexpected {stray!r}"), text, column)
        if symbol := match["symbol"]:
            tokens.append(Token(_SYMBOLS.get(symbol, symbol), column))
        elif match["peer"] is None and (word := (match["bare"] or "").lower()) in KEYWORDS:
            tokens.append(Token(word, column))
        else:
            tokens.append(Token("term", column, _term(match, text, column)))
    return tokens


def _term(match: re.Match[str], text: str, column: int) -> Term:
    if match["peer"] == "":
        raise ParseError("expected a peer's alias after @", text, match.end() + 1)
    name = match["bare"] or match["iri"] or re.sub(r'\\(["\\])', r"\1", match["quoted"] or "")
    try:
        return Term(clean_id(name, "term"), match["peer"] or "")
    except TaxonetError as error:
        raise ParseError(str(error), text, column) from None


class _Parser:
    def __init__(self, text: str) -> None:
        self.text = text
        self.tokens = tokenize(text)
        self.position = 0

    def fail(self, problem: str, token: Token | None = None) -> ParseError:
        return ParseError(problem, self.text, (token or self.tokens[self.position]).column)

    def take(self, kind: str) -> bool:
        found = self.tokens[self.position].kind == kind
        self.position += found
        return found

    def expect(self, kind: str, wording: str) -> None:
        if self.tokens[self.position].kind == "term":
            raise self.fail(f'expected AND, OR or {wording}; a name with spaces goes in "quotes"')
        if not self.take(kind):
            raise self.fail(f"expected AND, OR or {wording}")

    def query(self, depth: int = 0) -> Expression[Term]:
        options = self.series("or", lambda: self.conjunction(depth))
        return options[0] if len(options) == 1 else Or(options)

    def conjunction(self, depth: int) -> Expression[Term]:
        factors = self.series("and", lambda: self.factor(depth))
        return factors[0] if len(factors) == 1 else And(factors)

    def series(
        self, operator: str, operand: Callable[[], Expression[Term]]
    ) -> tuple[Expression[Term], ...]:
        operands = [operand()]
        while self.take(operator):
            operands.append(operand())
        return tuple(operands)

    def factor(self, depth: int) -> Expression[Term]:
        token = self.tokens[self.position]
        if depth > limits.QUERY_DEPTH:
            raise self.fail(f"nested more than {limits.QUERY_DEPTH} deep")
        if self.take("not"):
            return Not(self.factor(depth + 1))
        if self.take("("):
            inner = self.query(depth + 1)
            self.expect(")", f") to close the ( at column {token.column}")
            return inner
        if self.take("term"):
            return Leaf(token.term)
        raise self.fail("expected a term")


def parse_query(text: str) -> Expression[Term]:
    parser = _Parser(text)
    expression = parser.query()
    parser.expect("end", "the end of the query")
    return expression


def parse_term(text: str) -> Term:
    """One term given as an argument, where the shell may already have taken its quotes."""
    try:
        tokens = tokenize(text)
    except ParseError:
        if text.lstrip().startswith(('"', "<")):
            raise
        tokens = []
    if len(tokens) == 2 and tokens[0].kind == "term" and tokens[1].column > len(text.rstrip()):
        return tokens[0].term
    return Term(clean_id(text, "term"))


def parse_rule(text: str, is_own: Callable[[str], bool] = lambda _: False) -> list[Rule]:
    """The hyperedges of a rule: one per conjunction on the left and term on the right.

    `is_own` tells whether what follows an @ names this node.
    """
    parser = _Parser(text)
    narrower = parser.query()
    parser.expect("<=", "<=")
    right_side = parser.position
    broader = parser.query()
    parser.expect("end", "the end of the rule")

    for position, token in enumerate(parser.tokens):
        if token.kind == "not":
            raise parser.fail(f"a rule cannot use NOT: {_HARD}", token)
        if position >= right_side and token.kind == "or":
            raise parser.fail(f"a rule cannot have OR on its right: {_HARD}", token)
        if position >= right_side and token.term.peer and not is_own(token.term.peer):
            raise parser.fail("only this node's own terms can stand on the right", token)

    heads = list(dict.fromkeys(term.name for term in leaves(broader)))
    if _count_conjunctions(narrower) * len(heads) > limits.RULE_HYPEREDGES:
        raise parser.fail(
            f"this expands to over {limits.RULE_HYPEREDGES:,} simple rules; "
            "give its parts terms of their own",
            parser.tokens[0],
        )
    tails = dict.fromkeys(tuple(sorted(terms)) for terms in _conjunctions(narrower))
    return [Rule(tail, head) for tail in tails for head in heads]


def _count_conjunctions(expression: Expression[Term]) -> int:
    if isinstance(expression, Or):
        return sum(map(_count_conjunctions, expression.operands))
    if isinstance(expression, And):
        return math.prod(map(_count_conjunctions, expression.operands))
    return 1


def _conjunctions(expression: Expression[Term]) -> list[frozenset[Term]]:
    if isinstance(expression, Or):
        return [terms for operand in expression.operands for terms in _conjunctions(operand)]
    if isinstance(expression, And):
        choices = itertools.product(*map(_conjunctions, expression.operands))
        return [frozenset().union(*choice) for choice in choices]
    return [frozenset(leaves(expression))]
