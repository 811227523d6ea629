"""Checks a proof against the oracle's network. It imports nothing from the product."""

from support import oracle


def check(network, item, query, proof, holds):
    """`proof` is a list of steps as JSON, with each step's `name` one of the network's peers."""
    model = oracle.least_model(network)
    for position, step in enumerate(proof):
        assert all(position < premise < len(proof) for premise in step["premises"]), "a cycle"
        if step["term"]:
            _check_term(network, model, item, step, [proof[p] for p in step["premises"]])
    assert {p for step in proof for p in step["premises"]} == set(range(1, len(proof)))
    assert proof[0]["holds"] == holds
    assert _shows(proof, 0, query)


def _term(step):
    return step["name"], step["term"]


def _check_term(network, model, item, step, premises):
    (peer, name), kind = _term(step), step["kind"]
    assert step["holds"] == (kind != "absent")
    if kind == "absent":
        assert item not in oracle.answer(network, (peer, name), model)
        for near in premises:
            assert near["kind"] == "and"
            assert not near["holds"]
        return
    assert all(premise["holds"] for premise in premises)
    tail = tuple(sorted(map(_term, premises)))
    if kind == "tag":
        assert (item, name) in network[peer].tags
    elif kind == "shared":
        ((other, same),) = tail
        assert same == name
        assert oracle.is_global(network, peer, name)
        assert oracle.is_global(network, other, name)
    else:
        assert kind == ("rule" if all(owner == peer for owner, _ in tail) else "mapping")
        assert (tail, name) in network[peer].rules


def _shows(proof, position, query):
    """Whether the step settles the query, one way or the other."""
    step = proof[position]
    if isinstance(query, tuple):
        return _term(step) == query
    operator, *operands = query
    if step["kind"] != operator:
        return False
    needed = step["holds"] != (operator == "not")
    settled = [
        any(proof[p]["holds"] == needed and _shows(proof, p, operand) for p in step["premises"])
        for operand in operands
    ]
    return all(settled) if step["holds"] == (operator == "and") else any(settled)
