"""A measure that leaves out the model's repairs says so, once."""

import json

import pytest
from click.testing import CliRunner

import arcade
from arcade.cli.main import cli

PART = "PARAM: rate = 0.01\nCOMPONENT: c[1..2]\nTIME-TO-FAILURES: exp(rate)\n{}\nFT: all(c[*].down)\n"
REPAIRED = PART.format("TIME-TO-REPAIRS: exp(1)")


def run(*arguments):
    result = CliRunner().invoke(cli, [arguments[0], "-", *arguments[1:]], input=REPAIRED)
    assert result.exit_code == 0, result.output
    return result.stdout


@pytest.mark.parametrize(
    "command",
    [
        "reliability -t 1,2,3",
        "mttf",
        "sweep --measure reliability -t 1,2 --vary rate=0.1,0.2,0.3",
        "sweep --measure mttf --vary rate=0.1,0.2,0.3",
        "sensitivity --measure mttf",
    ],
)
def test_the_text_names_the_option_once(command):
    (line,) = (line for line in run(*command.split()).splitlines() if "--repair" in line)
    assert "repairs are ignored" in line
    assert "ignored" not in run(*command.split(), "--repair")


def test_json_and_python_have_the_note():
    (note,) = json.loads(run("reliability", "-t", "1", "--json"))["results"][0]["notes"]
    assert "--repair" in note and "repair=True" in note
    assert arcade.loads(REPAIRED).reliability(1).notes == (note,)


def test_only_a_model_with_something_to_ignore_has_it():
    assert arcade.loads(PART.format("")).reliability(1).notes == ()
    renewed = arcade.loads(PART.format("RENEWED AT AGE: 5"))
    assert "maintenance are ignored" in renewed.reliability(1).notes[0]


def test_analyze_has_it_only_where_the_figure_with_repairs_does_not_follow():
    assert run("analyze").count("--repair") == 1 and "reliability --repair" in run("analyze")
