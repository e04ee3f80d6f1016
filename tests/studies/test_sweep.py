"""Sweeps, against balance equations and single runs; and their saved files and processes."""

import csv
import json
import math
import subprocess
import sys
from dataclasses import replace

import pytest
from helpers.paths import CASES

import arcade
from arcade.analysis.chains import parts
from arcade.api.model import loaded
from arcade.measures.question import Question
from arcade.measures.table import MEASURES
from arcade.studies.sweeps import batching, points, running
from arcade.studies.sweeps.values import read_values
from arcade.support import memory

# Two components with one crew, which may be counted together only while their rates are equal.
PAIR = """
PARAM: a = 0.01, b = 0.01, mend = 1
COMPONENT: x
TIME-TO-FAILURES: exp(a)
TIME-TO-REPAIRS: exp(mend)
COMPONENT: y
TIME-TO-FAILURES: exp(b)
TIME-TO-REPAIRS: exp(mend)
RU: crew
COMPONENTS: x, y
STRATEGY: FCFS
FT: x.down & y.down
DT: x.down & y.down
SL: x.up
REWARD lost: 3 * x.down
"""
FLOW = "FLOW: f\nSTART: s 1\nSTEP s fails p: end 1\n"


def both_down(a, b, mend=1):
    """From the balance equations of the five states, with that of none down as 1."""
    determinant = (mend + b) * (mend + a) - a * b
    x, y = (a * (mend + a) + a * b) / determinant, (b * (mend + b) + a * b) / determinant
    both = (x * b + y * a) / mend
    return both / (1 + x + y + both)


def alone(row):
    return replace(row, parameters=None, model=None)


@pytest.fixture
def pair(tmp_path):
    (tmp_path / "pair.arc").write_text(PAIR)
    return tmp_path / "pair.arc"


@pytest.fixture
def computed(monkeypatch):
    """The parameters of the points that this process computes. A point with a = 9 is interrupted once."""
    seen, compute, stops = [], points.PointSolver.__call__, [9]

    def watched(work, point):
        if point.parameters.get("a") in stops:
            stops.clear()
            raise KeyboardInterrupt
        seen.append(point.parameters)
        return compute(work, point)

    monkeypatch.setattr(points.PointSolver, "__call__", watched)
    return seen


@pytest.fixture
def eager(monkeypatch):
    """All points but the first go to two processes."""
    monkeypatch.setattr(running, "_SECONDS_WORTH_PROCESSES", 0)
    monkeypatch.setattr(running, "cores", lambda: 2)


@pytest.mark.parametrize(
    ("values", "expected"),
    [
        ("1,2,3", [1, 2, 3]),
        ("0:0.3:0.1", [0, 0.1, 0.2, 0.3]),
        ("5:0:-2", [5, 3, 1]),
        ("1e-5:1e-2:log4", [1e-5, 1e-4, 1e-3, 1e-2]),
        ("8:1:log4", [8, 4, 2, 1]),
        ("1d:3d:1d, 1/2d", [24, 48, 72, 1 / 48]),
        ("max(1, 2), 3", [2, 3]),
        ("0:1:1/3", [0, 1 / 3, 2 / 3, 1]),
        ([1, "1w"], [1, 168]),
        (range(2), [0, 1]),
        (4, [4]),
    ],
)
def test_values(values, expected):
    assert list(map(float, read_values("a", values, "h"))) == expected


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("", "needs a parameter to vary"),
        ("--vary a", "is not NAME=VALUES"),
        ("--vary a=", "it is empty"),
        ("--vary a=1:2", "start:end:step"),
        ("--vary a=1:2:log", "start:end:logN"),
        ("--vary a=0:2:log5", "positive ends"),
        ("--vary a=1:2:log1", "at least 2 points"),
        ("--vary a=1:2:0", "must lead from the start"),
        ("--vary a=2:1:1", "must lead from the start"),
        ("--vary a=0:1e300:1e-300", "at most 100,000 points"),
        ("--vary a=1:1000:1 --vary b=1:1000:1", "at most 100,000 points"),
        ("--vary a=1 --vary a=2", "varied twice"),
        ("--vary a=1 --set a=2", "both set and varied"),
        ("--vary mned=1", "did you mean 'mend'"),
        ("--vary a=1 --ft other", "no fault tree named 'other'"),
        ("--vary a=1 --repair", "'repair' does not apply"),
        ("--vary a=1 --measure mttf -t 1", "a time does not apply"),
        ("--vary a=1 --measure reliability", "needs a time"),
        ("--vary a=1 --precision 5", "the precision must be"),
        ("--vary a=1 -o table.csv", "--csv > sweep.csv"),
        ("--vary a=1 -o no/such/folder.json", "cannot write"),
    ],
)
def test_a_wrong_call_is_refused_before_any_work(run, pair, computed, arguments, message):
    assert message in run("sweep", pair, *arguments.split(), status=2).stderr
    assert computed == []


def test_equal_and_unequal_rates(engine):
    rates = [0.01, 0.3]
    rows = arcade.loads(PAIR).sweep({"a": rates, "b": rates}, engine=engine)
    assert [row.parameters for row in rows] == [{"a": a, "b": b} for a in rates for b in rates]
    for row in rows:
        assert row.complement == pytest.approx(both_down(**row.parameters), rel=1e-9, abs=0)
        assert alone(row) == arcade.loads(PAIR, row.parameters).availability(engine=engine)
    if engine == "auto":
        assert ["Counted 2" in " ".join(row.explanation) for row in rows] == [True, False, False, True]


@pytest.mark.sampled(2)
@pytest.mark.parametrize(
    "asked",
    [
        {"measure": "reliability", "times": [50, 10], "repair": True},
        {"measure": "availability", "times": [5, 1], "interval": True},
        {"measure": "mttf"},
        {"measure": "survivability", "times": [2]},
        {"measure": "cost", "times": [7], "total": True},
        {"measure": "reliability", "times": [9], "engine": "simulate", "seed": 3, "half_width": 0.02},
    ],
)
def test_each_measure_equals_its_single_run_also_when_read_back(asked, tmp_path, computed):
    model, rates = arcade.loads(PAIR), [0.1, 0, 0.1]
    rows = model.sweep({"a": rates}, output=tmp_path / "out.json", **asked)
    arguments = {key: value for key, value in asked.items() if key != "measure"}
    found = [getattr(arcade.loads(PAIR, {"a": a}), asked["measure"])(**arguments) for a in rates]
    singles = [r for one in found for r in (one if isinstance(one, list) else [one])]
    assert list(map(alone, rows)) == singles
    assert model.sweep({"a": rates}, output=tmp_path / "out.json", **asked) == rows
    assert len(computed) == 3


def test_predictions_over_a_parameter_that_the_file_leaves_open(tmp_path):
    (tmp_path / "flow.arc").write_text(FLOW)
    sweep = tmp_path / "flow.arc", {"p": "1e-20,0.5"}, "predict"
    rows = arcade.sweep(*sweep, output=tmp_path / "out.json")
    assert [row.complement for row in rows] == pytest.approx([1e-20, 0.5], rel=1e-12, abs=0)
    assert arcade.sweep(*sweep, output=tmp_path / "out.json") == rows


@pytest.mark.slow
def test_the_database_reuses_the_parts_that_do_not_change(monkeypatch):
    text = (CASES / "dds.arc").read_text().replace("exp(1/6000)", "exp(rate)")
    calls = []
    for module, name in ((parts, "aggregate"), (parts, "long_run")):
        real = getattr(module, name)
        monkeypatch.setattr(module, name, lambda *a, f=real, n=name, **k: calls.append(n) or f(*a, **k))
    monkeypatch.setattr(running, "cores", lambda: 1)
    rows = arcade.loads(text, {"rate": 1}).sweep({"rate": "1e-5:1e-3:log20"})
    # The processors and the controllers once, and the disks at each point.
    assert (calls.count("aggregate"), calls.count("long_run")) == (22, 22)
    assert [alone(row) for row in rows] == [arcade.loads(text, row.parameters).availability() for row in rows]


def test_several_files_are_alternatives(run, pair, tmp_path):
    either = tmp_path / "either.arc"
    either.write_text(PAIR.replace("FT: x.down &", "FT: x.down |"))
    arguments = "sweep", either, pair, "--vary", "a=1,3", "--set", "b=1", "--measure", "mttf"
    rows = json.loads(run(*arguments, "--json").stdout)["results"]
    assert [(r["model"], r["parameters"]) for r in rows] == [
        (str(m), {"a": a}) for m in (either, pair) for a in (1, 3)
    ]
    assert [row["value"] for row in rows] == pytest.approx([1 / 2, 1 / 4, 3 / 2, 1 / 3 + 1 - 1 / 4])
    assert ["<- best" in line for line in run(*arguments).stdout.splitlines()[2:6]] == [0, 0, 1, 0]
    either.write_text("TIME UNIT: d\n" + PAIR)
    assert "one time unit" in run(*arguments, status=2).stderr


def test_the_best_is_told_by_the_complement_and_the_least_cost(run, pair):
    lines = run("sweep", pair, "--vary", "a=1e-30,1e-40,1e-35").stdout.splitlines()[2:]
    assert [line.endswith("<- best") for line in lines] == [0, 1, 0]
    pair.write_text(PAIR.replace("exp(a)\n", "exp(a)\nCOSTS: down = 5\n"))
    lines = run("sweep", pair, "--vary", "a=2,1,3", "--measure", "cost").stdout.splitlines()[2:]
    assert [line.endswith("<- best") for line in lines] == [0, 1, 0]


@pytest.mark.slow
def test_a_failing_point_spares_the_rest(run, pair, tmp_path):
    arguments = "sweep", pair, "--vary", "a=0.5,-1,2"
    done = run(*arguments, "--json", "--plot", tmp_path / "plot.svg", status=1)
    first, failed, last = json.loads(done.stdout)["results"]
    assert [first["complement"], last["complement"]] == pytest.approx([both_down(a, 0.01) for a in (0.5, 2)])
    assert (failed["parameters"], failed["status"], "value" in failed) == ({"a": -1}, 1, False)
    assert f"at a=-1:\n{pair}:4:" in done.stderr
    assert "<svg" in (tmp_path / "plot.svg").read_text()
    assert "failed: " in run(*arguments, status=1).stdout.splitlines()[3]
    table = list(csv.DictReader(run(*arguments, "--csv", status=1).stdout.splitlines()))
    assert [(float(row["parameters.a"]), bool(row["value"])) for row in table] == [(0.5, 1), (-1, 0), (2, 1)]
    run("sweep", pair, "--vary", "a=0.01,1", "--engine", "compose", "--max-states", "3", status=3)


def test_an_error_of_the_model_is_given_once(run, pair):
    pair.write_text(PAIR.replace("FT: x.down", "FT: z.down"))
    done = run("sweep", pair, "--vary", "a=1:50:1", status=1)
    assert (done.stdout, done.stderr.count("error:")) == ("", 1)


def test_an_interrupted_sweep_resumes(run, pair, tmp_path, computed):
    out = tmp_path / "out.json"
    arguments = "sweep", pair, "--vary", "a=7:10:1", "--json"
    run(*arguments, "-o", out, status=130)
    saved = json.loads(out.read_text())
    assert (saved["format"], saved["version"], saved["points"], saved["complete"]) == (
        "softarc-sweep",
        1,
        4,
        False,
    )
    assert [row["point"] for row in saved["results"]] == [0, 1]
    pair.write_text("# A comment changes nothing.\n" + PAIR)
    resumed = run(*arguments, "-o", out)
    assert computed == [{"a": a} for a in (7, 8, 9, 10)]
    assert json.loads(out.read_text())["complete"]
    assert resumed.stdout == run(*arguments).stdout


@pytest.mark.parametrize(
    "change", ["model", "include", "--vary b=1", "--set b=1", "-t 1", "--precision 1e-3"]
)
def test_stale_results_are_never_mixed_in(run, pair, tmp_path, change):
    out, main = tmp_path / "out.json", tmp_path / "main.arc"
    main.write_text('INCLUDE: "pair.arc"\n')
    arguments = "sweep", main, "--vary", "a=1,2", "-o", out
    run(*arguments)
    before = out.read_bytes()
    if change == "model":
        main.write_text('FT first: x.down\nINCLUDE: "pair.arc"\n')
    if change == "include":
        pair.write_text(PAIR.replace("mend = 1", "mend = 2"))
    more = change.split() if change.startswith("-") else []
    assert "another model" in run(*arguments, *more, status=2).stderr
    assert out.read_bytes() == before


def test_a_file_that_is_not_ours_is_never_overwritten(run, pair, tmp_path):
    out = tmp_path / "out.json"
    arguments = "sweep", pair, "--vary", "a=1,2", "-o", out
    run(*arguments)
    ours = out.read_text()
    damaged = [
        ours[:-9],
        ours.replace('"version": 1', '"version": 2'),
        ours.replace('"point": 1', '"point": 0'),
        ours.replace('"measure": "', '"measure": "x'),
        ours.replace('"value": 0', '"value": 7'),
    ]
    for content in ["", "[]", '{"results": []}', ours.replace('"value"', '"worth"'), *damaged]:
        out.write_text(content)
        assert "will not write" in run(*arguments, status=2).stderr
        assert out.read_text() == content


@pytest.mark.slow
def test_processes_give_the_same_table(eager, computed):
    vary = {"a": [0.01, -1, 0.3], "b": [0.01, 0.3]}
    rows = arcade.loads(PAIR).sweep(vary, times=[1, 2])
    assert len(computed) == 1
    assert [isinstance(row, arcade.FailedPoint) for row in rows] == [0] * 4 + [1] * 2 + [0] * 4
    good = [row for row in rows if isinstance(row, arcade.Result)]
    assert list(map(alone, good)) == [
        r for g in good[::2] for r in arcade.loads(PAIR, g.parameters).availability([1, 2])
    ]


@pytest.mark.slow
def test_a_script_needs_no_main_guard(tmp_path):
    script = tmp_path / "script.py"
    script.write_text(
        "import arcade\nfrom arcade.studies.sweeps import running\nprint('started')\n"
        "running._SECONDS_WORTH_PROCESSES, running.cores = 0, lambda: 2\n"
        f"print(len(arcade.loads({PAIR!r}).sweep({{'a': '1:4:1'}})))\n"
    )
    done = subprocess.run([sys.executable, script], capture_output=True, text=True, timeout=120)
    assert (done.stdout, done.stderr) == ("started\n4\n", "")


def test_a_point_that_outgrows_its_share_of_memory_is_solved_alone(monkeypatch):
    model = arcade.loads(PAIR)
    monkeypatch.setattr(memory, "free_memory", lambda: 10**9)
    work = points.PointSolver(
        [points.Alternative(None, loaded(model).source, {})], Question(MEASURES["availability"]), {}
    )
    passes = []

    def run(some, is_alone):
        passes.append(is_alone)
        for number, job in some.items():
            with memory.sharing_memory(1 if is_alone else 10**7):
                outcome = batching.Batcher().run(work, job)
            yield number, outcome

    ((_, outcome),) = running._spread(work, run, [batching.Job({0: points.Point(0, {"a": 0.3})})])
    assert passes == [False, True]
    assert outcome.results[0].method == "exact"
    assert math.isclose(outcome.results[0].complement, both_down(0.3, 0.01))
