"""Whether the order of products survives a change in each input."""

import json

import pytest
from click.testing import CliRunner

import arcade
from arcade.cli.main import cli
from arcade.studies.report import levers

pytestmark = pytest.mark.slow

# With u the unavailability of a machine: 'single' fails with 1 - (1 - u)(1 - q), and 'pair' with
# 1 - (1 - u^2)(1 - q)(1 - g), since its switch may fail.
LINE = """
PARAM: g = 0.06
COMPONENT: machine[1..2]
TIME-TO-FAILURES: exp(1)
TIME-TO-REPAIRS: exp(9)
NODE: host
RESOURCES: one = machine[1].up, either = machine[1].up | machine[2].up
SOFTWARE: App
SETTINGS: doubled = 0
SERVICE run() {
    if doubled { work uses either fails logic g } else { work uses one }
    work fails logic 0.01
}
PRODUCT: single
INSTANCE: app = App on host
USAGE: app.run()
PRODUCT: pair EXTENDS single
INSTANCE: app = App(doubled = 1) on host
"""
PLAIN = """
NODE: host
RESOURCES: cpu = true
SOFTWARE: A
SERVICE run() { %s }
SOFTWARE: B
SERVICE run() { %s }
PRODUCT: a
INSTANCE: x = A on host
USAGE: x.run()
PRODUCT: b EXTENDS a
INSTANCE: x = B on host
"""


def failing(u=0.1, q=0.01, g=0.06):
    return pytest.approx({"single": 1 - (1 - u) * (1 - q), "pair": 1 - (1 - u * u) * (1 - q) * (1 - g)})


def ranking(text, factor=2, time=None):
    return arcade.loads(text).sensitivity("predict", time, ranking=factor)


def rows(found, kind, value):
    down, up = (row for row in found.results if (row.kind, row.value) == (kind, value))
    return down, up


def test_each_change_is_solved_and_each_crossing_found():
    found = ranking(LINE)
    assert [result.name for result in found.base] == ["pair", "single"]
    down, up = rows(found, "parameter", 0.06)
    assert (down.complements, down.order, down.overtaken) == (failing(g=0.03), ("pair", "single"), {})
    assert (up.complements, up.order) == (failing(g=0.12), ("single", "pair"))
    # They are equal where (1 + u)(1 - g) = 1.
    assert up.overtaken == {"pair": {"single": pytest.approx(1 - 1 / 1.1, rel=1e-5)}}
    down, up = rows(found, "failure_rate", 1)
    assert down.name == "machine[1..2]"
    assert (down.complements, up.complements) == (failing(u=0.5 / 9.5), failing(u=2 / 11))
    u = 1 / 0.94 - 1
    assert down.overtaken["pair"]["single"] == pytest.approx(9 * u / (1 - u), rel=1e-5)
    assert rows(found, "repair_rate", 9)[1].overtaken["pair"]["single"] == pytest.approx(1 / u - 1, rel=1e-5)


def test_a_statement_changes_in_every_product_whatever_its_number_there():
    found = ranking(LINE)
    down, up = rows(found, "work", 0.01)
    assert (down.complements, up.complements) == (failing(q=0.005), failing(q=0.02))
    assert found.results[-2:] == (down, up)


def test_a_statement_changes_in_every_instance_and_a_link_in_every_product():
    text = PLAIN % ("work fails f 0.1", "call one.run(); call two.run()")
    text += "INSTANCE: y = A on host, z = A on away\nCONNECT: x.one -> y, x.two -> z\n"
    text += "NODE: away\nRESOURCES: cpu = true\nLINK: lan\nNODES: host, away\nFAILURE PROBABILITY: 0.01\n"
    found = ranking(text, 3)
    assert rows(found, "work", 0.1)[1].complements == pytest.approx({"a": 0.3, "b": 1 - 0.7**2 * 0.99**2})
    assert rows(found, "link", 0.01)[1].complements == pytest.approx({"a": 0.1, "b": 1 - 0.9**2 * 0.97**2})


def test_each_input_is_listed_once_under_its_own_name():
    b = "x = afresh(pmf(1: 0.4, 2: 0.6)); if x > pmf(0: 0.1, 3: 0.9) { work fails f 1 }; work fails g 0.25"
    text = "PARAM: p = 0.25, mttf = 30\n" + PLAIN % ("work uses cpu fails f p", b)
    text = text.replace("cpu = true", "cpu = c.up") + "COMPONENT: c\nTIME-TO-FAILURES: exp(1 / mttf)\n"
    found = ranking(text + "TIME-TO-REPAIRS: exp(2)")
    draws = [f"B.run: {x}" for x in ("x = 1", "x = 2", "the draw in line 8 = 0", "the draw in line 8 = 3")]
    assert sorted(row.name for row in found.results[::2]) == sorted(["p", "mttf", "c", "B.run: g", *draws])


def test_arms_on_one_line_are_told_apart():
    found = ranking(PLAIN % ("chance 0.7 { work fails f 0.5 } else { work fails g 0.1 }", ""))
    names = [rows(found, "branch", pytest.approx(p))[0].name for p in (0.7, 0.3)]
    assert names == ["A.run: to line 5, column 30", "A.run: to line 5, column 56"]


def test_at_a_time():
    u = 0.1 * (1 - 2.718281828459045**-1)
    assert rows(ranking(LINE, time=0.1), "parameter", 0.06)[1].complements == failing(u=u, g=0.12)


def test_tiny_probabilities_keep_their_order():
    up = rows(ranking(PLAIN % ("work fails f 2e-20", "work fails f 3e-20")), "work", 2e-20)[1]
    assert up.overtaken["a"]["b"] == pytest.approx(3e-20, rel=1e-5, abs=0)


def test_a_probability_stops_at_one_and_a_count_stays_whole():
    text = PLAIN % ("loop n { work fails f 0.1 }", "chance 0.7 { work fails f 0.5 }")
    found = ranking("PARAM: n = 3\n" + text)
    up = rows(found, "branch", 0.7)[1]
    assert (up.changed_to, up.complements["b"]) == (1, pytest.approx(0.5))
    down, up = rows(found, "parameter", 3)
    assert (down.changed_to, down.complements["a"]) == (1, pytest.approx(0.1))
    assert (up.complements["a"], up.overtaken) == (pytest.approx(1 - 0.9**6), {"a": {"b": None}})


def test_what_cannot_be_tried_says_why():
    found = ranking("PARAM: n = 2\n" + LINE.replace("machine[1..2]", "machine[1..n]"))
    down, up = rows(found, "parameter", 2)
    assert down.order is up.order is None
    assert down.note and "which elements there are" in up.note


def test_ties_are_told():
    found = ranking(PLAIN % ("work fails f 0.1", "work fails g 0.1"))
    assert "'a' and 'b' are equal" in found.notes[0]
    passes = {(row.name, row.changed_to): row.overtaken for row in found.results if row.overtaken}
    assert passes == {("A.run: f", 0.2): {"a": {"b": 0.1}}, ("B.run: g", 0.05): {"a": {"b": 0.1}}}
    up = rows(ranking(PLAIN % ("work fails f 0.1", "work fails f 0.2")), "work", 0.1)[1]
    assert (up.overtaken, up.note) == ({}, "b equals a")


@pytest.mark.parametrize(
    ("measure", "options", "message"),
    [
        ("availability", {"ranking": 2}, "needs --measure predict"),
        ("predict", {"ranking": 1}, "a factor above 1"),
        ("predict", {"ranking": float("nan")}, "a factor above 1"),
        ("predict", {"ranking": 2, "product": "pair"}, "two or more"),
        ("predict", {"ranking": 2, "time": [1, 2]}, "one time"),
        ("predict", {"ranking": 2, "engine": "simulate"}, "not simulated"),
    ],
)
def test_refusals(measure, options, message):
    with pytest.raises(arcade.UsageError, match=message):
        arcade.loads(LINE).sensitivity(measure, **options)


def test_the_command():
    def run(*options):
        return (
            CliRunner()
            .invoke(cli, ["sensitivity", "-", "--measure", "predict", "--ranking", "2", *options], LINE)
            .stdout
        )

    assert "changes with 3 of 4 inputs" in (text := run()) and "single passes pair at 0.09091" in text
    found = json.loads(run("--json"))
    assert set(found) == {"results", "base", "factor", "notes", "time_unit"}
    assert found["results"][-1]["complements"] == failing(q=0.02)
    assert "overtaken.pair.single" in run("--csv").splitlines()[0]


def test_the_plot_has_a_dot_for_each_change():
    model = arcade.loads(PLAIN % ("work fails f 0.1", "work fails f 0.3"))
    axes = model.plot(model.sensitivity("predict", ranking=4)).get_axes()[0]
    dots = {line.get_label(): sorted(line.get_xdata()) for line in axes.get_lines()}
    assert dots["a"] == pytest.approx([0.025, 0.1, 0.1, 0.4])
    assert dots["b"] == pytest.approx([0.075, 0.3, 0.3, 1])
    assert len(axes.patches) == 2


def test_the_report_has_it_if_there_is_time(monkeypatch):
    assert "single passes pair at 0.09091" in arcade.loads(LINE).report()
    monkeypatch.setattr(levers, "_RANKING_SECONDS", -1.0)
    assert "Whether the order of the products holds is left out" in arcade.loads(LINE).report()
