"""What an Open-PSA file means. Every number is checked again after an export to `.arc`.

The expected values are truth tables, and the formulas that define each operation, law and mean.
"""

import math
from itertools import product
from pathlib import Path

import pytest
from helpers.open_psa import (
    DATA,
    LOGIC,
    PROBABILITIES,
    TIME,
    A,
    B,
    C,
    P,
    define,
    gate_over_events,
    group,
    including,
    one_event,
    param,
    tag,
    tree,
)
from helpers.paths import EXAMPLES

import arcade
from arcade.formats.load import read_text

EXAMPLE = EXAMPLES / "fire_water.xml"


def probability(text, time=None, params=None, **options):
    model = arcade.loads(text, params)
    exported = model.export("arc")
    assert params or read_text(exported) == read_text(text)
    found = model.availability(time, **options).complement
    assert arcade.loads(exported).availability(time, **options).complement == found
    return found


def close(expected, tolerance=1e-12):
    return pytest.approx(expected, rel=tolerance, abs=0)


def glm(initially, rate, repair, time):
    total = rate + repair
    return rate / total + (initially - rate / total) * math.exp(-total * time)


FORMULAS = [
    (A, lambda a, b, c: a),
    (tag("and", A), lambda a, b, c: a),
    (tag("and", A, B, C), lambda a, b, c: a and b and c),
    (tag("or", A, B, C), lambda a, b, c: a or b or c),
    (tag("not", A), lambda a, b, c: not a),
    (tag("xor", A, B), lambda a, b, c: a != b),
    (tag("xor", A, B, C), lambda a, b, c: a ^ b ^ c),
    (tag("xor", A, A, B), lambda a, b, c: b),
    (tag("iff", A, B), lambda a, b, c: a == b),
    (tag("iff", A, B, C), lambda a, b, c: (a == b) == c),
    (tag("nand", A, B, C), lambda a, b, c: not (a and b and c)),
    (tag("nor", A, B, C), lambda a, b, c: not (a or b or c)),
    (tag("imply", A, B), lambda a, b, c: b or not a),
    (tag("atleast", A, B, C, min=2), lambda a, b, c: a + b + c >= 2),
    (tag("cardinality", A, B, C, min=1, max=2), lambda a, b, c: 1 <= a + b + c <= 2),
    (tag("cardinality", A, B, C, min=0, max=1), lambda a, b, c: a + b + c <= 1),
    (tag("and", A, tag("constant", value="true")), lambda a, b, c: a),
    (tag("or", A, tag("constant", value="false")), lambda a, b, c: a),
    (tag("xor", A, tag("constant", value="true")), lambda a, b, c: not a),
    (tag("or", tag("event", name="a"), tag("event", name="b", type="basic-event")), lambda a, b, c: a or b),
    (
        tag("not", tag("xor", tag("nor", A, B), tag("or", tag("or", A, C), A))),
        lambda a, b, c: (a or b) != (a or c),
    ),
]


@pytest.mark.sampled(10)
@pytest.mark.parametrize(("formula", "truth"), FORMULAS, ids=range(len(FORMULAS)))
def test_a_formula_has_the_probability_of_its_truth_table(formula, truth):
    rows = [row for row in product([False, True], repeat=3) if truth(*row)]
    weights = [
        [p if on else 1 - p for p, on in zip(PROBABILITIES.values(), row, strict=True)] for row in rows
    ]
    assert probability(gate_over_events(formula)) == close(sum(map(math.prod, weights)))


def test_a_house_event_is_false_unless_defined_or_set():
    formula = tag("and", A, tag("house-event", name="on"))
    off = gate_over_events(formula, define("house-event", "on"))
    on = gate_over_events(formula, define("house-event", "on", tag("constant", value="true")))
    assert probability(off) == probability(on, params={"on": "false"}) == 0
    assert probability(on) == probability(off, params={"on": 1}) == close(0.1)


YES, NO = tag("bool", value="true"), tag("bool", value="false")
EXPRESSIONS = [
    (tag("add", P, 0.1, 0.2), 0.55),
    (tag("sub", tag("int", value=1), P, tag("sub", 0.2, 0.1)), 0.65),
    (tag("mul", P, -2, tag("neg", 0.5)), 0.25),
    (tag("div", P, 2, tag("div", 10, 2)), 0.025),
    (tag("div", 1, tag("pi")), 1 / math.pi),
    (tag("pow", tag("pow", P, 2), 3), 0.25**6),
    (tag("pow", -0.5, 2), 0.25),
    (tag("exp", tag("neg", P)), math.exp(-0.25)),
    (tag("sqrt", tag("abs", tag("neg", P))), 0.5),
    (tag("div", tag("floor", 1.5), tag("ceil", 3.2)), 0.25),
    (tag("mean", tag("min", P, 0.1), tag("max", P, 0.2)), 0.175),
    (tag("div", tag("mod", 7, 3), tag("log10", 100)), 0.5),
    (tag("mul", tag("log", 2), tag("sin", 1)), math.log(2) * math.sin(1)),
    (tag("ite", tag("and", tag("lt", P, 1), tag("not", NO), P), 0.3, 0.4), 0.3),
    (tag("ite", tag("or", tag("gt", P, 1), tag("df", P, P)), 0.3, 0.4), 0.4),
    (
        tag("switch", tag("case", tag("eq", P, 1), 0.1), tag("case", YES, 0.2), tag("case", YES, 0.3), 0.4),
        0.2,
    ),
    (tag("switch", tag("case", tag("geq", P, 1), 0.1), tag("case", tag("leq", P, 0), 0.2), 0.4), 0.4),
    (tag("exponential", 1e-20, 3), 3e-20),
    (tag("sub", 1, tag("exp", tag("mul", -1e-20, P))), 2.5e-21),
    (tag("GLM", 0.1, 0.02, P, 3), glm(0.1, 0.02, 0.25, 3)),
    (tag("GLM", 0.1, 0.02, 0.25, 1e6), 0.02 / 0.27),
    (tag("GLM", 0, 1e-20, tag("mul", P, 1e-20), 2), 2e-20),
    (tag("GLM", P, 0, 0, 3), 0.25),
    (tag("Weibull", 10, 2, P, 3), 1 - math.exp(-(0.275**2))),
    (tag("Weibull", 10, 2, 5, 3), 0),
]
DEVIATES = [
    (tag("uniform-deviate", 0.1, P), 0.175),
    (tag("normal-deviate", P, 0.01), 0.25),
    (tag("lognormal-deviate", 0.01, 3, 0.95), 0.01),
    (tag("lognormal-deviate", -5, 0.5), math.exp(-5 + 0.125)),
    (tag("gamma-deviate", 2, 0.01), 0.02),
    (tag("beta-deviate", 2, 98), 0.02),
]


@pytest.mark.sampled(10)
@pytest.mark.parametrize(("expression", "expected"), EXPRESSIONS + DEVIATES, ids=lambda x: str(x)[:12])
def test_an_expression_has_its_value(expression, expected):
    text = one_event(expression, define("parameter", "p", 0.25))
    assert probability(text) == close(expected)
    assert not arcade.loads(text).warnings


@pytest.mark.parametrize("rate", [0, 1e-200, 1e-17, 1e-9, 4.99e-4, 5e-4, 5.01e-4, 0.3, 1e4])
def test_a_fixed_time_keeps_its_digits_and_its_parameters(rate):
    text = one_event(tag("exponential", P, 2), define("parameter", "p", 0.25))
    assert probability(text, params={"p": rate}) == close(-math.expm1(-2 * rate))


@pytest.mark.parametrize(
    "text",
    [
        one_event(tag("GLM", 0.1, 1, P, 1)),
        tree(define("gate", "top", tag("and", A, B)), group(tag("sub", 1, P), 0.5)),
    ],
)
def test_a_parameter_cannot_be_set_to_an_impossible_value(text):
    text = text.replace("</opsa-mef>", tag("model-data", define("parameter", "p", 0.25)) + "</opsa-mef>")
    arcade.loads(text)
    with pytest.raises(arcade.ModelError):
        arcade.loads(text, {"p": -0.5})


TIMED = [
    (tag("exponential", 0.01, TIME), 1 - math.exp(-0.3)),
    (tag("exponential", 0.01, param("half")), 1 - math.exp(-0.15)),
    (param("law"), 1 - math.exp(-0.6)),
    (tag("sub", 1, tag("exp", tag("mul", tag("neg", 0.01), TIME))), 1 - math.exp(-0.3)),
    (tag("GLM", 0.1, 0.01, 0.05, TIME), glm(0.1, 0.01, 0.05, 30)),
    (tag("GLM", 0.1, 0.01, 0, param("half")), glm(0.1, 0.01, 0, 15)),
    (tag("GLM", 0.1, 0, 0.05, TIME), glm(0.1, 0, 0.05, 30)),
]
IN_TIME = define("parameter", "half", tag("div", TIME, 2)) + define(
    "parameter", "law", tag("exponential", 0.02, TIME)
)


@pytest.mark.sampled(10)
@pytest.mark.parametrize(("expression", "expected"), TIMED, ids=range(len(TIMED)))
def test_a_law_runs_on_the_mission_time(expression, expected, engine):
    assert probability(one_event(expression, IN_TIME), 30, engine=engine) == close(expected, 1e-6)


def test_a_weibull_law_has_its_scale_first():
    exported = arcade.loads(one_event(tag("Weibull", 100, 2, 0, TIME))).export("arc")
    assert "TIME-TO-FAILURES: weibull(2, 100)" in exported


@pytest.mark.parametrize(("unit", "per_hour"), [("hours-1", 1), ("years-1", 1 / 8760), ("fit", 1e-9)])
def test_units_are_converted(unit, per_hour):
    rate, span = define("parameter", "p", 1e-4, unit=unit), define("parameter", "span", 2, unit="years")
    expected = -math.expm1(-1e-4 * per_hour * 2 * 8760)
    assert probability(one_event(tag("exponential", P, param("span")), rate, span)) == close(expected)
    timed = one_event(tag("exponential", param("p", unit=unit), TIME), rate)
    assert probability(timed, "2y") == close(expected, 1e-6)
    assert len(arcade.loads(timed).warnings) == (unit != "hours-1")


@pytest.mark.sampled(10)
@pytest.mark.parametrize("beta", [0, 0.2, 1])
@pytest.mark.parametrize(("distribution", "total"), [(0.3, 0.3), TIMED[0], TIMED[4]], ids=range(3))
def test_a_beta_factor_shares_out_the_probability(distribution, total, beta, engine):
    text = tree(define("gate", "top", tag("and", A, B)), group(distribution, beta))
    expected = beta * total + (1 - beta * total) * ((1 - beta) * total) ** 2
    assert probability(text, 30, engine=engine) == close(expected, 1e-6)


def test_private_names_are_found_by_place_and_path():
    def component(name, p, **role):
        return define("component", name, define("gate", "out", A), define("basic-event", "a", p), **role)

    inner = define("component", "right", component("inner", 0.3), role="private")
    top = tag("and", A, tag("gate", name="left.out"), tag("event", name="plant.right.inner.out"))
    assert probability(gate_over_events(top, component("left", 0.2, role="private"), inner)) == close(0.006)


def test_a_parameter_may_share_the_name_of_an_event():
    text = one_event(
        tag("mul", param("top"), param("a")), define("parameter", "top", 0.5), define("parameter", "a", 0.1)
    )
    assert probability(text) == close(0.05)


def test_top_gates_become_trees_and_the_first_is_read_by_no_other():
    support = define("fault-tree", "support", define("gate", "power", A), define("basic-event", "a", 0.1))
    power = tag("gate", name="power")
    main = define("fault-tree", "main", define("gate", "z", tag("not", power)), define("gate", "y", power))
    text = tag("opsa-mef", support, main)
    assert arcade.loads(text).check().names["fault_trees"] == ("z", "y", "power")
    assert (probability(text), probability(text, ft="y")) == (close(0.9), close(0.1))


def test_labels_and_attributes_become_comments():
    remarks = tag("label", " Pump\n  fails ") + tag("attributes", tag("attribute", name="room", value=4))
    text = one_event(remarks + '<float value="0.5"/>')
    assert "# Pump fails\n# room = 4\nCOMPONENT: a\n" in arcade.loads(text).export("arc")
    assert probability(text) == 0.5


def test_unused_events_share_one_warning():
    model = arcade.loads(one_event(0.5, *(define("basic-event", f"x{i}", 0.1) for i in range(50))))
    assert [warning.message for warning in model.warnings] == [
        "no Open-PSA gate reads 'x0' or 49 more basic events"
    ]
    assert len(model.check().names["components"]) == 51


def test_the_long_run_is_not_passed_off_as_a_mission(run):
    assert "mission time" in run("availability", EXAMPLE, "--csv").stderr
    assert "mission time" in arcade.load(EXAMPLE).availability().notes[-1]
    assert not run("availability", EXAMPLE, "-t", 1).stderr
    assert not run("availability", "-", stdin=one_event(0.5)).stderr


@pytest.mark.parametrize("overhaul", [0, 1])
def test_the_example(overhaul):
    electric, diesel = 1 - 0.97 * math.exp(-5e-6 * 8760), overhaul or glm(0.02, 4e-4, 0.02, 8760)
    alarm_works = (1 - 5e-4) * (1 - 3 * 0.0095**2 + 2 * 0.0095**3)
    found = arcade.load(EXAMPLE, {"overhaul": overhaul}).availability("1y").complement
    assert found == close(1 - (1 - 1e-4) * alarm_works * (1 - electric * diesel), 1e-6)


BOTH = 0.06 + 0.94 * 0.24**2


@pytest.fixture
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for name, text in {"logic.xml": LOGIC, "data.xml": tag("opsa-mef", DATA), "bare data.xml": DATA}.items():
        Path(name).write_text(text)


@pytest.mark.parametrize(
    "main",
    [
        including('<include file="data.xml"/><include file="data.xml"/>'),
        including('<xi:include href="bare%20data.xml"/>'),
        including('<xi:include href="data.xml" xpointer="xpointer(/opsa-mef/*)"/>'),
        including('<xi:include href="data.xml" xpointer="element(/1/1)"/>'),
        'INCLUDE: "logic.xml"\nINCLUDE: "data.xml"\n',
        'INCLUDE: "logic.xml"\nPARAM: p = 0.3, on = true\n',
    ],
    ids=range(6),
)
def test_a_model_may_include_files(folder, main):
    Path("main").write_text(main)
    arcade.load("main").export("arc", "copy.arc")
    for name in ("main", "copy.arc"):
        assert arcade.load(name).availability().complement == close(BOTH)


def test_several_files_make_one_model(folder, run):
    assert arcade.load(["data.xml", Path("logic.xml"), "data.xml"]).availability().complement == close(BOTH)
    run("export", "logic.xml", "data.xml", "--to", "arc", "-o", "all.arc")
    assert "INCLUDE" not in Path("all.arc").read_text()
    assert arcade.load("all.arc").availability().complement == close(BOTH)
    assert "'20'" in run("availability", "all.arc", "-t", 10, 20, status=2).stderr


def test_no_file_of_the_model_is_overwritten(folder, run):
    Path("main.xml").write_text(including('<include file="data.xml"/>'))
    for files in (["main.xml"], ["logic.xml", "data.xml"]):
        run("export", *files, "--to", "xml", "-o", "data.xml", status=2)
    assert Path("data.xml").read_text() == tag("opsa-mef", DATA)


def test_warnings_survive_the_merging_of_files(folder):
    Path("years.xml").write_text(tag("opsa-mef", define("parameter", "q", 1, unit="years")))
    (warning,) = arcade.load(["logic.xml", "data.xml", "years.xml"]).warnings
    assert "converted to hours" in warning.message


@pytest.mark.parametrize(("unknown", "reported"), [(3, 3), (500, 101)])
def test_independent_errors_come_in_one_run(unknown, reported):
    with pytest.raises(arcade.ModelError) as raised:
        arcade.loads(gate_over_events(tag("or", *(tag("gate", name=f"g{i}") for i in range(unknown)))))
    assert len(raised.value.diagnostics) == reported
