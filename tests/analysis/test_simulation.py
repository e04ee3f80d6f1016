"""Simulation, against formulas, SciPy's distributions, the oracle and the tables of cases."""

import json
import math

import numpy as np
import pytest
from helpers.oracle import FAMILIES, arc_text, solved_model
from helpers.paths import CASES
from helpers.tables import rows_of
from scipy import integrate, stats

import arcade
from arcade.analysis.simulation.statistics import Sample
from arcade.model import expr as ex

pytestmark = pytest.mark.slow

UNIT = """COMPONENT: a
TIME-TO-FAILURES: {}
TIME-TO-REPAIRS: {}
COSTS: down = 10, up = 1
FT: a.down
DT: a.down
SL: a.up
"""
DOWN_AT_1 = -math.expm1(-4) / 4
DOWN_UNTIL_2 = (1 + math.expm1(-8) / 8) / 4


def assert_near(result, expected):
    """Within five standard errors."""
    assert result.method == "simulated"
    assert abs(result.value - expected) <= 2.5 * result.error


@pytest.mark.parametrize(
    ("measure", "args", "options", "exact"),
    [
        ("reliability", (1,), {"half_width": 0.03}, math.exp(-1)),
        ("availability", (1,), {"half_width": 0.03}, 1 - DOWN_AT_1),
        ("availability", (2,), {"interval": True, "half_width": 0.02}, 1 - DOWN_UNTIL_2),
        ("availability", (), {"half_width": 0.005}, 0.75),
        ("mttf", (), {"half_width": 0.07}, 1),
        ("survivability", (0.5,), {"half_width": 0.03}, -math.expm1(-1.5)),
        ("cost", (2,), {"total": True, "half_width": 0.3}, 2 + 18 * DOWN_UNTIL_2),
    ],
)
def test_intervals_cover_the_exact_value_about_95_times_in_100(measure, args, options, exact):
    model = arcade.loads(UNIT.format("exp(1)", "exp(3)"))
    results = [getattr(model, measure)(*args, engine="simulate", seed=seed, **options) for seed in range(300)]
    covered = sum(result.interval[0] <= exact <= result.interval[1] for result in results)
    # Three standard deviations of a count of 300 either way.
    assert 274 <= covered <= 296
    assert all(result.error <= options["half_width"] for result in results)
    if results[0].complement is not None:
        assert covered == sum(
            r.complement_interval[0] <= 1 - exact <= r.complement_interval[1] for r in results
        )


@pytest.mark.parametrize("family", FAMILIES)
def test_random_models_agree_with_the_oracle(family):
    oracle = solved_model(7, family, max_states=300, trees=1)
    model, (tree,) = arcade.loads(arc_text(oracle.model)), oracle.model.trees
    options = {"engine": "simulate", "half_width": 0.005}
    assert_near(model.availability(2, **options), oracle.availability(tree, 2.0)[0])
    assert_near(model.reliability(3, repair=True, **options), oracle.reliability(tree, 3.0, repair=True)[0])


@pytest.mark.parametrize(
    ("law", "peer"),
    [
        ("weibull(2.5, 3)", stats.weibull_min(2.5, scale=3)),
        ("lognormal(0.7, 0.5)", stats.lognorm(0.5, scale=math.exp(0.7))),
    ],
)
def test_general_laws(law, peer):
    model = arcade.loads(UNIT.format(law, "fixed(0.5)"))
    assert_near(model.reliability(2, engine="simulate", half_width=0.003), peer.sf(2))
    assert_near(model.mttf(engine="simulate", half_width=0.01), peer.mean())
    assert_near(model.availability(engine="simulate", half_width=0.001), peer.mean() / (peer.mean() + 0.5))


def test_a_fixed_time_is_over_at_that_time():
    results = arcade.loads(UNIT.format("fixed(49)", "fixed(1)")).availability(
        [48.9, 49, 49.9, 50], engine="simulate", half_width=0.01
    )
    assert [result.value for result in results] == [1, 0, 0, 1]


def test_clocks_that_run_out_together_show_no_state_between():
    model = arcade.loads("COMPONENT: x[i in 1..2]\nTIME-TO-FAILURES: fixed(0.3)\nFT: count(x[*].down) == 1")
    assert model.reliability(1, half_width=0.01).value == 1


def test_a_dormant_spare_keeps_the_age_that_it_gained_more_slowly():
    model = arcade.loads(
        "COMPONENT: main\nTIME-TO-FAILURES: exp(1)\nCOMPONENT: spare\nTIME-TO-FAILURES: weibull(3, 1)\n"
        "SMU: pair\nCOMPONENTS: main, spare\nSTRATEGY: WARM\nDORMANCY: 0.25\nFT: pair.down"
    )
    taken_over = integrate.quad(lambda s: math.exp(-s - (s / 4 + 1.5 - s) ** 3), 0, 1.5)[0]
    assert_near(model.reliability(1.5, half_width=0.002), math.exp(-1.5) + taken_over)


def test_no_hits_give_an_upper_bound(run):
    args = ("reliability", CASES / "stiff.arc", "-t1", "--engine=simulate", "--half-width=0.001")
    (result,) = json.loads(run(*args, "--json").stdout)["results"]
    assert result["complement"] == 0
    assert result["error"] == pytest.approx(1 - 0.025 ** (1 / result["runs"]))
    assert "below" in run(*args).stdout
    assert "may be" in run(*args, "--at-least=0.9999", status=4).stderr


def test_an_average_with_no_hits_has_an_upper_bound_too():
    result = arcade.load(CASES / "stiff.arc").availability(
        5, interval=True, engine="simulate", half_width=0.01
    )
    assert result.complement == 0
    assert 3 / result.runs < result.error <= 0.01


def test_a_seed_gives_one_result_on_any_number_of_cores(monkeypatch):
    model, results = arcade.load(CASES / "crews.arc"), []
    for cores, seed in ((1, 5), (3, 5), (3, 6)):
        monkeypatch.setattr("arcade.analysis.simulation.sampling.cores", lambda cores=cores: cores)
        results.append(model.cost(20, total=True, engine="simulate", seed=seed, half_width=0.2))
    assert results[0] == results[1] != results[2]


def test_a_run_that_ends_up_shows_an_infinite_mttf():
    assert arcade.load(CASES / "no_glitch.arc").mttf(engine="simulate").value == math.inf


def test_runs_too_long_to_finish_are_a_limit(run):
    done = run(
        "mttf",
        CASES / "stiff.arc",
        "--repair",
        "--engine=simulate",
        "--seconds=0.1",
        status=3,
    )
    assert "did not finish" in done.stderr


def test_a_slow_drift_lengthens_the_horizon_of_the_long_run():
    # Two of three must be down together to end it for good, which takes far longer than any one delay.
    model = arcade.loads(
        "COMPONENT: x[1..3]\nTIME-TO-FAILURES: exp(1)\nTIME-TO-REPAIRS: exp(300)\n"
        "COMPONENT: end\nDESTRUCTIVE FDEP: 2oo3(x[*].down)\nFT: end.down"
    )
    assert model.availability(engine="simulate", half_width=0.02).value < 0.02


def test_auto_simulates_past_the_limit_and_says_so(run):
    args = ("availability", CASES / "queue.arc", "--max-states=1000", "--half-width=0.002")
    (result,) = json.loads(run(*args, "--json").stdout)["results"]
    assert result["method"] == "simulated"
    (exact,) = (row for row in rows_of("queue.arc", "expected_bench.json") if row["args"] == ["availability"])
    assert abs(result["value"] - exact["value"]) < 2.5 * result["error"]
    assert "Simulated, not exact, because the chain of m[1]" in run(*args).stdout
    refusal = run(*args, "--engine=compose", status=3).stderr
    assert "the chain of m[1]" in refusal
    assert "crew serves 9 kinds of component" in refusal


def test_exact_engines_refuse_a_general_law_by_name(run):
    done = run("availability", "-", "--engine=flat", stdin=UNIT.format("weibull(2, 1)", "exp(1)"), status=1)
    assert ":2:19: error: the failure of a is weibull(...)" in done.stderr


def test_the_full_size_file_system_recovers_as_in_an_independent_simulation():
    results = arcade.load(CASES / "gfs.arc").survivability([10, 20], half_width=0.0015)
    assert [result.value for result in results] == pytest.approx([0.6057, 0.8544], abs=0.003)


def test_tallies_add_up():
    values = np.random.default_rng(0).exponential(size=(90, 2)).round(1)
    added, whole = Sample.of(values[:20]) + Sample.of(values[20:]), Sample.of(values)
    for name, expected in vars(whole).items():
        np.testing.assert_allclose(getattr(added, name), expected)


def test_the_long_run_of_a_fixed_cycle_does_not_depend_on_where_the_horizon_cuts_it():
    model = arcade.loads(UNIT.format("fixed(10)", "fixed(3)"))
    assert_near(model.availability(half_width=2e-5), 10 / 13)


def test_runs_without_randomness_give_the_value_itself():
    assert arcade.loads(UNIT.format("fixed(4)", "exp(1)")).mttf(
        engine="simulate", half_width=0.1
    ).interval == (4, 4)
    assert arcade.loads(UNIT.format("never", "never")).availability(1, engine="simulate").interval == (1, 1)


def test_an_interval_without_an_end_does_not_run_for_ever(monkeypatch):
    monkeypatch.setattr("arcade.analysis.simulation.sampling._DEFAULT_WORK", 1e7)
    result = arcade.loads(
        UNIT.format("fixed(4), exp(1e-12)", "exp(1)").replace("COSTS", "FAILURE MODES: worn, hit\nCOSTS")
    ).mttf(engine="simulate", half_width=0.1)
    assert result.interval[1] == math.inf
    assert any("before the half-width" in note for note in result.notes)


def test_the_half_width_holds_at_time_0():
    model = arcade.loads(UNIT.format("exp(1)", "exp(1)"))
    assert model.availability(0, engine="simulate", half_width=0.001).error <= 0.001


def test_other_events_do_not_break_a_tie_of_fixed_times():
    model = arcade.loads(
        "COMPONENT: a\nOPERATIONAL MODES: x, y, z\nX-TO-Y: fixed(0.7)\nY-TO-Z: fixed(2.3)\n"
        "COMPONENT: b\nTIME-TO-FAILURES: fixed(3)\n"
        "COMPONENT: noise\nTIME-TO-FAILURES: exp(100)\nTIME-TO-REPAIRS: exp(100)\n"
        "FT: (a.z & b.up & noise.up) | (b.down & a.y)"
    )
    assert model.reliability(4, half_width=0.002).value == 1


def test_an_interrupted_repair_keeps_its_age():
    model = arcade.loads(
        "COMPONENT: high\nTIME-TO-FAILURES: fixed(20)\nTIME-TO-REPAIRS: fixed(3)\n"
        "COMPONENT: low\nTIME-TO-FAILURES: fixed(18)\nTIME-TO-REPAIRS: fixed(5)\n"
        "RU: crew\nCOMPONENTS: high, low\nSTRATEGY: PP\nFT: low.down"
    )
    assert [result.value for result in model.availability([25.9, 26])] == [0, 1]


@pytest.mark.parametrize("law", ["weibull(0.001, 1)", "lognormal(0, 40)", "fixed(1e307)"])
def test_a_mean_delay_beyond_all_numbers_is_a_limit(run, law):
    assert (
        "too long"
        in run("availability", "-", "--engine=simulate", stdin=UNIT.format(law, "exp(1)"), status=3).stderr
    )


def test_values_too_large_to_average_are_a_limit(run):
    assert (
        "too large"
        in run(
            "mttf", "-", "--engine=simulate", stdin=UNIT.format("weibull(2, 1e200)", "exp(1)"), status=3
        ).stderr
    )


def test_deep_and_shared_expressions_travel():
    # Not at the top, where merely collecting the tests would load Numba.
    from arcade.analysis.simulation.remote import pack, unpack

    deep = ex.var(0, 1)
    for index in range(1, 3000):
        deep = ex.or_(ex.and_(deep, ex.var(index, 1)), ex.not_(deep))
    assert unpack(pack([deep, ex.const(1e300)])) == [deep, ex.const(1e300)]


def test_the_long_run_waits_for_a_life_with_a_long_tail():
    result = arcade.loads(UNIT.format("lognormal(5, 3)", "fixed(10)")).availability(engine="simulate")
    assert_near(result, 1 - 10 / (10 + math.exp(5 + 3**2 / 2)))


def test_the_long_run_waits_for_a_rare_failure_that_is_never_repaired():
    modes = "FAILURE MODES: slight, fatal\nFAILURE MODE PROBABILITIES: 1 - 1e-4, 1e-4\nCOSTS"
    model = arcade.loads(UNIT.format("exp(1)", "exp(9), never").replace("COSTS", modes))
    assert model.availability(engine="simulate").interval[0] < 1e-3
