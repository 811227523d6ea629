import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from taxonet.node.errors import ParseError, TaxonetError
from taxonet.node.source.expression import And, Leaf, Not, Or
from taxonet.node.source.syntax import parse_query, parse_rule
from taxonet.node.source.terms import Term, clean_id

a, b, c = (Leaf(Term(name)) for name in "abc")


@pytest.mark.parametrize("text", ["a OR b AND NOT c", "a or (b and not c)", "a|b&!c"])
def test_not_binds_tighter_than_and_and_that_than_or(text):
    assert parse_query(text) == Or((a, And((b, Not(c)))))


@pytest.mark.parametrize(
    ("text", "term"),
    [
        ("HP:0001250", Term("HP:0001250")),
        ('"Flying object"@rome', Term("Flying object", "rome")),
        ("<http://example.org/c#12>", Term("http://example.org/c#12")),
        ("鳥@東京", Term("鳥", "東京")),
        ('"and"', Term("and")),
        ("Cafe\u0301", Term("Café")),
    ],
)
def test_terms(text, term):
    assert parse_query(text) == Leaf(term)


@settings(derandomize=True, database=None, max_examples=300)
@given(st.text(st.characters(exclude_categories=["C", "Zl", "Zp"]), min_size=1).filter(str.strip))
def test_any_name_reads_back_as_it_is_printed(name):
    term = Term(clean_id(name, "term"), "peer")
    assert parse_query(str(term)) == Leaf(term)


@pytest.mark.parametrize(
    ("text", "column", "problem"),
    [
        ("a AND", 6, "expected a term"),
        ("Flying object", 8, "quotes"),
        ("(a OR b", 8, "to close the ( at column 1"),
        ('a & "b', 5, "never closed"),
        ("a@", 3, "alias"),
        ("(" * 200 + "a", 102, "nested more than 100 deep"),
    ],
)
def test_a_syntax_error_points_at_its_column(text, column, problem):
    with pytest.raises(ParseError) as caught:
        parse_query(text)
    assert caught.value.column == column
    assert problem in str(caught.value)


def test_a_rule_is_simplified_to_hyperedges():
    assert set(map(str, parse_rule("Animal & (Flying | Alato@rome) | Ostrich <= Bird & V"))) == {
        f"{tail} <= {head}"
        for tail in ("Animal & Flying", "Alato@rome & Animal", "Ostrich")
        for head in ("Bird", "V")
    }


@pytest.mark.parametrize(
    ("text", "problem"),
    [
        ("a & !b <= c", "cannot use NOT"),
        ("a <= b | c", "OR on its right"),
        ("a <= b@rome", "own terms"),
        (" & ".join(f"(a{n} | b{n})" for n in range(40)) + " <= c", "expands to over"),
        ("a" * 5000 + " <= c", "over 4096 characters"),
        ("a | " * 250_001, "characters at most"),
    ],
    ids=["not", "or", "foreign-head", "blow-up", "long-term", "long-rule"],
)
def test_refused_rules(text, problem):
    with pytest.raises(TaxonetError, match=problem):
        parse_rule(text)
