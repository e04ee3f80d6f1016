"""Cut sets and importance by root causes, against formulas and the oracle.

`ARCADE_TRACED_MODELS=500` tries that many random models of each family.
"""

import os
from itertools import combinations

import numpy as np
import pytest
from helpers import open_psa as mef
from helpers.oracle import arc_text
from helpers.oracle.description import atom
from helpers.oracle.dynamic import solved_dynamic_model
from helpers.oracle.generator import solved_model
from helpers.oracle.upkeep import solved_maintained_model

import arcade
from arcade.analysis.array_evaluation import evaluated
from arcade.analysis.fault_trees import root_causes
from arcade.analysis.fault_trees.structure_function import StructureFunction
from arcade.model.walk import atoms
from arcade.output.text.fault_trees import importance_text

MODELS = int(os.environ.get("ARCADE_TRACED_MODELS", 3))


def unit(name, failure=1, repair=9, *lines):
    own = [f"TIME-TO-FAILURES: exp({failure})", f"TIME-TO-REPAIRS: exp({repair})"]
    return "\n".join([f"COMPONENT: {name}", *own, *lines, ""])


def traced(text, time=None, **options):
    found = arcade.loads(text).cutsets(time, root_causes=True, **options)
    return {" & ".join(one.events): one.probability for one in found.results}


def rows(text, time=None):
    return {row.event: row for row in arcade.loads(text).importance(time, root_causes=True).results}


FAILOVER = (
    unit("db[1..2]", 1e-3, 1)
    + "SMU: service\nCOMPONENTS: db[*]\nSTRATEGY: HOT\nACTIVATION-TIME: exp(6)\nFT: service.down\n"
)


def test_software_that_cannot_fail_leaves_only_its_hosts():
    text = unit("a") + unit("b", 1, 4) + "COMPONENT: app\nHW: a | b\nCOMPONENT: top\nHW: app\nFT: top.down"
    assert traced(text) == pytest.approx({"a.down & b.down": 0.1 * 0.2})
    assert rows(text)["a.down"].birnbaum == pytest.approx(0.2)


def test_a_spare_unit_is_its_members_and_the_failover():
    # Balance of "switching": entered when the primary fails with the spare up, or the spare comes back.
    q = 1e-3 / (1 + 1e-3)
    switching = ((1 - q) ** 2 * 1e-3 + q**2 * 1) / (6 + 1 + 1e-3)
    right = {"db[1].down & service.switching": switching, "db[1].down & db[2].down": q**2}
    assert traced(FAILOVER) == pytest.approx(right, rel=1e-8)
    share = rows(FAILOVER)["service.switching"].fussell_vesely
    assert share == pytest.approx(switching / (switching + q**2), rel=1e-8)


def test_the_default_keeps_its_events_and_points_to_the_flag():
    found = arcade.loads(FAILOVER).cutsets()
    assert [one.events for one in found.results] == [("service.down",)]
    assert any("--root-causes" in note for note in found.notes)
    assert not any("--root-causes" in note for note in arcade.loads(unit("a") + "FT: a.down").cutsets().notes)


def test_a_destructive_dependency_is_its_cause_and_what_that_leaves_broken():
    text = unit("supply", 1, 9) + unit("host", 0, 2, "DESTRUCTIVE FDEP: supply.down") + "FT: host.down"
    # With the supply up, the host is left broken at the rate 0.1 * 9, and that ends at the rate 2 + 1.
    assert traced(text) == pytest.approx({"supply.down": 0.1, "host.left_broken": 0.3})


def test_many_components_under_one_dependency_are_still_counted():
    text = unit("supply") + unit("x[1..20]", 1e-3, 1, "DESTRUCTIVE FDEP: supply.down")
    model = arcade.loads(text + "FT: atleast(3, x[*].down)")
    found = model.cutsets(root_causes=True, max_states=500, max_order=1)
    assert [(one.events, one.probability) for one in found.results] == [
        (("supply.down",), pytest.approx(0.1))
    ]
    assert (found.orders, found.interval) == ({1: 1, 3: 1140}, None)
    assert found.probability == pytest.approx(model.availability().complement, rel=1e-8)


def test_the_forks_of_an_event_tree_are_no_rows_of_the_text():
    ways = {
        "x": mef.factor(0.5) + mef.collect(mef.A) + mef.S,
        "y": mef.factor(0.5) + mef.collect(mef.B) + mef.S,
    }
    found = arcade.loads(mef.accident(mef.fork("F", **ways))).importance(ft="I/S")
    assert sum("path_" in row.event for row in found.results) == 2
    listed = [line.split()[0] for line in importance_text(found, "h").splitlines() if line.startswith("  ")]
    assert listed[:3] == ["event", "b.down", "a.down"]


def test_a_cause_that_lasts_leaves_nothing_else():
    text = "COMPONENT: a\nTIME-TO-FAILURES: exp(1)\nCOMPONENT: b\n"
    text += "DEPENDENCY: d\nTRIGGER: a.down\nCOMPONENTS: b\n"
    assert traced(text + "FT: b.down", 1) == pytest.approx({"a.down": -np.expm1(-1)})
    right = {"a.down & b.fdep": -np.expm1(-1) / 4}
    assert traced(text + "PROBABILITY: 0.25\nFT: b.down", 1) == pytest.approx(right)


def test_what_cuts_itself_off_is_not_traced_in_circles():
    modes = "OPERATIONAL MODES: (accessible, inaccessible)", "INACCESSIBLE MEANS DOWN: YES"
    text = unit("a", 1, 9, *modes, "ACCESSIBLE-TO-INACCESSIBLE: a.down | b.down")
    text += unit("b") + "FT: a.down | a.inaccessible"
    assert set(traced(text, 1)) == {"a.failed", "a.inaccessible"}


def test_like_components_on_one_host_are_still_counted():
    modes = "FAILURE MODES: x, y", "FAILURE MODE PROBABILITIES: 0.5, 0.5"
    text = unit("host") + unit("vm[1..40]", 1e-3, 1, "HW: host", *modes) + "FT: atleast(2, vm[*].down)"
    found = arcade.loads(text).cutsets(root_causes=True, max_states=500)
    assert found.interval is None
    assert [(group.events, group.count) for group in found.groups] == [
        (("host.down",), 1),
        (("vm[1].failed", "vm[2].failed"), 780),
    ]
    assert found.probability == pytest.approx(arcade.loads(text).availability().complement, rel=1e-8)


@pytest.mark.slow
def test_causes_are_never_taken_as_independent_of_their_effects():
    with pytest.raises(arcade.LimitError):
        arcade.loads(FAILOVER).importance(root_causes=True, max_states=2)


def test_a_common_cause_is_given_with_what_it_adds():
    text = unit("p[1..2]") + "CCF: flood\nCOMPONENTS: p[*]\nMODEL: BETA\nFACTORS: 0.2\nFT: all(p[*].down)"
    notes = " ".join(arcade.loads(text).importance(root_causes=True).notes)
    assert "20% of the failure rate is the common cause flood" in notes
    assert f"would have the probability {(0.8 / 9.8) ** 2:.3g}," in notes


@pytest.mark.slow
def test_the_report_shows_root_causes(tmp_path):
    arcade.loads(FAILOVER).report(tmp_path / "report.html")
    assert "db[1].down &amp; service.switching" in (tmp_path / "report.html").read_text()


def oracle_of(family, seed):
    if family == "dynamic":
        return solved_dynamic_model(seed)
    return solved_maintained_model(seed) if family == "maintained" else solved_model(seed, family, 300)


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(MODELS))
@pytest.mark.parametrize(
    "family",
    [
        "like_components",
        "feedback",
        "like_subsystems",
        "rules",
        "spares",
        "software",
        "dynamic",
        "maintained",
    ],
)
def test_random_models_against_the_oracle(family, seed, monkeypatch):
    if seed % 3 == 2:  # No model here is large enough otherwise.
        monkeypatch.setattr(root_causes, "_MOST_TOLD_APART", 0)
    oracle, time = oracle_of(family, seed), 1.3
    chain, text = oracle.chains[True], arc_text(oracle.model)
    model, down = arcade.loads(text), chain.values(oracle.model.trees["t0"])
    system, size = model._system, len(down)
    tree = StructureFunction(system, system.trees["t0"].expr, root_causes=True)
    top = oracle.availability("t0", time)[1]
    sets, found = model.cutsets(time, root_causes=True), model.importance(time, root_causes=True)
    assert [sets.probability, found.probability] == pytest.approx([top, top], rel=1e-6, abs=1e-12), text
    if any(seen.kind in ("before", "queued") for seen in atoms(tree.events)):
        return  # The oracle has no name for these.

    def column(leaf):
        name, kind, detail = leaf.data
        return chain.values(("jobs", name) if kind == "jobs" else atom(name, detail or kind))

    truths = [np.asarray(x, bool) for x in evaluated(tree.events, column, size)]
    (unfolded,) = evaluated([tree.root], lambda leaf: truths[leaf.data[0]], size)
    assert np.array_equal(np.asarray(unfolded, bool), down > 0), text
    if family == "maintained":
        return  # Its distribution at a time is not that of the chain alone.
    weights, truth_of = chain.distribution(time), dict(zip(tree.names, truths, strict=True))
    assert len(truth_of) == len(truths)

    def occurred(events):
        return np.all([np.ones(size, bool), *(truth_of[event] for event in events)], axis=0)

    every = model.cutsets(time, root_causes=True, limit=10_000).results
    for one in (*every, *(sets.groups or ())):
        assert one.probability == pytest.approx(weights @ occurred(one.events), rel=1e-6, abs=1e-12), text
    assert not any({*a.events} <= {*b.events} for a, b in combinations(every, 2))
    for row in found.results:
        true = truth_of[row.event]
        assert row.probability == pytest.approx(weights @ true, rel=1e-6, abs=1e-12), text
        if min(weights @ true, weights @ ~true) > 1e-6 and top > 1e-6:
            given = [weights @ (down * side) / (weights @ side) for side in (true, ~true)]
            assert row.birnbaum == pytest.approx(given[0] - given[1], abs=1e-6), text
            held = np.any(
                [true & False, *(occurred(x.events) for x in every if row.event in x.events)], axis=0
            )
            assert row.fussell_vesely == pytest.approx(weights @ held / top, rel=1e-5, abs=1e-9), text


def test_a_lasting_loss_is_said_to_be_owed_to_its_causes():
    text = unit("disk[1..2]") + "COMPONENT: data\nDESTRUCTIVE FDEP: all(disk[*].down)\nFT: data.down"
    notes = arcade.loads(text).cutsets(100, root_causes=True).notes
    assert any(n.startswith("data.left_broken") and "disk[2].down" in n and "owed to" in n for n in notes)
