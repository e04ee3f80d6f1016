"""Products and variants combine. The expected values are products of the probabilities of success."""

from itertools import permutations

import pytest
from helpers.paths import EXAMPLES

import arcade
from arcade.formats.arc.writer import write_arc
from arcade.formats.load import build_system, read_file, read_text
from arcade.formats.xml.writer import write_xml
from arcade.support.errors import ModelError

LINE = """
NODE: n
SOFTWARE: Front
SETTINGS: slip = 0, rounds = 1
SERVICE get() { work fails logic slip; loop rounds { call data.get() } }
SOFTWARE: Data
SETTINGS: loss = 0.1
SERVICE get() { work fails lost loss }
SOFTWARE: Cache
SERVICE get() { chance 0.5 { call source.get() } }
SOFTWARE: Retry
SERVICE get() { try { call inner.get() } catch lost { call inner.get() } }
PRODUCT: basic
INSTANCE: front = Front on n, data = Data on n
CONNECT: front.data -> data
USAGE: front.get()
"""
SLOPPY = "PRODUCT: sloppy EXTENDS basic\nINSTANCE: front = Front(slip = 0.2)\n"
CACHING = "INSTANCE: cache = Cache on n\nCONNECT: front.data -> cache, cache.source -> data\n"
CACHED = f"PRODUCT: cached EXTENDS basic\n{CACHING}"
PLAIN = "VARIANT: plain\n"
RETRIED = (
    "VARIANT: retried\nINSTANCE: retry = Retry on n\nREROUTE: data -> retry\nCONNECT: retry.inner -> data\n"
)
SOUND = "VARIANT: sound\nINSTANCE: data = Data(loss = 0.03)\n"


def assert_predicts(text, expected, warnings=0):
    model = arcade.loads(text)
    assert len(model.warnings) == warnings
    assert {result.name: result.value for result in model.predict()} == pytest.approx(expected, rel=1e-12)


def test_three_by_three():
    losses = {"plain": 0.1, "retried": 0.1**2, "sound": 0.03}
    expected = {}
    for variant, loss in losses.items():
        values = {"basic": 1 - loss, "sloppy": 0.8 * (1 - loss), "cached": 1 - loss / 2}
        expected |= {f"{name}+{variant}": value for name, value in values.items()}
    text = LINE + SLOPPY + CACHED + PLAIN + RETRIED + SOUND
    assert_predicts(text, expected)
    assert arcade.loads(text).predict(product="cached+sound").value == pytest.approx(0.985)


def test_dimensions_combine_in_any_order():
    dimensions = {
        "retried": PLAIN + RETRIED,
        "cached": f"VARIANT: direct OF speed\nVARIANT: cached OF speed\n{CACHING}",
        "twice": "VARIANT: once OF load\nVARIANT: twice\nOF: load\nINSTANCE: front = Front(rounds = 2)\n",
    }
    for order in permutations(dimensions):
        model = arcade.loads(LINE + "".join(dimensions[name] for name in order))
        assert len(model.check().names["products"]) == 8
        assert model.predict(product="+".join(["basic", *order])).value == pytest.approx((1 - 0.01 / 2) ** 2)


def test_a_variant_keeps_the_settings_of_the_product():
    twice = "PARAM: k = 2\nVARIANT: twice\nFOR: sloppy\nINSTANCE: front = Front(rounds = k)\n"
    expected = {"basic+plain": 0.9, "sloppy+plain": 0.72, "sloppy+twice": 0.8 * 0.9**2}
    assert_predicts(LINE + SLOPPY + PLAIN + twice, expected)
    assert arcade.loads(LINE + SLOPPY + twice, {"k": 3}).predict(
        product="sloppy+twice"
    ).value == pytest.approx(0.8 * 0.9**3)


def test_a_named_combination_takes_no_further_variant():
    named = "PRODUCT: best EXTENDS basic, retried\nPRODUCT: worse EXTENDS best\n"
    named += "INSTANCE: data = Data(loss = 0.5)\n"
    expected = {"basic+plain": 0.9, "basic+retried": 0.99, "best": 0.99, "worse": 0.75}
    assert_predicts(LINE + PLAIN + RETRIED + named, expected)


def test_requests_are_rerouted_and_a_wrapper_is_wrapped():
    outer = RETRIED.replace("retried", "again OF more").replace("retry", "outer").replace("data", "retry")
    text = LINE + RETRIED.replace("data", "front") + outer
    assert_predicts(text, {"basic+retried+again": 1 - 0.1**4}, warnings=2)


def test_every_call_of_a_usage_block_is_rerouted():
    usage = "{ call data.get(); loop 2 { chance 0.5 { call data.get() } } }"
    text = LINE.replace("USAGE: front.get()", f"USAGE: {usage}") + PLAIN + RETRIED
    assert_predicts(text, {"basic+plain": 0.9 * 0.95**2, "basic+retried": 0.99 * 0.995**2})


def test_a_variant_may_complete_a_product():
    text = LINE.replace(", data = Data on n", "") + "".join(
        f"VARIANT: v{loss}\nINSTANCE: data = Data(loss = 0.{loss}) on n\n" for loss in (2, 3)
    )
    assert_predicts(text, {"basic+v2": 0.8, "basic+v3": 0.7})


@pytest.mark.parametrize("wrapping", ["REROUTE: cache -> retry", "CONNECT: cache.source -> retry"])
def test_what_a_product_lacks_is_left_out(wrapping):
    inner, value = ("cache", 1 - 0.05**2) if "REROUTE" in wrapping else ("data", 1 - 0.01 / 2)
    text = f"{LINE}{CACHED}{PLAIN}VARIANT: v\nINSTANCE: retry = Retry on n\n{wrapping}\n"
    text += f"CONNECT: retry.inner -> {inner}\n"
    expected = {"basic+plain": 0.9, "cached+plain": 0.95, "basic+v": 0.9, "cached+v": value}
    assert_predicts(text, expected, warnings=1)
    assert "in 'basic+v'" in arcade.loads(text).warnings[0].message
    assert_predicts(text + "FOR: basic, cached", expected)


@pytest.mark.parametrize(
    ("first", "second"),
    [
        ("VARIANT: u OF one\nINSTANCE: data = Data(loss = 0.2)", "INSTANCE: data = Data(loss = 0.3)"),
        ("PRODUCT: u EXTENDS basic\nINSTANCE: data = Data(loss = 0.2)", "INSTANCE: data = Data(loss = 0.3)"),
        ("PRODUCT: u EXTENDS basic\nINSTANCE: front = Front(slip = 0.2)", "INSTANCE: front = Data"),
        ("PRODUCT: u EXTENDS basic\nUSAGE: data.get()", "USAGE: front.get()"),
        (f"PRODUCT: u EXTENDS basic\n{CACHING.strip()}", "CONNECT: front.data -> data"),
    ],
)
def test_a_conflict_shows_both_places(first, second):
    text = f"{LINE}{first}\nVARIANT: v OF two\n{second}"
    with pytest.raises(ModelError) as raised:
        arcade.loads(text)
    (error,) = raised.value.diagnostics
    last = text.count("\n") + 1
    assert "'u' and 'v' conflict" in error.message
    assert error.position.line == last
    assert f"'u' does so at {error.position.file}:{last - 2}:" in error.hint


def test_variants_that_agree_do_not_conflict():
    text = "VARIANT: {} OF {}\nINSTANCE: front = Front({})\n"
    text = (
        LINE
        + text.format("u", "one", "slip = 0.2, rounds = 2")
        + text.format("v", "two", "rounds = 2, slip = 0.2")
    )
    assert_predicts(text, {"basic+u+v": 0.8 * 0.9**2}, warnings=2)


def test_too_many_combinations_are_refused_before_they_are_made():
    with pytest.raises(ModelError, match="more than 1,000 combinations"):
        arcade.loads(LINE + "".join(f"VARIANT: v{i} OF d{i // 2}\n" for i in range(80)))


@pytest.mark.parametrize("name", ["variant", "VARIANT", "of", "reroute"])
def test_the_keys_are_still_names(name):
    flow = f"FLOW: f\nSTART: a 0.5\n{name} 0.5\nSTEP a: end 1\nSTEP {name} fails 0.2: end 1\n"
    assert arcade.loads(flow).predict(flow="f").value == pytest.approx(0.9)
    text = f"PARAM: {name} = 2\n" + LINE.replace("loop rounds", f"loop pmf(0: 0.5,\n{name}: 0.5)")
    assert_predicts(text, {"basic": 0.5 + 0.5 * 0.9**2})


@pytest.mark.parametrize("write", [write_arc, write_xml])
def test_the_example_is_written_back(write):
    document = read_file(EXAMPLES / "tickets.arc")
    again = read_text(write(document))
    assert again == document
    assert len(build_system(again).products) == 9
