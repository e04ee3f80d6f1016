"""The stated errors cover the truth, over seeds, on functions whose figures have formulas."""

import math
from functools import cache

import numpy as np
import pytest
from scipy import special

from arcade.model.uncertainty import UncertainLaw
from arcade.studies.uncertainty import estimates
from arcade.studies.uncertainty.estimates import Values
from arcade.studies.uncertainty.sampling import sample
from arcade.studies.uncertainty.shares import Classes

pytestmark = pytest.mark.slow

SEEDS = 60
# At 95%, fewer are covered once in a hundred sets of seeds.
COVERED = 53


@cache
def normal_draws(seed):
    return sample(dict.fromkeys("ab", UncertainLaw("normal", (0.0, 1.0))), 1000, seed)


def exact(figures):
    return Values(figures, figures, figures)


@pytest.mark.parametrize(("sigma", "widest"), [(0.3, 0.01), (1.4, 0.25), (2.8, math.inf)])
def test_the_intervals_of_a_lognormal_cover(sigma, widest):
    """A sigma of 2.8 is that of a pair whose rate is known to a factor of 10: its mean is only bounded."""
    covered, errors = np.zeros(4), []
    for draws in map(normal_draws, range(SEEDS)):
        scores = 0.8 * draws.values["a"] + 0.6 * draws.values["b"]
        figures = 1e-200 * np.exp(sigma * scores - sigma**2 / 2)
        found = [
            estimates.mean(exact(figures), draws.scrambles),
            estimates.percentile_interval(exact(figures), np.quantile(figures, 0.95), 0.95, draws.scrambles),
            *(estimates.probability(exact(1.0 * (scores < z)), draws.scrambles) for z in (0.5, 3.2)),
        ]
        high = 1e-200 * math.exp(sigma * special.ndtri(0.95) - sigma**2 / 2)
        truths = [1e-200, high, special.ndtr(0.5), special.ndtr(3.2)]
        covered += [one.low <= truth <= one.high for one, truth in zip(found, truths, strict=True)]
        errors.append([one.error / truth for one, truth in zip(found, truths, strict=True)])
    assert covered.min() >= COVERED
    assert (np.median(errors, axis=0) < [widest, sigma / 5, 0.03, 0.01]).all()


def test_the_shares_of_ishigami_s_function_among_many_idle_parameters():
    draws = sample(dict.fromkeys(map(str, range(100)), UncertainLaw("uniform", (-math.pi, math.pi))), 4096, 0)
    x, y, z = (draws.values[name] for name in ("10", "50", "90"))
    shares = Classes(draws).shares(exact(np.sin(x) + 7 * np.sin(y) ** 2 + 0.1 * z**4 * np.sin(x)))
    parts = np.array([49 / 8, (1 + math.pi**4 / 50) ** 2 / 2, 0.08 * math.pi**8 / 225])
    assert shares.of == "value" and list(shares.parameters)[:2] == ["50", "10"]
    found = [shares.parameters["50"], shares.parameters["10"], shares.interactions]
    for (share, error), expected in zip(found, parts / parts.sum(), strict=True):
        assert abs(share - expected) <= error < 0.25
    assert max(share for share, _ in list(shares.parameters.values())[2:]) < 0.02


def test_no_idle_parameter_of_hundreds_takes_a_share():
    draws = sample(dict.fromkeys(map(str, range(300)), UncertainLaw("uniform", (0.0, 1.0))), 1024, 0)
    first, second, *_ = Classes(draws).shares(exact(draws.values["0"])).parameters.values()
    assert first[0] > 0.95 and second[0] < 0.04


def test_the_shares_of_a_heavy_tail_are_those_of_its_logarithm():
    covered = 0
    for draws in map(normal_draws, range(SEEDS)):
        shares = Classes(draws).shares(exact(np.exp(2 * draws.values["a"] + draws.values["b"])))
        share, error = shares.parameters["a"]
        assert shares.of == "logarithm" and error < 0.06
        covered += abs(share - 4 / 5) <= error
    assert covered >= COVERED
