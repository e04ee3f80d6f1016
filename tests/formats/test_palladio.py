"""Palladio files, against formulas. Each model is also exported, read again and predicted again."""

import math
import os
import re
from pathlib import Path

import pytest
from helpers.palladio import (
    action,
    annotation,
    behaviour,
    branch,
    call,
    component,
    composite,
    container,
    files,
    fork,
    iterate,
    loop,
    network,
    recovery,
    request,
    scenario,
    set_outputs,
    system,
    usages,
    user_branch,
    user_loop,
    work,
    write,
)
from helpers.paths import EXAMPLES

import arcade

COIN = "BoolPMF[(true;0.3)(false;0.7)]"
PAIR = {"assembly": system({"a": "A", "b": "B"}, {"a.next": "b"}), "places": {"a": "host", "b": "host"}}
APART = PAIR | {"places": {"a": "host", "b": "far"}}


@pytest.fixture(autouse=True)
def in_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def loaded(texts):
    return arcade.load(write(".", texts))


def failure(texts):
    model = loaded(texts)
    (result,) = model.predict()
    assert arcade.loads(model.export("arc")).predict()[0].complement == near(result.complement)
    return result.complement


def near(value):
    return pytest.approx(value, rel=1e-10, abs=0)


def given(inputs):
    return scenario(request(inputs=inputs))


def caller(*actions):
    return component("A", *actions, requires=["next"])


def test_resources_stand_still_and_fail_before_software():
    hardware = container("host", CPU=(90, 10), HDD=(80, 20))
    texts = files(component("A", work("CPU", bug=0.1, crash=0.2), work("CPU", "CPU")), hardware=hardware)
    assert failure(texts) == near(1 - 0.9 * 0.7)


def test_a_required_resource_is_needed_by_every_service_and_outside_its_recovery():
    actions = recovery(first=("", "second", work("CPU")), second=("CPU", ""))
    for required, expected in (((), 0), (("CPU",), 0.1)):
        hardware = container("host", required, CPU=(90, 10))
        assert failure(files(component("A", actions), hardware=hardware)) == near(expected)


@pytest.mark.parametrize(
    ("after", "expected"),
    [
        ([], 1 - 0.81 * 0.7),
        (["timeout"], 1 - 0.81 * 0.7 * (1 + 0.27 + 0.27**2)),
        (["timeout", "network"], (1 - 0.81 * 0.7) ** 3),
    ],
)
def test_a_call_is_retried_after_the_types_that_it_lists(after, expected):
    hardware = container("host") + container("far") + network("host far", 0.1)
    parts = caller(call("next", retries=2, after=after)), component("B", work(timeout=0.3))
    assert failure(files(*parts, hardware=hardware, **APART)) == near(expected)


def test_the_last_link_counts_and_a_missing_one_loses_nothing():
    parts = component("A", call("x"), call("y"), call("z"), requires="xyz"), component("B")
    texts = files(
        *parts,
        assembly=system({"a": "A", "b": "B", "c": "B", "d": "B"}, {"a.x": "b", "a.y": "c", "a.z": "d"}),
        hardware="".join(map(container, "pqrs")) + network("p q r", 0.1) + network("p r", 0.2),
        places=dict(zip("abcd", "pqrs", strict=True)),
    )
    assert failure(texts) == near(1 - 0.9**2 * 0.8**2)
    assert [w.message.split()[0] for w in loaded(texts).warnings] == ["no", "several"]


def test_a_failure_goes_only_to_the_alternatives_of_its_own_behaviour():
    actions = recovery(
        first=("", "left right", work(bug=0.1, timeout=0.2, crash=0.3)),
        left=("bug", "last", work(timeout=0.4, crash=0.5)),
        right=("timeout", "", work(bug=0.6)),
        last=("crash", "", work(crash=0.7)),
    )
    assert failure(files(component("A", actions))) == near(0.1 * (0.4 + 0.5 * 0.7) + 0.2 * 0.6 + 0.3)


def test_forks_iterators_and_branches():
    actions = fork([work(bug=0.1)], [iterate(branch((0.25, work(bug=0.2)), (0.75,), (0, loop("x.VALUE"))))])
    usage = given({"items.NUMBER_OF_ELEMENTS": "IntPMF[(1;0.5)(3;0.5)]"})
    assert failure(files(component("A", actions), usage=usage)) == near(1 - 0.9 * (0.95 + 0.95**3) / 2)


def risky(name):
    return branch((name, work(bug=0.5)), (f"NOT {name}",))


def shares_a_draw(texts):
    return any("more than once" in warning.message for warning in loaded(texts).warnings)


X, INNER = "x.VALUE", "items.INNER.VALUE"
# Two tests of the coin, with one draw and with two.
AGREE, APART_DRAWS = 0.3 * 0.75, 1 - 0.85**2


@pytest.mark.parametrize(
    ("actions", "expected", "is_told"),
    [
        ([risky(X)], 0.15, False),
        ([branch((0.5, risky(X)), (0.5, risky(X)))], 0.15, False),
        ([risky(X), call("next", inputs={X: X})], AGREE, True),
        ([loop(2, risky(X))], AGREE, True),
        ([loop(2, call("next", inputs={X: COIN}))], APART_DRAWS, False),
        ([call("next", inputs={X: X}, retries=1, after=["bug"])], 0.3 * 0.25, True),
        ([call("next", inputs={X: COIN}, retries=1, after=["bug"])], 0.15**2, False),
        ([call("next", "put", results={"y.VALUE": "RETURN.VALUE"}), loop(2, risky("y.VALUE"))], AGREE, True),
        ([risky(INNER), risky(INNER)], APART_DRAWS, False),
        ([call("next", "get", inputs={X: INNER})], AGREE, True),
        ([iterate(risky(INNER)), risky(INNER)], 1 - 0.85**3, False),
        ([iterate(risky(INNER), call("next", inputs={X: INNER}))], 1 - (1 - AGREE) ** 2, True),
        ([iterate(iterate(risky(INNER)))], 1 - (1 - AGREE) ** 2, True),
        ([risky("k.VALUE"), risky("k.VALUE")], APART_DRAWS, False),
        ([call("next", "get", inputs={X: "k.VALUE"})], AGREE, True),
    ],
)
def test_a_value_is_drawn_where_the_simulators_draw_it(actions, expected, is_told):
    parts = (
        component("A", *actions, requires=["next"], parameters={"k.VALUE": COIN}),
        component("B", risky(X), get=[risky(X), risky(X)], put=[set_outputs({"RETURN.VALUE": COIN})]),
    )
    texts = files(*parts, usage=given({X: COIN, INNER: COIN, "items.NUMBER_OF_ELEMENTS": 2}), **PAIR)
    assert failure(texts) == near(expected)
    assert shares_a_draw(texts) == is_told


def test_afresh_in_the_export_gives_the_number_of_the_analyser():
    test = branch(("x.VALUE == 1", work(bug=0.5)), ("x.VALUE == 2",))
    model = loaded(files(component("A", test, test), usage=given({X: "IntPMF[(1;0.3)(2;0.7)]"})))
    edited = re.sub(r"pmf\(.*?\)", r"afresh(\g<0>)", model.export("arc"))
    assert arcade.loads(edited).predict()[0].complement == near(APART_DRAWS)


@pytest.mark.parametrize(
    ("value", "guards"),
    [
        ("IntPMF[(1;0.2)(2;0.3)(3;0.5)]", ["x.a.VALUE < 2", "x.a.VALUE == 2", "x.a.VALUE > 2"]),
        ('EnumPMF[("x_a";0.2)("b";0.3)("c";0.5)]', [f'x.a.VALUE == "{v}"' for v in ("x_a", "b", "c")]),
        (
            "UniDouble(0.0, 1.0)",
            ["x.a.VALUE < 0.2", "x.a.VALUE >= 0.2 AND x.a.VALUE < 0.5", "x.a.VALUE >= 0.5"],
        ),
        ("1", [f"BoolPMF[(true;{p})(false;{1 - p})]" for p in (0.2, 0.3, 0.5)]),
        ("1", ["IntPMF[(1;0.2)(2;0.8)] < 2", f"{COIN} OR false", "NOT (UniInt(1, 2) == UniInt(1, 2))"]),
        (
            "BoolPMF[(true;0.5)(false;0.5)]",
            [f"x.a.VALUE AND UniInt(1, 5) {t}" for t in ("< 3", "> 2")] + ["NOT x.a.VALUE"],
        ),
    ],
)
def test_each_arm_has_the_probability_of_its_guard(value, guards):
    arms = [(guard, work(bug=p)) for guard, p in zip(guards, (0.1, 0.01, 0.001), strict=True)]
    texts = files(component("A", branch(*arms)), usage=given({"x.a.VALUE": value}))
    assert failure(texts) == near(0.02 + 0.003 + 0.0005)
    assert len(loaded(texts).warnings) == shares_a_draw(texts) == ("UniDouble" in value)


@pytest.mark.parametrize(
    ("value", "guards", "message"),
    [
        ("UniInt(1, 30)", ["x.VALUE < 10", "x.VALUE < 20"], "if x.VALUE is 9, and only the first"),
        ("UniDouble(0, 1)", ["x.VALUE < 0.6", "x.VALUE > 0.5"], "if x.VALUE is 0.55,"),
        ('EnumPMF[("a";0.5)("c";0.5)]', ['x.VALUE <> "a"', 'x.VALUE <> "c"'], 'is "other"'),
        (COIN, ["x.VALUE", "true"], "if x.VALUE is true"),
        ("BoolPMF[(true;0.333)(false;0.666)]", ["x.VALUE"], "sum to 0.999, and are scaled"),
    ],
)
def test_doubtful_guards_are_told(value, guards, message):
    arms = [(guard, work(bug=0.1)) for guard in guards]
    (warning,) = loaded(files(component("A", branch(*arms)), usage=given({X: value}))).warnings
    assert message in warning.message


@pytest.mark.parametrize(
    ("count", "shares"),
    [
        ("Trunc(x.VALUE)", [0.2, 0.4, 0.4]),
        ("Trunc(items.INNER.VALUE)", [0.2, 0.4, 0.4]),
        ("Ceil(x.VALUE / 2)", [0, 0.6, 0.4]),
        ("Trunc(x.VALUE) + 1", [0, 0.2, 0.4, 0.4]),
        ("Round(x.VALUE)", [0.1, 0.3, 0.4, 0.2]),
        ("Trunc(DoublePDF[(10;0.2)(30;0.8)] * 0.1)", [0.2, 0.4, 0.4]),
        ("Trunc(Exp(2))", [math.exp(-2 * n) * (1 - math.exp(-2)) for n in range(30)]),
    ],
)
def test_a_continuous_value_counts_rounds_once_it_is_rounded(count, shares):
    usage = given(dict.fromkeys([X, INNER], "DoublePDF[(1;0.2)(3;0.8)]"))
    expected = sum(share * (1 - 0.9**n) for n, share in enumerate(shares))
    here = caller(loop(count, work(bug=0.1)))
    for first in (here, caller(call("next", inputs={"n.VALUE": count}))):
        texts = files(first, component("B", loop("n.VALUE", work(bug=0.1))), usage=usage, **PAIR)
        assert failure(texts) == near(expected)
        assert not shares_a_draw(texts)


def test_a_drawn_value_that_may_be_negative_can_be_divided():
    def pages(name):
        first = call("next", inputs={"n.VALUE": f"({name} - 1) / 2 + 2"})
        parts = (
            component("A", first, requires=["next"], parameters={"k.VALUE": "UniInt(0, 5)"}),
            component("B", loop("n.VALUE / 2", work(bug=0.1))),
        )
        return files(*parts, usage=given(dict.fromkeys([X, INNER], "UniInt(0, 5)")), **PAIR)

    assert failure(pages(X)) == near((5 * 0.1 + 0.19) / 6)
    for name in (INNER, "k.VALUE"):
        with pytest.raises(arcade.ModelError, match="not supported for random"):
            loaded(pages(name))


def test_what_only_the_simulators_let_fail_is_told():
    wait = action("seff:AcquireAction", attributes='timeout="true"')
    texts = files(component("A", wait, work("CPU").replace("InternalAction", "ReleaseAction")))
    told = " ".join(warning.message for warning in loaded(texts).warnings)
    assert "never times out" in told
    assert "only the demands of an internal action" in told


def test_a_request_fails_where_no_guard_holds():
    texts = files(component("A", branch(("x.VALUE", work(bug=0.5)))), usage=given({"x.VALUE": COIN}))
    assert loaded(texts).predict()[0].failures == {"bug": near(0.15), "no_branch_applies": near(0.7)}


def test_a_variable_needs_a_value_only_where_a_request_reads_it():
    parts = (
        caller(call("next", inputs={"x.VALUE": "x.VALUE", "n.VALUE": "n.VALUE + 1"})),
        component("B", branch(("x.VALUE", work(bug=0.5)), ("NOT x.VALUE", loop("n.VALUE", work(bug=0.1))))),
    )
    assert failure(files(*parts, usage=given({"x.VALUE": "true"}), **PAIR)) == near(0.5)
    model = loaded(files(*parts, usage=given({"x.VALUE": COIN}), **PAIR))
    assert "no 'n.VALUE'" in model.warnings[0].message
    with pytest.raises(arcade.ModelError, match=r"m.repository.*undefined"):
        model.predict()


def test_results_come_back_from_the_arm_that_ran():
    def outputs(count, size):
        return set_outputs({"RETURN.VALUE": count, "RETURN.BYTESIZE": size, "RETURN.TYPE": "not ( parsed"})

    results = {
        "n.VALUE": "RETURN.VALUE",
        "m.VALUE": "RETURN.VALUE + RETURN.BYTESIZE",
        "t.TYPE": "RETURN.TYPE",
    }
    parts = (
        caller(call("next", results=results), loop("n.VALUE", work(bug=0.1)), loop("m.VALUE", work(bug=0.2))),
        component("B", branch((0.4, outputs(1, 2)), (0.6, outputs(0, 1)))),
    )
    assert failure(files(*parts, **PAIR)) == near(1 - 0.4 * 0.9 * 0.8**3 - 0.6 * 0.8)


def test_a_round_reads_the_result_of_the_round_before():
    step = call("next", inputs={"n.VALUE": "n.VALUE"}, results={"n.VALUE": "RETURN.VALUE"})
    parts = (
        caller(loop(3, loop("n.VALUE", work(bug=0.1)), step)),
        component("B", set_outputs({"RETURN.VALUE": "2 * n.VALUE"})),
    )
    assert failure(files(*parts, usage=given({"n.VALUE": 1}), **PAIR)) == near(1 - 0.9**7)


def test_what_cannot_change_the_answer_is_not_parsed():
    actions = work("CPU", demand="(((", bug=0.1), loop("nobody.VALUE", work("CPU"))
    texts = files(
        component("A", *actions), hardware=container("host", CPU=(0, 0)), usage=given({"x.VALUE": "]["})
    )
    assert failure(texts) == near(0.1)
    assert ["only affects timing" in warning.message for warning in loaded(texts).warnings] == [True]


def test_an_internal_behaviour_runs_in_place():
    tag = "resourceDemandingInternalBehaviours"
    inner = behaviour(tag, [loop("n.VALUE", work(bug=0.1))]).replace(f"<{tag}>", f'<{tag} id="inner">')
    inputs = usages("inputVariableUsages__CallAction", {"n.VALUE": 3})
    whole = component(
        "A", action("seff:InternalCallAction", inputs, 'calledResourceDemandingInternalBehaviour="inner"')
    )
    assert failure(files(whole.replace("</serviceEffect", inner + "</serviceEffect"))) == near(1 - 0.9**3)


def test_component_parameters_and_their_overrides():
    data = usages("userDataParameterUsages_UserData", {"n.VALUE": "IntPMF[(0;0.5)(8;0.5)]"})
    data = f'<userData_UsageModel><assemblyContext_userData href="m.system#d"/>{data}</userData_UsageModel>'
    texts = files(
        component("A", call("x", inputs={"n.VALUE": 99}), call("y"), call("z"), requires="xyz"),
        component("B", loop("n.VALUE", work(bug=0.1)), parameters={"n.VALUE": 1}),
        assembly=system(
            {"a": "A", "b": "B", "c": "B", "d": "B"},
            {"a.x": "b", "a.y": "c", "a.z": "d"},
            settings={"c": {"n.VALUE": 2}, "d": {"n.VALUE": 4}},
        ),
        places=dict.fromkeys("abcd", "host"),
        usage=scenario(request()) + data,
    )
    assert failure(texts) == near(1 - 0.9**3 * (1 + 0.9**8) / 2)


def test_one_composite_on_two_containers():
    texts = files(
        component("A", work("CPU"), call("next"), requires=["next"]),
        component("B", work(bug=0.3)),
        composite("C", {"inner": "A"}, {"inner.next": "out"}, ["out"]),
        assembly=system({"c": "C", "d": "C", "b": "B"}, {"c.out": "d", "d.out": "b"}),
        hardware=container("host", CPU=(9, 1)) + container("far", CPU=(8, 2)) + network("host far", 0.05),
        places={"c": "host", "d": "far", "b": "far"},
    )
    assert failure(texts) == near(1 - 0.9 * 0.95**2 * 0.8 * 0.7)


def test_the_parts_of_a_subsystem_are_allocated_one_by_one():
    texts = files(
        caller(call("next")),
        component("B"),
        composite("S", {"p": "A", "q": "B"}, {"p.next": "q"}, kind="subsystem:SubSystem"),
        assembly=system({"s": "S"}),
        hardware=container("host") + container("far", ["HDD"], HDD=(8, 2)) + network("host far", 0.05),
        places={"m.repository#p": "host", "m.repository#q": "far"},
    )
    assert failure(texts) == near(1 - 0.95**2 * 0.8)


def test_a_call_out_of_the_system_fails_as_annotated():
    assembly = system({"a": "A"}, {"a.next": "bank"}, ["bank"]) + annotation("bank", "get", CPU=0.1, bug=0.2)
    actions = call("next", "get", retries=1, after=["CPU"]), call("next", "put")
    assert failure(files(caller(*actions), assembly=assembly)) == near(0.2 + 0.1 * 0.3)


def test_a_signature_of_another_interface_is_matched_by_its_name():
    texts = files(caller(call("next", "put")), component("B", get=[work(bug=0.1)]), **PAIR)
    assert "has no behaviour" in loaded(texts).warnings[0].message
    texts["m.repository"] = texts["m.repository"].replace('entityName="put"', 'entityName="get"')
    assert failure(texts) == near(0.1)


def test_each_scenario_is_a_product_whose_calls_share_the_hardware():
    visit = request(), user_branch((0.4, user_loop(2, request("get"))), (0.6, action("usagemodel:Delay")))
    texts = files(
        component("A", work("CPU", bug=0.1), get=[work("CPU", bug=0.2)]),
        hardware=container("host", CPU=(3, 1)),
        usage=scenario(*visit, name="a long visit")
        + scenario(request("get"), name="2")
        + scenario(name="idle"),
    )
    model = loaded(texts)
    for copy in (model, arcade.loads(model.export("arc")), arcade.loads(model.export("xml"))):
        found = {result.name: result.complement for result in copy.predict()}
        assert found == {
            "a_long_visit": near(1 - 0.75 * 0.9 * (0.4 * 0.64 + 0.6)),
            "_2": near(0.4),
            "idle": 0,
        }


def test_failure_data_are_parameters_and_another_file_can_add_a_crew():
    paths = write(
        ".", files(component("A", work("CPU", "HDD")), hardware=container("host", CPU=(9, 1), HDD=(9, 1)))
    )
    assert arcade.load(paths[::-1], {"host_CPU_MTTR": 9}).predict()[0].value == near(0.5 * 0.9)
    Path("crew.arc").write_text("RU: crew\nCOMPONENTS: host_CPU, host_HDD\nSTRATEGY: FCFS\n")
    assert arcade.load([*paths, "crew.arc"]).predict()[0].value == near(1 / (1 + 2 / 9 + 2 / 81))


def test_a_sweep_takes_each_allocation_with_the_usage_model():
    texts = files(
        component("A", work("CPU", bug=0.1)), hardware=container("host", CPU=(9, 1)) + container("far")
    )
    texts["far.allocation"] = texts["m.allocation"].replace("#host", "#far")
    rows = arcade.sweep([*write(".", texts), "m.repository"], {"A_run_failure": [0.2, 0.5]}, "predict")
    assert [row.value for row in rows] == [near(0.9 * 0.8), near(0.9 * 0.5), near(0.8), near(0.5)]


def test_alternatives_that_multiply_are_refused(monkeypatch):
    monkeypatch.setattr("arcade.formats.palladio.behaviours.MAX_BEHAVIOURS", 50)
    levels = {
        f"{side}{n}": (kind, f"l{n + 1} r{n + 1}" if n < 30 else "", work(bug=0.1, crash=0.1))
        for n in range(31)
        for side, kind in (("l", "bug"), ("r", "crash"))
    }
    with pytest.raises(arcade.ModelError, match="more than 50 behaviours"):
        loaded(files(component("A", recovery(**levels))))


def test_a_linked_file_is_not_written_over():
    with pytest.raises(arcade.UsageError, match="will not write"):
        loaded(files(component("A"))).export("arc", "m.repository")


@pytest.mark.parametrize(
    ("place", "address"),
    [
        ("shared parts/m.repository", "../shared%20parts/m.repository"),
        ("Parts/sub/m.repository", "platform:/resource/Parts/sub/m.repository"),
        ("app/sub/m.repository", "platform:/resource/Renamed/sub/m.repository"),
    ],
)
def test_links_to_other_folders(place, address):
    texts = files(component("A", work(bug=0.1)))
    moved = {place: texts.pop("m.repository")}
    moved |= {f"app/{name}": text.replace("m.repository", address) for name, text in texts.items()}
    paths = write(".", moved)
    assert arcade.load([*paths, place]).predict()[0].complement == near(0.1)
    if place.startswith("app"):
        assert failure(moved) == near(0.1)
    else:
        with pytest.raises(arcade.ModelError, match="not in the folder of a file that was named"):
            arcade.load(paths)


@pytest.mark.parametrize(
    "address",
    [
        "../m.system",
        "sub/%2E%2E/../m.system",
        "{}/m.system",
        "platform:/resource/x/../m.system",
        "way/m.system",
    ],
)
def test_a_link_never_leaves_the_folder(address, tmp_path):
    texts = files(component("A"))
    moved = {"m.system": texts.pop("m.system")}
    moved |= {
        f"app/{name}": text.replace("m.system", address.format(tmp_path)) for name, text in texts.items()
    }
    paths = write(".", moved)
    if address.startswith("way"):
        Path("app/way").symlink_to(tmp_path)
    with pytest.raises(arcade.ModelError, match="not in the folder"):
        arcade.load(paths)


def test_an_allocation_need_not_name_its_environment():
    hardware = container("host") + container("far") + network("host far", 0.1)
    texts = files(caller(call("next")), component("B"), hardware=hardware, **APART)
    texts["m.allocation"] = re.sub("<targetRes.*?>", "", texts["m.allocation"])
    assert failure(texts) == near(0.19)


def test_version_4_with_a_default_namespace_and_a_profile():
    def old(text):
        text = re.sub(r"palladiosimulator.org(.*)/5.2", r"sdq.ipd.uka.de\1/4.0", text)
        text = re.sub(r'(?<=xsi:type=")\w+:|pcm:|:pcm', "", text)
        text = text.replace("linkingResources__ResourceEnvironment", "linkingresource")
        text = text.replace("assemblyContexts__", "childComponentContexts_")
        return re.sub(
            r"(?s)(\?>)(.*)", r'\1<x:XMI xmlns:x="http://www.omg.org/XMI">\2<profile/></x:XMI>', text
        )

    texts = files(
        component("A", iterate(work(bug=0.1))),
        usage=given({"items.NUMBER_OF_ELEMENTS": 2}),
        hardware=container("host") + network("host", 0.1),
    )
    assert failure({name: old(text) for name, text in texts.items()}) == near(0.19)


@pytest.mark.parametrize(
    ("name", "old", "new", "message"),
    [
        ("m.allocation", "m.system#/", "https://example.invalid/m.system#/", "only links to local files"),
        ("m.allocation", "m.system#/", "gone.system#/", "no such file"),
        ("m.allocation", "m.system#a", "m.system#nobody", "has no element 'nobody'"),
        ("m.allocation", "m.system#/", "m.repository#/", "Repository cannot be read here"),
        ("m.repository", "seff:InternalAction", "seff:EmitEventAction", "EmitEventAction cannot be read"),
        ("m.repository", "failureProbability", "failureProbabilty", "unknown feature"),
        ("m.repository", '"0.1"', '"1.5"', "must be from 0 to 1"),
        ("m.repository", '"0.75"', '"0.7"', "sum to 0.95"),
        ("m.resourceenvironment", 'MTTF="9"', 'MTTF="NaN"', "must be a number"),
    ],
)
def test_a_mistake_is_located(name, old, new, message):
    actions = branch((0.25, work("CPU", bug=0.1)), (0.75,))
    texts = files(component("A", actions), hardware=container("host", CPU=(9, 1)))
    texts[name] = texts[name].replace(old, new)
    with pytest.raises(arcade.ModelError, match=message) as caught:
        loaded(texts)
    at = caught.value.diagnostics[0].position
    assert os.path.basename(at.file) == name
    assert ("BranchAction" if "sum" in message else new) in texts[name].splitlines()[at.line - 1]


@pytest.mark.parametrize(
    ("texts", "message"),
    [
        (files(caller(call("next")), assembly=system({"a": "A"}, {"a.next": "a"})), "calls itself"),
        (files(composite("A", {"p": "A"})), "contains itself"),
        (
            files(
                caller(fork([call("next", results={X: "RETURN.VALUE"})], [risky(X)])),
                component("B", set_outputs({"RETURN.VALUE": "true"})),
                usage=given({X: "false"}),
                **PAIR,
            ),
            "set in a forked behaviour",
        ),
        (files(component("A", loop("n.VALUE", work(bug=0.1)))), "no 'n.VALUE'"),
        (files(caller(call("next")), component("B"), assembly=PAIR["assembly"]), "allocated to no"),
        (files(component("A", recovery(p=("bug", "p", work(bug=0.1))))), "its own alternatives"),
        (files(caller(call("next", retries=10**6)), component("B"), **PAIR), "up to 1,000"),
    ],
)
def test_a_model_without_a_meaning_is_refused(texts, message):
    with pytest.raises(arcade.ModelError, match=message):
        loaded(texts)


def test_one_file_alone_says_what_is_missing():
    with pytest.raises(arcade.ModelError, match="also needs a usage model"):
        arcade.load(write(".", files(component("A")))[0])


def test_the_example():
    model = arcade.load([EXAMPLES / "palladio" / f"tickets.{kind}" for kind in ("allocation", "usagemodel")])
    seat = 1 - (1 - 0.9999**2 * 0.99) ** 2
    assert model.predict()[0].value == near(20000 / 20002 * 30000 / 30006 * (0.7 * seat + 0.3 * seat**4))
