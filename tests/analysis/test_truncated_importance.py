"""Importance, cut sets and gates from the likeliest states, against a chain written out in full."""

import json

import numpy as np
import pytest
from click.testing import CliRunner
from helpers.one_crew import DOWN, LONE, PAIR_DOWN, TEXT, generator, shares

import arcade
from arcade.cli.main import cli

pytestmark = pytest.mark.slow
# Of the 326 that there are.
STATES = 80


def holds(interval, value):
    return interval[0] <= value <= interval[1]


@pytest.mark.parametrize("time", [None, 3.0])
def test_every_measure_lies_within_its_bounds(time):
    lone = LONE / (1 + LONE) * (1 - np.exp(-(1 + LONE) * time) if time else 1)
    weights = np.outer([1 - lone, lone], shares(generator(), time)).ravel()
    down = {f"u{n}.down": np.tile(row, 2) for n, row in enumerate(DOWN)}
    down["lone.down"] = np.repeat([False, True], DOWN.shape[1])
    sets = [("u0.down", "u1.down"), ("u2.down", "u3.down"), ("u4.down", "lone.down")]
    occurred = {pair: down[pair[0]] & down[pair[1]] for pair in sets}
    is_top = np.any(list(occurred.values()), axis=0)
    top, model = weights @ is_top, arcade.loads(TEXT)

    found = model.importance(time, ft="mixed", max_states=STATES)
    assert not found.independence_assumed
    assert holds(found.interval, top)
    assert 1e-6 < found.interval[1] / found.interval[0] - 1 < 0.02
    assert not any("the exact probability" in note for note in found.notes)
    for row in found.results:
        true = down[row.event]
        without, given = (np.average(is_top, weights=weights * side) for side in (~true, true))
        expected = {
            "probability": weights @ true,
            "birnbaum": given - without,
            "fussell_vesely": weights @ next(occurred[pair] for pair in sets if row.event in pair) / top,
            "criticality": (given - without) * (weights @ true) / top,
            "risk_achievement_worth": given / top,
            "risk_reduction_worth": top / without,
        }
        assert row.fussell_vesely_method == "bounded"
        for name, value in expected.items():
            assert holds(row.intervals[name], value), (row.event, name)
            assert holds(row.intervals[name], getattr(row, name))
            assert row.intervals[name] == pytest.approx((value, value), rel=0.2)

    listed = model.cutsets(time, ft="mixed", max_states=STATES).results
    assert {found.events for found in listed} == set(sets)
    assert all(holds(found.interval, weights @ occurred[found.events]) for found in listed)


def test_a_negated_event_may_gain_from_what_was_left_out():
    model = arcade.loads(TEXT + "FT odd: u0.down & u1.down & lone.up | u2.down & u3.up & u4.down & lone.down")
    lone, weights = LONE / (1 + LONE), shares(generator())
    top = weights @ (DOWN[0] & DOWN[1]) * (1 - lone) + weights @ (DOWN[2] & ~DOWN[3] & DOWN[4]) * lone
    assert holds(model.importance(ft="odd", max_states=STATES).interval, top)


def test_useless_bounds_are_refused():
    with pytest.raises(arcade.LimitError, match="no useful bounds"):
        arcade.loads(TEXT).importance(ft="pairs", max_states=8)


def test_the_commands_say_how_good_the_figures_are():
    def run(*arguments):
        return CliRunner().invoke(cli, [*arguments, "-", "--ft", "pairs"], input=TEXT).stdout

    for command in ("importance", "cutsets"):
        text = run(command, f"--max-states={STATES}")
        assert all(words in text for words in ("proved to lie from", " error", "%", "Bounded, not exact"))
        assert "interval" not in run(command, "--json") + run(command, "--csv")
        data = json.loads(run(command, "--engine=bounded", "--seconds=60", "--json"))
        assert holds(data["interval"], shares(generator()) @ PAIR_DOWN)


def test_a_report_marks_the_gates_that_are_bounded():
    page = arcade.loads(TEXT).report(times=3, ft="pairs", max_states=STATES, half_width=0.05, seconds=60)
    weights = shares(generator(), 3.0)
    for condition, digits in ((DOWN[0] & DOWN[1], ".2e"), (DOWN[3], ".3g")):
        assert f"≈{weights @ condition:{digits}}" in page
    assert "Largest error" in page
    assert "A dash marks" not in page
