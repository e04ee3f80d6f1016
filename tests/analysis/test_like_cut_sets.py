"""Cut sets that differ only in indices, against formulas and against grouping the whole list."""

import math
import random
import re
from collections import Counter

import pytest

import arcade
from arcade.analysis.fault_trees import like_sets
from arcade.output.text.fault_trees import cut_sets_text

RATES = "TIME-TO-FAILURES: exp({})\nTIME-TO-REPAIRS: exp(1)\n"


def unit(name, rate=0.001):
    return f"COMPONENT: {name}\n" + RATES.format(rate)


@pytest.mark.slow
def test_millions_of_sets_are_counted_whatever_the_limit():
    pairs = unit("a[1..200]") + unit("b[1..200]") + unit("c", 1e-12)
    text = pairs + "FT: c.down | atleast(3, a[i].down & b[i].down for i in 1..200)"
    found = arcade.loads(text).cutsets(limit=1)
    (group,) = found.groups
    assert [one.events for one in found.results] == [("c.down",)]
    assert (group.count, group.order) == (math.comb(200, 3), 6)
    assert group.total_probability == pytest.approx(math.comb(200, 3) / 1001**6, rel=1e-9, abs=0)
    assert "Listed 1,313,400 of 1,313,401" in cut_sets_text(found, "h")


def test_sets_that_share_a_crew_are_not_like_those_that_do_not():
    text = (
        unit("d[1..5, 1..2]", 0.1) + "RU: crew[c in 1..5]\nCOMPONENTS: d[c, *]\nFT: atleast(2, d[*, *].down)"
    )
    weights = [1, 0.2, 0.2 * 0.1]
    both, one = weights[2] / sum(weights), (weights[1] / 2 + weights[2]) / sum(weights)
    groups = arcade.loads(text).cutsets().groups
    assert [group.count for group in groups] == [40, 5]
    assert [group.probability for group in groups] == pytest.approx([one**2, both])
    assert groups[1].share == pytest.approx(5 * both / arcade.loads(text).availability().complement)


def test_elements_with_other_rates_are_not_alike():
    assert arcade.loads(unit("x[i in 1..3]", "i") + "FT: any(x[*].down)").cutsets().groups is None


def test_sets_without_probabilities_are_grouped():
    found = arcade.loads("COMPONENT: x[1..4]\nTIME-TO-FAILURES: exp(1)\nFT: 2oo4(x[*].down)").cutsets()
    assert [(group.count, group.probability, group.share) for group in found.groups] == [(6, None, None)]


def test_too_much_work_gives_no_groups_rather_than_part_of_one(monkeypatch):
    monkeypatch.setattr(like_sets, "_STEPS", 40)
    found = arcade.loads(unit("x[1..12]") + "FT: atleast(2, x[*].down)").cutsets()
    assert (found.groups, found.total) == (None, 66)


def test_the_order_and_the_cutoff_choose_among_groups():
    model = arcade.loads(unit("x[1..3]") + unit("y[1..4]", 1e-9) + "FT: 2oo3(x[*].down) | any(y[*].down)")
    assert [group.count for group in model.cutsets(max_order=1).groups] == [4]
    assert [group.count for group in model.cutsets(cutoff=1e-7).groups] == [3]


@pytest.mark.parametrize("seed", range(12))
def test_random_trees_against_grouping_the_whole_list(seed):
    dice = random.Random(seed)
    text = unit("x[i in 1..3, 1..2]", dice.choice(["0.1", "if(i > 2, 0.2, 0.1)"])) + unit("y[1..3]", 0.3)
    text += dice.choice(["", "RU: r[i in 1..3]\nCOMPONENTS: x[i, *]\n", "RU: r\nCOMPONENTS: y[*]\n"])
    text += dice.choice(
        ["", "MAINTENANCE: m[i in 1..3]\nACTION: TEST\nCOMPONENTS: y[i]\nEVERY: 3\nFIRST: i\n"]
    )
    events = [f"x[{i}, {j}].down" for i in (1, 2, 3) for j in (1, 2)] + [f"y[{i}].down" for i in (1, 2, 3)]
    votes = (f"atleast({dice.randint(2, 3)}, {', '.join(dice.sample(events, 5))})" for _ in range(2))
    found = arcade.loads(f"{text}FT: {dice.choice('&|').join(votes)}").cutsets(limit=1000)

    def shape(one):
        return tuple(sorted(re.sub(r"\[.*\]", "", event) for event in one.events)), f"{one.probability:.5e}"

    counts = Counter()
    for group in found.groups:
        counts[shape(group)] += group.count
        assert group.events in [one.events for one in found.results]
        assert group.total_probability == pytest.approx(group.count * group.probability)
    assert counts == Counter(map(shape, found.results))
    assert len(found.groups) < found.total
