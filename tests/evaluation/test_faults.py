import pytest

from support.schedules import run_schedules
from taxonet.node.evaluation.tabled import cells
from taxonet.node.evaluation.tabled.tabled import Tabled


def test_fault_schedules_give_no_wrong_answer_hang_or_leak():
    endings = run_schedules(range(600))
    assert endings["complete"] > 300
    assert endings["incomplete"] > 100


def full_whatever_its_inputs(reached):
    for cell in reached:
        cell.full = not (cell.waiting or cell.missing)


@pytest.mark.parametrize(
    "sabotage",
    [(cells, "_mark_full", full_whatever_its_inputs), (Tabled, "_doubt", lambda *_: None)],
    ids=["full-ignores-inputs", "failures-raise-no-doubt"],
)
def test_the_schedules_catch_a_broken_flag_rule(monkeypatch, sabotage):
    monkeypatch.setattr(*sabotage)
    with pytest.raises(AssertionError, match="a wrong answer"):
        run_schedules(range(3000))
