"""Optimisation, against trying every design with a formula, and against calculus."""

import csv
import json
import math
import random
from fractions import Fraction
from itertools import product

import numpy as np
import pytest
from click.testing import CliRunner

import arcade
from arcade.analysis.results import Result
from arcade.api.model import loaded
from arcade.cli.main import cli
from arcade.measures.table import MEASURES
from arcade.studies.optimization import search, trials
from arcade.studies.optimization.axes import design_at, read_axis
from arcade.studies.optimization.prices import Price
from arcade.studies.optimization.redundancy import more_is_better
from arcade.studies.sweeps.points import Alternative, PointResult

ONE = """
PARAM: n = 1, rate = 0.01, mend = 1
COMPONENT: u[1..n]
TIME-TO-FAILURES: exp(rate)
TIME-TO-REPAIRS: exp(mend)
"""
PARALLEL = ONE + "FT: all(u[*].down)\n"
# When a stage is down, and with how many of its n units down.
VOTES = {
    "all({u}[*].down)": lambda n: n,
    "2 * count({u}[*].down) >= {n}": lambda n: math.ceil(n / 2),
    "count({u}[*].down) >= min(2, {n})": lambda n: min(2, n),
}


def stages(rates, votes):
    lines = [
        f"PARAM: n{i} = 1\nCOMPONENT: u{i}[1..n{i}]\nTIME-TO-FAILURES: exp({rate})\nTIME-TO-REPAIRS: exp(1)"
        for i, rate in enumerate(rates)
    ]
    tree = " | ".join(f"({vote.format(u=f'u{i}', n=f'n{i}')})" for i, vote in enumerate(votes))
    return arcade.loads("\n".join([*lines, f"FT: {tree}"]))


def unavailability(rates, votes, design):
    up = Fraction(1)
    for rate, vote, n in zip(rates, votes, design, strict=True):
        q = Fraction(str(rate)) / (1 + Fraction(str(rate)))
        up *= sum(math.comb(n, k) * q**k * (1 - q) ** (n - k) for k in range(VOTES[vote](n)))
    return 1 - up


def random_price(draw, count):
    """As text for both languages. Its small coefficients make for ties."""
    forms = ["{c}*{n}", "{c}*{n}", "{c}*{n}*{n}", "{c}*abs({n} - 3)", "{c}*min({n}, 2)", "0*{n}", "{n}*n0"]
    return " + ".join(draw.choice(forms).format(c=draw.randint(1, 3), n=f"n{i}") for i in range(count))


def price_at(text, design):
    return eval(text, {f"n{i}": n for i, n in enumerate(design)})


def design_of(result):
    return tuple(int(value) for value in result.parameters.values())


def assert_wins(found, down, price, allowed):
    """`down` has the unavailability of every design."""
    meeting = [design for design in down if down[design] <= allowed]
    winner = design_of(found.results[0])
    assert found.meets_target == bool(meeting)
    if meeting:
        least = min(map(price, meeting))
        meeting = [design for design in meeting if price(design) == least]
        assert winner in meeting
    assert float(down[winner]) == pytest.approx(float(min(map(down.get, meeting or down))), rel=1e-9, abs=0)


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(5))
def test_a_small_space_has_the_winner_and_the_front_of_trying_every_design(seed):
    draw = random.Random(seed)
    rates, votes = draw.choices([0.01, 0.1, 0.1], k=2), draw.choices(list(VOTES), k=2)
    text, allowed = random_price(draw, 2), Fraction(1, 10 ** draw.randint(1, 4))
    found = stages(rates, votes).optimize(
        {"n0": "1:5:1", "n1": range(1, 6)}, minimize=text, at_least=float(1 - allowed), seconds=600
    )
    down = {design: unavailability(rates, votes, design) for design in product(range(1, 6), repeat=2)}
    assert_wins(found, down, lambda design: price_at(text, design), allowed)
    pairs = {(price_at(text, design), down[design]) for design in down}
    front = [a for a in pairs if not any(b != a and b[0] <= a[0] and b[1] <= a[1] for b in pairs)]
    assert sorted((r.price, down[design_of(r)]) for r in found.results) == sorted(front)
    assert (found.proved, found.front, found.tried, found.designs) == (True, "complete", 25, 25)


@pytest.fixture
def by_formula(monkeypatch):
    """Puts a formula for the unavailability in the place of the solver, and forbids trying every design."""

    def use(down):
        def outcomes(_solver, points, _scheduler, _waiting):
            for number, point in points.items():
                rest = float(down(tuple(map(int, point.parameters.values()))))
                fields = {"measure": "availability", "time": None, "name": "default", "repair": True}
                result = Result(
                    value=1 - rest, complement=rest, error=0.0, parameters=point.rounded, **fields
                )
                yield number, PointResult((result,))

        monkeypatch.setattr(trials, "outcomes", outcomes)
        monkeypatch.setattr(search.Search, "_exhaust", lambda _self: None)
        monkeypatch.setattr(search, "_FEW", 0)

    return use


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(24))
def test_branch_and_bound_alone_finds_the_winner(seed, by_formula, monkeypatch):
    draw = random.Random(seed)
    if seed % 2:  # It must not need a good start.
        monkeypatch.setattr(search.local_search, "descend", lambda *_: None)
    ways = draw.choices([lambda n: n, lambda n: 7 - n, lambda n: n // 2], k=4)
    ways[0] = (
        (lambda n: n) if seed % 2 else draw.choice([lambda n: 4 - abs(n - 4), lambda n: n - 2 * (n % 2)])
    )
    chances = draw.choices([0.1, 0.2, 0.03], k=4)
    down = {
        design: sum(q ** (2 + way(n)) for q, way, n in zip(chances, ways, design, strict=True))
        for design in product(range(1, 7), repeat=4)
    }
    by_formula(down.get)
    if seed % 2:  # Every trend is seen from the middle.
        monkeypatch.setattr(search.local_search, "cheapest", lambda _: (2, 2, 2, 2))
    text, allowed = random_price(draw, 4) if seed % 5 else None, 1.1 * 10 ** -draw.randint(2, 5)
    model = stages([1] * 4, ["2 * count({u}[*].down) >= {n}"] * 4)
    vary = {f"n{i}": "1:6:1" for i in range(4)}
    found = model.optimize(vary, minimize=text, at_least=round(1 - allowed, 8), seconds=600)
    assert_wins(found, down, lambda design: price_at(text or "0", design), allowed)
    assert found.tried < len(down) / 2
    assert not found.proved or "Every design that costs no more was tried." in found.basis


@pytest.mark.slow
def test_a_huge_space_has_the_price_that_dynamic_programming_gives(by_formula):
    rates, prices = [0.02, 0.004, 0.04, 0.005, 0.01, 0.1, 0.03, 0.05], [3, 7, 2, 11, 5, 4, 9, 6]

    def loss(rate, n):
        return -math.log1p(-((rate / (1 + rate)) ** n))

    least = {0: 0.0}
    for rate, price in zip(rates, prices, strict=True):
        grown = sorted(((v + loss(rate, n), p + price * n) for p, v in least.items() for n in range(1, 21)))
        least = {p: v for v, p in reversed(grown)}
    by_formula(lambda design: -math.expm1(-sum(map(loss, rates, design))))
    found = stages(rates, ["all({u}[*].down)"] * 8).optimize(
        {f"n{i}": "1:20:1" for i in range(8)},
        minimize=" + ".join(f"{price} * n{i}" for i, price in enumerate(prices)),
        at_least=0.999999999,
        seconds=600,
    )
    price = min(p for p, v in least.items() if -math.expm1(-v) <= 1e-9)
    assert (found.results[0].price, found.proved, found.front) == (price, True, "partial")
    assert found.results[0].complement == pytest.approx(-math.expm1(-least[price]), rel=1e-9, abs=0)
    assert found.tried < 1000


@pytest.mark.slow
def test_a_trend_that_was_only_seen_is_named_and_proves_nothing(by_formula):
    by_formula(lambda design: 0.5 ** design[0] + 0.5 ** (40 - design[1]))
    model = stages([1, 1], ["all({u}[*].down)", "any({u}[*].down)"])
    found = model.optimize(
        {"n0": "1:30:1", "n1": "1:30:1"}, minimize="2 * n0 - n1", at_least=0.99999, seconds=600
    )
    assert design_of(found.results[0]) == (17, 21)
    assert not found.proved
    assert "assumption that a fall of n1 never does harm" in found.basis


@pytest.mark.parametrize(
    ("rest", "holds"),
    [
        ("FT: all(u[*].down)", True),
        ("GATE g: count(u[*].up) < 2\nCOMPONENT: v\nTIME-TO-FAILURES: exp(1)\nFT: g | v.up", True),
        ("PARAM: price = 3 * n\nFT: !atleast(2, u[*].up)", True),
        ("FT: any(u[*].down)", False),
        ("FT: atleast(2, u[*].down)", False),
        ("FT: !all(u[*].down)", False),
        ("GATE g: all(u[*].down)\nFT: !g", False),
        ("FT: u[n].down", False),
        ("PARAM: k = n / 2\nFT: count(u[*].up) < k", False),
        ("RU: crew\nCOMPONENTS: u[*]\nFT: all(u[*].down)", False),
        ("GATE g: all(u[*].down)\nCOMPONENT: v\nDESTRUCTIVE FDEP: !g\nFT: v.down", False),
        ("COMPONENT: v\nTIME-TO-FAILURES: exp(n)\nFT: v.down | all(u[*].down)", False),
        ("DESTRUCTIVE FDEP: any(u[*].down)\nFT: all(u[*].down)", False),
    ],
)
def test_more_units_are_proved_harmless_only_where_they_are(rest, holds):
    source = loaded(arcade.loads(ONE + rest, {"n": 3})).source
    assert more_is_better("n", source, MEASURES["availability"]) == holds
    assert not more_is_better("n", source, MEASURES["frequency"])
    assert not more_is_better("mend", source, MEASURES["availability"])


@pytest.mark.parametrize(
    "text",
    [
        "0.1 * n + 0.2 * rate",
        "n / rate - rate^2",
        "if(n > 2 & rate != 0, 5, n) * ceil(rate / 2) + mod(n, 3)",
        "exp(-rate) + log(n) + sqrt(abs(rate)) + max(n, 2^rate)",
        "sum(i * rate for i in 1..n) + sin(n)",
        "1e17 + n - 1e17",
    ],
)
def test_bounds_on_a_price_hold_for_every_design_in_a_box(text):
    axes = [read_axis("n", "1:4:1", "h"), read_axis("rate", "-2,-0.5,0,1,3", "h")]
    price = Price(text, axes, Alternative(None, loaded(arcade.loads(PARALLEL)).source, {}), "h")
    every = {places: price.at(design_at(axes, places)) for places in product(range(4), range(5))}
    priced = {places: value for places, value in every.items() if not isinstance(value, str)}
    assert len(priced) >= 16
    for low, high in product(every, every):
        least, most = price.bounds(np.array([low]), np.array([high]))
        inside = (v for p, v in priced.items() if low[0] <= p[0] <= high[0] and low[1] <= p[1] <= high[1])
        assert all(least[0] <= value <= most[0] for value in inside)
    for limit in priced.values():
        listed = {tuple(places) for places in price.designs_within(limit).tolist()} & set(priced)
        assert listed == {places for places, value in priced.items() if value <= limit}


@pytest.mark.slow
@pytest.mark.parametrize("minimize", ["-gap", "1/gap"])
def test_the_longest_test_interval_is_at_the_edge_of_the_target(minimize):
    model = arcade.loads(
        "PARAM: gap = 1y\nCOMPONENT: v\nTIME-TO-FAILURES: exp(1e-6)\nTIME-TO-REPAIRS: exp(1e6)\n"
        "MAINTENANCE: proof\nACTION: TEST\nCOMPONENTS: v\nEVERY: gap\nFT: v.down"
    )
    found = model.optimize({"gap": "1d..10y"}, minimize=minimize, at_least=0.999)
    exposure = found.results[0].parameters["gap"] * 1e-6
    assert 1e-3 * (1 - 1e-6) < 1 + math.expm1(-exposure) / exposure <= 1e-3
    assert (found.meets_target, found.proved, found.designs) == (True, False, None)


@pytest.mark.slow
def test_the_least_cost_is_where_its_derivative_vanishes():
    model = arcade.loads(ONE + "COSTS: down = 400 + mend, up = mend\nFT: u[1].down")
    best = model.optimize({"mend": "1e-3..1e3"}, "cost").results[0]
    assert best.parameters["mend"] == pytest.approx(math.sqrt(4) - 0.01, rel=1e-6)


@pytest.mark.slow
def test_two_continuous_parameters_follow_the_edge_of_the_target():
    found = arcade.loads(PARALLEL).optimize(
        {"rate": "1e-4..1", "mend": "0.1..100"}, minimize="1 / rate + 7 * mend", at_least=0.999, seconds=600
    )
    # On the edge, mend = 999 rate.
    assert found.results[0].price == pytest.approx(2 * math.sqrt(7 * 999), rel=1e-6)
    assert found.results[0].complement <= 1e-3


@pytest.mark.slow
def test_each_discrete_setting_gets_its_own_continuous_best():
    found = arcade.loads(PARALLEL).optimize(
        {"n": "1..5", "mend": "0.01..1000"}, minimize="n + 1.3 * mend", at_least=0.999999, seconds=600
    )
    price, n = min((n + 1.3 * 0.01 * (1e6 ** (1 / n) - 1), n) for n in range(1, 6))
    assert (found.results[0].parameters["n"], found.results[0].price) == (n, pytest.approx(price, rel=1e-7))
    assert "whole number" in found.notes[0]


@pytest.mark.parametrize(
    ("measure", "keywords", "mend"),
    [
        ("availability", {}, 4),
        ("mttf", {"repair": True}, 4),
        ("reliability", {"time": 10, "repair": True}, 4),
        ("frequency", {}, 4),
        ("cost", {"reward": "busy"}, 4),
        ("cost", {"reward": "busy", "at_least": 0}, 1),
        ("mttf", {"repair": True, "at_most": 12000}, 2),  # (mend + 3 rate) / (2 rate^2)
    ],
)
def test_each_measure_has_its_own_better(measure, keywords, mend):
    model = arcade.loads(PARALLEL + "REWARD busy: count(u[*].down)", {"n": 2})
    found = model.optimize({"mend": [2, 4, 1, 3]}, measure, **keywords)
    assert (found.results[0].parameters, found.proved) == ({"mend": mend}, True)


def test_a_target_near_one_is_told_by_the_complement():
    # With n units the unavailability is 101^-n, and 1 - 101^-8 rounds to 1 - 1e-16.
    model = arcade.loads(PARALLEL)
    assert model.optimize({"n": "7:10:1"}, minimize="n", at_least=1 - 1e-16).results[0].price == 8
    found = model.optimize({"n": "7:10:1"}, minimize="n", at_least=1)
    assert (found.results[0].value, found.meets_target, found.results[0].price) == (1, False, 10)


@pytest.mark.slow
def test_an_interval_that_straddles_the_target_neither_wins_nor_is_forgotten():
    found = arcade.loads(PARALLEL, {"rate": 1}).optimize(
        {"n": [1, 2, 3]},
        "reliability",
        math.log(2),
        minimize="n",
        at_least=0.75,
        engine="simulate",
        half_width=0.02,
    )
    assert [r.price for r in (found.results[0], *found.undecided)] == [3, 2]
    assert not found.proved
    assert "simulated" in found.basis


def test_an_invalid_design_is_reported_but_only_an_unsolved_one_spoils_the_proof():
    model = arcade.loads(PARALLEL)
    found = model.optimize({"mend": [-1, 1, 2]}, minimize="1 / (2 - mend)")
    assert [(f.parameters["mend"], f.status) for f in found.failed] == [(-1, 1), (2, 1)]
    assert (found.results[0].price, found.proved) == (1, True)
    found = model.optimize({"n": [1, 2, 5]}, engine="flat", max_states=8)
    assert (found.results[0].parameters, [f.status for f in found.failed]) == ({"n": 2}, [3])
    assert not found.proved
    with pytest.raises(arcade.LimitError, match="no design has a result"):
        model.optimize({"n": [5, 6]}, engine="flat", max_states=8)


@pytest.mark.parametrize(
    ("vary", "keywords", "message"),
    [
        ({}, {}, "nothing to choose"),
        ({"m": [1]}, {}, "no such parameter"),
        ({"mend": "2..1"}, {}, "must be below"),
        ({"mend": "1..2..3"}, {}, "low..high"),
        ({"mend": "1.."}, {}, "empty"),
        ({"n": [1]}, {"minimize": "rat"}, "did you mean 'rate'"),
        ({"n": [1]}, {"minimize": "u.down"}, "bad expression"),
        ({"n": [1]}, {"minimize": "n +"}, "bad expression"),
        ({"n": [1]}, {"at_least": 99.9}, "from 0 to 1"),
        ({"n": [1]}, {"at_least": 0.5, "at_most": 0.9}, "one of"),
        ({"n": [1]}, {"time": [1, 2]}, "one time"),
    ],
)
def test_a_wrong_call_is_refused(vary, keywords, message):
    with pytest.raises(arcade.UsageError, match=message):
        arcade.loads(PARALLEL).optimize(vary, **keywords)


def command(*words):
    fixed = ["optimize", "-", "--vary=n=1:4:1", "--set=rate=1/9", "--minimize=5*n", "--seconds=600"]
    return CliRunner().invoke(cli, [*fixed, *words], input=PARALLEL)


def test_the_command_gives_the_winner_first_in_each_format():
    assert "Winner: n=3, with 5*n = 15\n  Proved best. Every design" in command("--at-least=0.995").stdout
    results = json.loads(command("--at-least=0.995", "--json").stdout)["results"]
    assert [r["complement"] for r in results] == pytest.approx([1e-3, 1e-1, 1e-2, 1e-4])
    rows = csv.DictReader(command("--at-least=0.995", "--csv").stdout.splitlines())
    assert [(row["parameters.n"], row["price"]) for row in rows][:2] == [("3.0", "15.0"), ("1.0", "5.0")]


@pytest.mark.slow
def test_the_nearest_design_is_given_and_drawn_with_status_4(tmp_path):
    ran = command("--at-least=0.99999", "--plot", str(tmp_path / "front.svg"))
    assert (ran.exit_code, "Nearest: n=4" in ran.stdout) == (4, True)
    assert "nearest: n=4" in (tmp_path / "front.svg").read_text(encoding="utf-8")


@pytest.mark.parametrize(("stop", "status"), [(KeyboardInterrupt, 130), (trials.OutOfTime, 4)])
def test_a_search_that_is_stopped_gives_what_it_has_and_claims_no_proof(stop, status, monkeypatch):
    def tick(self):
        if len(self.tried) >= 2:
            raise stop

    monkeypatch.setattr(trials.Trials, "tick", tick)
    ran = command("--at-least=0.995", "--json")
    found = json.loads(ran.stdout)
    assert (ran.exit_code, found["proved"], found["tried"], found["front"]) == (status, False, 2, "partial")
    assert "cut short" in found["basis"]


@pytest.mark.slow
def test_proved_bounds_that_straddle_the_target_leave_a_design_undecided():
    # With one crew, all of 6 are down for 72 / 206392 of the time. Four states cannot show that.
    model = arcade.loads(ONE + "RU: crew\nCOMPONENTS: u[*]\nFT: all(u[*].down)", {"rate": 0.1})
    found = model.optimize({"n": [2, 6]}, minimize="-n", at_least=0.95, engine="bounded", max_states=4)
    assert (found.results[0].parameters, found.proved) == ({"n": 2}, False)
    assert found.undecided[0].interval[0] < 0.95 < 1 - 72 / 206392 <= found.undecided[0].interval[1]
    alone = model.optimize({"n": [6]}, at_least=0.95, engine="bounded", max_states=4)
    assert (alone.meets_target, alone.proved) == (False, False)


@pytest.mark.slow
def test_a_notebook_shows_the_verdict_and_a_curve_for_each_parameter():
    model = arcade.loads(PARALLEL + "REWARD spent: 400 * all(u[*].down) + mend + n / 100")
    found = model.optimize({"n": [1, 2, 3], "mend": "0.01..10"}, "cost", seconds=600)
    assert "Best found, not proved best" in found._repr_html_()
    heights = list(model.plot(found).axes[1].lines[0].get_ydata())
    lowest = heights.index(found.results[0].value)
    assert heights[: lowest + 1] == sorted(heights[: lowest + 1], reverse=True)
    assert heights[lowest:] == sorted(heights[lowest:])


def test_a_law_rules_out_no_design_and_warns_of_none(run, tmp_path):
    (tmp_path / "laws.arc").write_text(
        "UNCERTAIN rate: triangular(0, rate, top)\nUNCERTAIN mend: uniform(1, 2)"
    )
    (tmp_path / "m.arc").write_text(f'INCLUDE: "laws.arc"\nPARAM: top = 0.02{PARALLEL}')
    words = (tmp_path / "m.arc", "--vary=rate=0.01,0.2,0.3", "--vary=mend=0.5", "--set=top=0.03", "--json")
    done = run("optimize", *words, "--minimize=-rate", "--at-least=0.7")
    assert json.loads(done.stdout)["results"][0]["value"] == pytest.approx(0.5 / 0.7) and not done.stderr
    assert not run("sweep", *words).stderr


@pytest.mark.parametrize("side", ["at_least", "at_most"])
@pytest.mark.parametrize(("most", "n"), [(4, 1), (4, 2), (4, 3), (3, 3), (1, 1)])
def test_rounding_at_the_very_target_proves_nothing_false(side, most, n):
    harmonic = float(sum(Fraction(1, k) for k in range(1, n + 1)))
    model = arcade.loads(PARALLEL, params={"rate": 1})
    minimize = "n" if side == "at_least" else None
    found = model.optimize({"n": range(1, most + 1)}, "mttf", minimize=minimize, **{side: harmonic})
    if found.meets_target and found.results[0].parameters == {"n": n}:
        assert "The winner meets the target by less than its error." in found.notes
    else:
        assert not found.proved and "by less than" in found.basis


@pytest.mark.slow
def test_the_line_of_the_target_has_no_marker_to_hide_the_winner():
    model = arcade.loads(PARALLEL)
    _, winner, target = model.plot(model.optimize({"n": [1, 2]}, minimize="n", at_least=0.999)).axes[0].lines
    assert (winner.get_marker(), target.get_marker()) == ("o", "none")


def test_a_setting_may_be_read_by_the_price_alone():
    assert (
        "Winner: n=3, with each*n = 21"
        in command("--at-least=0.995", "--minimize=each*n", "--set=each=7").stdout
    )
    assert "cannot set 'each'" in command("--set=each=7").stderr
