"""The mean, percentiles, probabilities and shares over uncertain parameters, against formulas."""

import csv
import json
import math

import pytest
from helpers.paths import EXAMPLES
from scipy import integrate, special, stats

import arcade

pytestmark = pytest.mark.slow

Z95 = special.ndtri(0.95)
UNIT = "COMPONENT: c\nTIME-TO-FAILURES: exp(rate)\nTIME-TO-REPAIRS: exp(1)\nFT: c.down\n"
EVENT = "COMPONENT: c\nTIME-TO-FAILURES: exp(1e-9)\nINITIALLY FAILED: {}\nFT: c.down\n"


def unit(law, rate=0.01):
    return f"PARAM: rate = {rate}\nUNCERTAIN rate: {law}\n{UNIT}"


def factor(mean, k):
    sigma = math.log(k) / Z95
    return stats.lognorm(sigma, scale=mean * math.exp(-(sigma**2) / 2))


def down(rate):
    return rate / (1 + rate)


@pytest.mark.parametrize(
    ("law", "rate", "spread"),
    [
        ("factor(3)", 1e-30, factor(1e-30, 3)),
        ("observed(2, 100h)", 0.01, stats.gamma(2.5, scale=0.01)),
        ("triangular(0.005, 0.01, 0.05)", 0.01, stats.triang(1 / 9, 0.005, 0.045)),
        ("uniform(2, 9)", 5, stats.uniform(2, 7)),
        ("normal(0.01, 0.001)", 0.01, stats.norm(0.01, 0.001)),
        ("beta(2, 30)", 0.01, stats.beta(2, 30)),
        ("histogram(1, 2, 3, 3, 0, 7, 1)", 2, stats.rv_histogram(([3, 0, 1], [1, 2, 3, 7]), density=False)),
    ],
)
def test_each_law(law, rate, spread):
    found = arcade.loads(unit(law, rate)).uncertainty(samples=200)
    mean = integrate.quad(lambda level: down(spread.ppf(level)) / rate, 0, 1, epsrel=1e-4)[0] * rate
    assert abs(found.complement - mean) <= found.error < 0.15 * mean
    assert found.value + found.complement == pytest.approx(1, abs=1e-15)
    assert found.uncertainty.nominal_complement == pytest.approx(down(rate), rel=1e-6, abs=0)
    for key, mirrored in (("5", "95"), ("50", "50"), ("95", "5")):
        expected, error = down(spread.ppf(int(key) / 100)), found.uncertainty.percentile_errors[mirrored]
        assert abs(found.complement_percentiles[key] - expected) <= error < 2 * expected
        assert found.percentiles[mirrored] == pytest.approx(1 - found.complement_percentiles[key])


def test_the_probability_of_a_bound_near_one():
    model = arcade.loads(unit("factor(3)", 1e-16))
    found = model.uncertainty(samples=128, at_least=0.9999999999999999).uncertainty
    assert abs(found.probability_met - factor(1e-16, 3).cdf(1e-16)) <= found.probability_met_error < 0.1


def test_the_status_is_that_of_the_mean(run):
    command = ("uncertainty", "-", "--samples", 64, "--measure", "mttf")
    text = unit("uniform(0.01, 0.02)")
    done = run(*command, "--at-least", 60, "--at-most", 80, "--json", stdin=text)
    spread = json.loads(done.stdout)["results"][0]["uncertainty"]
    expected = (1 / 60 - 1 / 80) / 0.01
    assert abs(spread["probability_met"] - expected) <= spread["probability_met_error"] < 0.2
    done = run(*command, "--at-least", 80, stdin=text, status=4)
    assert "is at least 80 with probability 25.0%" in done.stdout and "as a mean" in done.stderr


def test_several_times_and_what_shows_them(run, tmp_path):
    command = ("uncertainty", "-", "--measure", "reliability", "--samples", 70)
    text, times = unit("gamma(2, 0.005)"), [100, 0, 10, 100]
    rows = list(csv.DictReader(run(*command, "-t", "100,0,10,100", "--csv", stdin=text).stdout.splitlines()))
    for row, time in zip(rows, times, strict=True):
        assert abs(float(row["value"]) - (1 + 0.005 * time) ** -2) <= float(row["error"]) < 0.05
    assert "uncertainty.shares.rate" in rows[0] and not any("curve" in column for column in rows[0])
    for asked, words in (("0:30:10", "5th to 95th percentile"), ("10", "nominal")):
        assert "median" in run(*command, "-t", asked, "--plot", tmp_path / "u.svg", stdin=text).stdout
        assert words in (tmp_path / "u.svg").read_text()


def test_a_notebook_shows_the_percentiles():
    assert "95th percentile" in arcade.loads(unit("factor(2)")).uncertainty(samples=8)._repr_html_()


def test_the_seed_decides_the_draws():
    model = arcade.loads(unit("factor(3)"))
    first, again, other = (model.uncertainty(samples=5, **seed) for seed in ({}, {"seed": 0}, {"seed": 1}))
    assert first == again and first.value != other.value and first.runs == 5


def test_one_draw_tells_nothing(run):
    (result,) = json.loads(run("uncertainty", "-", "--samples", 1, "--json", stdin=unit("factor(3)")).stdout)[
        "results"
    ]
    assert result["interval"] == [0, 1]


def test_set_moves_a_factor_and_says_so():
    text = "PARAM: k = 9\n" + unit("factor(k)")
    found = arcade.loads(text, {"rate": 1e-6, "k": 1.5}).uncertainty(samples=32)
    assert abs(found.complement - 1e-6) <= found.error < 2e-7
    assert any("'rate' is set, but is still drawn" in note for note in found.notes)


def test_a_law_is_not_read_again_with_drawn_values():
    text = "PARAM: mend = 1\nUNCERTAIN mend: uniform(0.001, 2)\n" + unit("uniform(0.5, mend)", 0.7)
    found = arcade.loads(text.replace("exp(1)", "exp(mend)")).uncertainty("mttf", samples=32)
    assert abs(found.value - 2 * math.log(2)) <= found.error < 0.2


def test_products_keep_their_own_draws_as_their_order_changes():
    text = "PARAM: p = 0.1\nUNCERTAIN p: uniform(0, 0.4)\nNODE: host\n"
    for name, fails in (("a", "p"), ("b", "0.15")):
        text += f"SOFTWARE: S{name}\nSERVICE s() {{ work fails bug {fails} }}\n"
        text += f"PRODUCT: {name}\nINSTANCE: i = S{name} on host\nUSAGE: i.s()\n"
    a, b = arcade.loads(text).uncertainty("predict", samples=32)
    assert abs(a.complement - 0.2) <= a.error < 0.05
    assert list(b.complement_percentiles.values()) == pytest.approx([0.15] * 3)


def test_sequences():
    text = (EXAMPLES / "tank_overfill.xml").read_text()
    law = '<uniform-deviate><float value="0"/><float value="0.2"/></uniform-deviate>'
    model = arcade.loads(text.replace('<float value="0.1"/>', law, 1))
    fire = next(r for r in model.uncertainty("sequences", samples=32) if r.name == "overfill/fire")
    signal = 0.998 * 0.9995
    expected = 0.1 * (1 - signal + signal * 0.02 * 0.1)
    assert fire.measure == "sequences" and abs(fire.value - expected) <= fire.error < 0.3 * expected


def test_a_mean_time_that_is_infinite_in_some_draws(run):
    text = "PARAM: x = 1\nUNCERTAIN x: uniform(0, 4)\n" + UNIT.replace(
        "exp(rate)", "exp(if(x < 3, x + 1, 0))"
    )
    done = run("uncertainty", "-", "--measure", "mttf", "--samples", 64, "--json", stdin=text)
    (result,) = json.loads(done.stdout)["results"]
    assert result["value"] == result["percentiles"]["95"] == "inf" and "in 25.0%" in " ".join(result["notes"])
    assert abs(result["percentiles"]["50"] - 1 / 2) <= result["uncertainty"]["percentile_errors"]["50"] < 0.2


def test_a_mean_time_with_no_mean():
    found = arcade.loads(unit("observed(0, 50h)")).uncertainty("mttf", samples=64)
    assert found.interval[1] == math.inf and "may be infinite" in found.notes[-1]


def test_the_errors_of_bounded_draws_count():
    text = "PARAM: rate = 0.05\nUNCERTAIN rate: uniform(0.0499999, 0.0500001)\nFT: 2oo6(c[*].down)\n"
    text += "COMPONENT: c[1..6]\nTIME-TO-FAILURES: exp(rate)\nTIME-TO-REPAIRS: exp(1)\n"
    model = arcade.loads(text + "RU: crew\nCOMPONENTS: c[*]\nSTRATEGY: FCFS\n")
    weights = [math.perm(6, failed) * 0.05**failed for failed in range(7)]
    expected = sum(weights[2:]) / sum(weights)
    found = model.uncertainty(samples=16, at_least=1 - expected, engine="bounded", max_states=4)
    assert 1e-5 < abs(found.complement - expected) <= found.error < expected
    assert found.uncertainty.probability_met_error == 1 and "is bounded" in " ".join(found.notes)


@pytest.mark.parametrize(
    ("text", "said"),
    [
        (unit("normal(0.01, 0.01)"), f"too low with probability {special.ndtr(-1):.2g}"),
        (unit("uniform(0, 1.25)").replace(UNIT, EVENT.format("rate")), "too high with probability 0.2."),
        (unit("uniform(1, 4)", 2).replace("exp(rate)", "erl(1, rate)"), "no law gives whole numbers"),
    ],
)
def test_a_draw_out_of_range_is_named(run, text, said):
    others = "PARAM: other = 1\nUNCERTAIN other: factor(2)\nCOMPONENT: d\nTIME-TO-FAILURES: exp(other)\n"
    done = run("uncertainty", "-", "--samples", 32, stdin=others + text, status=1)
    assert ":6:1: error: the draw rate = " in done.stderr and "UNCERTAIN rate:" in done.stderr
    assert said in done.stderr and "other =" not in done.stderr and not done.stdout


def test_draws_that_fail_only_together():
    laws = "PARAM: a = 0, b = 0\nUNCERTAIN a: uniform(0, 0.9)\nUNCERTAIN b: uniform(0, 0.9)\n"
    with pytest.raises(arcade.ModelError, match=r"the draws a = .*, b = .* do not go together"):
        arcade.loads(laws + EVENT.format("a + b")).uncertainty(samples=32)


@pytest.mark.parametrize(
    ("args", "status", "said"),
    [
        (["--samples", 0], 2, "whole number from 1"),
        (["--samples", 10**12], 3, "20,000,000"),
        (["--at-least", 99.9], 2, "write 99.9% as 0.999"),
        (["--at-most", "nan"], 2, "takes a number"),
        (["--measure", "sequences", "--repair"], 2, "does not apply"),
    ],
)
def test_wrong_calls(run, args, status, said):
    assert said in run("uncertainty", "-", *args, stdin=unit("factor(3)"), status=status).stderr


def test_a_spread_that_cannot_be_drawn_is_not_passed_over():
    plain = '<uniform-deviate><float value="0.1"/><float value="0.2"/></uniform-deviate>'
    text = (EXAMPLES / "tank_overfill.xml").read_text().replace('<float value="0.02"/>', plain)
    model = arcade.loads(text.replace('<float value="0.002"/>', plain.replace("0.1", "0.3")))
    with pytest.raises(arcade.ModelError, match="cannot be drawn"):
        model.uncertainty("sequences", samples=4)


def test_a_model_with_no_law(run):
    done = run("uncertainty", "-", stdin="PARAM: rate = 0.1\n" + UNIT, status=1)
    assert "UNCERTAIN rate: factor(3)" in done.stderr


@pytest.mark.parametrize(
    ("law", "is_noted"), [("lognormal(0.01, 0.5)", True), ("observed(3, 3)", True), ("factor(30)", False)]
)
def test_a_law_far_from_the_value_is_noted(law, is_noted):
    notes = arcade.loads(unit(law)).uncertainty(samples=4).notes
    assert any("'rate' is 0.01, but nearly all its draws" in note for note in notes) == is_noted


def test_simulated_draws_carry_their_errors():
    model = arcade.loads(unit("gamma(2, 0.5)", 1))
    exact = model.uncertainty("reliability", 2, samples=16)
    found = model.uncertainty("reliability", 2, samples=16, engine="simulate", half_width=0.03)
    assert abs(found.value - (1 + 0.5 * 2) ** -2) <= found.error
    assert abs(found.value - exact.value) < 0.03 and exact.error < found.error
    assert "The result is simulated, and the errors allow for that." in found.notes


def test_a_setting_that_cuts_off_draws_is_noted():
    text = f"PARAM: life = 100, half = life / 2, rate = 1 / half\nUNCERTAIN life: factor(3)\n{UNIT}"
    found = arcade.loads(text, {"rate": 1}).uncertainty(samples=4)
    assert found.value == pytest.approx(0.5)
    assert "'rate' is set, so it does not follow the draws of life." in found.notes


def test_a_law_holds_no_parameter_still_in_a_sensitivity():
    text = "PARAM: sd = 1\n" + unit("normal(0.01, sd)")
    rows = arcade.loads(text, {"sd": 0}).sensitivity().results
    assert next(row.derivative for row in rows if row.name == "rate") == pytest.approx(-1 / 1.01**2)
