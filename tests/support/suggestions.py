"""The suggester on sources that are made in memory."""

from taxonet.node.source.objects import ObjectIds
from taxonet.node.source.source import Source
from taxonet.node.source.syntax import parse_rule
from taxonet.node.source.taxonomy import Taxonomy
from taxonet.node.source.vocabulary import Label, Vocabulary
from taxonet.node.suggesting.comparison import Comparison
from taxonet.node.suggesting.listing import page
from taxonet.node.suggesting.outline import outline
from taxonet.node.suggesting.ranking import Decisions, Ranking
from taxonet.node.suggesting.side import Side


def source(*rules, labels=None, tags=None, shared=None, **vocabulary):
    """A term's first label is its preferred one. `text@fr` gives a language."""
    labels, tags, ids = labels or {}, tags or {}, ObjectIds()
    parsed = [rule for text in rules for rule in parse_rule(text)]
    terms = {*labels, *tags, *(rule.head for rule in parsed)}
    terms |= {term.name for rule in parsed for term in rule.tail if not term.peer}
    named = {
        term: [Label(*text.partition("@")[::2], n == 0) for n, text in enumerate(texts)]
        for term, texts in labels.items()
    }
    tagged = {term: ids.bitmap(map(str, objects)) for term, objects in tags.items()}
    return Source(Taxonomy(Vocabulary(terms, named, **vocabulary), parsed, shared), tagged, ids)


def titles(ids):
    """An object's title is what follows a colon in its id."""
    return {name: name.partition(":")[2] for name in ids}


def compare(theirs, ours):
    return Comparison(*(Side().take(outline(each, titles)) for each in (theirs, ours)))


def suggest(theirs, ours, min_score=0.5, *, head=None, rejected=(), counterparts=()):
    decisions = Decisions(frozenset(rejected), frozenset(counterparts))
    listed = page(Ranking(compare(theirs, ours), ours, "p", decisions), head, min_score)
    return {suggestion["rule"]: suggestion for suggestion in listed["suggestions"]}
