"""`frequency` and `downtime` as commands, and the figures of a safety function."""

import json
import math
import re

import pytest

import arcade
from arcade.analysis.results import Result
from arcade.output.text.safety import rating
from arcade.studies.report import study as report
from tests.helpers.random_trees import component

PUMP = f"PARAM: rate = 0.01\n{component('pump', 'rate', 0.04)}FT: pump.down\n"
# PFDavg is near 1.2e-3, and PFH near 1e-6 from below.
VALVE = """TIME UNIT: d
COMPONENT: valve
TIME-TO-FAILURES: exp(1/1e6h)
TIME-TO-REPAIRS: exp(1/1s)
MAINTENANCE: proof
ACTION: TEST
COMPONENTS: valve
EVERY: 100d
FT: valve.down
"""


@pytest.fixture
def ask(run, tmp_path):
    def asked(line, model=PUMP, status=0):
        (path := tmp_path / "model.arc").write_text(model)
        command, *options = line.split()
        done = run(command, path, *options, status=status)
        return " ".join((done.stderr if status else done.stdout).split())

    return asked


def test_the_long_run_frequency(ask):
    assert ask("frequency").endswith("long run 0.008 70.08 100 h (4.17 d) 25 h (1.04 d)")
    (result,) = json.loads(ask("frequency --json"))["results"]
    assert (result["mean_up_time"], result["mean_down_time"]) == pytest.approx((100, 25))
    assert "fails --at-most 0.007" in ask("frequency --at-most 0.007", status=4)


def test_downtime_names_its_budget(ask):
    assert f"budget of 0 h, with repairs time within budget over budget 100 h {1 / math.e:.7f}" in ask(
        "downtime -t 100 --budget 0"
    )
    assert json.loads(ask("downtime -t 100 --budget 90min --json"))["results"][0]["budget"] == 1.5
    assert "keeping the budget at time 100" in ask("downtime -t 100 --budget 0 --at-least 0.5", status=4)


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("downtime -t 1", "downtime needs a budget"),
        ("downtime --budget 1", "downtime needs a time"),
        ("downtime -t 1 --budget -1", "bad budget '-1': it is negative"),
        ("downtime -t 1 --budget soon", "bad budget 'soon'"),
        ("frequency --interval", "--interval needs a time"),
        ("sweep --vary rate=1,2 --budget 1", "'budget' does not apply"),
    ],
)
def test_wrong_calls(ask, line, message):
    assert message in ask(line, status=2)


@pytest.mark.parametrize("budget", [-1, math.nan, math.inf, True, [1], None])
def test_a_wrong_budget_in_python(budget):
    with pytest.raises(arcade.UsageError, match="budget"):
        arcade.loads(PUMP).downtime(1, budget=budget)


def test_saved_sweeps_keep_the_mean_times_and_tell_budgets_apart(tmp_path):
    model, path = arcade.loads(PUMP), tmp_path / "often.json"
    for _ in range(2):  # The second time, from the file.
        swept = model.sweep({"rate": [0, 0.5]}, "frequency", output=path)
        assert [row.mean_up_time for row in swept] == [math.inf, pytest.approx(2)]
    for budget in ("1d", 24):
        (row,) = model.sweep({"rate": [1]}, "downtime", 20, budget=budget, output=tmp_path / "down.json")
        assert (row.budget, row.value) == (24, 1)
    with pytest.raises(arcade.UsageError, match="another"):
        model.sweep({"rate": [1]}, "downtime", 20, budget=2, output=tmp_path / "down.json")


def test_sensitivity_of_downtime():
    effects = arcade.loads(PUMP).sensitivity("downtime", 100, budget=0).results
    assert {e.name: e.derivative for e in effects}["rate"] == pytest.approx(-100 / math.e)


def test_a_model_with_tests_is_rated_per_hour(ask):
    text, exposure = ask("analyze", VALVE), 2400 / 1e6
    pfd = re.search(r"\(PFDavg\).*?long run \S+ (\S+) .*? SIL (\d)", text)
    pfh = re.search(r"per d outages per year .* PFH per h SIL band long run .* (\S+) SIL (\d)", text)
    assert (float(pfd[1]), pfd[2]) == (pytest.approx(1 + math.expm1(-exposure) / exposure, rel=1e-5), "2")
    assert (float(pfh[1]), pfh[2]) == (pytest.approx(-math.expm1(-exposure) / 2400, rel=1e-5), "2")
    assert "no certification" in text
    assert "PFDavg" in ask("availability -t 1y --interval", VALVE)
    assert "SIL" not in ask("availability -t 1y", VALVE) + ask("frequency -t 1y", VALVE) + ask("analyze")


@pytest.mark.parametrize(
    ("figures", "band"),
    [
        ({"value": 1e-6}, "SIL 1"),
        ({"value": 1e-5}, "no SIL"),
        ({"value": 1e-12}, "SIL 4"),
        ({"value": 9e-8, "interval": (8e-8, 1.1e-7)}, "straddles SIL 2 to SIL 3"),
        ({"value": 0.0, "mean_down_time": math.inf}, "does not apply"),
    ],
)
def test_the_band_of_a_frequency(figures, band):
    result = Result(measure="frequency", time=None, error=0.0, name="default", repair=True, **figures)
    assert rating(result, "h").band == band


@pytest.mark.slow
def test_the_report_of_a_safety_function():
    page = arcade.loads(VALVE).report(times="1y")
    for words in (
        "PFDavg in the long run",
        "PFH per h until 1 y",
        "Mean length of an outage",
        "no certification",
    ):
        assert words in page


def test_the_curve_of_a_report_shows_each_test():
    model = arcade.loads(VALVE)
    (topic,) = report.ReportStudy(model._loaded, None, report.Settings()).contents(None, model.check()).topics
    peaks = [round(r.time) for r in topic.curves[0] if r.complement > -0.999 * math.expm1(-2.4e-3)]
    assert sorted(set(peaks)) == [100, 200, 300]
