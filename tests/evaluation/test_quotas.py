from taxonet.node import limits
from taxonet.node.evaluation.messages import Ask, QueryOptions, Want
from taxonet.node.evaluation.quotas import PeerQuotas


def ask(number, *terms):
    wants = (Want("any", terms),) if terms else ()
    return Ask(bytes([number]) * 16, 1, 0, 0, wants, QueryOptions(1, 1))


def test_closing_gives_the_whole_quota_back_even_for_asks_with_no_wants(monkeypatch):
    monkeypatch.setattr(limits, "OPEN_TERMS_PER_PEER", 12)
    quotas, asks = PeerQuotas(), [ask(1, "x", "y"), ask(2), ask(3)]
    for _ in range(2):
        assert [quotas.try_reserve("b", each) for each in asks] == [""] * 3
        assert "too many terms" in quotas.try_reserve("b", ask(4, "z"))
        for each in asks:
            quotas.close(each.query)
