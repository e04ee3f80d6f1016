"""Textbook formulas, worked out to 80 digits, against every engine."""

import math

import mpmath
import pytest

import arcade

mp = mpmath.mp.clone()
mp.dps = 80
LAM, MU = mp.mpf(0.01), mp.mpf(0.5)


def part(name, failure="exp(0.01)", repair="exp(0.5)"):
    return f"COMPONENT: {name}\nTIME-TO-FAILURES: {failure}\n" + f"TIME-TO-REPAIRS: {repair}\n" * bool(repair)


def model(*lines):
    return arcade.loads("\n".join(lines))


def assert_down(result, down):
    """Both sides have six good digits, and `error` covers the true error of the smaller."""
    assert result.complement == pytest.approx(float(down), rel=1e-6, abs=0)
    assert result.value == pytest.approx(float(1 - down), rel=1e-6, abs=0)
    got, true = (result.complement, down) if down < 0.5 else (result.value, 1 - down)
    assert abs(got - true) <= result.error <= 1e-6 * true


def assert_mean(result, mean):
    assert abs(result.value - mean) <= result.error <= 1e-6 * mean


def failed_by(t, rate=LAM):
    return -mp.expm1(-rate * t)


def down_at(t, failure=LAM, repair=MU):
    return failure / (failure + repair) * failed_by(t, failure + repair)


def at_least(k, n, p):
    return sum(mp.binomial(n, i) * p**i * (1 - p) ** (n - i) for i in range(k, n + 1))


def two_stages_by(t, first, second):
    """The distribution function of a sum of two exponential times."""
    if first == second:
        return 1 - mp.exp(-first * t) * (1 + first * t)
    return 1 - (first * mp.exp(-second * t) - second * mp.exp(-first * t)) / (first - second)


def repaired_pair_failed_by(t, failure, repair):
    """The time until both of a pair are down has two stages, whose rates are the chain's eigenvalues."""
    total = 3 * failure + repair
    root = mp.sqrt(total**2 - 8 * failure**2)
    return two_stages_by(t, (total + root) / 2, (total - root) / 2)


def test_series(engine):
    series = model(part("a"), part("b", "exp(0.03)", "exp(2)"), "FT: a.down | b.down")
    other = mp.mpf(0.03)
    for repair in (False, True):
        assert_down(series.reliability(40, repair=repair, engine=engine), failed_by(40, LAM + other))
        assert_mean(series.mttf(repair=repair, engine=engine), 1 / (LAM + other))
    assert_down(series.availability(engine=engine), 1 - MU / (LAM + MU) * 2 / (other + 2))
    assert_down(series.availability(3, engine=engine), 1 - (1 - down_at(3)) * (1 - down_at(3, other, 2)))


def test_parallel(engine):
    pair = model(part("x[1..2]"), "FT: all(x[*].down)")
    assert_down(pair.reliability(40, engine=engine), failed_by(40) ** 2)
    assert_down(pair.reliability(40, repair=True, engine=engine), repaired_pair_failed_by(40, LAM, MU))
    assert_down(pair.availability(engine=engine), down_at(mp.inf) ** 2)
    assert_mean(pair.mttf(engine=engine), 3 / (2 * LAM))
    assert_mean(pair.mttf(repair=True, engine=engine), (3 * LAM + MU) / (2 * LAM**2))


@pytest.mark.parametrize("k", [2, 3])
def test_voting_counts_the_true_operands(engine, k):
    voting = model(part("x[1..4]"), f"FT: {k}oo4(x[*].down)")
    assert_down(voting.reliability(30, engine=engine), at_least(k, 4, failed_by(30)))
    assert_down(voting.availability(engine=engine), at_least(k, 4, down_at(mp.inf)))
    assert_mean(voting.mttf(engine=engine), sum(1 / ((4 - i) * LAM) for i in range(k)))


@pytest.mark.parametrize("life", ["erl(0.01, 3)", "erlang(3, 0.01)", "hypo(0.01, 0.01, 0.01)"])
def test_erlang(engine, life):
    wearing = model(part("a", life, "erl(0.5, 2)"), "FT: a.down")
    for t in (0.001, 200, 9000):
        assert_down(wearing.reliability(t, engine=engine), mp.gammainc(3, 0, LAM * t, regularized=True))
    assert_mean(wearing.mttf(engine=engine), 3 / LAM)
    assert_down(wearing.availability(engine=engine), (2 / MU) / (3 / LAM + 2 / MU))


@pytest.mark.sampled(5)
@pytest.mark.parametrize(("strategy", "dormancy"), [("COLD", 0), ("WARM\nDORMANCY: 0.25", 0.25), ("HOT", 1)])
def test_spare(engine, strategy, dormancy):
    standby = model(part("a"), part("b"), f"SMU: s\nCOMPONENTS: a, b\nSTRATEGY: {strategy}", "FT: s.down")
    first = LAM * (1 + dormancy)
    assert_down(standby.reliability(70, engine=engine), two_stages_by(70, first, LAM))
    assert_mean(standby.mttf(engine=engine), 1 / first + 1 / LAM)


@pytest.mark.parametrize("crews", [1, 2, 5])
def test_machine_repairman(engine, crews):
    shop = model(part("x[1..5]"), f"RU: r\nCOMPONENTS: x[*]\nCREWS: {crews}", "FT: atleast(3, x[*].down)")
    weights = [mp.mpf(1)]
    for down in range(5):
        weights.append(weights[-1] * (5 - down) * LAM / (min(down + 1, crews) * MU))
    assert_down(shop.availability(engine=engine), sum(weights[3:]) / sum(weights))
    climbs = [sum(weights[: down + 1]) / (weights[down] * (5 - down) * LAM) for down in range(3)]
    assert_mean(shop.mttf(repair=True, engine=engine), sum(climbs))


@pytest.mark.parametrize("t", [1e-4, 3, 1e5])
def test_interval_availability(engine, t):
    parts, limit, rate = part("x[1..2]"), down_at(mp.inf), LAM + MU
    once, twice = failed_by(t, rate) / (rate * t), failed_by(t, 2 * rate) / (2 * rate * t)
    one, both = model(parts, "FT: x[1].down"), model(parts, "FT: all(x[*].down)")
    assert_down(one.availability(t, interval=True, engine=engine), limit * (1 - once))
    assert_down(both.availability(t, interval=True, engine=engine), limit**2 * (1 - 2 * once + twice))


@pytest.mark.parametrize(("tree", "down"), [("all(x[*].down)", 0), ("all(x[*].up)", 1)])
def test_time_zero(engine, tree, down):
    pair = model(part("x[1..2]"), f"FT: {tree}")
    assert_down(pair.reliability(0, engine=engine), down)
    assert_down(pair.availability(0, engine=engine), down)
    assert_down(pair.availability([0, 5], interval=True, engine=engine)[0], down)


def test_a_tree_true_from_the_start_has_failed_for_good(engine):
    pair = model(part("x[1..2]"), "FT: all(x[*].up)")
    assert_down(pair.reliability(500, engine=engine), 1)
    assert_mean(pair.mttf(engine=engine), 0)


def test_rate_times_time_of_a_billion(engine):
    pair = model(part("x[1..2]", "exp(1e-5)", "exp(1)"), "FT: all(x[*].down)")
    rate, t = mp.mpf(1e-5), 1e9
    assert_down(pair.availability(t, engine=engine), down_at(t, rate, 1) ** 2)
    assert_down(pair.reliability(t, repair=True, engine=engine), repaired_pair_failed_by(t, rate, 1))
    mean_square = down_at(t, rate, 1) ** 2 * (1 - 3 / (2 * (rate + 1) * t))
    assert_down(pair.availability(t, interval=True, engine=engine), mean_square)


def test_complements_near_1e_minus_30(engine):
    five = model(part("x[1..5]", "exp(1e-6)", "exp(1)"), "FT: all(x[*].down)")
    rate = mp.mpf(1e-6)
    assert_down(five.availability(engine=engine), down_at(mp.inf, rate, 1) ** 5)
    assert_down(five.availability(2, engine=engine), down_at(2, rate, 1) ** 5)
    assert_down(five.reliability(1, engine=engine), failed_by(1, rate) ** 5)


def test_a_value_near_1e_minus_30(engine):
    pair = model(part("x[1..2]"), "FT: all(x[*].down)")
    assert_down(pair.reliability(7000, engine=engine), failed_by(7000) ** 2)


@pytest.mark.parametrize("tree", ["a.down & b.down", "a.down & a.up"])
def test_an_impossible_event_is_exactly_zero(engine, tree):
    safe = model(part("a"), part("b", "never"), f"FT: {tree}")
    assert_down(safe.reliability(1e6, engine=engine), 0)
    assert_down(safe.availability(engine=engine), 0)
    assert_down(safe.availability(10, interval=True, engine=engine), 0)
    mttf = safe.mttf(engine=engine)
    assert mttf.value == math.inf
    assert mttf.notes[0] == "The MTTF is infinite because the fault tree can never become true."


def test_a_probability_of_never_failing_makes_the_mttf_infinite(engine):
    valve = part("v", repair=None) + "FAILURE MODES: open, shut\nFAILURE MODE PROBABILITIES: 0.25, 0.75"
    mttf = model(valve, part("b"), "FT: v.down.shut & b.down").mttf(engine=engine)
    assert mttf.value == math.inf
    assert "with probability 0.25," in mttf.notes[0]


def test_a_mean_made_up_by_a_tiny_probability_of_a_very_long_life(engine):
    lucky = """
        COMPONENT: a
        OPERATIONAL MODES: frail, sturdy
        FRAIL-TO-STURDY: exp(1e-12)
        TIME-TO-FAILURES: exp(1), exp(1e-18)
    """
    luck, slow = mp.mpf(1e-12), mp.mpf(1e-18)

    def life(extra):
        """The mean of the shorter of a's life and an exponential time of that rate."""
        return (1 + luck / (slow + extra)) / (1 + luck + extra)

    both = model(lucky, part("b", "exp(2)"), "FT: a.down & b.down")
    assert_mean(both.mttf(engine=engine), life(0) + mp.mpf(0.5) - life(2))
