"""What a notebook asks of models and results: HTML, figures, formats, changed models and frames."""

import copy
import dataclasses
import math
import pickle
import sys

import lxml.html
import pytest
from helpers.paths import EXAMPLES

import arcade

PUMP = """
TIME UNIT: d
PARAM: rate = 0.01, "repair-rate" = 1
COMPONENT: pump
TIME-TO-FAILURES: exp(rate)
TIME-TO-REPAIRS: exp("repair-rate")
FT: pump.down
"""


@pytest.fixture
def pump():
    return arcade.loads(PUMP)


def page(found):
    return lxml.html.fromstring(f"<body>{found._repr_html_()}</body>")


def rows(found):
    return [[cell.text_content() for cell in row] for row in page(found).iter("tr")]


def test_a_result_is_formatted_as_its_value(pump):
    result = pump.reliability(100)
    assert f"{result:.5f}" == f"{math.exp(-1):.5f}"
    assert f"{result}" == repr(result)


def test_with_params_gives_another_model_and_keeps_earlier_changes(pump):
    changed = pump.with_params(rate="1/1w").with_params({"repair-rate": 3})
    assert changed.availability().complement == pytest.approx(1 / 22)
    assert pump.availability().complement == pytest.approx(1 / 101)
    assert pickle.loads(pickle.dumps(changed)).check().parameters["repair-rate"] == 3


def test_with_params_takes_any_name_and_refuses_an_unknown_one():
    model = arcade.loads(PUMP.replace('"repair-rate"', "params").replace("rate", "self"))
    assert model.with_params(self=1, params=3).availability().value == pytest.approx(0.75)
    with pytest.raises(arcade.UsageError, match="did you mean 'params'"):
        model.with_params(param=1)


def test_results_are_still_lists_of_plain_records(pump):
    results = pump.reliability([1, 2])
    assert isinstance(results, list)
    assert results == [dataclasses.replace(result) for result in results]
    assert repr(results) == repr(list(results))
    assert arcade.Result(**vars(results[0])) == results[0]
    pickled = [pickle.loads(pickle.dumps(results, protocol)) for protocol in (0, pickle.HIGHEST_PROTOCOL)]
    for twin in (*pickled, copy.deepcopy(results), results[:1] + results[1:]):
        assert twin == results
        assert rows(twin) == rows(results)


def test_a_small_probability_keeps_its_digits_and_a_time_its_unit(pump):
    assert rows(pump.with_params(rate=1.234e-20).reliability(2)) == [
        ["time", "reliability", "unreliability"],
        ["2 d", "1 - 2.47e-20", "2.468e-20"],
    ]


def test_a_record_of_unknown_origin_is_shown_without_a_unit(pump):
    shown = dict(zip(*rows(dataclasses.replace(pump.reliability(2), value=0.25)), strict=True))
    assert (shown["time"], shown["value"]) == ("2.0", "0.25")


def test_each_result_of_a_mixed_list_keeps_its_unit(pump):
    mixed = pump.reliability([1]) + arcade.loads(PUMP.replace("UNIT: d", "UNIT: y")).reliability([1])
    assert [row[0] for row in rows(mixed)] == ["time", "1 d", "time", "1 y"]
    assert page(mixed[:0]).text_content().strip() == "No results"


def test_the_results_of_two_calls_do_not_share_a_heading(pump):
    text = page(arcade.Results([pump.mttf(), pump.with_params(rate=0.5).mttf()])).text_content()
    assert "100 d" in text and "2 d" in text


@pytest.mark.slow
def test_names_are_escaped():
    name = "<img src=x>&amp;"
    text = (
        PUMP.replace("pump", f'"{name}"').replace("FT:", f'FT "{name}":').replace("repair-rate", name + "2")
    )
    model = arcade.loads(text + f'COMPONENT: "{name}3"\nTIME-TO-FAILURES: exp(1)\n')
    swept = model.sweep({name + "2": [1, -1]})
    for found in (model, model.analyze(), model.cutsets(), model.importance(), model.sensitivity(), swept):
        assert name in page(found).text_content()
        assert not page(found).xpath("//img")


@pytest.mark.slow
def test_a_long_table_is_cut_but_keeps_its_best_row(pump):
    shown = rows(pump.sweep({"rate": [*range(2, 52), 1, *range(52, 101)]}))
    assert [row[0] for row in shown[30:]] == [
        *("31", "… 20 of 100 rows not shown", "1", "… 44 of 100 rows not shown"),
        *map(str, range(96, 101)),
    ]
    assert shown[32][-1] == "<- best"


@pytest.mark.slow
def test_every_kind_of_result_shows_and_frames(pump):
    data, store = EXAMPLES / "field_data", arcade.load(EXAMPLES / "store.arc")
    for found, words, column in [
        (pump.check(), "rate = 0.01", "parameter"),
        (pump.compile(), "2 states", "states"),
        (pump.cutsets(3), "at 3 d", "events"),
        (pump.importance(3), "at 3 d", "birnbaum"),
        (pump.sensitivity("mttf"), "100 d", "elasticity"),
        (pump.sensitivity("mttf").base, "100 d", "value"),
        (pump.availability(interval=True), "with repairs", "complement"),
        (store.predict(), "best first", "name"),
        (arcade.load(EXAMPLES / "tank_overfill.xml").sequences(), "sequence", "name"),
        (arcade.sweep({"old": pump, "new": pump}), "best", "model"),
        (arcade.growth(data / "bugs.csv", "average"), "plain average", "interval.high"),
        (arcade.trace(data / "calls.csv"), "FLOW: calls", "visits"),
    ]:
        assert words in page(found).text_content()
        assert found.to_frame()[column].notna().any()


def test_a_model_shows_its_warnings():
    model = arcade.loads(PUMP + "COMPONENT: idle\nTIME-TO-FAILURES: exp(1)\n")
    assert model.warnings[0].message in page(model).text_content()


@pytest.mark.slow
def test_a_sweep_s_frame_has_a_column_for_each_parameter_and_keeps_failures(pump):
    import pandas

    swept = pump.sweep({"rate": [-1, 1e-20], "repair-rate": [1, 4]})
    frame = swept.to_frame()
    assert frame.iloc[:, :2].to_dict("list") == {"rate": [-1, -1, 1e-20, 1e-20], "repair-rate": [1, 4, 1, 4]}
    assert list(frame.complement) == pytest.approx([math.nan] * 2 + [1e-20, 2.5e-21], abs=0, nan_ok=True)
    assert list(frame.problem.notna()) == list(frame.value.isna()) == [True, True, False, False]
    assert set(frame.time_unit) == {"d"}
    assert list(pandas.DataFrame(swept).complement[2:]) == list(frame.complement[2:])


@pytest.mark.slow
def test_a_parameter_does_not_displace_a_column_and_infinity_is_a_number():
    model = arcade.loads(PUMP.replace("rate = 0.01", "value = 1").replace("exp(rate)", "exp(value)"))
    frame = model.sweep({"value": [0, 4]}, "mttf").to_frame()
    assert list(frame["parameters.value"]) == [0, 4]
    assert list(frame.value) == pytest.approx([math.inf, 0.25])


@pytest.mark.slow
@pytest.mark.parametrize(("target", "winners"), [(0.993, [2]), (0.9999, [])])
def test_the_frame_of_an_optimisation_has_a_winner_only_if_the_target_is_met(pump, target, winners):
    found = pump.optimize({"repair-rate": [1, 2, 3]}, minimize='10 * "repair-rate"', at_least=target)
    frame = found.to_frame()
    assert list(frame["repair-rate"][frame.winner]) == winners
    assert list(frame.price) == list(10 * frame["repair-rate"])
    assert ("<- winner" if winners else "<- nearest") in page(found).text_content()


@pytest.mark.slow
def test_the_frame_of_an_uncertainty_has_its_percentiles():
    found = arcade.loads(PUMP + "UNCERTAIN rate: uniform(1, 2)").uncertainty("mttf", samples=256)
    (row,) = found.to_frame().to_dict("records")
    assert abs(row["percentiles.50"] - 1 / 1.5) <= row["uncertainty.percentile_errors.50"] < 0.05
    assert "median" in [cells[0] for cells in rows(found)]


def test_without_pandas_only_the_frame_is_refused(pump, monkeypatch):
    monkeypatch.setitem(sys.modules, "pandas", None)
    results = pump.reliability([1, 2])
    assert len(rows(results)) == 3
    with pytest.raises(ImportError, match="pip install pandas"):
        results.to_frame()


@pytest.mark.slow
def test_plot_without_a_file_returns_the_figure(pump, tmp_path, monkeypatch):
    from matplotlib.figure import Figure

    monkeypatch.chdir(tmp_path)
    figure = pump.plot(pump.reliability([50, 100, 200]))
    assert isinstance(figure, Figure)
    assert list(figure.axes[0].lines[0].get_ydata()) == pytest.approx([math.exp(-t) for t in (0.5, 1, 2)])
    assert figure._repr_png_()[0].startswith(b"\x89PNG")
    assert not list(tmp_path.iterdir())
