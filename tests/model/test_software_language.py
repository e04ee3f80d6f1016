"""Services and products: what the text means, and what is refused and where."""

import pytest
from helpers.malformed.services import PRODUCT, model
from helpers.paths import CASES

from arcade.formats.load import build_system, read_file, read_text
from arcade.model import expr, walk
from arcade.model.expr import Atom
from arcade.model.software import elements
from arcade.support.errors import ModelError, UsageError

STORE = CASES / "store.arc"


def load(text, **params):
    return build_system(read_text(text), params)


def body_of(body, keys="", **params):
    return load(model(body, keys), **params).products["p"].instances["a"].services["run"].body


def value(expression, **values):
    return float(walk.substitute([expression], lambda leaf: expr.const(values.get(leaf.data, leaf.value)))[0])


def test_the_store_is_resolved():
    system = build_system(read_file(STORE))
    assert not system.warnings
    standard, cached, tolerant = system.products.values()
    assert standard.instances["store"].settings == {"hit_rate": 0}
    assert cached.instances["store"].settings == {"hit_rate": 0.6}
    assert cached.instances["store"].roles == {"data": "database"}
    assert tolerant.instances["store"].roles == {"data": "failover"}
    assert set(tolerant.links) == {("web", "db[1]"), ("db[1]", "web"), ("web", "db[2]"), ("db[2]", "web")}
    assert tolerant.nodes["db[2]"].resources["disk"] is expr.not_(expr.atom(Atom("db_disk[2]", "down")))
    download, upload = tolerant.usage
    assert (download.probability.value, upload.probability.value) == (0.8, 0.2)
    draw, call = download.body
    assert [(v.value, p.value) for v, p in draw.outcomes] == [(1, 0.25), (13, 0.75)]
    assert call.arguments == {"files": elements.local(draw.target)}


def test_keywords_are_names_elsewhere():
    steps = body_of("work = 1; call = work; loop = call\nelse = loop\nnode = else\nreturn node")
    assert [step.target for step in steps[:-1]] == ["work", "call", "loop", "else", "node"]


def test_a_pmf_may_span_lines():
    product = PRODUCT.replace("x = 2", "x = pmf(\n1: 0.5,\n2: 0.5)")
    found = load(model("y = pmf(\n3: 0.5,\n4: 0.5\n)", product=product)).products["p"]
    assert [v.value for v, _ in found.usage[0].body[0].outcomes] == [1, 2]
    assert [v.value for v, _ in found.instances["a"].services["run"].body[0].outcomes] == [3, 4]


def test_each_pmf_is_drawn_on_its_own_before_its_statement():
    first, second, loop = body_of("loop pmf(1: 0.5, 2: 0.5) + 10 * pmf(1: 0.5, 2: 0.5) { work }")
    assert value(loop.count, **{first.target: 1, second.target: 2}) == 21


def test_rounding_does_not_move_a_whole_number():
    up, down, rest = body_of("y = ceil(0.07 * x); z = floor(0.29 * x); m = mod(0.29 * x, 1)")
    assert value(rest.value, x=100) == pytest.approx(0, abs=1e-13)
    assert (value(up.value, x=100), value(down.value, x=100), value(up.value, x=101)) == (7, 29, 8)


def test_arms_that_sum_to_one_leave_no_other_path():
    chance, _ = body_of("chance 1 - 1e-15 { y = 1 } or 1e-15 { y = 2 }\nreturn y")
    ((share, (rare,)),) = chance.arms
    assert (share.value, rare.value.value, chance.otherwise[0].value.value) == (1e-15, 2, 1)


def test_an_arm_that_the_settings_rule_out_is_dropped():
    (work,) = body_of("if k > 0 { work uses gpu fails a 1 / k } else { work uses cpu }", "SETTINGS: k = 0")
    assert work.resources == ("cpu",)


def test_optional_roles():
    products = PRODUCT + "PRODUCT: q EXTENDS p\nCONNECT: a.r -> b\nPRODUCT: s EXTENDS q\nCONNECT: a.r -> none"
    system = load(model("if connected(r) & x > 1 { call r.put() }", "OPTIONAL ROLES: r", products))
    made = [product.instances["a"] for product in system.products.values()]
    assert [(a.roles["r"], len(a.services["run"].body)) for a in made] == [(None, 0), ("b", 1), (None, 0)]


def test_composites_are_flattened():
    outer = """
        SOFTWARE: Pair
        SETTINGS: k = 1
        INSTANCE: one = A(k = 2 * k), two = A, own = B on n[2]
        CONNECT: one.r -> own, two.r -> out
        SERVICE go() { call one.run(x = 1); call two.run(x = 2) }
        SOFTWARE: Top
        INSTANCE: pair = Pair(k = 5)
        CONNECT: pair.out -> far
        SERVICE go() { call pair.go() }
        PRODUCT: p
        INSTANCE: t = Top on n[1], b = B on n[2]
        CONNECT: t.far -> b
        USAGE: t.go()
    """
    made = load(model("call r.put()", "SETTINGS: k = 3", outer)).products["p"].instances
    assert {
        name: (i.node, i.settings.get("k"), i.roles.get("r")) for name, i in made.items() if "pair." in name
    } == {
        "t.pair.one": ("n[1]", 10, "t.pair.own"),
        "t.pair.two": ("n[1]", 3, "b"),
        "t.pair.own": ("n[2]", None, None),
    }


def test_a_product_moves_and_replaces_instances():
    more = """CONNECT: a.r -> b
        PRODUCT: moved EXTENDS p
        INSTANCE: b = B on n[1]
        PRODUCT: replaced EXTENDS moved
        INSTANCE: a = B
        USAGE: a.put()"""
    base, moved, replaced = load(model("call r.put()", product=PRODUCT + more)).products.values()
    assert base.links and not moved.links and list(moved.nodes) == ["n[1]"]
    assert (replaced.instances["a"].node, replaced.instances["a"].roles) == ("n[1]", {})
    assert [request.name for request in replaced.usage] == ["a.put"]


def test_every_number_can_be_set():
    text = """
        NODE: n[1..last]
        LINK: lan
        NODES: n[*]
        FAILURE PROBABILITY: lost
        SOFTWARE: A
        SETTINGS: k = default, m = 0
        SERVICE run(x) { work fails a pmf(fault: 1) }
        PRODUCT: p
        INSTANCE: a = A(m = given) on n[last]
        USAGE: share a.run(x = size), 1 - share a.run(x = 0)
    """
    given = {"last": 2, "lost": 0.1, "default": 3, "fault": 0.2, "given": 4, "share": 0.25, "size": 7}
    product = load(text, **given).products["p"]
    a = product.instances["a"]
    assert (a.node, a.settings) == ("n[2]", {"k": 3, "m": 4})
    assert a.services["run"].body[0].outcomes[0][0].value == 0.2
    assert [(r.probability.value, r.body[0].arguments["x"].value) for r in product.usage] == [
        (0.25, 7),
        (0.75, 0),
    ]


@pytest.mark.parametrize("name", ["k", "x", "y", "r"])
def test_a_name_of_the_service_cannot_be_set(name):
    with pytest.raises(UsageError, match="no such parameter"):
        body_of("y = x + k; if connected(r) { return y }", "SETTINGS: k = 1\nOPTIONAL ROLES: r", **{name: 1})


@pytest.mark.parametrize(
    ("body", "idle"),
    [
        ("try { call r.put() } catch lost, network { work uses cpu } catch cpu { }", None),
        ("try { work uses cpu } catch cpu, network { }", "'network'"),
        ("try { call r.put() } catch lost { } catch lost { }", "'lost'"),
    ],
)
def test_a_catch_that_nothing_reaches(body, idle):
    expected = [f"no failure of type {idle} can reach this catch"] if idle else []
    assert [warning.message for warning in load(model(body)).warnings] == expected


def test_only_a_component_that_no_node_reads_is_unread():
    parts = "".join(f"COMPONENT: {name}\nTIME-TO-FAILURES: exp(1)\n" for name in ("n", "idle"))
    system = load(parts + model("work uses cpu").replace("cpu = true", "cpu = n"))
    assert [warning.message for warning in system.warnings] == ["nothing reads 'idle'"]


@pytest.mark.slow
def test_no_damage_to_the_store_gives_a_traceback_or_an_error_without_a_place():
    text = STORE.read_text()
    refused = 0
    for cut in range(text.index("NODE"), len(text), 5):
        try:
            load(text[:cut] + text[cut + 1 :])
        except ModelError as error:
            assert all(diagnostic.position for diagnostic in error.diagnostics), str(error)
            refused += 1
    assert refused > 100
