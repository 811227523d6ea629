"""From an answer to the reply that users get, whether or not a node is running."""

from collections.abc import Iterator, Sequence

from ..source.expression import leaves
from ..source.source import Source
from ..source.store import Store
from ..source.syntax import parse_query
from .answer import Answer, runs_of
from .results import ObjectDetails, QuerySummary


def page(answer: Answer, offset: int, limit: int | None) -> Iterator[list[str]]:
    """The ids to list, in runs. Each takes a short step to make, and some are empty."""
    wanted = answer.count if limit is None else limit
    for run in runs_of(answer) if wanted else ():
        part = run[offset : offset + wanted]
        yield part
        offset = max(0, offset - len(run))
        wanted -= len(part)
        if not wanted:
            return


def summary(answer: Answer) -> QuerySummary:
    """The reply, apart from `objects`."""
    stats = answer.stats
    reply: QuerySummary = {
        "count": answer.count,
        "unconfirmed": answer.unconfirmed,
        "complete": answer.complete,
        "missing": [{"peer": m.peer, "name": m.name, "reason": m.reason} for m in answer.missing],
        "warnings": answer.warnings,
        "stats": {
            "messages": stats.messages,
            "elapsed_ms": stats.elapsed_ms,
            "cache_age_s": stats.cache_age_s,
        },
    }
    if answer.trace:
        reply["trace"] = answer.trace
    return reply


def add_details(
    reply: QuerySummary,
    text: str,
    listed: Sequence[str],
    source: Source,
    store: Store,
    languages: Sequence[str],
) -> None:
    """Adds what this node knows of the listed objects, and the labels of the query's terms."""
    vocabulary = source.taxonomy.vocabulary
    titles = store.titles(listed)
    details = {o: ObjectDetails(title=titles.get(o, ""), labels=[]) for o in listed}
    objects = source.ids.bitmap(listed)
    for term, tagged in source.tags.items():
        if tagged.intersect(objects):
            shown = vocabulary.label(term, languages) or term
            for object_id in source.ids.ids(tagged & objects):
                details[object_id]["labels"].append(shown)
    reply["details"] = details
    terms = (vocabulary.find(term.name) for term in leaves(parse_query(text)) if not term.peer)
    reply["labels"] = {t: label for t in terms if t and (label := vocabulary.label(t, languages))}
