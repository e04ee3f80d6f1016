"""Simulated requests, against formulas and against the exact prediction."""

import math
import re

import pytest
from helpers.random_services import as_text, random_services, rich_services
from scipy.integrate import quad
from scipy.stats import binom

import arcade
from arcade.analysis.simulation import sampling
from arcade.software import endings
from arcade.software.simulation import estimation
from arcade.support.errors import LimitError, ModelError

pytestmark = pytest.mark.slow

WEIBULL = "COMPONENT: h\nTIME-TO-FAILURES: weibull(2, 100)\n"
REPAIRED = "COMPONENT: h\nTIME-TO-FAILURES: exp(0.01)\nTIME-TO-REPAIRS: exp(1)\n"


@pytest.fixture(autouse=True)
def little_work(monkeypatch):
    monkeypatch.setattr(sampling, "_DEFAULT_WORK", 2e8)
    monkeypatch.setattr(estimation, "_WORK_FOR_FEWEST", 2e7)


def model(body, hardware="", resources="cpu = true", usage="s.run()", head="run()"):
    return arcade.loads(
        f"{hardware}\nNODE: n\nRESOURCES: {resources}\nSOFTWARE: S\nSERVICE {head} {{\n{body}\n}}\n"
        f"PRODUCT: p\nINSTANCE: s = S on n\nUSAGE: 1 {usage}\n"
    )


def simulated(model, times=None, **options):
    return model.predict(times, product="p", engine="simulate", **options)


def assert_near(result, failure, width=0.05):
    """Twice the interval misses once in ten thousand."""
    assert result.method == "simulated"
    assert abs(result.complement - failure) <= 2 * result.error <= 2 * width * failure


def covers(result, failure):
    return result.complement_interval[0] <= failure <= result.complement_interval[1]


def test_intervals_cover_the_exact_answers_on_random_services():
    hits, gaps = 0, []
    for seed in range(20):
        text = as_text(random_services(seed, depth=1) if seed else rich_services(seed))
        services, time = arcade.loads(text), 2.0 if seed % 4 else None
        exact, found = (
            services.predict(time, product="p"),
            simulated(services, time, seed=seed, half_width=0.01),
        )
        hits += covers(found, exact.complement)
        gaps.append(abs(found.complement - exact.complement) / found.error)
        assert found.sources.keys() <= exact.sources.keys()
        assert found.failures == pytest.approx(exact.failures, abs=0.02)
        assert math.fsum(found.sources.values()) == pytest.approx(found.complement)
    assert hits >= binom.ppf(1e-3, 20, 0.95)
    # Nor are the intervals far too wide.
    assert max(gaps) > 0.5


def test_a_weibull_life_is_simulated_unasked():
    # A shared crew leaves no formula, and ends no repair in time.
    hardware = "COMPONENT: h[1..2]\nTIME-TO-FAILURES: weibull(2, 100)\nTIME-TO-REPAIRS: fixed(1000)\n"
    hardware += "RU: crew\nCOMPONENTS: h[*]\nSTRATEGY: FCFS"
    shop = model("work uses cpu fails bug 1e-3", hardware, "cpu = h[1].up")
    late, start, early = shop.predict([100, 0, 20], product="p")
    for result, up in (late, math.exp(-1)), (early, math.exp(-0.04)):
        assert_near(result, 1 - up * 0.999)
        assert result.failures == pytest.approx({"cpu": 1 - up, "bug": up * 1e-3}, rel=0.05)
    assert start.complement == pytest.approx(1e-3)
    assert late.notes[0].startswith("Simulated, not exact, because")
    with pytest.raises(ModelError, match="--engine simulate"):
        shop.predict(engine="compose")


def test_the_long_run_of_a_pair_with_general_laws():
    hardware = "COMPONENT: h[1..2]\nTIME-TO-FAILURES: weibull(2, 100)\nTIME-TO-REPAIRS: fixed(2)"
    body = "try { work uses a } catch a { work uses b }\nwork fails bug 1e-4"
    down = 2 / (2 + 100 * math.gamma(1.5))
    assert_near(simulated(model(body, hardware, "a = h[1].up, b = h[2].up")), 1e-4 + down**2 * 0.9999, 0.1)


def test_a_calendar_renews_a_weibull_life():
    hardware = WEIBULL + "MAINTENANCE: m\nACTION: RENEW\nCOMPONENTS: h\nEVERY: 50"
    up = quad(lambda t: math.exp(-((t / 100) ** 2)), 0, 50)[0] / 50
    assert_near(simulated(model("work uses cpu", hardware, "cpu = h.up")), 1 - up)


def test_more_resources_than_one_word_tells():
    hardware = "COMPONENT: h[i in 1..70]\nTIME-TO-FAILURES: exp(i * 1e-5)"
    resources = ", ".join(f"r{i} = h[{i}].up" for i in range(1, 71))
    found = simulated(model("\n".join(f"work uses r{i}" for i in range(1, 71)), hardware, resources), 10)
    assert_near(found, -math.expm1(-1e-4 * 70 * 71 / 2))
    assert found.failures["r70"] == pytest.approx(math.exp(-1e-4 * 69 * 35) * -math.expm1(-7e-3), rel=0.3)


def test_a_counter_that_the_formula_refuses(monkeypatch):
    monkeypatch.setattr(endings, "MAX_LOOP_VALUES", 100)
    counter = model("x = 0\nloop 1000000 { x = x + 1; work fails a 1e-18 * x }\nwork fails b 1 / x")
    with pytest.raises(LimitError, match="--engine simulate"):
        counter.predict(engine="compose")
    a = -math.expm1(-1e-18 * 500000500000)
    assert_near(counter.predict(product="p"), a + (1 - a) * 1e-6, 1e-7)


def test_a_random_counter():
    body = "x = 0\nloop 500 { chance 0.01 { x = x + 1 } }\nwork fails a 1e-8 * x^2"
    assert_near(simulated(model(body)), 1e-8 * (25 + 5 * 0.99), 0.1)


@pytest.mark.parametrize(
    ("body", "failure"),
    [
        ("loop 1e12 { work fails a 1e-18 }", -math.expm1(-1e-6)),
        (
            "loop 1e6 { loop 1e6 { try { work fails a 1e-9 } catch a { work fails a 1e-9 } } }",
            -math.expm1(-1e-6),
        ),
        ("loop 1e9 { work fails a 1e-9; chance 0.5 { return } }", 2e-9),
        ("x = 1e-17\nq = 1 - x\nwork fails a 1 - q^1000", 1e-14),
        ("x = 1\nloop 10 { x = x - 0.1 }\nif x > 0 | x < 0 { work fails a 1 }\nwork fails b 0.1", 0.1),
        ("try { work fails a 0.5 } catch b { work fails c 1 } catch a { work fails b 0.5 }", 0.25),
        ("x = 3\nif x != 3 & 1 / (x - 3) > 0 { work fails a 1 }\nwork fails b 1e-20", 1e-20),
    ],
)
def test_a_request_that_draws_nothing_keeps_its_digits(body, failure):
    assert_near(simulated(model(body)), failure, 1e-7)


@pytest.mark.parametrize(
    ("body", "failure"),
    [
        ("x = pmf(0: 1 - 1e-9, 1: 1e-9)\nwork fails a x, b 1e-9 * (1 - x)", 2e-9),
        (
            "ok = 0\nloop 3 { if !ok { try { work fails a 1e-3; ok = 1 } catch a { ok = 0 } } }\n"
            "if !ok { work fails b 1 }\nwork fails c 1e-9",
            2e-9,
        ),
    ],
)
def test_rare_values_are_seen(body, failure):
    assert_near(simulated(model(body)), failure, 0.1)


@pytest.mark.parametrize(
    ("body", "failure"),
    [
        ("n = 1\nx = afresh(pmf(0: 0.9, n: 0.1))\nn = 0\nif x + x == 2 { work fails a 1 }", 0.01),
        (
            "x = 0\nloop 4 { x = afresh(pmf(0: 0.5, 1: 0.5) + x) }\nif x == 3 & x == 0 { work fails a 1 }",
            1 / 64,
        ),
        ("x = 0\nloop 300 { x = afresh(x + 1) }\nwork fails a 1 / x", 1 / 300),
        (
            't = pmf("a": 0.25, "b": 0.75)\nif t == "a" & exponential(1) > 20 { work fails a 1 }',
            math.exp(-20) / 4,
        ),
    ],
)
def test_values_of_every_kind(body, failure):
    assert_near(simulated(model(body)), failure, 0.2)


def test_what_was_never_seen_is_allowed_for():
    never = simulated(model("work uses cpu", REPAIRED.replace("0.01", "1e-12"), "cpu = h.up"), 1)
    assert never.complement == 0
    assert covers(never, 1e-12)
    assert "No request failed" in never.notes[-1]
    body = "x = 0\nloop 40 { chance 0.5 { x = x + 1 } }\nif x == 40 { work fails a 1 }\nwork fails b 1e-12"
    assert covers(simulated(model(body)), 1e-12 + 0.5**40)


@pytest.mark.parametrize(
    ("body", "failure"),
    [
        ("loop 25 { chance 0.5 { x = x + 1 } }\nif x == 25 { work fails a 1 }", 0.5**25),
        ("loop 25 { chance 0.5 { x = x + 1 } }\nwork fails a if(x == 25, 1, 0)", 0.5**25),
        (
            "loop 30 { if !x { try { work fails a 0.4; x = 1 } catch a { x = 0 } } }\n"
            "if x { return }\nwork fails b 1",
            0.4**30,
        ),
        (
            "loop 2000 { work fails b pmf(0: 0.99, 1e-17: 0.01) }\nwork fails a pmf(0: 1 - 1e-9, 1: 1e-9)",
            1e-9,
        ),
    ],
)
def test_unlucky_draws_are_allowed_for_beside_a_common_failure(body, failure):
    found = simulated(model(f"x = 0\nwork fails b pmf(1e-15: 0.5, 3e-15: 0.5)\n{body}"))
    assert found.complement_interval[0] <= 1.1 * failure
    assert found.complement_interval[1] >= 0.99 * failure


def test_an_arm_that_cannot_run_does_not_widen_the_interval_of_few_paths():
    table = ", ".join(f"{i}: 1/40" for i in range(1, 41))
    found = simulated(
        model(f"x = pmf({table})\nif x > 0 {{ work fails a 1e-12 * x }} else {{ work fails b 1 }}")
    )
    assert_near(found, 20.5e-12)
    assert not found.notes


def test_a_step_that_was_never_reached_is_allowed_for():
    steps = "".join(f"STEP s{i} fails 1e-14: s{i + 1} 0.3, end 0.7\n" for i in range(22))
    flow = arcade.loads(f"FLOW: f\nSTART: s0 1\n{steps}STEP s22 fails 1: end 1")
    found = flow.predict(flow="f", engine="simulate")
    assert covers(found, 0.3**22 + 1e-14 / 0.7)
    assert "paths that are too rare" in found.notes[0]


def test_notes_say_what_the_estimate_may_lack():
    counter = simulated(model("x = 0\nloop 40 { chance 0.5 { x = x + 1 } }\nwork fails a 1e-9 * x"))
    assert f"could add up to {2 * math.log(40) / counter.runs:.2g}." in counter.notes[0]
    assert not simulated(model("work fails a 1e-9 * pmf(1: 0.5, 2: 0.5)")).notes
    hardware = REPAIRED.replace("0.01", "1e-9")
    assert "too low" in simulated(model("work uses cpu fails a 1e-12", hardware, "cpu = h.up"), 9).notes[0]


def test_the_long_run_waits_for_repairs_with_a_long_tail():
    hardware = "COMPONENT: h\nTIME-TO-FAILURES: exp(1e-4)\nTIME-TO-REPAIRS: lognormal(0, 3)"
    found = simulated(model("work uses cpu", hardware, "cpu = h.up"))
    assert_near(found, math.exp(4.5) / (1e4 + math.exp(4.5)), 0.5)
    # Half of the time that is lost lies in repairs that take over e^9.
    assert float(re.search(r"from (\S+)", found.notes[0])[1]) > 100 * math.exp(9)


@pytest.mark.parametrize(
    "life",
    [
        "lognormal(5, 3)",
        "exp(1)\nFAILURE MODES: a, b\nFAILURE MODE PROBABILITIES: 1 - 1e-4, 1e-4\n"
        "TIME-TO-REPAIRS: exp(9), never",
    ],
)
def test_the_long_run_waits_for_a_late_failure_that_lasts(life):
    found = simulated(model("work uses cpu", f"COMPONENT: h\nTIME-TO-FAILURES: {life}", "cpu = h.up"))
    assert covers(found, 1)


def test_a_seed_gives_one_result_on_any_number_of_cores(monkeypatch):
    shop = model("x = pmf(1: 0.5, 2: 0.5)\nwork uses cpu fails a 0.01 * x", REPAIRED, "cpu = h.up")
    first = simulated(shop, seed=1)
    monkeypatch.setattr(sampling, "cores", lambda: 1)
    assert first == simulated(shop, seed=1) != simulated(shop, seed=2)


@pytest.mark.parametrize(
    "body",
    [
        "loop x / 2 { work uses cpu }",
        "loop 1 - x { work uses cpu }",
        "work fails a x",
        "work fails a x / 4, b x / 4",
        "chance x / 4 { work uses cpu } or x / 4 { work uses cpu }",
        "work fails a pmf(0: x / 4, 1: x / 24)",
        "if 1 / (x - 3) > 0 { work uses cpu }",
        "work fails a max(0.5, sqrt(2 - x))",
    ],
)
def test_bad_values_are_located_as_by_the_formula(body):
    faulty, messages = model(body, head="run(x)", usage="s.run(x = 3)"), []
    for engine in "compose", "simulate":
        with pytest.raises(ModelError) as caught:
            faulty.predict(engine=engine)
        messages.append(str(caught.value))
    assert messages[0] == messages[1]


@pytest.mark.parametrize("broken", [1e-3, 1])
def test_a_flow(broken):
    flow = arcade.loads(
        "FLOW: f\nSTART: a 1\nSTEP a fails 1e-6: a 0.5, b 0.3, rare 1e-7, end 0.2 - 1e-7\n"
        f"STEP b fails 2e-6 costs 3: a 0.5, end 0.5\nSTEP rare fails {broken} costs 1: a 1"
    )
    exact, found = flow.predict(flow="f"), flow.predict(flow="f", engine="simulate")
    assert_near(found, exact.complement)
    for key in "failures", "visits", "slopes", "costs":
        assert getattr(found, key) == pytest.approx(getattr(exact, key), rel=0.1, abs=0)


def test_the_command_shows_intervals_and_says_when_they_overlap(run):
    text = f"{REPAIRED}NODE: n\nRESOURCES: cpu = h.up\nSOFTWARE: S\nSERVICE run() {{ work uses cpu }}\n"
    text += "PRODUCT: p\nINSTANCE: s = S on n\nUSAGE: s.run()\nPRODUCT: twin EXTENDS p"
    shown = run(
        "predict", "-", "--engine", "simulate", "--seed", "1", "--half-width", "0.01", stdin=text
    ).stdout
    assert "95% interval" in shown
    assert "the order may be due to chance" in shown
    # The figures by type have no interval.
    assert re.search(r"^ +cpu( +0\.0*[1-9]\d?){2}$", shown, re.MULTILINE)
