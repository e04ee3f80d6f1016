"""Every example loads, analyses and runs the commands that it suggests."""

import re
import shlex
import shutil

import pytest
from helpers.paths import EXAMPLE_MODELS, EXAMPLES
from helpers.tables import assert_right, rows_of

import arcade

SMALL = {"filesystem.arc": {"M": 3, "too_many": 2, "struck": 2, "needed": 2}, "nvram.arc": {"N": 2}}
# The case that has the right answers for an example.
TWINS = {
    "cooling.arc": "cooling.arc",
    "nvram.arc": "nvram.arc",
    "gfs.arc": "filesystem.arc",
    "crews.arc": "workshop.arc",
}
# Where the case has other values than the example.
AS_IN_CASE = {"nvram.arc": ["--set=read_rate=1", "--set=write_rate=0.5", "--set=τ=1.6"]}
each_example = pytest.mark.parametrize("path", EXAMPLE_MODELS, ids=lambda path: path.name)


@pytest.mark.slow
@each_example
def test_it_loads_without_warnings_and_analyses(path):
    assert arcade.load(path).warnings == ()
    results = arcade.load(path, SMALL.get(path.name)).analyze(100)
    names = arcade.load(path).check().names
    expected = {"availability", "reliability", "mttf"} if names["fault_trees"] else {"predict"}
    expected = {"sequences"} if "sequences" in names else expected
    assert expected <= {result.measure for result in results}


@pytest.mark.slow
@each_example
def test_its_suggested_commands_run(path, run, tmp_path, monkeypatch):
    shutil.copytree(EXAMPLES, tmp_path / "examples")
    monkeypatch.chdir(tmp_path)
    suggested = re.findall(r"(?m)^[#\s]+arcade (.*)$", path.read_text(encoding="utf-8"))
    for command in suggested or [f"check examples/{path.name}"]:
        run(*shlex.split(command))


@pytest.mark.slow
@pytest.mark.parametrize("case", TWINS)
def test_it_gives_the_answers_of_its_case(case, run):
    for row in rows_of(case):
        assert_right(run, {**row, "model": EXAMPLES / TWINS[case]}, *AS_IN_CASE.get(case, ()))


@pytest.mark.slow
@pytest.mark.parametrize(
    ("places", "table"), [(10, [0.9978, 0.9725, 0.8755, 0.7342]), (20, [1, 0.9999, 0.9965, 0.9872])]
)
def test_nvram_is_fitted_to_table_2_of_the_softarc_paper(places, table):
    results = arcade.load(EXAMPLES / "nvram.arc", {"N": places}).reliability([10, 20, 50, 100], ft="overflow")
    assert [result.value for result in results] == pytest.approx(table, rel=0, abs=0.004)
