"""Drawings of flows and services, failures by type along a sweep, and the gaps of a growth plot."""

import re

import numpy as np
import pytest
from helpers.paths import EXAMPLES

import arcade
from arcade.api.model import loaded
from arcade.output.drawings.software import flow_steps
from arcade.output.html.graph_layout import laid_out
from arcade.output.html.inputs import inputs
from arcade.output.plots import growth
from arcade.output.plots.figures import styled
from arcade.output.text.sweeps import sweep_text
from arcade.software.growth.assessment import assess
from arcade.software.growth.history import History

FLOW = """
FLOW: run
START: a 1
STEP a fails 0.1: "<b>" 0.5, end 0.5
STEP "<b>" fails 0.2: a 0.25, end 0.75
"""
LINE = """
PARAM: p = 0.1
NODE: front
RESOURCES: cpu = true
NODE: back
RESOURCES: cpu = true
LINK: lan
NODES: front, back
FAILURE PROBABILITY: 0.2
SOFTWARE: Web
SERVICE get() { work fails logic p; call store.read() }
SERVICE unused() { work fails logic 0.5 }
SOFTWARE: Disk
SERVICE read() { work fails data 0.5 }
PRODUCT: near
INSTANCE: web = Web on front, disk = Disk on front
CONNECT: web.store -> disk
USAGE: web.get()
PRODUCT: far EXTENDS near
INSTANCE: disk = Disk on back, spare = Disk on back
"""


def drawn(text, **options):
    """The lines of each node by its title, and the label of each edge by its ends."""
    dot = arcade.loads(text).export("dot", **options)
    nodes = {
        n: label.split("\\n") for n, label in re.findall(r'^ +(n\d+) \[label="(.*?)",', dot, re.MULTILINE)
    }
    edges = re.findall(r'(n\d+) -> (n\d+) \[(?:label=" (.*?) ")?', dot)
    return {n[0]: n[1:] for n in nodes.values()}, {(nodes[a][0], nodes[b][0]): label for a, b, label in edges}


def blame(part, whole):
    return f"{part / whole:.1%} of failures"


def test_a_flow_is_drawn_by_default_with_its_probabilities():
    nodes, edges = drawn(FLOW)
    b, in_a, in_b = "&lt;b&gt;", 0.1, 0.9 * 0.5 * 0.2  # For each visit to a.
    assert nodes["a"] == ["fails 0.1", blame(in_a, in_a + in_b)]
    assert nodes[b] == ["fails 0.2", blame(in_b, in_a + in_b)]
    assert edges == {
        ("start", "a"): "1",
        ("a", b): "0.5",
        ("a", "end"): "0.5",
        (b, "a"): "0.25",
        (b, "end"): "0.75",
    }


def test_services_are_drawn_with_where_failures_arise():
    nodes, edges = drawn(LINE, product="far")
    failing = 1 - 0.9 * 0.8 * 0.5 * 0.8
    assert nodes["web.get"][:2] == ["Web on front", blame(0.1, failing)]
    assert nodes["disk.read"][:2] == ["Disk on back", blame(0.9 * 0.8 * 0.5, failing)]
    assert nodes["link lan"] == ["message loss 0.2", blame(0.9 * (0.2 + 0.8 * 0.5 * 0.2), failing)]
    assert "never called" in nodes["spare"] and "web.unused" not in nodes
    assert edges == {("users", "web.get"): "1", ("web.get", "disk.read"): "over lan"}
    assert drawn(LINE)[1]["web.get", "disk.read"] == ""


def test_services_are_the_default_unless_there_is_a_fault_tree():
    text = LINE + "COMPONENT: c\nTIME-TO-FAILURES: exp(1)\n"
    assert "web.get" in drawn(text)[0] and "web.get" not in drawn(text + "FT: c.down")[0]


def test_the_inputs_name_a_draw_by_what_takes_it_and_omit_a_certain_failure():
    body = "x = afresh(pmf(0: 0.5, 1: 0.5)); if x { work fails data 1 }; return normal(0, 1)"
    groups = inputs(loaded(arcade.loads(LINE.replace("work fails data 0.5", body))).system)
    (rows,) = (group.rows for group in groups if group.names == "disk.read")
    assert [row.what for row in rows] == ["distribution of x", "distribution of result"]


def test_a_usage_of_several_calls_is_a_scenario():
    usage = "USAGE: 0.25 { call web.get(); loop 2 { call disk.read() } }, 0.75 web.get()"
    edges = drawn(LINE.replace("USAGE: web.get()", usage))[1]
    assert (edges["users", "scenario 1"], edges["users", "web.get"]) == ("0.25", "0.75")
    assert {("scenario 1", "web.get"), ("scenario 1", "disk.read")} <= edges.keys()


def test_a_product_with_no_prediction_is_still_drawn():
    text = LINE.replace("work fails data 0.5", "x = pmf(0: 0.5, 1: 0.5); work fails data 0.5 / x")
    assert "no prediction" in arcade.loads(text).export("dot")
    assert drawn(text)[0]["disk.read"] == ["Disk on front"]


@pytest.mark.parametrize(
    ("to", "options", "message"),
    [
        ("dot", {"product": "fa"}, "did you mean 'far'"),
        ("dot", {"product": "far", "flow": "run"}, "--flow applies to --view flow only"),
        ("dot", {"product": "far", "view": "architecture"}, "--product applies to --view services only"),
        ("dot", {"view": "flow", "ft": "top"}, "--ft does not apply"),
        ("prism", {"product": "far"}, "--product applies to --to dot only"),
    ],
)
def test_options_that_do_not_fit_are_refused(to, options, message):
    with pytest.raises(arcade.UsageError, match=message):
        arcade.loads(LINE + FLOW).export(to, **options)


def test_a_drawing_of_software_says_what_it_leaves_out():
    assert "leaves out the product 'far' and the flow 'run'" in arcade.loads(LINE + FLOW).export("dot")
    assert "leaves out" not in arcade.loads(FLOW).export("dot")


@pytest.mark.parametrize("text", [FLOW, (EXAMPLES / "cheung.arc").read_text()], ids=["small", "tangled"])
def test_a_flow_runs_down_the_page_with_every_label_and_nothing_overlaps(text):
    drawing = flow_steps(*loaded(arcade.loads(text)).system.flows.values(), None)
    graph = laid_out(drawing, down=True)
    boxes = sorted((slot for slot in graph.slots if slot.node), key=lambda slot: slot.y)
    assert (boxes[0].node.title, boxes[-1].node.title) == ("start", "end")
    assert sum(bool(slot.lines) for slot in graph.slots if not slot.node) == len(drawing.edges)
    for one in graph.slots:
        assert 0 <= one.x <= graph.width - one.width and one.height / 2 <= one.y <= graph.height
        for other in graph.slots:
            is_beside = one.x + one.width <= other.x or other.x + other.width <= one.x
            assert one is other or is_beside or abs(one.y - other.y) >= (one.height + other.height) / 2


@pytest.mark.slow
def test_the_report_has_the_drawings_the_order_and_the_branches():
    text = LINE.replace("work fails data 0.5", "chance 0.375 { work fails data 0.5 }")
    page = arcade.loads(text + FLOW).report()
    assert len(re.findall(r'aria-label="(?:Product|Flow) ', page)) == 5  # 'far' has a link and a spare.
    assert "The order holds" in page and "<b></text>" not in page
    assert re.search(r"probability of the branch at line \d+</td><td>0.375", page)
    assert "probability of going to end</td><td>0.75" in page


def test_the_inputs_of_a_usage_are_listed_as_written():
    usage = """USAGE: 0.25 web.get(), 0.75 {
        tier = pmf("gold": 0.4, "tin": 0.6)
        if tier == "gold" & uniform(0, 8) > 5 { call disk.read() }
    }"""
    system = loaded(arcade.loads(LINE.replace("USAGE: web.get()", usage))).system
    (rows,) = (group.rows for group in inputs(system) if group.names == "usage")
    assert [row.value for row in rows] == ["0.25", "0.75", '"gold": 0.4, "tin": 0.6', "uniform(0, 8)"]


@pytest.mark.slow
def test_a_sweep_stacks_the_types_of_each_product():
    model, ps = arcade.loads(LINE), np.array([0.1, 0.3, 0.6])
    figure = model.plot(model.sweep({"p": list(ps)}, "predict"))
    panels = {axes.get_title("left"): axes for axes in figure.get_axes()}
    expected = {
        "near": {"logic": ps, "data": (1 - ps) * 0.5, "network": 0 * ps},
        "far": {"logic": ps, "data": (1 - ps) * 0.4, "network": (1 - ps) * 0.28},
    }
    for product, types in expected.items():
        below = np.zeros(3)
        assert len(panels[product].containers) == 3
        for bars in panels[product].containers:
            assert [bar.get_y() for bar in bars] == pytest.approx(below)
            assert [bar.get_height() for bar in bars] == pytest.approx(types[bars.get_label()])
            below += types[bars.get_label()]


@pytest.mark.slow
def test_a_point_that_failed_has_no_stack():
    model = arcade.loads(LINE)
    figure = model.plot(model.sweep({"p": [0.25, 2]}, "predict", product="near"))
    (logic,) = (bars for axes in figure.get_axes() for bars in axes.containers if bars.get_label() == "logic")
    assert [bar.get_height() for bar in logic] == pytest.approx([0.25, np.nan], nan_ok=True)


def test_a_sweep_marks_one_best_product_and_one_for_each_flow():
    model = arcade.loads(LINE + FLOW.replace("fails 0.1", "fails 0.5 - p"))
    text = sweep_text(model.sweep({"p": [0.1, 0.3]}, "predict"), "h", explain=False)
    assert [line.split()[:2] for line in text.splitlines() if "<- best" in line] == [
        ["0.1", "near"],
        ["0.3", "run"],
    ]


def gap_lines(history, model):
    with styled() as figure:
        growth._gaps(axes := figure.subplots(), assess(None, history, model), None)
    return {line.get_label(): line.get_xydata() for line in axes.get_lines()}


@pytest.mark.slow
def test_the_gaps_are_drawn_beside_the_fit():
    gaps = np.arange(1.0, 13) ** 2
    times, end = gaps.cumsum(), 700.0
    lines = gap_lines(History(times, end), "power")
    assert lines["reported"] == pytest.approx(np.column_stack([np.arange(1, 13), gaps]))
    assert lines["quiet since the last"] == pytest.approx(np.array([[13, 50]]))
    beta = 12 / np.log(end / times).sum()  # Crow's estimate.
    intensities = 12 * beta / end * (times / end) ** (beta - 1)
    assert lines["1 / intensity of power"][1:, 1] == pytest.approx(1 / intensities, rel=1e-5)


@pytest.mark.slow
def test_counts_give_the_mean_gap_of_each_period():
    lines = gap_lines(History(np.array([10.0, 20, 30, 40]), 40.0, np.array([5.0, 0, 4, 1])), "average")
    assert lines["reported"] == pytest.approx(np.array([[5, 2], [9, 5], [10, 10]]))
    assert lines["1 / intensity of average"][:, 1] == pytest.approx([4] * 4)
