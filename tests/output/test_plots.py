"""What the plots show, and when `--plot` is refused."""

import math
from xml.etree import ElementTree

import numpy as np
import pytest
from helpers.paths import EXAMPLES
from matplotlib.figure import Figure

import arcade
from arcade.analysis.results import FailedPoint
from arcade.output.plots.plotting import plot_any, plot_curves, plot_ranked, plot_sweep, with_gaps

PUMP = "COMPONENT: pump\nTIME-TO-FAILURES: exp(0.01)\nTIME-TO-REPAIRS: exp(1)\nFT: pump.down\n"


@pytest.fixture
def axes():
    return Figure().subplots()


@pytest.fixture
def pump(tmp_path):
    (tmp_path / "pump.arc").write_text(PUMP)
    return tmp_path / "pump.arc"


def result(complement, time=None, **more):
    fields = {"measure": "availability", "name": "default", "repair": True, "error": 0.0} | more
    return arcade.Result(time=time, value=1 - complement, complement=complement, **fields)


def texts(svg):
    return ["".join(t.itertext()) for t in ElementTree.fromstring(svg).iterfind(".//{*}text")]


def legend(axes):
    return [text.get_text() for text in axes.get_legend().get_texts()]


def bars(axes):
    return [(t.get_text(), b.get_width()) for t, b in zip(axes.get_yticklabels(), axes.patches, strict=True)]


def test_a_curve_is_in_the_order_of_time_and_has_units(axes):
    plot_curves(arcade.loads(PUMP).reliability([100, 0, 50]), axes, "h")
    (line,) = axes.lines
    assert list(line.get_xdata()) == [0, 50, 100]
    assert list(line.get_ydata()) == pytest.approx([1, math.exp(-0.5), math.exp(-1)])
    assert (axes.get_xlabel(), axes.get_ylabel()) == ("time (h)", "reliability")
    assert (axes.get_xscale(), axes.get_yscale(), axes.get_legend()) == ("linear", "linear", None)


def test_near_one_the_complement_is_drawn_and_named(axes):
    plot_curves([result(1e-30, 1), result(1e-25, 10), result(1e-20, 100)], axes, "d")
    assert list(axes.lines[0].get_ydata()) == [1e-30, 1e-25, 1e-20]
    assert axes.get_title("left") + axes.get_title() == "Unavailability, with repairs"
    assert (axes.get_xlabel(), axes.get_ylabel()) == ("time (d) (log scale)", "unavailability (log scale)")
    assert (axes.get_xscale(), axes.get_yscale()) == ("log", "log")


def test_a_zero_on_a_log_scale_is_a_gap_and_is_mentioned(axes):
    plot_curves([result(0, 0), result(1e-9, 1), result(1e-3, 2)], axes, "h")
    np.testing.assert_equal(axes.lines[0].get_ydata(), [math.nan, 1e-9, 1e-3])
    assert "0 is off the log scale" in axes.get_xlabel()


def test_steady_growth_stays_on_linear_scales(axes):
    plot_curves([result(t * 1e-9, t) for t in range(1, 1000)], axes, "h")
    assert (axes.get_xscale(), axes.get_yscale()) == ("linear", "linear")


def test_a_simulated_interval_is_a_band_around_the_complement(axes):
    plot_curves([result(0.01, t, error=0.002, interval=(0.988, 0.991)) for t in (1, 2)], axes, "h")
    heights = axes.collections[0].get_paths()[0].vertices[:, 1]
    assert (heights.min(), heights.max()) == pytest.approx((0.009, 0.012))
    assert "95% interval" in axes.get_xlabel()


def test_a_sweep_has_a_line_for_each_other_setting_and_gaps(axes):
    rates = [1e-5, 1e-4, 1e-3]
    points = [(crews, rate) for crews in (1, 2) for rate in rates if (crews, rate) != (2, 1e-4)]
    plot_sweep([result(r / c, parameters={"crews": c, "rate": r}) for c, r in points], axes, "h")
    assert legend(axes) == ["crews = 1", "crews = 2"]
    assert list(axes.lines[1].get_xdata()) == rates
    np.testing.assert_equal(axes.lines[1].get_ydata(), [5e-6, math.nan, 5e-4])
    assert axes.get_xlabel().startswith("rate") and axes.get_xscale() == "log"


def test_models_and_times_are_lines_and_a_failed_end_stays_on_the_axis(axes):
    points = [(m, t, n) for m in ("_a.arc", "b.arc") for t in (5, 9) for n in (1, 2, 3)]
    found = [result(math.nan if n == 3 else n / 10, t, model=m, parameters={"n": n}) for m, t, n in points]
    plot_sweep(found, axes, "h")
    assert legend(axes) == ["_a.arc, at 5 h", "_a.arc, at 9 h", "b.arc, at 5 h", "b.arc, at 9 h"]
    np.testing.assert_equal(axes.lines[0].get_ydata(), [0.9, 0.8, math.nan])
    assert axes.get_xlim()[1] >= 3


def test_a_line_with_no_result_at_all_is_named(axes):
    good = [result(n / 1000, parameters={"crews": 1, "n": n}) for n in (1, 2, 3)]
    failed = [FailedPoint(parameters={"crews": 0, "n": n}, problem="error", status=1) for n in (1, 2, 3)]
    plot_sweep(with_gaps([*failed, *good]), axes, "h")
    assert legend(axes) == ["crews = 0 (no result)", "crews = 1"]


def test_a_model_with_no_result_at_all_is_named(axes):
    good = [result(n / 1000, model="a.arc", parameters={"n": n}) for n in (1, 2)]
    failed = [FailedPoint(parameters={"n": n}, model="b.arc", problem="error", status=3) for n in (1, 2)]
    plot_sweep(with_gaps([*good, *failed]), axes, "h")
    assert legend(axes) == ["a.arc", "b.arc (no result)"]


def test_bars_that_tie_but_for_rounding_keep_their_order(axes):
    plot_ranked(["a", "b", "c"], [0.5, -0.5 - 1e-14, 0.6], axes, title="t", axis_label="x")
    assert [name for name, _ in bars(axes)] == ["c", "a", "b"]


def test_a_failed_point_breaks_the_only_line(axes):
    failed = FailedPoint(parameters={"n": 2}, problem="error: too large", status=3)
    plot_sweep([result(1e-3, parameters={"n": 1}), failed, result(2e-3, parameters={"n": 3})], axes, "h")
    np.testing.assert_equal(axes.lines[0].get_xydata(), [[1, 1e-3], [2, math.nan], [3, 2e-3]])
    assert "no result" in axes.get_xlabel()


def test_models_with_no_parameter_are_bars(axes):
    plot_sweep([result(1e-3, model="a"), result(2e-3, model="b")], axes, "h")
    assert bars(axes) == [("a", 1e-3), ("b", 2e-3)]


def test_bars_are_ranked_by_size_from_the_top(axes):
    plot_ranked(["a", "b", "c", "d"], [0.001, None, -2, 1], axes, title="T", axis_label="elasticity")
    assert bars(axes) == [("c", -2), ("d", 1), ("a", 0.001), ("b", 0)]
    assert [text.get_text() for text in axes.texts] == ["-2", "1", "0.001", "undefined"]
    assert axes.yaxis_inverted() and (axes.get_xscale(), axes.get_xlabel()) == ("linear", "elasticity")


def test_many_bars_are_cut_short_openly(axes):
    plot_ranked(list(map(str, range(50))), 10.0 ** -np.arange(50), axes, title="T", axis_label="p")
    assert len(axes.patches) == 20 and "the first 20 of 50" in axes.get_xlabel()
    assert axes.get_xscale() == "log" and axes.get_xlim()[0] < 1e-19


def test_cut_sets_show_their_probability(axes):
    plot_any(arcade.loads(PUMP).cutsets(), axes, "h")
    assert bars(axes) == [("pump.down", pytest.approx(1 / 101))]


def test_svg_text_is_an_element_with_plain_names():
    svg = plot_ranked(["$x$", "<b>", "a\x00b"], [3, 2, 1], None, title="$\\oops$", axis_label="p")
    assert svg.startswith("<svg") and {"$x$", "<b>", "a b", "$\\oops$"} <= set(texts(svg))


@pytest.mark.sampled(20)
@pytest.mark.parametrize(
    ("call", "label"),
    [
        ("reliability cooling.arc -t 0:2y:10w", "time (d)"),
        ("availability cooling.arc -t 1,2 --interval", "average unavailability"),
        ("survivability nvram.arc -t 10,50", "time since the disaster (h)"),
        ("cost workshop.arc -t 1,2", "amount per h"),
        ("analyze cooling.arc", "mean time to failure (h)"),
        ("predict store.arc", "probability of failure"),
        ("predict store.arc --product cached", "probability per request"),
        ("predict store.arc -t 1,2", "time (h)"),
        ("predict cheung.arc", "n5"),
        ("importance cooling.arc", "criticality"),
        ("cutsets cooling.arc", "pump[1].down & pump[2].down"),
    ],
)
def test_each_command_plots(run, tmp_path, call, label):
    command, name, *options = call.split()
    run(command, EXAMPLES / name, *options, "--plot", tmp_path / "p.svg")
    assert any(text.startswith(label) for text in texts((tmp_path / "p.svg").read_bytes()))


@pytest.mark.slow
@pytest.mark.parametrize(("name", "start"), [("p.PNG", b"\x89PNG"), ("p.pdf", b"%PDF")])
def test_python_plots_a_single_result(tmp_path, name, start):
    model = arcade.loads(PUMP)
    model.plot(model.mttf(), tmp_path / name)
    assert (tmp_path / name).read_bytes().startswith(start)


def test_a_failed_gate_still_prints_and_plots(run, pump):
    call = ["reliability", pump, "-t", "1,100", "--at-least", 0.9]
    assert run(*call, "--plot", pump.with_suffix(".svg"), status=4).stdout == run(*call, status=4).stdout
    assert pump.with_suffix(".svg").exists()


@pytest.mark.parametrize(
    ("times", "name", "complaint"),
    [
        ("1,2", "p.jpg", "must end in .png"),
        ("1,2", "missing/p.png", "no such folder"),
        ("1,1", "p.png", "several times"),
        ("1,2", "link.svg", "model"),
    ],
)
def test_refusals_come_before_the_work(run, pump, monkeypatch, times, name, complaint):
    monkeypatch.delattr(arcade.Model, "reliability")
    (pump.parent / "link.svg").symlink_to(pump)
    done = run("reliability", pump, "-t", times, "--plot", pump.parent / name, status=2)
    assert complaint in done.stderr and pump.read_text() == PUMP


def test_python_refusals(pump):
    (pump.parent / "link.svg").symlink_to(pump)
    model = arcade.load(pump)
    for results, name in ((model.mttf(), "link.svg"), ([], "p.svg"), (model.check(), "p.svg")):
        with pytest.raises(arcade.UsageError):
            model.plot(results, pump.parent / name)
    assert pump.read_text() == PUMP and not (pump.parent / "p.svg").exists()


@pytest.mark.parametrize(("end", "unit", "last"), [(900, "h", 900), ("1y", "d", 365), ("50y", "y", 50)])
def test_long_times_are_drawn_in_days_or_years(axes, end, unit, last):
    plot_curves(arcade.loads(PUMP).availability([0, end]), axes, "h")
    assert axes.get_xlabel().startswith(f"time ({unit})") and list(axes.lines[0].get_xdata()) == [0, last]


def test_huge_numbers_along_the_axis_stay_short():
    rows = [result(0.5, parameters={"n": n * 1e9}) for n in range(4)]
    assert "3e9" in texts(plot_sweep(rows, None, "h"))
