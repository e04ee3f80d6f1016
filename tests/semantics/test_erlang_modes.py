"""A time of several phases for each failure mode, together with probabilities."""

import math

import pytest
from helpers.agreement import ENGINES, WITH_REPAIRS, WITHOUT_REPAIRS, assert_agrees
from helpers.oracle import Oracle
from helpers.oracle.description import Component, Description, RepairUnit, SpareUnit, atom
from helpers.prism import Storm, export
from helpers.simulation import assert_near

import arcade

TEXT = """PARAM: p = 0.25
COMPONENT: m
FAILURE MODES: x, y
FAILURE MODE PROBABILITIES: p, 1 - p
TIME-TO-FAILURES: erl(4, 2), erl(2, 2)
TIME-TO-REPAIRS: exp(1), exp(5)
FT down: m.down
FT x: m.x
"""


def survival(t, u=1, v=1.5):
    """Of two Erlang clocks with two phases each, of the rates u and v."""
    return math.exp(-(u + v) * t) * (1 + u * t) * (1 + v * t)


def mean_life(u=1, v=1.5):
    return 2 / (u + v) + 2 * u * v / (u + v) ** 3


def time_in_x(u=1, v=1.5):
    """Every failure starts both clocks anew."""
    wins = u**2 / (u + v) ** 2 + 2 * u**2 * v / (u + v) ** 3
    return wins / (mean_life(u, v) + wins + (1 - wins) / 5)


@pytest.mark.parametrize("engine", ENGINES)
def test_against_formulas(engine):
    model = arcade.loads(TEXT)
    assert not model.warnings
    assert model.reliability(2, ft="down", engine=engine).value == pytest.approx(survival(2), rel=1e-9)
    assert model.mttf(ft="down", engine=engine).value == pytest.approx(mean_life(), rel=1e-9)
    assert model.availability(ft="x", engine=engine).complement == pytest.approx(time_in_x(), rel=1e-9)


@pytest.mark.parametrize(
    ("times", "expected"),
    [
        ("erl(4, 1), erl(2, 1)", math.exp(-5)),
        ("erl(4, 3), exp(2)", 5 * math.exp(-5)),
        ("hypo(4, 8), never", 2 * math.exp(-2) - math.exp(-4)),
    ],
)
def test_other_numbers_of_phases(times, expected):
    model = arcade.loads(TEXT.replace("erl(4, 2), erl(2, 2)", times))
    assert model.reliability(2, ft="down").value == pytest.approx(expected, rel=1e-9)


def test_equal_clocks_race_too_and_say_so():
    model = arcade.loads(TEXT.replace("erl(2, 2)", "erl(4, 2)"))
    (warning,) = model.warnings
    assert "not the shares" in warning.message
    assert model.mttf(ft="down").value == pytest.approx(mean_life(1, 3), rel=1e-9)


@pytest.mark.slow
def test_a_warm_spare_and_a_shared_crew_against_the_oracle():
    parts = [
        Component(name, [(2, 2), (1, 3, 2)], [(1,), (4,)], ["soft", "hard"], [0.3, 0.7]) for name in "ab"
    ]
    model = Description(
        [*parts, RepairUnit("crew", [["a"], ["b"]]), SpareUnit("pair", "a", ["b"], "WARM", 0.5)],
        trees={"both": ("and", atom("a", "soft"), atom("b"))},
    )
    assert_agrees(model, Oracle(model), [*WITH_REPAIRS, WITHOUT_REPAIRS[0]], ENGINES)


@pytest.mark.slow
def test_simulation():
    model = arcade.loads(TEXT)
    assert_near(model.reliability(1, ft="down", engine="simulate", seed=1), 1 - survival(1))
    assert_near(model.availability(ft="x", engine="simulate", seed=1), time_in_x())


@pytest.mark.slow
def test_the_prism_export_keeps_the_probability_open(tmp_path):
    storm = Storm(tmp_path, export(TEXT, ft="x"))
    assert storm("unavailability") == pytest.approx(time_in_x(), rel=1e-6)
    assert storm("unavailability", p=0.5) == pytest.approx(time_in_x(2, 1), rel=1e-6)


@pytest.mark.slow
def test_sensitivity():
    found = {(e.name, e.kind): e for e in arcade.loads(TEXT).sensitivity("mttf", ft="down").results}
    by_u, by_v = mean_life(u=1 + 1e-20j).imag * 1e20, mean_life(v=1.5 + 1e-20j).imag * 1e20
    assert found["m: x", "failure_rate"].derivative == pytest.approx(0.25 * by_u, rel=1e-6)
    assert found["m: x", "mode_probability"].derivative == pytest.approx(4 * by_u - 2 * by_v, rel=1e-6)
    assert found["p", "parameter"].derivative == pytest.approx(4 * by_u - 2 * by_v, rel=1e-6)
