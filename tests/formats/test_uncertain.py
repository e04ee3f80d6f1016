"""UNCERTAIN lines, and the Open-PSA deviates that become them. Lognormal laws are checked by SciPy."""

import math

import pytest
from helpers.open_psa import TIME, A, B, P, define, group, one_event, param, tag, tree
from helpers.uncertain import EVERY_DEVIATE, EVERY_LAW
from scipy import stats

import arcade
from arcade.formats.load import build_system, read_text, source_of_text
from arcade.model.uncertainty import NoLaw

PUMP = "\nCOMPONENT: pump\nTIME-TO-FAILURES: exp(a * b)"
SPREAD = tag("lognormal-deviate", 0.01, 3, 0.95)
RANGE = tag("uniform-deviate", 0.1, 0.3)


def near(value):
    return pytest.approx(value, rel=1e-12, abs=0)


def laws(text, **params):
    system = build_system(read_text(text), params)
    return {name: (law.kind, *law.arguments) for name, law in system.uncertain.items()}


def mean_and_factor(law, level=0.95):
    kind, mu, sigma = law
    assert kind == "lognormal"
    frozen = stats.lognorm(sigma, scale=math.exp(mu))
    return near((frozen.mean(), frozen.ppf(level) / frozen.median()))


def down(text, draws, time=None):
    return arcade.loads(text, draws).availability(time).complement


def test_every_law_has_its_arguments():
    found = laws(EVERY_LAW)
    assert mean_and_factor(found.pop("a")) == (1e-3, 4)
    assert found == {
        "b": ("gamma", 3.5, near(1 / (7 * 8760))),
        "c": ("uniform", 0.1, 0.3),
        "d": ("triangular", 0, 0.1, 0.5),
        "e": ("normal", 0.2, 0.01),
        "f": ("lognormal", -2, 0.5),
        "g": ("gamma", 2, 0.1),
        "h": ("beta", 2, 8),
        "i": ("histogram", 0, 0.1, 1, 0.4, 3),
    }
    assert not arcade.loads(EVERY_LAW).warnings


def test_a_factor_follows_what_is_set():
    assert mean_and_factor(laws(EVERY_LAW, a="1/1y", k=10)["a"]) == (1 / 8760, 10)
    assert "a" not in laws(EVERY_LAW, k=1) | laws(EVERY_LAW, a=0)


@pytest.mark.parametrize("form", ["arc", "xml"])
@pytest.mark.parametrize("text", [EVERY_LAW, EVERY_DEVIATE], ids=["laws", "deviates"])
def test_an_export_keeps_the_laws(text, form):
    assert laws(arcade.loads(text).export(form)) == laws(text) != {}


def test_a_law_may_be_in_another_file(tmp_path):
    (tmp_path / "laws.arc").write_text("UNCERTAIN a: beta(1, 2)")
    text = f'PARAM: a = 0.5, b = 1\nINCLUDE: "{tmp_path / "laws.arc"}"{PUMP}'
    assert laws(text) == {"a": ("beta", 1, 2)}


def test_a_law_leaves_its_parameters_open_in_an_export():
    text = f"PARAM: a = 0.5, b = 1{PUMP}"
    with_law = arcade.loads(f"{text}\nUNCERTAIN a: factor(if(b > 0, 2, 3))")
    assert with_law.export("prism") == arcade.loads(text).export("prism")


@pytest.mark.parametrize(
    ("lines", "warning"),
    [
        ("PARAM: a = 3, b = 1\nUNCERTAIN a: uniform(1, 2)", "draws only from 1 to 2"),
        ("PARAM: a = 3, b = 1, c = 1\nUNCERTAIN c: factor(2)", "nothing uses the draws of 'c'"),
        (
            "PARAM: a = 3, c = a, b = 2 * c\nUNCERTAIN a: factor(2)\nUNCERTAIN b: factor(2)",
            "independently of 'a'",
        ),
        ("PARAM: a = 3, b = 1\nUNCERTAIN a: factor(2)\nUNCERTAIN b: uniform(0, a)", "independently of 'a'"),
    ],
)
def test_what_may_surprise_is_a_warning(lines, warning):
    (found,) = arcade.loads(lines + PUMP).warnings
    assert warning in found.message


@pytest.mark.parametrize(
    ("deviate", "law"),
    [
        (tag("uniform-deviate", 0.1, P), ("uniform", 0.1, 0.25)),
        (tag("normal-deviate", P, 0.01), ("normal", 0.25, 0.01)),
        (tag("lognormal-deviate", -5, 0.5), ("lognormal", -5, 0.5)),
        (tag("gamma-deviate", 2, P), ("gamma", 2, 0.25)),
        (tag("beta-deviate", 2, 98), ("beta", 2, 98)),
        (tag("histogram", 0, tag("bin", P, 1), tag("bin", 0.6, 3)), ("histogram", 0, 0.25, 1, 0.6, 3)),
        (
            tag("histogram", 100, tag("bin", 130, 0.05), tag("bin", 140, 0.01)),
            ("histogram", 0.01, 0.01, 10, 0.05, 0, 0.05, 30),
        ),
    ],
    ids=lambda value: value[0] if isinstance(value, tuple) else "",
)
def test_a_deviate_in_an_event_gets_a_parameter(deviate, law):
    text = one_event(deviate, define("parameter", "p", 0.25))
    assert laws(text) == {"a (deviate)": law}
    assert down(text, {"a (deviate)": 0.125}) == 0.125


@pytest.mark.parametrize("level", [0.95, 0.9, 0.99])
def test_an_error_factor_is_at_its_level(level):
    text = one_event(tag("lognormal-deviate", 0.01, 5, P), define("parameter", "p", level))
    assert mean_and_factor(laws(text)["a (deviate)"], level) == (0.01, 5)


def test_a_parameter_is_one_draw_and_like_deviates_are_two():
    both = define("gate", "top", tag("and", A, B))
    shared = tree(both, define("parameter", "p", RANGE), *(define("basic-event", e, P) for e in "ab"))
    assert list(laws(shared)) == ["p"] and down(shared, {"p": 0.5}) == 0.25
    assert list(laws(one_event(tag("mul", RANGE, RANGE)))) == ["a (deviate)", "a (deviate 2)"]


def test_a_group_shares_its_draws():
    text = tree(define("gate", "top", tag("and", A, B)), group(SPREAD, RANGE))
    draws = dict(zip(laws(text), [0.5, 0.4], strict=True))
    assert down(text, draws) == near(0.2 + 0.8 * 0.3**2)


@pytest.mark.parametrize(("unit", "hours"), [("years-1", 8760), ("fit", 1e9)])
def test_a_converted_parameter_is_drawn_in_the_right_unit(unit, hours):
    def model(deviate):
        return one_event(tag("exponential", P, TIME), define("parameter", "p", deviate, unit=unit))

    assert mean_and_factor(laws(model(SPREAD))["p"]) == (0.01 / hours, 3)
    assert laws(model(RANGE)) == {"p (deviate)": ("uniform", 0.1, 0.3)}
    assert down(model(RANGE), {"p (deviate)": 0.3}, hours) == pytest.approx(-math.expm1(-0.3), rel=1e-9)


def test_a_mean_that_depends_on_the_time_is_multiplied():
    text = one_event(tag("lognormal-deviate", tag("exponential", 0.01, TIME), 3, 0.95))
    assert mean_and_factor(laws(text)["a (deviate)"]) == (1, 3)
    assert down(text, {"a (deviate)": 2}, 10) == near(-2 * math.expm1(-0.1))


@pytest.mark.parametrize(
    ("deviate", "mean"),
    [
        (tag("lognormal-deviate", 0.01, 0.5, 0.95), 0.01),
        (tag("lognormal-deviate", 0.01, 3, 95), 0.01),
        (tag("uniform-deviate", 0.3, 0.1), 0.2),
        (tag("normal-deviate", tag("mul", 0.01, TIME), 0.001), 0.1),
        (tag("histogram", 0, tag("bin", 1, RANGE), tag("bin", 2, 0.4)), 0.3),
    ],
    ids=range(5),
)
def test_a_deviate_that_cannot_be_drawn_still_has_its_mean(deviate, mean):
    text = one_event(deviate)
    assert down(text, {}, 10) == near(mean)
    assert not laws(text) and sum(isinstance(w, NoLaw) for w in arcade.loads(text).warnings) == 1


def test_a_phase_that_sets_a_parameter_replaces_its_law():
    def phase(name, *body):
        return define("phase", name, *body, **{"time-fraction": 0.5})

    phases = phase("run"), phase("test", tag("set-parameter", tag("beta-deviate", 1, 2), name="p"))
    text = one_event(P, define("parameter", "p", RANGE))
    source = source_of_text(text.replace("</opsa-mef>", define("alignment", "year", *phases) + "</opsa-mef>"))
    systems = [build_system(source.in_phase(name).document) for name in ("run", "test")]
    assert [[law.kind for law in system.uncertain.values()] for system in systems] == [["uniform"], ["beta"]]
    assert not any(system.warnings for system in systems)


@pytest.mark.slow
@pytest.mark.parametrize(("factor", "refusal"), [(10, "--phase"), (1, "--phase"), (0.5, "at least 1")])
def test_one_draw_cannot_serve_phases_with_different_laws(factor, refusal):
    settings = {"run": "", "test": tag("set-parameter", factor, name="p")}
    phases = (define("phase", name, body, **{"time-fraction": 0.5}) for name, body in settings.items())
    text = one_event(tag("lognormal-deviate", 0.001, P, 0.95), define("parameter", "p", 3))
    model = arcade.loads(text.replace("</opsa-mef>", define("alignment", "year", *phases) + "</opsa-mef>"))
    with pytest.raises(arcade.ArcadeError, match=refusal):
        model.uncertainty(samples=16)


def test_a_parameter_that_only_a_law_reads_is_not_drawn():
    spread = define("parameter", "p", tag("uniform-deviate", 2, 4))
    text = one_event(tag("lognormal-deviate", 0.001, P, 0.95), spread)
    (law,) = laws(text).values()
    assert mean_and_factor(law) == (0.001, 3)
    assert ["independently of 'p'" in w.message for w in arcade.loads(text).warnings] == [True]


def test_an_event_tree_that_sets_an_argument_gets_a_copy_of_the_law():
    steps = tag("set-parameter", 10, name="k"), tag("collect-formula", A), tag("sequence", name="s")
    text = tag(
        "opsa-mef",
        define("initiating-event", "fire", **{"event-tree": "t"}),
        define("event-tree", "t", define("sequence", "s"), tag("initial-state", *steps)),
        define("parameter", "k", 3),
        define("basic-event", "a", tag("lognormal-deviate", 0.01, param("k"), 0.95)),
    )
    copy = "a (deviate) (variant 1)"
    assert mean_and_factor(laws(text)[copy]) == (0.01, 10)
    assert arcade.loads(text, {copy: 0.5}).sequences()[0].value == 0.5


def test_sensitivity_lists_no_parameter_that_the_file_lacks():
    names = [[e.name for e in arcade.loads(one_event(p)).sensitivity().results] for p in (SPREAD, 0.01)]
    assert names[0] == names[1]
