"""Palladio's stochastic expressions: each is the guard of a failure, whose probability is then predicted."""

import math

import pytest
from helpers.palladio_sample import FILES, load_beside

import arcade
from arcade.formats.arc.printer import printed
from arcade.formats.palladio.stoex import Kind, infer_kinds, translate, variables
from arcade.model.syntax import Reference
from arcade.support.errors import ModelError, Position

PLACE = Position("a.repository", 7, 3)
KINDS = infer_kinds([("n.VALUE", "7"), ("x.VALUE", "7.0"), ("on.VALUE", "true"), ("r.VALUE", "UniInt(1, 3)")])


def text_of(stoex):
    return printed(translate(stoex, PLACE, lambda name: Reference(name.split(".")[0]), KINDS)).flat


def chance_of(stoex):
    model = f"""
SOFTWARE: S
SETTINGS: on = true
SERVICE s(n, x) {{ if {text_of(stoex)} {{ work fails hit 1 }} }}
NODE: host
RESOURCES: cpu = true
PRODUCT: p
INSTANCE: a = S on host
USAGE: a.s(n = 7, x = 7)
"""
    return arcade.loads(model).predict()[0].complement


@pytest.mark.parametrize(
    "stoex",
    [
        "NOT (false AND false OR true)",
        "NOT (true XOR true) AND (true OR true XOR true) == false",
        "-2 ^ 2 == 4 AND 2 + 3 * 4 - 1 == 13",
        "n.VALUE / 2 == 3 AND x.VALUE / 2 == 3.5 AND n.VALUE / 2. == 3.5",
        "n.VALUE / 2 * 2 == 6 AND 2 * n.VALUE / 4 == 3 AND 1.0 * n.VALUE / 2 == 3.5",
        "(0 - n.VALUE) / 2 == -3 AND n.VALUE ^ 1 / 2 == 3.5",
        "n.VALUE % 4 == 3 AND -n.VALUE % 4 == -3 AND n.VALUE % -4 == 3 AND 7.5 % 2 == 1.5",
        "Trunc(-2.5) == -3 AND Round(2.5) == 3 AND Round(-2.5) == -2 AND Ceil(2.1) / 2 == 1",
        "Min(n.VALUE, 3) + Max(1, 2) == 5 AND Log(2, 8) == 3 AND Sqrt(9) / 2 == 1.5",
        "(on.VALUE ? 1e1 : 2) <> 2 /* a comment */ AND on.VALUE // another\r\n AND on.VALUE == true",
    ],
)
def test_what_holds(stoex):
    assert chance_of(stoex) == 1


@pytest.mark.parametrize(
    ("stoex", "expected"),
    [
        ("BoolPMF(ordered)[ (true;0.25) (false;0.75) ]", 0.25),
        ("IntPMF[(-1;0.2)(2;0.3)(3;0.5)] < 0", 0.2),
        ("IntPMF[(1;0.2)(2;0.3)(3;0.5)] / 2 == 1", 0.8),
        ("DoublePMF[(1;0.2)(2;0.3)(3;0.5)] / 2 == 1", 0.3),
        ("IntPMF[(1;0.333)(2;0.333)(3;0.333)] == 3", 1 / 3),
        ("UniInt(1, 6) + UniInt(1, 6) == 7", 1 / 6),
        ("""EnumPMF[("a b";0.1)('';0.2)("\\"";0.3)("true";0.4)] <> '"' """, 0.7),
        ("DoublePDF[(3;0.8)(1;0.2)] > 2", 0.4),
        ("UniDouble(1, 5) < 2", 0.25),
        ("Exp(0.5) > 4", math.exp(-2)),
        ("Norm(-1, 2) > 1", math.erfc(0.5**0.5) / 2),
        ("Lognorm(0, 2) > 3", math.erfc(math.log(3) / 2 / 2**0.5) / 2),
        ("LognormMoments(2, 2) > 2", math.erfc(math.log(2) ** 0.5 / 2 / 2**0.5) / 2),
        ("Gamma(2, 3) > 6", 3 * math.exp(-2)),
        ("GammaMoments(8, 0.5) > 2", math.exp(-1) * (1 + 1 + 1 / 2 + 1 / 6)),
        ("Round(UniDouble(1, 5)) == 1", 1 / 8),
        ("Trunc(DoublePDF[(1.5;0.6)(1.5;0.4)]) == 1", 0.6 / 3 + 0.4),
        ("Pois(2.0) == 3", math.exp(-2) * 8 / 6),
        ("Trunc(DoublePDF[(0.5;0.2)(4.5;0.8)]) == 0", 0.2 + 0.8 / 8),
    ],
)
def test_random_values(stoex, expected):
    assert chance_of(stoex) == pytest.approx(expected, rel=1e-12)


@pytest.mark.parametrize(
    ("stoex", "message"),
    [
        (" ", "is empty"),
        ("1 +", "ends too early"),
        ("1 < 2 < 3", "from '< 3' on"),
        ("1 $ 2", "from '$ 2' on"),
        ("n", "no characterisation"),
        ("n.VALUE AND true", "a whole number where a condition"),
        ("on.VALUE == 1", "where a condition"),
        ("IntPMF[(1.5;1)]", "where a whole number"),
        ("IntPMF[(1;0.5)(2;0.4)]", "sum to 0.9"),
        ("unknown.VALUE / 2", "may divide whole numbers"),
        ("(r.VALUE - 2) / 2", "not supported for random values"),
        ("Trunk(1)", "did you mean 'Trunc'"),
        ("Min(1)", "takes 2 arguments"),
        ("UniInt(1, 1000000000)", "apart"),
        ("1e999", "too large"),
        pytest.param("-" * 2000 + "1", "nested", id="deep"),
        pytest.param("-1" + " / 2" * 30, "too large", id="tripling"),
    ],
)
def test_errors_are_located(stoex, message):
    with pytest.raises(ModelError) as caught:
        text_of(stoex)
    assert message in str(caught.value)
    assert caught.value.diagnostics[0].position == PLACE


def test_variables_are_listed_once():
    text = "a.INNER.BYTESIZE * Max(ORDER.VALUE, a.INNER.BYTESIZE) // b.VALUE"
    assert variables(text) == ("a.INNER.BYTESIZE", "ORDER.VALUE")


def test_kinds_pass_through_cycles():
    texts = [("a.VALUE", "UniInt(1, 2)"), ("a.VALUE", "b.VALUE / 2"), ("b.VALUE", "a.VALUE + 1")]
    assert infer_kinds(texts) == dict.fromkeys(["a.VALUE", "b.VALUE"], Kind.INT | Kind.RANDOM)


@pytest.mark.parametrize(
    ("old", "new"),
    [
        ("", ""),
        ("pathmap://PCM_MODELS/", "../../plugin/org.palladiosimulator.pcm.resources/defaultModels/"),
        ("#show", "#//@interfaces__Repository.0/@signatures__Interface.0"),
        ("SoftwareInducedFailureType", "ResourceTimeoutFailureType"),
        ('id="near"', 'id="near" operatingSystem_ResourceContainer="ABSTRACT"'),
        ('branchProbability="0.6"', 'branchProbability="0.5999"'),
    ],
)
def test_a_whole_model_in_each_spelling(old, new, tmp_path):
    for name, text in FILES.items():
        (tmp_path / name).write_text(text.replace(old, new))
    # A reply is only lost after a success, and only a slow search is tried again.
    link = 0.99
    up = link * (0.95 * link + 0.05 * link * 0.95 * link)
    down = link * 0.75 * link
    loop = sum(share * (call + call**2) / 2 for share, call in [(0.9, up), (0.1, down)])
    result = load_beside(tmp_path / "m.system").predict()[0]
    assert result.complement == pytest.approx(0.6 * (1 - loop * 0.98), rel=1e-9)
