"""Cut sets above a probability, against enumeration and formulas."""

import json
from fractions import Fraction
from math import comb, prod

import pytest
from click.testing import CliRunner
from helpers.random_trees import RandomTree, component

import arcade
from arcade.analysis.fault_trees import cutsets
from arcade.cli.main import cli


def events(name, probability):
    return f"COMPONENT: {name}\nINITIALLY FAILED: {probability}\n"


@pytest.mark.parametrize("seed", range(6))
def test_random_trees(seed):
    tree = RandomTree(seed)
    chances = {found: prod(tree.probabilities[event] for event in found) for found in tree.cut_sets}
    for cutoff in {0, 1, *sorted(chances.values())[::2]}:
        expected = {found for found, chance in chances.items() if chance >= cutoff}
        result = tree.model.cutsets(cutoff=float(cutoff), max_order=2)
        assert (result.above_cutoff, result.total) == (len(expected), len(chances))
        assert {frozenset(row.events) for row in result.results} == {s for s in expected if len(s) <= 2}


@pytest.mark.parametrize("seed", range(12))
def test_random_trees_truncated(seed, monkeypatch):
    monkeypatch.setattr(cutsets, "_EXACT_BYTES", 0)
    tree = RandomTree(seed)
    chances = {found: prod(tree.probabilities[event] for event in found) for found in tree.cut_sets}
    for cutoff in {1, *sorted(chances.values())[-4:]}:
        expected = {found for found, chance in chances.items() if chance >= cutoff}
        result = tree.model.cutsets(cutoff=float(cutoff))
        assert (result.above_cutoff, result.total, result.probability) == (len(expected), None, None)
        assert {frozenset(row.events) for row in result.results} == expected


@pytest.mark.slow
@pytest.mark.parametrize("rare", [0, 3, 40])
def test_more_sets_than_could_be_listed(rare):
    """Each of 80 stages fails by a likely or a rare event. The cutoff allows so many rare ones."""
    text = events("a[1..80]", 0.5) + events("b[1..80]", 0.05) + "GATE g[i in 1..80]: a[i].down | b[i].down\n"
    result = arcade.loads(text + "FT: all(g[*])").cutsets(cutoff=Fraction(1, 2**80 * 10**rare), limit=3)
    assert result.above_cutoff == sum(comb(80, k) for k in range(rare + 1))


def test_dependent_events_have_their_joint_probability():
    """The product for a and b is 0.01, but a brings b down."""
    text = component("a", 0.1) + "COMPONENT: b\nHW: a\n" + events("c", 0.02) + "FT: a.down & b.down | c.down"
    result = arcade.loads(text).cutsets(cutoff=0.05)
    assert ([row.events for row in result.results], result.above_cutoff) == ([("a.down", "b.down")], 1)


@pytest.mark.slow
def test_too_many_dependent_sets_are_refused():
    text = component("x[1..15]", 0.1) + "RU: crew\nCOMPONENTS: x[*]\nFT: atleast(5, x[*].down)"
    with pytest.raises(arcade.LimitError, match="needs independent events"):
        arcade.loads(text).cutsets(cutoff=0.001)


def run(text, *words):
    return CliRunner().invoke(cli, ["cutsets", "-", *words], input=text)


def test_command():
    text = (
        events("a[1..30]", 0.1) + events("b", 0.01) + events("c", 0) + "FT: any(a[*].down) | b.down | c.down"
    )
    found = json.loads(run(text, "--cutoff", "0.1", "--json").stdout)
    assert (found["cutoff"], found["above_cutoff"], len(found["results"]), found["total"]) == (
        0.1,
        30,
        30,
        32,
    )
    assert found["probability"] == pytest.approx(1 - 0.9**30 * 0.99)
    printed = run(text, "--cutoff", "1e-300", "--limit", "1").stdout
    assert "at least 1e-300: 31" in printed
    assert "Listed 30 of 31" in printed
    for bad in ("-1", "2", "nan"):
        assert "probability from 0 to 1" in run(text, "--cutoff", bad).stderr
    wearing = "COMPONENT: a\nTIME-TO-FAILURES: exp(1)\nFT: a.down"
    assert "give a time" in run(wearing, "--cutoff", "0.1").stderr
