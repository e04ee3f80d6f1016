"""Every rate, time and probability has a row: against closed forms, and the same number as a parameter."""

# ruff: noqa: E501

import math
import re
import typing
from dataclasses import fields, is_dataclass
from fractions import Fraction

import pytest
from helpers.paths import DOCS

import arcade
from arcade.analysis.results import NumberKind
from arcade.api.model import loaded
from arcade.model.elements import System
from arcade.model.expr import Expr
from arcade.output.text.sensitivity import sensitivity_text
from arcade.studies.sensitivity import levers
from arcade.studies.sensitivity.component_numbers import numbers_of
from arcade.studies.sensitivity.software_levers import product_levers
from arcade.studies.sensitivity.unit_levers import unit_levers


def lines(text):
    return text.replace(";", "\n")


def effects(text, *arguments, **keywords):
    found = arcade.loads(lines(text)).sensitivity(*arguments, **keywords)
    rows = [((name, e.kind), e) for e in found.results for name in e.alike or [e.name]]
    assert len(dict(rows)) == len(rows)
    return dict(rows)


def check(effect, expected):
    assert effect.status == "found"
    assert effect.derivative == pytest.approx(expected, rel=1e-6, abs=0)
    assert abs(effect.derivative - expected) <= effect.error + 1e-15 * abs(expected)


def part(name, fails=0.1, repairs=1):
    return f"COMPONENT: {name};TIME-TO-FAILURES: exp({fails});TIME-TO-REPAIRS: exp({repairs});"


PAIR = part("a") + part("b", 0.2, 2)
TRIO = PAIR + part("c", 0.3, 3)
MODES = "COMPONENT: m;FAILURE MODES: x, y, z;"
WORN = "FT: m.down;COMPONENT: m;OPERATIONAL MODES: new, worn;TIME-TO-REPAIRS: exp(1);"
APPS = "".join(
    f"COMPONENT: {p}_app;TYPE: APP;OPERATIONAL MODES: r;R-TO-R: exp(1);COMPONENT: {p};TYPE: PROCESS;APPS: {p}_app;"
    for p in "pq"
)
SCHED = APPS + "SCHED: cpu;PROCESSES: p, q;POLICY: RR;"
TASK = "MAINTENANCE: t;ACTION: TEST;COMPONENTS: a;"
GROUP = part("m[1..3]") + "FT: 2oo3(m[*].down);CCF: c;COMPONENTS: m[*];"
SHOP = "NODE: n;PRODUCT: p;INSTANCE: s = S on n;"
SERVICES = "SOFTWARE: S;SERVICE f(k) { work fails x k / 10 };SERVICE g() {;"
WORKS = ["{ work fails x 0.1;}", "{ work fails x 0.2;}", "{ work fails x 0.4;}"]


def service(body):
    return f"{SHOP}USAGE: 1 s.g();{SERVICES}{body};}}"


def branch(*shares):
    return "chance " + " or ".join(f"{share} {work}" for share, work in zip(shares, WORKS, strict=False))


# In a model, § is the number, and ¶ what it leaves of 1.
AS_PARAMETERS = [
    (PAIR + "SMU: u;COMPONENTS: a, b;ACTIVATION-TIME: exp(§);FT: u.down", 6, "u", "activation_rate"),
    (TRIO + "SMU: u;COMPONENTS: a, b, c;ACTIVATION-TIME: erl(§, 2);FT: u.down", 6, "u", "activation_rate"),
    (TRIO + "SMU: u;COMPONENTS: a, b, c;ACTIVATION-TIME: exp(6), exp(§);FT: u.down", 6, "u: c", "activation_rate"),
    (TRIO + "SMU: u;COMPONENTS: a, b, c;STRATEGY: WARM;DORMANCY: §;FT: u.down", 0.3, "u", "dormancy"),
    (PAIR + "SMU: u;COMPONENTS: a, b;STRATEGY: WARM;DORMANCY: §;FT: u.down", 0, "u", "dormancy"),
    (TRIO + "SMU: u;COMPONENTS: a, c;STRATEGY: WARM;DORMANCY: §;SMU: v;COMPONENTS: b, c;STRATEGY: WARM;DORMANCY: §;FT: u.down | v.down", 0.3, "u and v", "dormancy"),
    (PAIR + "TIME-TO-FAILURES IN inactive: exp(§);SMU: u;COMPONENTS: a, b;FT: u.down", 0.05, "b: in inactive", "failure_rate"),
    (part("a") + "COMPONENT: b;TIME-TO-FAILURES: hypo(1, §);TIME-TO-REPAIRS: exp(1);SMU: u;COMPONENTS: a, b;STRATEGY: WARM;DORMANCY: 0.5;FT: u.down", 0.4, "b: phase 2", "failure_rate"),
    (WORN + "TIME-TO-FAILURES: exp(0.1), exp(0.5);NEW-TO-WORN: exp(§);WORN-TO-NEW: exp(1)", 0.2, "m: new to worn", "switch_rate"),
    (WORN + "TIME-TO-FAILURES: exp(§), exp(0.5);NEW-TO-WORN: exp(2);WORN-TO-NEW: exp(1)", 0.2, "m: in new", "failure_rate"),
    (WORN + "TIME-TO-FAILURES: exp(0.1), exp(0.5);NEW-TO-WORN: hypo(§, 3);WORN-TO-NEW: exp(1)", 0.2, "m: new to worn, phase 1", "switch_rate"),
    (MODES + "TIME-TO-FAILURES: exp(1), exp(§), exp(3);TIME-TO-REPAIRS: exp(9);FT: m.x", 2, "m: y", "failure_rate"),
    (MODES + "TIME-TO-FAILURES: exp(1), exp(2), exp(3);TIME-TO-REPAIRS: exp(9), exp(9), exp(§);FT: m.down", 9, "m: z", "repair_rate"),
    (MODES + "FAILURE MODE PROBABILITIES: §, ¶ / 4, ¶ * 3 / 4;TIME-TO-FAILURES: exp(1);TIME-TO-REPAIRS: exp(1), exp(2), exp(5);FT: m.down", 0.2, "m: x", "mode_probability"),
    (MODES + "FAILURE MODE PROBABILITIES: §, ¶ / 4, ¶ * 3 / 4;TIME-TO-FAILURES: exp(1);TIME-TO-REPAIRS: exp(1), exp(2), exp(5);FT: m.down", 0, "m: x", "mode_probability"),
    (MODES + "FAILURE MODE PROBABILITIES: §, ¶ / 4, ¶ * 3 / 4;TIME-TO-FAILURES: exp(1), exp(2), exp(7);TIME-TO-REPAIRS: exp(9);FT: m.down", 0.2, "m: x", "mode_probability"),
    (MODES + "FAILURE MODE PROBABILITIES: 0.2, 0.3, 0.5;TIME-TO-FAILURES: exp(1), exp(§), exp(7);TIME-TO-REPAIRS: exp(9);FT: m.down", 2, "m: y", "failure_rate"),
    (part("a") + "COMPONENT: b;TIME-TO-FAILURES: exp(1);DESTRUCTIVE FDEP: a.down;TIME-TO-REPAIRS: exp(1), exp(§);FT: b.down", 3, "b: fdep", "repair_rate"),
    (PAIR + "DEPENDENCY: d;TRIGGER: a.down;COMPONENTS: b;PROBABILITY: §;FT: b.down", 0.3, "d", "dependency_probability"),
    (PAIR + "DEPENDENCY: d;TRIGGER: a.down;COMPONENTS: b;PROBABILITY: §;FT: b.down", 1, "d", "dependency_probability"),
    (SCHED + "TIME-SLOT: exp(§);FT: p.overflow", 3, "cpu", "slot_rate"),
    (SCHED + "TIME-SLOT: exp(2), exp(§);FT: p.overflow", 3, "cpu: q", "slot_rate"),
    (APPS + "SERVICE-TIME: exp(§);SCHED: cpu;PROCESSES: p, q;POLICY: FCFS;TIME-SLOT: exp(2);FT: q.overflow", 3, "q", "service_rate"),
    (PAIR + TASK + "EVERY: §;FT: a.down & b.down", 3, "t", "interval"),
    (PAIR + TASK + "EVERY: 4;FIRST: §;MAINTENANCE: u;ACTION: TEST;COMPONENTS: b;EVERY: 4;FT: a.down & b.down", 1, "t", "first_date"),
    (PAIR + TASK + "EVERY: erl(§, 2);FT: a.down & b.down", 3, "t", "maintenance_rate"),
    ("COMPONENT: a;TIME-TO-FAILURES: weibull(2, 10);TIME-TO-REPAIRS: exp(1);RENEWED AT AGE: §;FT: a.down", 5, "a", "renewal_age"),
    (GROUP + "MODEL: BETA;FACTORS: §", 0.1, "c", "common_cause_factor"),
    (GROUP + "MODEL: BETA;FACTORS: §", 0, "c", "common_cause_factor"),
    (GROUP + "MODEL: MGL;FACTORS: 0.1, §", 0.3, "c: rho 3", "common_cause_factor"),
    (GROUP + "MODEL: ALPHA;FACTORS: ¶ * 3 / 4, §, ¶ / 4", 0.2, "c: alpha 2", "alpha_factor"),
    (PAIR + "STOCK: s;COMPONENTS: a, b;SIZE: 1;LEAD-TIME: exp(§);FT: a.down & b.down", 0.3, "s", "delivery_rate"),
    ("FLOW: f;START: a §, b ¶;STEP a fails 0.1: end 1;STEP b fails 0.3: a 0.5, end 0.5", 0.3, "START: to a", "branch"),
    ("FLOW: f;START: a 1;STEP a fails 0.1: a §, b ¶ / 4, end ¶ * 3 / 4;STEP b fails 0.3: a 0.5, end 0.5", 0.3, "a: to a", "branch"),
    ("FLOW: f;START: a 1;STEP a fails 0.1: b §, end ¶;STEP b fails 0.3: a 0.5, end 0.5", 0, "a: to b", "branch"),
    (service(branch("§", "¶ / 4", "¶ * 3 / 4")), 0.2, "s.g: to line 8", "branch"),
    (service(branch("§", "¶ / 4", "¶ * 3 / 4")), 0.9, "s.g: to line 8", "branch"),
    (service(branch("§")), 0.2, "s.g: to line 8", "branch"),
    (service("k = pmf(1: 0.5, 2: 0.5);" + branch("§ * k / 4", "(1 - § * k / 4) / 3")), 1, "s.g: to line 9", "branch"),
    (service("k = pmf(1: §, 2: ¶ / 4, 5: ¶ * 3 / 4);work fails x k / 10"), 0.2, "s.g: k = 1", "pmf"),
    (f"{SHOP}USAGE: 1 s.f(k = pmf(1: ¶, 3: §));{SERVICES}}}", 0.2, "usage s.f: k = 3", "pmf"),
    (f"{SHOP}USAGE: ¶ / 4 s.f(k = 1), § s.f(k = 7), ¶ * 3 / 4 s.g();{SERVICES}}}", 0.2, "s.f #2", "usage"),
]  # fmt: skip


@pytest.mark.slow
@pytest.mark.parametrize(("text", "value", "name", "kind"), AS_PARAMETERS)
def test_a_literal_has_the_effect_of_a_parameter(text, value, name, kind):
    text, measure = text.replace("¶", "(1 - §)"), "availability" if "FT:" in text else "predict"
    named = effects(text.replace("§", "v") + f";PARAM: v = {value}", measure)["v", "parameter"]
    literal = effects(text.replace("§", str(value)), measure)[name, kind]
    assert literal.status == named.status == "found"
    assert literal.value == pytest.approx(value, rel=1e-14)
    assert literal.derivative == pytest.approx(named.derivative, rel=1e-6)


@pytest.mark.parametrize("engine", ["auto", "flat"])
def test_a_failover_is_the_largest_lever(engine):
    """The spare never fails, so the unit is down for a share l m / (l + m) / (m + a) of the time."""
    text = (
        part("a", 0.01, 0.5) + "COMPONENT: b;SMU: u;COMPONENTS: a, b;ACTIVATION-TIME: exp(1/10min);FT: u.down"
    )
    found = effects(text, engine=engine)
    check(found["u", "activation_rate"], 0.01 * 0.5 / 0.51 / 6.5**2)
    assert found["u", "activation_rate"].complement_elasticity == pytest.approx(-6 / 6.5)


def test_dormancy_and_the_mttf_of_a_warm_pair():
    """The MTTF is 1/a + a/(a + d b)/b."""
    text = PAIR + "SMU: u;COMPONENTS: a, b;STRATEGY: WARM;DORMANCY: 0.25;FT: u.down"
    found = effects(text, "mttf")
    check(found["u", "dormancy"], -0.1 / 0.15**2)
    assert {name for name, _ in found} == {"a", "b", "u"}


def test_mode_probabilities_move_in_proportion_and_say_so():
    text = MODES + "FAILURE MODE PROBABILITIES: 0.2, 0.3, 0.5;TIME-TO-FAILURES: exp(1);FT: m.y"
    found, failed = effects(text, "reliability", 1), -math.expm1(-1)
    check(found["m: y", "mode_probability"], -failed)
    check(found["m: x", "mode_probability"], failed * 0.3 / 0.8)
    assert "in proportion" in found["m: x", "mode_probability"].note
    shown = sensitivity_text(arcade.loads(lines(text)).sensitivity("reliability", 1), "h")
    assert shown.count("in proportion") == 1


@pytest.mark.slow
def test_like_components_and_units_share_their_rows():
    text = "COMPONENT: m[1..3];FAILURE MODES: x, y;TIME-TO-FAILURES: exp(1), exp(2);FT: any(m[*].x)"
    found = effects(text, "reliability", 1)["m[2]: x", "failure_rate"]
    lost = -math.expm1(-3)
    check(found, -((1 - lost / 3) ** 2) * (2 / 9 * lost + math.exp(-3) / 3))
    assert found.alike == ("m[1]: x", "m[2]: x", "m[3]: x")
    text = part("a[1..2]") + part("b[1..2]") + "SMU: u[i in 1..2];COMPONENTS: a[i], b[i];"
    found = effects(text + "ACTIVATION-TIME: exp(5);FT: any(u[*].down)")
    assert found["u[1]", "activation_rate"].alike == ("u[1]", "u[2]")


def test_the_members_of_a_common_cause_share_the_effect_of_their_rate():
    """Without repairs, some member fails at the rate (3 (1 - b) + b) l."""
    text = GROUP.replace("2oo3", "any") + "MODEL: BETA;FACTORS: 0.25"
    check(effects(text, "mttf")["m[1]", "failure_rate"], -1 / (2.5 * 0.1**2) / 3)


@pytest.mark.slow
def test_calendars_in_step_are_moved_apart_only_by_the_first_steps(monkeypatch):
    """Both are down for T / 3 in step and T / 4 out of it, in units of l^2 T. A sum of costs does not jump."""
    text = "".join(
        f"COMPONENT: {x};TIME-TO-FAILURES: exp(0.1);COSTS: down = 1;"
        f"MAINTENANCE: new_{x};ACTION: RENEW;COMPONENTS: {x};EVERY: 1;"
        for x in "ab"
    )
    text += "FT: a.down & b.down"
    tried, time = [], levers.time
    monkeypatch.setattr(levers, "time", lambda number: tried.append(number) or time(number))
    assert "jumps" in effects(text)["new_a", "interval"].note
    assert min(abs(number - 1) for number in tried) > 5e-4
    # The derivative of 1 - (1 - exp(-l T)) / (l T).
    check(effects(text, "cost")["new_a", "interval"], -math.expm1(-0.1) / 0.1 - math.exp(-0.1))


def test_branches_of_a_flow_keep_their_digits():
    """The failure probability is f / (1 - p (1 - f))."""
    text = "FLOW: run;START: a 1;STEP a fails 1e-20: a 0.75, end 0.25, trap 0;STEP trap: trap 1"
    found = effects(text, "predict")
    check(found["a: to a", "branch"], -16e-20)
    check(found["a: to end", "branch"], 16e-20)
    assert found["a: to trap", "branch"].status == "undefined"
    assert ("START: to a", "branch") not in found


def test_a_rare_branch_of_a_service():
    check(
        effects(service(branch("1e-20") + ";work fails x 0.5"), "predict")["s.g: to line 8", "branch"], -0.05
    )


def test_a_change_that_outgrows_the_limit_spoils_only_its_own_row():
    text = "COMPONENT: m[1..6];FAILURE MODES: x, y;TIME-TO-FAILURES: exp(1), exp(2);"
    text += "TIME-TO-REPAIRS: exp(9), exp(9);RU: r;COMPONENTS: m[*];FT: all(m[*].down)"
    found = effects(text, max_states=8)
    assert found["m[1]", "repair_rate"].status == "found"
    assert found["m[1]: x", "repair_rate"].status == "undefined"


EVERYTHING = f"""
COMPONENT: m;OPERATIONAL MODES: new, worn;NEW-TO-WORN: hypo(2, 3);FAILURE MODES: x, y
FAILURE MODE PROBABILITIES: 0.2, 0.8;INITIALLY FAILED: 0.1;TIME-TO-FAILURES: exp(1)
TIME-TO-REPAIRS: exp(1), exp(2), exp(3);{PAIR}
SMU: u;COMPONENTS: a, b;ACTIVATION-TIME: exp(5);STRATEGY: WARM;DORMANCY: 0.5
DEPENDENCY: d;TRIGGER: a.down;COMPONENTS: m;PROBABILITY: 0.5
{APPS}SERVICE-TIME: exp(2);SCHED: cpu;PROCESSES: p, q;POLICY: RR;TIME-SLOT: exp(2)
{TASK}EVERY: 4;FIRST: 1;MAINTENANCE: r;ACTION: RENEW;COMPONENTS: m;EVERY: exp(1)
STOCK: s;COMPONENTS: a;SIZE: 1;LEAD-TIME: exp(1);{part("g[1..2]")}RENEWED AT AGE: 3
CCF: c;COMPONENTS: g[*];MODEL: BETA;FACTORS: 0.1;COMPONENT: v;UNAVAILABILITY: time / 100
NODE: n;NODE: o;LINK: l;NODES: n, o;FAILURE PROBABILITY: 0.1
SOFTWARE: S;SERVICE f(k) {{ call t.g();j = pmf(1: 0.5, 2: 0.5);{branch(0.5)} }};SOFTWARE: T;SERVICE g() {{ }}
PRODUCT: p;INSTANCE: s = S on n;INSTANCE: t = T on o;CONNECT: s.t -> t
USAGE: 0.5 s.f(k = 1), 0.5 t.g()
"""
# Every field that holds numbers and is no rate, time or probability.
OTHER_NUMBERS = {
    "conditions": "Switch.condition Behaviour.fdep Behaviour.hardware Behaviour.may_fail Dependency.trigger "
    "Order.first Order.second OrderedGate.operands System.ordered_gates Formula.expr GuardedBranch.arms "
    "ResourceContainer.resources",
    "counts and ranks": "RepairUnit.priorities RepairUnit.crews Stock.size Process.places LoopAction.count",
    "costs": "System.cost FlowStep.costs",
    "values of a service": "ExternalCall.arguments Assign.value ReturnAction.values Afresh.value "
    "DeployedInstance.settings",
    "of a model that is only simulated": "Law.shape",
    "the spread of a parameter": "UncertainLaw.arguments",
    "the law of a value of a service": "ContinuousLaw.arguments",
}
# These have rows with no system to compare, and tests of their own.
NOT_VARIED_IN_RECORDS = {"System.parameters", "Flow.start", "FlowStep.fails", "FlowStep.targets"}


def numeric_fields(record, seen):
    """A distribution counts as a number, so that each use of one is listed."""

    def holds_numbers(hint):
        if is_dataclass(hint) and hint not in seen and hint.__module__.startswith("arcade.model"):
            seen.add(hint)
            found.update(numeric_fields(hint, seen))
        is_number = hint in (Expr, float, int, Fraction) or getattr(hint, "__name__", "") == "Distribution"
        return any([is_number, *map(holds_numbers, typing.get_args(hint))])

    found, hints = set(), typing.get_type_hints(record)
    found.update([f"{record.__name__}.{f.name}" for f in fields(record) if holds_numbers(hints[f.name])])
    return found


def changed_fields(one, other, place=""):
    if one is other:
        return set()
    if type(one).__name__ == "Distribution":
        return {place, "Distribution.rates"} if one != other else set()
    if is_dataclass(one):
        pairs = [
            (getattr(one, f.name), getattr(other, f.name), f"{type(one).__name__}.{f.name}")
            for f in fields(one)
        ]
    elif isinstance(one, typing.Mapping):
        pairs = [(one[key], other[key], place) for key in one]
    elif type(one) is tuple:
        pairs = [(*pair, place) for pair in zip(one, other, strict=True)]
    else:
        return {place} if one != other else set()
    return set().union(*(changed_fields(*pair) for pair in pairs))


def test_every_number_of_a_record_is_varied_or_is_known_to_be_something_else():
    system, varied = loaded(arcade.loads(lines(EVERYTHING))).system, set()
    for lever in (*unit_levers(system, {}), *product_levers(system, "p")):
        varied |= changed_fields(system, lever.vary(lever.value / 2))
    for component in system.components.values():
        for number in numbers_of(component.behaviour):
            varied |= changed_fields(component.behaviour, number.vary(number.value / 2))
    others = set(" ".join(OTHER_NUMBERS.values()).split())
    assert numeric_fields(System, set()) - others - NOT_VARIED_IN_RECORDS == varied


def test_every_kind_is_tested_and_documented():
    kinds = set(typing.get_args(NumberKind))
    assert kinds <= set(re.findall(r"`(\w+)`", (DOCS / "studies.md").read_text()))
    assert kinds - {kind for *_, kind in AS_PARAMETERS} == {
        "parameter",
        "initial_probability",
        "unavailability",
        "step",
        "work",
        "link",
    }


@pytest.mark.slow
def test_calendars_of_one_chain_move_only_together():
    text = "PARAM: long = 4, short = long / 4;COMPONENT: a;TIME-TO-FAILURES: exp(0.1);" + "".join(
        f"MAINTENANCE: new_{x};ACTION: RENEW;COMPONENTS: a;EVERY: {x};" for x in ("long", "short")
    )
    found = effects(text + "FT: a.down")
    for lever in (("short", "parameter"), ("new_long", "interval"), ("new_short", "interval")):
        assert found[lever].status == "undefined" and "out of step" in found[lever].note
    # The derivative of (1 - exp(-l T)) / (l T), where T is a quarter of the parameter.
    check(found["long", "parameter"], (math.exp(-0.1) + math.expm1(-0.1) / 0.1) / 4)
