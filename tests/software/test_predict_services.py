"""Predictions for services, against formulas, the table of cases and a plain simulation."""

import math

import numpy as np
import pytest
from helpers.paths import CASES
from helpers.random_services import Simulation, as_text, random_services, rich_services
from helpers.tables import rows_of
from scipy.stats import binom

import arcade
from arcade.analysis.settings import Settings
from arcade.api.model import loaded
from arcade.software import polynomials
from arcade.software.averaging import sample_rounds
from arcade.software.product_reliability import predict_product
from arcade.support.errors import LimitError, ModelError

STORE = rows_of("store.arc", "expected_software.json")
MILLION = 10**6
# Forty unlike components, repaired at rate 1.
RATES = [1e-3 * (1 + number / 7) for number in range(40)]
UP = [1 / (1 + rate) for rate in RATES]
DOWN = [rate / (1 + rate) for rate in RATES]


def close(expected, rel=1e-11):
    return pytest.approx(expected, rel=rel, abs=0)


def predict(text, times=None, name="p", **settings):
    results = predict_product(loaded(arcade.loads(text)).system, name, times, Settings(**settings))
    return results if times else results[0]


def model(body, rates=(0.25,), more="", usage="s.run()", head="run()"):
    """One service on one node, where resource r<i> is component h<i>."""
    components = "".join(
        f"COMPONENT: h{i}\nTIME-TO-FAILURES: exp({rate!r})\nTIME-TO-REPAIRS: exp(1)\n"
        for i, rate in enumerate(rates)
    )
    resources = ", ".join(f"r{i} = h{i}.up" for i in range(len(rates)))
    return (
        f"{components}{more}\nNODE: n\nRESOURCES: {resources}\nSOFTWARE: S\nSERVICE {head} {{\n{body}\n}}\n"
        f"PRODUCT: p\nINSTANCE: s = S on n\nUSAGE: 1 {usage}\n"
    )


def crews(groups):
    return "".join(
        f"RU: crew{number}\nCOMPONENTS: {', '.join(f'h{i}' for i in group)}\nSTRATEGY: FCFS\n"
        for number, group in enumerate(groups)
    )


def one_crew(size, rate):
    """The long-run probability of each single set of k components down, by k."""
    weights = [math.perm(size, k) * rate**k for k in range(size + 1)]
    return [weight / sum(weights) / math.comb(size, k) for k, weight in enumerate(weights)]


def survives(p, rounds):
    return np.exp(rounds * np.log1p(-p))


@pytest.mark.sampled(5)
@pytest.mark.parametrize("row", STORE, ids=lambda row: row["args"][1])
def test_the_store(row, engine):
    result = predict((CASES / "store.arc").read_text(), name=row["args"][1].split("=")[1], engine=engine)
    assert result.value == close(row["value"])
    assert result.complement == close(row["complement"], 1e-9)
    assert result.failures == close(row["failures"], 1e-9)
    assert result.sources["link lan"] == close(row["failures"]["network"], 1e-9)
    assert result.sources["store.upload: encoding"] == close(row["failures"]["encoding"], 1e-9)


def test_a_resource_used_twice_is_up_both_times():
    assert predict(model("work uses r0\nwork uses r0")).value == close(0.8)


def test_hardware_at_given_times():
    times = [step / 20 for step in range(100)]
    results = predict(model("work uses r0"), times)
    assert [result.time for result in results] == times
    assert [result.complement for result in results] == close(
        [-0.2 * math.expm1(-1.25 * t) for t in times], 1e-7
    )


def test_resources_that_are_down_together_share_the_blame():
    result = predict(model("work uses r0, r1 fails bug 0.1", (0.25, 1.0)))
    assert result.failures == close({"r0": 0.2 * 0.75, "r1": 0.5 * 0.9, "bug": 0.04})


def test_a_value_is_drawn_once():
    body = "if x > 1 { work fails a 0.5 }\nif x > 1 { work fails b 0.5 }"
    result = predict(model(body, head="run(x)", usage="s.run(x = pmf(1: 0.6, 2: 0.4))"))
    assert result.failures == close({"a": 0.2, "b": 0.1})


def test_a_failure_goes_to_the_nearest_later_catch():
    body = "try { work fails a 0.1, b 0.2 } catch b { work fails a 0.5, c 0.1 } catch a { work fails b 0.3 }"
    assert predict(model(body)).failures == close({"b": (0.1 + 0.2 * 0.5) * 0.3, "c": 0.02})


def test_thirds_leave_nothing_for_else():
    arms = " or ".join(["1/3 { work fails a 1e-20 }"] * 3)
    assert predict(model(f"chance {arms} else {{ work fails b 1 }}")).failures == close({"a": 1e-20})


@pytest.mark.parametrize("rounds", [1, MILLION, 10**15, 10**17])
def test_tiny_probabilities_keep_their_digits(rounds):
    result = predict(model(f"loop {rounds} {{ work fails bug 1e-15 }}"))
    assert result.complement == close(-math.expm1(rounds * math.log1p(-1e-15)), 1e-14)
    assert result.value == close(survives(1e-15, rounds), 1e-13)


def test_a_million_rounds_that_change_a_value():
    step = "if x > 0 { work fails odd 1e-15 } else { work uses r0 fails even 3e-15 }"
    body = f"x = 0\nloop 1000001 {{ {step}; x = 1 - x }}"
    pair, half = 4e-15 - 3e-30, MILLION // 2
    begun = -math.expm1(half * math.log1p(-pair)) / pair
    expected = {"r0": 0.2, "odd": 0.8e-15 * begun, "even": 2.4e-15 * (begun + survives(pair, half))}
    assert predict(model(body)).failures == close(expected, 1e-13)


def test_a_million_rounds_of_a_random_walk():
    body = "x = 0\nloop 1000000 { chance 1e-6 { x = 1 - x } }\nif x > 0 { work fails odd 1 }"
    assert predict(model(body)).complement == close((1 - survives(2e-6, MILLION)) / 2)


def test_a_counter():
    body = "x = 0\nloop 30 { chance 0.1 { x = x + 1 } }\nif x > 4 { work fails many 1 }"
    assert predict(model(body)).complement == close(binom.sf(4, 30, 0.1))


def test_a_long_loop_that_recovers_from_a_loop():
    body = "loop 1000000 { try { loop 2 { work uses r0 fails a 1e-4 } } catch a, r0 { work fails b 1e-6 } }"
    expected = 0.8 * survives((2e-4 - 1e-8) * 1e-6, MILLION) + 0.2 * survives(1e-6, MILLION)
    assert predict(model(body)).value == close(expected)


def test_the_unfactored_form_takes_over_when_a_power_is_too_large(monkeypatch):
    monkeypatch.setattr(polynomials, "_LARGEST_POWER", 0)
    result = predict(model("loop 1000000 { chance 1e-6 { work uses r0 }\nwork fails a 1e-7 }"))
    assert result.value == close((0.8 + 0.2 * survives(1e-6, MILLION)) * survives(1e-7, MILLION))


@pytest.mark.parametrize("rounds", [2, 17, 45, 1000, MILLION + 3, 10**15])
def test_sampled_rounds_sum_every_geometric_series(rounds):
    exponents, weights = sample_rounds(rounds)
    decay = np.logspace(-20, 2, 500)
    exact = np.exp(-decay) * np.expm1(-decay * (rounds - 1)) / np.expm1(-decay)
    assert np.exp(-np.outer(decay, exponents)) @ weights == close(exact, 2e-14)


def test_forty_resources_in_sequence():
    result = predict(model("\n".join(f"work uses r{i} fails f{i} {i + 1}e-5" for i in range(40)), RATES))
    reach = 1.0
    for i in range(40):
        assert result.sources[f"s.run: r{i}"] == close(reach * DOWN[i])
        assert result.sources[f"s.run: f{i}"] == close(reach * UP[i] * (i + 1) * 1e-5)
        reach *= UP[i] * (1 - (i + 1) * 1e-5)
    assert result.value == close(reach)


@pytest.mark.slow
def test_forty_resources_in_one_step():
    result = predict(model("work uses " + ", ".join(f"r{i}" for i in range(40)), RATES))
    for i in (0, 17, 39):
        others = math.prod(np.polynomial.Polynomial([UP[j], DOWN[j]]) for j in range(40) if j != i)
        assert result.failures[f"r{i}"] == close(DOWN[i] * others.integ()(1))


def test_forty_optional_resources_in_a_long_loop():
    uses = [(i + 1) * 1e-7 for i in range(40)]
    body = "\n".join(f"chance {p!r} {{ work uses r{i} }}" for i, p in enumerate(uses))
    result = predict(model(f"loop 1000000 {{\n{body}\n}}", RATES))
    assert result.value == close(math.prod(UP[i] + DOWN[i] * survives(uses[i], MILLION) for i in range(40)))


def failover(main, backup, number):
    return (
        f"try {{ work uses r{main} fails bug {number + 1}e-9 }} "
        f"catch r{main} {{ work uses r{backup} fails slow{number} {number + 2}e-7 }}\n"
    )


def pairs_pass(rounds, first=0):
    return math.prod(
        UP[i] * survives((i + 1) * 1e-9, rounds) + DOWN[i] * UP[i + 20] * survives((i + 2) * 1e-7, rounds)
        for i in range(first, 20)
    )


@pytest.mark.slow
@pytest.mark.parametrize("loops", ["loop 200000 {{ {} }}", "loop 400 {{ loop 500 {{ {} }} }}"])
def test_twenty_unlike_failover_pairs_in_a_long_loop(loops):
    result = predict(model(loops.format("".join(failover(i, i + 20, i) for i in range(20))), RATES))
    rounds = np.arange(200_000)
    assert result.value == close(pairs_pass(200_000))
    # The first pair's backup fails once so many rounds have passed. In the first, the others have not run.
    others = pairs_pass(rounds, first=1)
    others[0] = 1
    assert result.failures["slow0"] == close(DOWN[0] * UP[20] * 2e-7 * (survives(2e-7, rounds) @ others))


@pytest.mark.slow
def test_failover_pairs_in_a_long_loop_whose_value_runs_in_a_cycle():
    pairs = "".join(failover(i, i + 20, i) for i in range(20))
    body = (
        f"x = 7\nloop 1000001 {{\n{pairs}if x > 1 {{ x = 0 }} else {{ x = x + 1 }}\nwork fails t 1e-7 * x\n}}"
    )
    expected, cycles = pairs_pass(MILLION + 1), MILLION // 3
    assert predict(model(body, RATES)).value == close(
        expected * survives(1e-7, cycles + 1) * survives(2e-7, cycles)
    )


def test_failover_pairs_in_a_loop_of_random_length():
    pairs = "".join(failover(i, i + 20, i) for i in range(20))
    result = predict(model(f"loop pmf(3: 0.5, 1000000: 0.5) {{\n{pairs}}}", RATES))
    assert result.value == close((pairs_pass(3) + pairs_pass(MILLION)) / 2)


def test_forty_resources_in_dependent_groups():
    groups = [range(first, first + 4) for first in range(0, 40, 4)]
    rates = [RATES[i // 4] * 20 for i in range(40)]
    body = "".join(failover(2 * i, 2 * i + 1, i) for i in range(20))
    result = predict(model(f"loop 1000000 {{\n{body}}}", rates, crews(groups)))
    expected = 1.0
    for group in range(10):
        sets = one_crew(4, rates[4 * group])
        # By the number of its servers that are down: a pair's probability, summed over which those are.
        pairs = [
            np.polynomial.Polynomial(
                [
                    survives((i + 1) * 1e-9, MILLION),
                    survives((i + 1) * 1e-9, MILLION) + survives((i + 2) * 1e-7, MILLION),
                ]
            )
            for i in (2 * group, 2 * group + 1)
        ]
        expected *= math.prod(pairs).coef @ sets[:3]
    assert result.value == close(expected)


@pytest.mark.slow
def test_a_retry_of_forty_optional_steps():
    body = "\n".join(f"chance {(i + 1) / 50} {{ work uses r{i} }}" for i in range(40))
    types = ", ".join(f"r{i}" for i in range(40))
    result = predict(model(f"try {{\n{body}\n}} catch {types} {{\n{body}\n}}", RATES))
    once, twice = (math.prod(UP[i] + DOWN[i] * (1 - (i + 1) / 50) ** n for i in range(40)) for n in (1, 2))
    assert result.value == close(2 * once - twice)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("make", "seed"), [*((random_services, n) for n in range(8)), *((rich_services, n) for n in range(4))]
)
def test_random_services_agree_with_simulation(make, seed):
    services, runs = make(seed), 6000
    result = predict(as_text(services))
    counts = Simulation(services, seed).sources(runs)
    cases = [(counts[source], result.sources.get(source, 0)) for source in {*counts, *result.sources}]
    for count, p in [*cases, (counts.total(), result.complement)]:
        assert min(binom.cdf(count, runs, p), binom.sf(count - 1, runs, p)) > 1e-5


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(100, 104))
def test_random_services_agree_with_one_chain_of_all_the_hardware(seed):
    text = as_text(random_services(seed, depth=1))
    assert predict(text).sources == close(predict(text, engine="flat").sources, 1e-8)


@pytest.mark.parametrize(
    ("body", "complaint"),
    [
        ("loop x / 2 { work uses r0 }", r"count of this loop is 1\.5 \(with x = 3\)"),
        ("loop 1 - x { work uses r0 }", "count of this loop is -2"),
        ("work fails a x", "probability here is 3"),
        ("work fails a x / 4, b x / 4", r"sum to 1\.5"),
        ("work fails a 1 / (x - 3)", "undefined"),
        ("if 1 / (x - 3) > 0 { work uses r0 }", r"undefined \(with x = 3\)"),
        ("if !(1 / (x - 3) == 2) { work uses r0 }", "undefined"),
        ("work fails a min(0.5, 1 / (x - 3))", "undefined"),
        ("work fails a max(0.5, sqrt(2 - x))", "undefined"),
    ],
)
def test_bad_values_are_located(body, complaint):
    with pytest.raises(ModelError, match=complaint) as caught:
        predict(model(body, head="run(x)", usage="s.run(x = 3)"))
    assert caught.value.diagnostics[0].position.line_text.strip() == body


@pytest.mark.slow
def test_refusals(monkeypatch):
    with pytest.raises(LimitError, match=r"stop a counter.*--engine simulate"):
        predict(model("x = 0\nloop 1000000 { x = x + 1 }\nwork fails a 1 / x"))
    monkeypatch.setattr(polynomials, "MAX_PREDICTION_WORK", 100_000)
    arms = " or ".join(f"{RATES[i] ** 0.9!r} {{ work uses r{i} }}" for i in range(40))
    with pytest.raises(LimitError, match="too entangled"):
        predict(model(f"loop 1000 {{ chance {arms} }}", RATES))


@pytest.mark.parametrize(
    ("test", "x", "expected"),
    [("1 / (x - 3) > 0", 4, 0.75), ("1 / (x - 3) > 0", 2, 1), ("x != 3 & 1 / (x - 3) > 0", 3, 1)],
)
def test_a_service_may_compare_a_quotient(test, x, expected):
    text = model(f"if {test} {{ work fails a 0.25 }}", usage=f"s.run(x = {x})", head="run(x)")
    assert predict(text).value == close(expected)
