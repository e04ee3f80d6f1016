"""Truncated decision diagrams, against sums over all outcomes and against formulas."""

from __future__ import annotations

import math
import os
import random
from fractions import Fraction
from itertools import product

import numpy as np
import pytest

import arcade
from arcade.analysis import evaluation
from arcade.analysis.bounds import large_trees, truncated_tree
from arcade.analysis.bounds.truncated_tree import TruncatedTree
from arcade.analysis.fault_trees.likely_outcomes import diagram_above
from arcade.model import expr as ex
from arcade.model.walk import postorder, substitute
from arcade.semantics.backlog import NoBoundError

TREES = int(os.environ.get("ARCADE_TRUNCATED_TREES", "30"))
CHANCES = (0.0, 1.0, 1e-30, 1e-7, 1e-3, 0.01, 0.01, 0.1, 0.1, 0.3, 0.3, 0.5, 0.9, 0.999)


def random_tree(rng, is_coherent):
    """Part 0 has three outcomes, which two conditions and a count read."""
    valuations = [[(0, 0, 0), (1, 0, 1), (0, 1, 2)], *[[(0,), (1,)]] * 7]
    weights = [[0.875, 0.09375, 0.03125], *([1 - p, p] for p in rng.choices(CHANCES, k=7))]
    events = [ex.signal(key, ex.var(0, 1)) for key in [(0, 0), (0, 1), *((n, 0) for n in range(1, 8))]]
    count, gates = ex.signal((0, 2), ex.var(0, 2)), []
    kinds = ["and", "and", "or", "or", "vote", *["not", "less", "equal", "if"] * (not is_coherent)]
    for _ in range(rng.randint(4, 14)):
        pool = [*rng.sample(events, 3), *gates[-4:]]
        a, b, c = rng.sample(pool, 3)
        some = [a, b, c][: rng.randint(2, 3)]
        made = {
            "and": ex.and_(*some),
            "or": ex.or_(*some),
            "vote": ex.at_least(2, [a, b, rng.choice([c, count])]),
            "not": ex.and_(ex.not_(a), b),
            "less": ex.less(a, b),
            "equal": ex.equal(a, b),
            "if": ex.if_(a, b, c),
        }
        gates.append(made[rng.choice(kinds)])
    return rng.choice([ex.and_, ex.or_])(*gates[-3:]), valuations, weights


def by_all_outcomes(root, valuations, weights):
    totals, nodes = [Fraction(0), Fraction(0)], postorder([root])
    shares = [[Fraction(w) / sum(map(Fraction, own)) for w in own] for own in weights]
    for rows in product(*(range(len(own)) for own in weights)):
        values = {}
        for node in nodes:
            if node.op == "signal":
                values[node] = valuations[node.data[0]][rows[node.data[0]]][node.data[1]]
            else:
                values[node] = ex.apply(node, [values[a] for a in node.args]) if node.args else node.value
        totals[int(values[root])] += math.prod(own[row] for own, row in zip(shares, rows, strict=True))
    return totals


@pytest.mark.slow
@pytest.mark.parametrize("is_coherent", [True, False])
def test_the_true_value_is_inside_at_any_cutoff(is_coherent, monkeypatch):
    truncated = 0
    for seed in range(TREES):
        monkeypatch.setattr(truncated_tree, "_SMALL_MODULE", seed % 2 * 100)
        root, valuations, weights = random_tree(random.Random(seed), is_coherent)
        try:
            tree = TruncatedTree(root, valuations, 1e9)
        except NoBoundError:
            continue
        case = tree.case(dict(enumerate(map(np.array, weights))), 0.0)
        truth = by_all_outcomes(root, valuations, weights)
        for order, cutoff in product(range(len(tree.orders)), (1, 0.03, 3e-3, 1e-4, 1e-8, 0)):
            attempt = tree.attempt(case, order, cutoff, 1e9, math.inf)
            for (low, high), true in zip(attempt.ends.tolist(), truth, strict=True):
                assert low <= true <= high, (seed, order, cutoff)
                assert cutoff or high - low <= 1e-11 * true + 1e-240
            truncated += not attempt.is_complete
    assert truncated > 2 * TREES


SIZE = 12


def ring(tmp_path, law):
    """Down if a guard and two neighbours in a ring have failed."""
    path = tmp_path / "ring.arc"
    pairs = " or ".join(f"(c{n}.down and c{(n + 1) % SIZE}.down and guard.down)" for n in range(SIZE))
    blocks = [
        f"COMPONENT: {name}\nTIME-TO-FAILURES: {law}" for name in ["guard", *map("c{}".format, range(SIZE))]
    ]
    path.write_text("\n\n".join([*blocks, f"FT: {pairs}\n"]))
    return path


def ring_failure(time, rate):
    """A ring has n / (n - k) * C(n - k, k) sets of k members of which none are neighbours."""
    p = -math.expm1(-rate * time)
    apart = [SIZE * math.comb(SIZE - k, k) // (SIZE - k) for k in range(SIZE)] + [0]
    return p * sum((math.comb(SIZE, k) - n) * p**k * (1 - p) ** (SIZE - k) for k, n in enumerate(apart))


@pytest.fixture
def no_diagram_fits(monkeypatch):
    monkeypatch.setattr(evaluation, "DIAGRAM_STEPS", {"auto": -1, "bounded": -1})


@pytest.mark.usefixtures("no_diagram_fits")
@pytest.mark.slow
@pytest.mark.parametrize("engine", ["auto", "bounded"])
@pytest.mark.parametrize("rate", [1e-2, 1e-20])
def test_a_tree_is_bounded_to_the_precision_at_each_time(tmp_path, engine, rate):
    for result in arcade.load(ring(tmp_path, f"exp({rate})")).reliability([0, 1, 50], engine=engine):
        (low, high), true = result.complement_interval, ring_failure(result.time, rate)
        assert result.method == "bounded"
        assert low <= true <= high <= low * (1 + 3e-6) + 1e-240


@pytest.mark.usefixtures("no_diagram_fits")
def test_a_half_width_ends_the_rounds(tmp_path):
    (result,) = arcade.load(ring(tmp_path, "exp(0.01)")).reliability([1], half_width=1e-3, engine="bounded")
    low, high = result.complement_interval
    assert low <= ring_failure(1, 0.01) <= high
    assert 1e-9 < result.error <= 1e-3


@pytest.mark.usefixtures("no_diagram_fits")
def test_useless_bounds_give_way_to_the_whole_diagram(tmp_path, monkeypatch):
    monkeypatch.setattr(large_trees, "_STEPS", 0)
    (result,) = arcade.load(ring(tmp_path, "exp(0.01)")).reliability([50])
    assert result.method == "exact"
    assert result.complement == pytest.approx(ring_failure(50, 0.01), rel=1e-9)


@pytest.mark.slow
@pytest.mark.parametrize("is_coherent", [True, False])
def test_a_truncated_diagram_is_right_on_every_set_above_the_cutoff(is_coherent):
    wrong_below = 0
    for seed in range(TREES):
        root, _, weights = random_tree(random.Random(seed), is_coherent)
        # Each signal becomes an event of its own.
        (root,) = substitute(
            [root],
            lambda s: (
                ex.signal((s.data[0] + 2 if s.data[0] else s.data[1], 0), ex.var(0, 1))
                if s.op == "signal"
                else s
            ),
        )
        chances, cutoff = (
            np.array([0.2, 0.05, 0.6, *(own[1] for own in weights[1:])]),
            10.0 ** -(1 + seed % 4),
        )
        diagram, order = diagram_above(root, chances, cutoff, 1e9)
        cases = np.array(list(product((False, True), repeat=10))).T
        read = cases[[leaf.data[0] for leaf in order]]
        found = diagram.probabilities(np.stack([~read, read], axis=1))[0, 1]
        values = {}
        for node in postorder([root]):
            if node.op == "signal":
                values[node] = cases[node.data[0]].tolist()
            else:
                values[node] = [ex.apply(node, row) for row in zip(*map(values.get, node.args), strict=True)]
        is_wrong = found != np.array(values[root] or root.value, bool)
        assert not is_wrong[np.where(cases, chances[:, None], 1).prod(axis=0) >= cutoff].any(), seed
        wrong_below += is_wrong.any()
    assert wrong_below > TREES / 3
