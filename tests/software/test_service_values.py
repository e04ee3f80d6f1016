"""Several results, usage blocks, named values, `afresh` and continuous laws, against formulas."""

import math

import pytest
from helpers.paths import ROOT
from lxml import etree
from scipy import stats

import arcade
from arcade.formats.arc.writer import write_arc
from arcade.formats.load import read_text
from arcade.formats.xml.writer import write_xml

HARDWARE = """COMPONENT: server
TIME-TO-FAILURES: exp(1)
TIME-TO-REPAIRS: exp(9)
NODE: near
RESOURCES: cpu = server.up
NODE: far
RESOURCES: cpu = true
LINK: lan
NODES: near, far
FAILURE PROBABILITY: 0.5
"""
COIN = "pmf(0: 0.7, 1: 0.3)"
FAIL = "{ work fails bug 1 }"


def close(expected):
    return pytest.approx(expected, rel=1e-12, abs=0)


def text(usage, services="", settings=""):
    return f"""{HARDWARE}SOFTWARE: S
{services}
SERVICE same(v) {{ return v }}
SERVICE busy() {{ work uses cpu fails bug 0.1 }}
PRODUCT: p
INSTANCE: a = S{settings} on near, b = S on far
USAGE: {usage}
"""


def predict(source):
    (result,) = arcade.loads(source).predict()
    return result


def failure(*parts):
    return predict(text(*parts)).complement


def warnings(source):
    return [(w.message, w.hint) for w in arcade.loads(source).warnings]


def test_the_hardware_stands_still_for_a_whole_usage_and_the_user_crosses_no_link():
    usage = "0.8 { call a.busy(); loop 3 { call a.busy(); call b.busy() } }, 0.2 b.busy()"
    assert failure(usage) == close(1 - 0.8 * 0.9 * 0.9**7 - 0.2 * 0.9)


def test_a_user_may_try_again_and_give_up():
    usage = "{\n chance 0.5 { return }\n try { call a.busy() }\n catch bug, cpu { call a.busy() }\n}"
    assert failure(usage) == close(0.5 * (0.1 + 0.9 * 0.01))


def test_several_results_keep_their_order_and_go_together():
    pair = f"SERVICE pair() {{ c = {COIN}; return c, 2 + c }}"
    assert failure("{ x, y = call a.pair(); work fails bug x * y / 10 }", pair) == close(0.3 * 0.3)


def test_named_values_pass_through_draws_settings_arguments_and_results():
    services = (
        f'SETTINGS: best = "gold"\nSERVICE f(t) {{ if t == best {FAIL}; return if(t != "tin", "ok", t) }}'
    )
    usage = '{ r = call a.f(t = pmf("gold": 0.1, "silver": 0.2, "tin": 0.7))'
    usage += '; if r == "tin" { work fails bug 0.5 } }'
    assert failure(usage, services) == close(0.1 + 0.35)
    assert failure(usage, services, '(best = "silver")') == close(0.2 + 0.35)
    assert not warnings(text(usage, services))


def test_a_name_that_a_value_never_has_gets_a_warning():
    expected = [('this value is never "glod"', "did you mean 'gold'?")]
    assert warnings(text('a.f(t = "gold")', f'SERVICE f(t) {{ if t == "glod" {FAIL} }}')) == expected
    assert (
        warnings(text("a.f()", f'SETTINGS: t = "gold"\nSERVICE f() {{ if t != "glod" {FAIL} }}')) == expected
    )


def test_the_new_forms_keep_their_meaning_through_xml_and_back():
    usage = f"""0.5 {{  # Two calls.
        x, y = call a.pair()
        # Then.
        t = afresh(pmf("gold": 0.2, "two words": 0.8))
        if t == "gold" & t != "two words" & lognormal(0, 1) > x & histogram(0, 4, 1) > y {FAIL}
    }}, 0.5 a.same(v = exponential(2))"""
    source = text(usage, "SERVICE pair() { return 1, 3 }")
    xml = write_xml(read_text(source))
    etree.XMLSchema(file=str(ROOT / "grammars/softarc.xsd")).assertValid(etree.fromstring(xml.encode()))
    again = write_arc(read_text(xml))
    assert again == write_arc(read_text(source)) and "{  # Two calls." in again
    assert predict(again).complement == close(0.5 * 0.2 * 0.2 * 0.5 * 0.25)


def test_a_quoted_name_of_a_parameter_is_that_parameter():
    source = "PARAM: gold = 0.25\n" + text('{ t = "tin"; work fails bug "gold" }')
    assert predict(source).complement == close(0.25)
    assert "no named value" in warnings(source)[0][0]


@pytest.mark.parametrize(
    ("body", "expected"),
    [
        (f"x = {COIN}; if x & x {FAIL}", 0.3),
        (f"x = afresh({COIN}); if x & x {FAIL}", 0.09),
        (f"x = afresh({COIN}); if x != x {FAIL}", 0.42),
        (f"x = afresh({COIN}); if abs(x - 2) == 1 {FAIL}", 0.3),
        (f"y = call a.same(v = afresh({COIN})); z = y; loop 3 {{ if z {FAIL} }}", 1 - 0.7**3),
        (f"x = afresh({COIN}); y = x + 0; loop 3 {{ if y {FAIL} }}", 0.3),
        (f"x = afresh({COIN}); y = afresh(x + x); loop 2 {{ if y == 2 {FAIL} }}", 1 - 0.91**2),
        (f"n = {COIN}; x = afresh(n * {COIN}); n = 0; loop 2 {{ if x {FAIL} }}", 0.3 * 0.51),
        (f'x = afresh(pmf("a": 0.3, "b": 0.7)); loop 2 {{ if x == "a" {FAIL} }}', 0.51),
        (f"x = afresh(exponential(1)); loop 1e9 {{ if x > 40 {FAIL} }}", -math.expm1(-1e9 * math.exp(-40))),
    ],
)
def test_afresh(body, expected):
    assert failure(f"{{ {body} }}") == close(expected)


def test_values_drawn_afresh_do_not_multiply_the_cases():
    names = [f"x{i}" for i in range(30)]
    tests = "; ".join(f"if {name} {{ work fails bug 0.01 }}" for name in names)
    arguments = ", ".join(f"{name} = afresh({COIN})" for name in names)
    assert failure(f"a.f({arguments})", f"SERVICE f({', '.join(names)}) {{ {tests} }}") == close(
        1 - 0.997**30
    )


@pytest.mark.parametrize(
    ("law", "oracle", "low", "high"),
    [
        ("uniform(2, 10)", stats.uniform(2, 8), 2.5, 7),
        ("normal(5, 2)", stats.norm(5, 2), -40, 60),
        ("lognormal(1, 0.5)", stats.lognorm(0.5, scale=math.e), 1e-3, 1e4),
        ("gamma(2.5, 3)", stats.gamma(2.5, scale=3), 1e-20, 900),
        ("gamma(400, 1)", stats.gamma(400), 390, 500),
        ("exponential(4)", stats.expon(scale=0.25), 1e-30, 100),
        ("triangular(1, 2, 5)", stats.triang(0.25, 1, 4), 1.5, 4),
        ("triangular(1, 1, 5)", stats.triang(0, 1, 4), 1.5, 4),
        (
            "histogram(0, 1, 3, 2, 0, 6, 1)",
            stats.rv_histogram(([3, 0, 1], [0, 1, 2, 6]), density=False),
            0.5,
            3,
        ),
    ],
)
def test_both_tails_of_a_law_keep_their_digits(law, oracle, low, high):
    usage = f"{{ x = {law}; if x < {low} {{ work fails low 1 }}; if x >= {high} {{ work fails high 1 }} }}"
    result = predict(text(usage))
    assert result.failures == close({"low": oracle.cdf(low), "high": oracle.sf(high)})


@pytest.mark.parametrize(
    ("body", "expected"),
    [
        (f"if x > 3 {{ if x < 2 {FAIL} }}", 0),
        (f"if x == 5 {FAIL}", 0),
        (f"if 2 < x <= 3 {FAIL}", 0.1),
        (f"if 2 * x + 1 > 8 {FAIL}", 0.65),
        (f"y = call a.same(v = 10 - x / 2); if y > 9 & x > 0.5 {FAIL}", 0.15),
        (f"if 1 / (x - 4) < 2 {FAIL}", 0.95),
        (f"if (x - 4)^2 > 1 {FAIL}", 0.8),
        (f"if abs(x - 4) < 0.5 | sqrt(x) > 3 {FAIL}", 0.2),
        (f"if 2^x > 8 & log(x) < 2 & exp(x) > 1 {FAIL}", (math.e**2 - 3) / 10),
        (f"if max(x, uniform(0, 5), 1) < 2 {FAIL}", 0.2 * 0.4),
        (f"if x * pmf(1: 0.5, -1: 0.5) > pmf(2: 0.5, 6: 0.5) {FAIL}", 0.3),
        ("n = 0; loop 3 { n = n + 1; if x < n { work fails bug 0.5 } }", 0.1 * (0.875 + 0.75 + 0.5)),
        (f"loop 3 {{ x = x / 2 }}; if x > 1 {FAIL}", 0.2),
        (f"n = 0; loop 500 {{ n = n + 1 }}; if x > 1 & n > 1 {FAIL}", 0.9),
        (f"y = exp(-1e-20 * x); if 1 - y > 3e-20 {FAIL}", 0.7),
        (f"if log(x) < 1e6 {FAIL}", 1),
        ("call a.check(v = x); call b.check(v = x)", 0.8),
    ],
)
def test_a_continuous_value_is_split_at_all_that_it_meets(body, expected):
    services = f"SETTINGS: most = 7\nSERVICE check(v) {{ if v > most {FAIL} }}"
    assert failure(f"{{ x = uniform(0, 10); {body} }}", services, "(most = 2)") == close(expected)


@pytest.mark.parametrize(
    ("body", "message"),
    [
        ("y = x / 7 + 1e20; if y - 1e20 > 0.123456789", "rounding would decide"),
        ("y = call a.same(v = 2 * exp(1e-20 * x)); if y / 2 - 1 > 3e-21", "rounding would decide"),
        ("if log(exp(2000 * x)) > 1800", "too small or too large"),
        ("if log(lognormal(0, 1000)) > 1000", "too small or too large"),
        ("if gamma(0.001, 1)^0.001 < 0.1", "too small or too large"),
        (f"y = 2 * afresh({COIN}); if y & y", "would be drawn once"),
        (f"y = call a.same(v = if(x > 0.5, afresh({COIN}), 0)); if y & y", "would be drawn once"),
    ],
)
def test_what_would_be_silently_wrong_is_refused(body, message):
    with pytest.raises(arcade.ModelError, match=message):
        failure(f"{{ x = uniform(0, 1); {body} {FAIL} }}")
