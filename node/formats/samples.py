"""A few of a file's rules and one of its records, in words, so that a misreading shows."""

import random
from collections.abc import Collection, Mapping, Sequence

from ..source.dates import year_span
from ..source.edit import Edit
from ..source.records import Fields
from ..source.terms import Rule, Term
from ..source.vocabulary import Vocabulary
from .report import SampleRecord

SAMPLED_RECORDS = 20
"""The sample is the fullest of this many at the start."""

_SENTENCES = 5


def sample_record(edit: Edit, object_id: str, fields: Fields) -> SampleRecord:
    """Of one of the first objects in the edit's buffers."""
    position = edit.buffered_objects[object_id]
    # A file's objects come in order, so an early one is at the start of a term's buffer.
    early = 4 * SAMPLED_RECORDS
    terms = [term for term, tagged in edit.buffered_tags.items() if position in tagged[:early]]
    query = "SELECT text FROM labels WHERE term = ? AND preferred ORDER BY language != 'en'"
    labels = (edit.connection.execute(query, (term,)).fetchone() for term in terms)
    title, creator, date, link, image = fields
    first_year, last_year = year_span(date)
    return {
        "id": object_id,
        "title": title,
        "creator": creator,
        "date": date,
        "link": link,
        "image": image,
        "first_year": first_year,
        "last_year": last_year,
        "terms": [row[0] if row else term for term, row in zip(terms, labels, strict=True)],
    }


def sample_sentences(
    own_rules: Collection[Rule],
    partner_rules: Collection[tuple[Term, Term]],
    vocabulary: Vocabulary,
    foreign_labels: Mapping[Term, str],
    languages: Sequence[str],
) -> list[str]:
    """Those rules come first whose direction is easiest to get wrong."""

    def name(term: Term) -> str:
        label = foreign_labels.get(term)
        if not term.peer or ":" in term.name:  # a partner's bare name is unrelated to ours
            label = label or vocabulary.label(term.name, languages)
        return f'"{label}" ({term})' if label else str(term)

    ours = [(tail, Term(head)) for tail, head in own_rules]
    theirs = {((narrower,), broader) for narrower, broader in partner_rules}
    mutual = {(tail, head) for tail, head in ours if ((head,), tail[0]) in theirs}
    rules = ours + sorted(theirs - {((head,), tail[0]) for tail, head in mutual})
    random.Random(0).shuffle(rules)
    rules.sort(key=lambda r: (not any(term.peer for term in (*r[0], r[1])), r in mutual))
    return [
        f"Whatever is {' and '.join(map(name, tail))} is also {name(head)}."
        + (f" That rule is for {head.peer} to take." if head.peer else "")
        for tail, head in rules[:_SENTENCES]
    ]
