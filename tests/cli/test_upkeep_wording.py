"""What the text and the report must tell of tests, renewals and stocks."""

from dataclasses import replace

import pytest

import arcade
from arcade.analysis.settings import Settings
from arcade.measures import overview
from arcade.output.html import page
from arcade.output.plots import result_charts
from arcade.studies.report.study import ReportStudy
from arcade.support.errors import LimitError

UNIT = "FT: a.down\nCOMPONENT: a\nTIME-TO-FAILURES: erlang(2, 0.01)\n"
REPAIRED = f"{UNIT}TIME-TO-REPAIRS: exp(1)\n"
TEST, RENEW = (f"MAINTENANCE: {act.lower()}\nACTION: {act}\nCOMPONENTS: a\n" for act in ("TEST", "RENEW"))
AGED = f"{REPAIRED}RENEWED AT AGE: 100\nEVENT COSTS: failure = 9, renewal = 1\n"


@pytest.mark.parametrize(
    "block", [f"{TEST}EVERY: 9\n", "STOCK: s\nCOMPONENTS: a\nSIZE: 1\nLEAD-TIME: exp(1)\n"]
)
def test_a_test_or_a_stock_needs_a_repair(block):
    (warning,) = arcade.loads(UNIT + block).check().warnings
    assert "nothing that it lists is ever repaired" in warning.message
    assert not arcade.loads(REPAIRED + block).check().warnings


def test_months_are_spelled_out():
    with pytest.raises(arcade.ModelError, match=r"6 \* 30d"):
        arcade.loads(f"{REPAIRED}{TEST}EVERY: 6 months\n")


def test_renewals_alone_give_a_second_mttf():
    found = arcade.loads(f"{UNIT}{RENEW}EVERY: exp(0.01)\n").analyze()
    # From new, T = 100 + 50 + T / 2.
    assert [r.value for r in found if r.measure == "mttf"] == pytest.approx([200, 300])


def test_a_frequency_that_is_left_out_leaves_a_note(monkeypatch):
    def refuse(*_):
        raise LimitError("too slow")

    monkeypatch.setattr(overview, "exact_results", refuse)
    found = arcade.loads(REPAIRED).analyze()
    assert "frequency" not in {result.measure for result in found}
    assert "arcade frequency" in found[0].notes[0]


@pytest.mark.parametrize(
    ("text", "is_noted"),
    [
        (AGED, True),
        (f"{REPAIRED}{TEST}EVERY: 9\nCOST: 5\n", True),
        (f"{REPAIRED}EVENT COSTS: renewal = 1\n{RENEW}EVERY: 9\n", True),
        (f"{REPAIRED}EVENT COSTS: failure = 1\n{RENEW}EVERY: 9\n", False),
        (f"{REPAIRED}{TEST}EVERY: exp(1)\nCOST: 5\n", False),
    ],
)
def test_a_cost_rate_tells_of_what_has_no_rate(text, is_noted):
    model = arcade.loads(text)
    assert any("leaves out" in note for note in model.cost(5).notes) == is_noted
    assert not model.cost(5, total=True).notes


def test_a_gate_names_its_unit(run):
    done = run("frequency", "-", "--at-most", "1e-6", stdin=f"TIME UNIT: d\n{REPAIRED}", status=4)
    assert " per d, which fails" in done.stderr


def test_a_criticality_of_one_hides_its_rounding():
    found = arcade.loads(REPAIRED).importance()
    found = replace(found, results=[replace(found.results[0], criticality=1 - 2**-53)])
    assert "0.999" not in repr(result_charts.importance(found, "h"))
    assert page._ratio(1 - 2**-53) == "1"


@pytest.mark.slow
def test_curves_cover_three_ages():
    model = arcade.loads(AGED)
    tree, cost = ReportStudy(model._loaded, None, Settings()).contents(None, model.check()).topics
    assert tree.curves[0][-1].time == cost.curves[0][-1].time == 300
    assert "leaves out" in cost.notes[0]


@pytest.mark.slow
def test_a_network_is_not_drawn_as_an_and_gate():
    edges = "edge(1, 2, a[1].up), edge(2, 3, a[2].up), edge(1, 3, a[3].up)"
    text = f"COMPONENT: a[1..3]\nTIME-TO-FAILURES: exp(1)\nFT: !connected(1, 3, {edges})"
    assert ">PATH<" in arcade.loads(text).report()
