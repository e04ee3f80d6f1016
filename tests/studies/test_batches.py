"""Points that are solved together: against formulas, and against the same points solved one by one."""

import math
import os
import random
import re
import subprocess
from fractions import Fraction

import pytest
from helpers.oracle import FAMILIES, arc_text, solved_model
from helpers.oracle.dynamic import solved_dynamic_model
from helpers.oracle.upkeep import solved_maintained_model

import arcade
from arcade.analysis.chains import parametric
from arcade.analysis.exact import batches
from arcade.api.model import loaded
from arcade.measures.question import Question
from arcade.model import expr
from arcade.studies.sweeps import batching, running, templates
from arcade.studies.sweeps.points import Alternative, Point, PointSolver

MODELS = int(os.environ.get("ARCADE_BATCHED_MODELS", "8"))
PAIR = """
PARAM: a = 0.01, b = 0.01, mend = 1, price = 3, crews = 2
COMPONENT: x
TIME-TO-FAILURES: exp(a)
TIME-TO-REPAIRS: exp(mend)
COSTS: down = price
COMPONENT: y
TIME-TO-FAILURES: exp(b)
TIME-TO-REPAIRS: exp(mend)
COSTS: up = 2
RU: crew
COMPONENTS: x, y
STRATEGY: FCFS
CREWS: crews
FT: x.down & y.down
"""
EVENT = "PARAM: p = 0.1\nCOMPONENT: x\n{}\nFT: x.down\n"
RATES = [10.0**-power for power in range(20)]


@pytest.fixture(autouse=True)
def _small_batches_in_one_process(monkeypatch):
    monkeypatch.setattr(batching, "_FEWEST_POINTS", 16)
    monkeypatch.setattr(running, "cores", lambda: 1)


@pytest.fixture
def built(monkeypatch):
    """The points at which a template is built."""
    points, build = [], templates.Template.__init__
    monkeypatch.setattr(templates.Template, "__init__", lambda *args: points.append(args[3]) or build(*args))
    return points


def solver_of(text, measure="availability", times=None, params=None, **keywords):
    source = loaded(arcade.loads(text, params)).source
    return PointSolver([Alternative(None, source, {})], Question.read(measure, times, "h", keywords), {})


def solved(solver, values):
    points = {number: Point(0, own) for number, own in enumerate(values)}
    found = list(running.outcomes(solver, points, None, lambda: None))
    assert sorted(number for number, _ in found) == list(points)
    return [outcome for _, outcome in sorted(found)]


def is_batched(outcome):
    return bool(outcome.results) and "together" in outcome.results[0].explanation[-1]


def smaller(result):
    return result.value if result.complement is None else min(result.value, result.complement)


def assert_as_alone(solver, values, found, step=1):
    for own, outcome in list(zip(values, found, strict=True))[::step]:
        alone = solver(Point(0, own))
        assert (outcome.failure, outcome.warnings) == (alone.failure, alone.warnings), own
        for ours, theirs in zip(outcome.results, alone.results, strict=True):
            numbers = dict.fromkeys(["value", "complement", "error", "explanation"])
            assert vars(ours) | numbers == vars(theirs) | numbers
            assert ours.value == pytest.approx(theirs.value, rel=1e-6, abs=0), own
            if math.isfinite(theirs.value):
                assert abs(smaller(ours) - smaller(theirs)) <= ours.error + theirs.error, own


def down(rate, mend, time=math.inf):
    return rate / (rate + mend) * -math.expm1(-(rate + mend) * time)


def mean_down(rate, mend, time):
    return down(rate, mend) * (1 + math.expm1(-(rate + mend) * time) / ((rate + mend) * time))


def mean_both_down(a, b, mend, time):
    def mean(decay):
        return -math.expm1(-decay * time) / (decay * time)

    return down(a, mend) * down(b, mend) * (1 - mean(a + mend) - mean(b + mend) + mean(a + b + 2 * mend))


@pytest.mark.parametrize(
    ("measure", "times", "keywords", "formula"),
    [
        ("availability", None, {}, lambda a, b: down(a, 1) * down(b, 1)),
        ("availability", [0.7], {}, lambda a, b: down(a, 1, 0.7) * down(b, 1, 0.7)),
        ("availability", [9], {"interval": True}, lambda a, b: mean_both_down(a, b, 1, 9)),
        ("reliability", [0.7], {}, lambda a, b: down(a, 0, 0.7) * down(b, 0, 0.7)),
        ("mttf", None, {}, lambda a, b: 1 / a + 1 / b - 1 / (a + b)),
        ("cost", None, {}, lambda a, b: 3 * down(a, 1) + 2 / (b + 1)),
        ("cost", [9], {"total": True}, lambda a, b: 27 * mean_down(a, 1, 9) + 18 - 18 * mean_down(b, 1, 9)),
    ],
)
def test_each_measure_keeps_its_digits_and_its_error_holds(measure, times, keywords, formula):
    values = [{"a": a, "b": b} for a in RATES for b in (0.01, 1e-9)]
    for own, outcome in zip(values, solved(solver_of(PAIR, measure, times, **keywords), values), strict=True):
        (result,), expected = outcome.results, formula(**own)
        assert is_batched(outcome)
        assert result.parameters == own
        assert abs(smaller(result) - expected) <= result.error <= 1e-6 * expected


def test_rates_that_are_equal_where_the_chain_is_built_are_not_taken_as_alike(built):
    values = [{"a": 0.3, "b": 0.3 if place == 10 else 0.1 * place + 0.05, "crews": 1} for place in range(20)]
    found = solved(solver_of(PAIR), values)
    assert built[0] == values[10]
    for own, outcome in zip(values, found, strict=True):
        a, b = own["a"], own["b"]
        # The balance of the five states, with both repairs at the rate 1.
        only_x, only_y = a * (1 + a + b) / (1 + a + b), b * (1 + a + b) / (1 + a + b)
        both = only_x * b + only_y * a
        assert is_batched(outcome)
        assert outcome.results[0].complement == pytest.approx(both / (1 + only_x + only_y + both), rel=1e-13)


@pytest.mark.parametrize(
    "lines",
    [
        "TIME-TO-FAILURES: exp(p), exp(1 - p)",
        "FAILURE MODE PROBABILITIES: p, 1 - p\nTIME-TO-FAILURES: exp(1)",
    ],
)
def test_a_repair_that_is_drawn_in_the_queue_follows_the_shares_of_the_modes(lines):
    text = (
        f"PARAM: p = 0.5\nCOMPONENT: x[1..2]\nFAILURE MODES: m, n\n{lines}\nTIME-TO-REPAIRS: exp(1), exp(3)\n"
        "RU: crew\nCOMPONENTS: x[*]\nSTRATEGY: FCFS\nFT: all(x[*].down)"
    )
    shares = [step / 21 for step in range(1, 21)]
    for p, outcome in zip(shares, solved(solver_of(text), [{"p": p} for p in shares]), strict=True):
        # A repair ends before the other fails with the probability `spared`, and then the crew rests.
        mean, spared = p + (1 - p) / 3, p / 2 + (1 - p) * 3 / 4
        assert is_batched(outcome)
        expected = (mean - (1 - spared)) / (mean + spared / 2)
        assert outcome.results[0].complement == pytest.approx(expected, rel=1e-12)


def test_erlang_failure_modes_follow_their_probabilities():
    text = EVENT.format(
        "FAILURE MODES: m, n\nFAILURE MODE PROBABILITIES: p, 1 - p\nTIME-TO-FAILURES: erl(1, 2), erl(3, 2)"
    )
    shares = [step / 20 for step in range(21)]
    found = solved(solver_of(text, "mttf"), [{"p": p} for p in shares])
    assert all(map(is_batched, found[1:-1]))
    for p, outcome in zip(shares, found, strict=True):
        u, v = p, 3 * (1 - p)
        assert outcome.results[0].value == pytest.approx(2 / (u + v) + 2 * u * v / (u + v) ** 3, rel=1e-12)


def test_a_template_that_disagrees_with_a_single_point_is_not_used(monkeypatch):
    monkeypatch.setattr(parametric, "_summands", lambda weight: [(float(weight), expr.ONE)])
    found = solved(solver_of(PAIR), [{"a": a} for a in RATES])
    expected = [down(a, 1) * down(0.01, 1) for a in RATES]
    assert [outcome.results[0].complement for outcome in found] == pytest.approx(expected, rel=1e-12, abs=0)


def test_a_mean_time_with_repairs_is_that_of_the_formula():
    values = [{"a": a, "b": a} for a in RATES]
    for a, outcome in zip(RATES, solved(solver_of(PAIR, "mttf", repair=True), values), strict=True):
        assert is_batched(outcome)
        assert outcome.results[0].value == pytest.approx((3 * a + 1) / (2 * a * a), rel=1e-13)


def test_a_grid_is_built_once_for_each_structure(built):
    values = [{"a": 0.01 * step, "crews": crews} for step in range(1, 21) for crews in (1.0, 2.0)]
    found = solved(solver := solver_of(PAIR), values)
    assert all(map(is_batched, found))
    assert len(built) <= 4
    assert_as_alone(solver, values, found, step=7)


def test_small_calls_come_to_share_one_template(built):
    solver = solver_of(PAIR)
    found = [solved(solver, [{"a": 0.01 * step}])[0] for step in range(1, 41)]
    assert len(built) == 1
    assert all(map(is_batched, found[31:]))
    assert found[-1].results[0].complement == pytest.approx(down(0.4, 1) * down(0.01, 1), rel=1e-13)


@pytest.mark.parametrize("line", ["INITIALLY FAILED: {}", "UNAVAILABILITY: {}"])
@pytest.mark.parametrize(
    ("text", "formula"),
    [
        ("p", lambda p: (float(1 - Fraction(repr(p))), p)),
        ("1 - p", lambda p: (p, float(1 - Fraction(repr(p))))),
        ("1 - exp(-8 * p)", lambda p: (math.exp(-8 * p), -math.expm1(-8 * p))),
        ("1 - (1 - p)^3", lambda p: (float(up := (1 - Fraction(repr(p))) ** 3), float(1 - up))),
    ],
)
def test_differences_keep_their_digits(line, text, formula):
    shares = [*(0.3 * rate for rate in RATES), 0.9999999999999, 0.999]
    found = solved(solver_of(EVENT.format(line.format(text))), [{"p": p} for p in shares])
    assert sum(map(is_batched, found)) > 12
    for p, outcome in zip(shares, found, strict=True):
        (result,) = outcome.results
        assert (result.value, result.complement) == pytest.approx(formula(p), rel=1e-12, abs=0)


@pytest.mark.parametrize(
    "lines",
    [
        "INITIALLY FAILED: p",
        "UNAVAILABILITY: p * time / 2",
        "UNAVAILABILITY: 0.1 * p / (0 <= p <= 1)",
        "TIME-TO-FAILURES: exp(p)",
        "TIME-TO-FAILURES: exp(1 / p)",
        "TIME-TO-FAILURES: exp(sqrt(p - 0.05))",
        "TIME-TO-FAILURES: exp(if(p > 0.5, p, 0.1))",
        "TIME-TO-FAILURES: exp(1 + floor(p * 100))",
        "TIME-TO-FAILURES: weibull(2, p)",
        "TIME-TO-FAILURES: weibull(2, 3)\nTIME-TO-REPAIRS: exp(p)",
        "FAILURE MODES: m, n\nFAILURE MODE PROBABILITIES: p, 1 - p\nTIME-TO-FAILURES: exp(1)\n"
        "TIME-TO-REPAIRS: exp(1), never",
        "FAILURE MODES: m, n\nFAILURE MODE PROBABILITIES: p, 0.9\nTIME-TO-FAILURES: exp(1)",
        "TIME-TO-FAILURES: exp(1)\nCOSTS: down = 1 / p",
    ],
)
def test_a_value_at_or_beyond_an_end_gives_what_it_gives_alone(lines):
    shares = [0.0, 1.0, -0.1, 1.5, 0.5, 0.07, 1e-320, 1e300, 0.1, *[0.3] * 12, 0.9]
    values = [{"p": p} for p in shares]
    assert_as_alone(
        solver := solver_of(EVENT.format(lines), times=[2]),
        values,
        solved(solver, values),
    )


@pytest.mark.parametrize(
    "reward", ["price * x.down - y.up / price", "if(x.down, price, 1) * y.up", "max(price * x.down, y.up)"]
)
def test_prices_in_a_reward(reward):
    values = [{"price": 0.25 * step - 1} for step in range(20)]
    solver = solver_of(f"{PAIR}REWARD gain: {reward}", "cost", reward="gain")
    assert_as_alone(solver, values, found := solved(solver, values))
    assert any(map(is_batched, found)) == ("max" not in reward)


@pytest.mark.slow
def test_probabilities_that_floats_cannot_hold_go_to_the_solver_of_one_chain():
    text = (
        "PARAM: a = 1\nCOMPONENT: x[1..60]\nTIME-TO-FAILURES: exp(a)\nTIME-TO-REPAIRS: exp(1)\n"
        "RU: crew\nCOMPONENTS: x[*]\nSTRATEGY: FCFS\nFT: atleast(3, x[*].down)"
    )
    for a, outcome in zip(RATES, solved(solver_of(text), [{"a": a} for a in RATES]), strict=True):
        weights = [math.perm(60, failed) * Fraction(a) ** failed for failed in range(61)]
        assert is_batched(outcome)
        assert outcome.results[0].complement == pytest.approx(
            sum(weights[3:]) / sum(weights), rel=1e-12, abs=0
        )


def with_parameters(text, dice):
    """Rates, probabilities and prices become parameters; equal ones often different parameters."""
    values = {}

    def named(match):
        name = f"k{match[0].replace('.', '_')}" + dice.choice(["", "", "b"]) * (not is_shared)
        return match[0] if values.setdefault(name, float(match[0])) is None else name

    lines, is_shared = [], "CCF" in text
    for line in text.splitlines():
        is_open = re.search(
            r"exp\(|erlang\(|hypo\(|^(INITIALLY FAILED|PROBABILITY|DORMANCY|FACTORS|COSTS)", line
        )
        lines.append(re.sub(r"\d+\.\d+(?![e\d])", named, line) if is_open else line)
    return "\n".join(lines), values


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(MODELS))
def test_random_models_agree_with_single_points(seed, monkeypatch):
    monkeypatch.setattr(templates, "_agree", lambda *_: True)  # It would hide a fault.
    dice, families = random.Random(seed), list(FAMILIES)
    makers = (
        solved_dynamic_model,
        solved_maintained_model,
        *[lambda s: solved_model(s, dice.choice(families), 300)] * 2,
    )
    text, own = with_parameters(arc_text(makers[seed % 4](seed).model), dice)
    values = [{name: value * dice.uniform(0.2, 1) for name, value in own.items()} for _ in range(16)]
    values[8] = own
    values[0] = dict.fromkeys(own, 0.25)
    for place, extreme in ((4, 0.0), (12, dice.choice([1.0, -1.0, 1e-12]))):
        values[place][dice.choice(list(own))] = extreme
    questions = [
        ("availability", None, {}), ("availability", [0, 1.5], {}), ("availability", [2], {"interval": True}),
        ("reliability", [0.5, 3], {}), ("reliability", [3], {"repair": True}), ("mttf", None, {}),
        ("mttf", None, {"repair": True}), ("cost", None, {}), ("cost", [2], {"total": True}),
    ]  # fmt: skip
    for measure, times, keywords in dice.sample(questions, 2):
        solver = solver_of(text, measure, times, own, **keywords)
        batcher = batching.Batcher()
        for job in batcher.batches(solver, {number: Point(0, point) for number, point in enumerate(values)}):
            found = {n: outcome for n, outcome in batcher.run(solver, job).items() if n % 4 == 0}
            assert_as_alone(solver, [values[number] for number in found], list(found.values()))


def test_an_interrupted_sweep_keeps_its_batches(monkeypatch, tmp_path):
    run, sizes = batching.Batcher.run, []

    def interrupted(batcher, solver, job):
        sizes.append(len(job.points))
        if len(sizes) == 2:
            raise KeyboardInterrupt
        return run(batcher, solver, job)

    monkeypatch.setattr(batching.Batcher, "run", interrupted)
    model, vary = arcade.loads(PAIR), {"a": "1e-6:1:log150"}
    with pytest.raises(KeyboardInterrupt):
        model.sweep(vary, output=tmp_path / "out.json")
    rows = model.sweep(vary, output=tmp_path / "out.json")
    assert sizes == [128, 22, 22]
    expected = [down(row.parameters["a"], 1) * down(0.01, 1) for row in rows]
    assert [row.complement for row in rows] == pytest.approx(expected, rel=1e-13, abs=0)


@pytest.mark.slow
def test_processes_give_the_same_digits_and_last_as_long_as_the_solver(monkeypatch):
    values = [{"a": 0.001 * step} for step in range(-3, 400)]
    here = solved(solver_of(PAIR), values)
    started, start = [], subprocess.Popen
    monkeypatch.setattr(subprocess, "Popen", lambda *a, **k: started.append(start(*a, **k)) or started[-1])
    monkeypatch.setattr(running, "_SECONDS_WORTH_PROCESSES", 0)
    monkeypatch.setattr(running, "cores", lambda: 2)
    solver = solver_of(PAIR)
    assert solved(solver, values) == solved(solver, values) == here
    assert [process.poll() for process in started] == [None, None]
    del solver
    assert None not in [process.poll() for process in started]


@pytest.mark.slow
@pytest.mark.parametrize("study", ["sweep", "uncertainty", "optimize"])
def test_no_process_outlives_a_study_whose_traceback_is_kept(study, monkeypatch):
    started, start, spread = [], subprocess.Popen, running._in_two_rounds

    def interrupted(*arguments):
        yield from spread(*arguments)
        if started:
            raise KeyboardInterrupt

    monkeypatch.setattr(subprocess, "Popen", lambda *a, **k: started.append(start(*a, **k)) or started[-1])
    monkeypatch.setattr(running, "_SECONDS_WORTH_PROCESSES", 0)
    monkeypatch.setattr(running, "_in_two_rounds", interrupted)
    monkeypatch.setattr(running, "cores", lambda: 2)
    model = arcade.loads(f"{PAIR}UNCERTAIN a: factor(3)")
    keywords = {"samples": 8} if study == "uncertainty" else {"vary": {"b": [0.1, 0.2, 0.3, 0.4, 0.5]}}
    with pytest.raises(KeyboardInterrupt) as kept:
        getattr(model, study)(**keywords)
    assert kept.tb
    assert None not in [process.poll() for process in started]


def test_a_share_that_underflows_where_the_chain_is_built_is_not_lost(monkeypatch):
    monkeypatch.setattr(templates, "_agree", lambda *_: True)
    text = (
        "PARAM: p = 0.1\nCOMPONENT: x[1..4]\nTIME-TO-FAILURES: exp(1)\n"
        "CCF: c\nCOMPONENTS: x[*]\nMODEL: MGL\nFACTORS: p, p, p\nFT: all(x[*].down)"
    )
    shares = [1e-120 if step == 10 else 0.3 + 0.01 * step for step in range(20)]
    found = solved(solver_of(text, "reliability", [1e-12]), [{"p": p} for p in shares])
    del shares[10], found[10]
    assert all(map(is_batched, found))
    # So soon, only the cause that strikes all four counts.
    expected = [p**3 * 1e-12 for p in shares]
    assert [outcome.results[0].complement for outcome in found] == pytest.approx(expected, rel=1e-9, abs=0)


def test_points_that_are_solved_in_slices_keep_their_places(monkeypatch):
    monkeypatch.setattr(batches, "_VALUES_AT_ONCE", 40)
    rates = [-1.0, *RATES[:9], 1e-289, 1e-289, 1e-289, *RATES[9:]]
    text = f"{PAIR}COMPONENT: z\nUNAVAILABILITY: a / 2\nFT both: x.down & z.down"
    found = solved(solver_of(text, ft="both"), [{"a": a} for a in rates])
    for a, outcome in zip(rates, found, strict=True):
        if a in RATES:
            assert is_batched(outcome)
            assert outcome.results[0].complement == pytest.approx(down(a, 1) * a / 2, rel=1e-12, abs=0)
