"""`--local` answers straight from the store, for when no node is running."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager

from ..node.descriptions import describing
from ..node.home.home import Home
from ..node.queries import browsing, querying
from ..node.queries.answer import summary
from ..node.source.loader import Loader
from ..node.source.source import Source
from ..node.source.store import Store
from ..node.source.terms import clean_id
from ..overlay.identity import Identity
from .client import Json


@contextmanager
def loaded(home: str) -> Iterator[tuple[Identity, Store, Source]]:
    identity = Home(home).identity()
    with Home(home).store() as store:
        yield identity, store, Loader(store, identity.id).load()


def query_offline(home: str, given: Json) -> Json:
    with loaded(home) as (identity, store, source):
        answer = querying.answer_locally(given["q"], source, identity.id)
        result = {"objects": answer.objects[: given["limit"]], **summary(answer)}
        if given["details"]:
            languages = given["lang"].split(",")
            summaries = describing.summarize_locally(source, store, result["objects"], languages)
            result["details"] = {object_id: vars(about) for object_id, about in summaries.items()}
            result["labels"] = querying.labels_in(given["q"], source, languages)
    return result


def describe_offline(home: str, given: Json) -> Json:
    object_id, languages = clean_id(given["object"], "object id"), given["lang"].split(",")
    with loaded(home) as (identity, store, source):
        title = store.titles([object_id]).get(object_id, "")
    return describing.describe_locally(
        source, identity, object_id, title, implied=given["implied"], languages=languages
    ).as_json()


def browser_offline(home: str) -> Callable[..., Json]:
    with loaded(home) as (_, _, source):

        def browse(limit: int, lang: str, q: str = "", term: str = "", **_: str) -> Json:
            request = browsing.Browse(q.strip(), term, tuple(lang.split(",")), 0, limit)
            return browsing.browse(source, request).as_json()

    return browse
