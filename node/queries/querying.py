"""Posing a query: from its text to its answer, here alone or across the network."""

import time
from collections.abc import Mapping
from dataclasses import replace

import trio

from .. import limits
from ..errors import TaxonetError
from ..evaluation.engine import ENGINES
from ..evaluation.messages import Key, QueryOptions
from ..evaluation.outcome import Outcome
from ..evaluation.plan import NoSuchTerm, evaluate_locally, plan, require_bounded, resolve
from ..network.driver import EngineDriver
from ..source.expression import Expression, leaves
from ..source.source import Source
from ..source.terms import Term
from .answer import Answer, Stats, missing_peers, name_of, traced
from .near_misses import Hinter, not_known

DEFAULT_TIMEOUT = 30.0

_LEAST_PATIENCE_SECONDS = 0.5
_RETRY_WITHIN_SECONDS = 1.0


def answer_locally(text: str, source: Source, own_id: str) -> Answer:
    began = time.perf_counter()
    try:
        expression = plan(resolve(text, source, own_id, local=True), separately=True)
    except NoSuchTerm as error:
        raise source.taxonomy.vocabulary.unknown(error.name) from None
    outcome = evaluate_locally(source, list(leaves(expression)))
    objects, unconfirmed = outcome.matches(expression, lambda: source.objects)
    return Answer(objects, unconfirmed, source.ids, [], [], Stats(0, _since(began), 0.0))


async def resolved(text: str, source: Source, own_id: str) -> Expression[Term]:
    try:
        return resolve(text, source, own_id, local=False)
    except NoSuchTerm as error:
        raise await _unknown(source, error.name) from None


async def answer(
    driver: EngineDriver,
    text: str,
    names: Mapping[str, str],
    *,
    fresh: bool,
    timeout: float,
    engine: str,
    trace: bool,
    hinter: Hinter | None = None,
) -> Answer:
    began = time.perf_counter()
    source = driver.state.current.snapshot
    if engine not in ENGINES:
        raise TaxonetError(f"there is no engine {engine!r}; choose {' or '.join(ENGINES)}")
    terms = await resolved(text, source, driver.own_id)
    require_bounded(terms)
    expression = plan(
        terms, separately=engine == "paths" or (driver.state.cache.policy.tails and not fresh)
    )
    keys = list(dict.fromkeys(leaves(expression)))
    outcome = await evaluate(driver, keys, options(timeout, fresh=fresh, trace=trace), engine)
    hints = await hints_for(terms, outcome, hinter)
    return Answer(
        *outcome.matches(expression),
        source.ids,
        missing_peers(outcome.missing, source.peers, names),
        unknown_terms(outcome, source, names, hints),
        Stats(outcome.messages, _since(began), round(outcome.cache_age(trio.current_time()), 3)),
        [traced(event, source.peers, names) for event in outcome.trace],
    )


def options(
    timeout: float, *, fresh: bool, trace: bool = False, focus: str | None = None
) -> QueryOptions:
    if not 0 < timeout <= limits.QUERY_SECONDS:
        raise TaxonetError(f"the timeout must be above 0 and at most {limits.QUERY_SECONDS:.0f} s")
    # With half of the time left, a peer can still report which of its own peers is silent.
    patience = max(timeout / 2, _LEAST_PATIENCE_SECONDS)
    return QueryOptions(timeout, patience, fresh, trace=trace, focus=focus)


async def evaluate(
    driver: EngineDriver, keys: list[Key], chosen: QueryOptions, engine: str
) -> Outcome:
    began, source = trio.current_time(), driver.state.current.snapshot
    outcome = await driver.evaluate(keys, chosen, engine)
    was_quick = trio.current_time() - began < min(_RETRY_WITHIN_SECONDS, chosen.seconds / 4)
    if was_quick and any(failure.is_connection_lost for failure in outcome.missing):
        # A pooled connection was dead, which says nothing of its peer.
        again = await driver.evaluate(keys, chosen, engine)
        outcome = replace(again, messages=outcome.messages + again.messages)
    if source.ids is not driver.state.current.snapshot.ids:
        raise TaxonetError("the answer has more objects than this node can hold")
    if outcome.exhausted:
        raise TaxonetError(
            "the paths engine went over its message budget: it walks every cycle-free path, and "
            "this network has too many. Use the default engine, --engine tabled"
        )
    for term in outcome.unknown:
        found = outcome.answers.get(term.name)
        if not term.peer and found and not (found.objects or found.missing):
            raise await _unknown(source, term.name, " (no peer that this node takes from lists it)")
    return outcome


async def hints_for(
    terms: Expression[Term], outcome: Outcome, hinter: Hinter | None
) -> Mapping[Term, str]:
    """For the query's own terms alone, so that a stale mapping does not slow every answer."""
    mistyped = [term for term in leaves(terms) if term.peer and term in outcome.unknown]
    return await hinter(mistyped) if hinter and mistyped else {}


def unknown_terms(
    outcome: Outcome,
    source: Source,
    names: Mapping[str, str],
    hints: Mapping[Term, str] | None = None,
) -> list[str]:
    return sorted(
        not_known(name_of(term.peer, source.peers, names), term.name) + (hints or {}).get(term, "")
        for term in outcome.unknown
        if term.peer
    )


async def _unknown(source: Source, name: str, hint: str = "") -> TaxonetError:
    return await trio.to_thread.run_sync(source.taxonomy.vocabulary.unknown, name, hint)


def _since(began: float) -> float:
    return round(1000 * (time.perf_counter() - began), 2)
