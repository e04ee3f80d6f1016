"""`arcade example` gives an install with no checkout somewhere to start."""

import os
import shlex
from pathlib import Path

import pytest
from helpers.paths import EXAMPLE_MODELS, EXAMPLES

import arcade


@pytest.fixture(autouse=True)
def in_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def suggested(done):
    return [shlex.split(line) for line in done.stdout.partition("Try:\n")[2].replace("\\\n", "").splitlines()]


def test_each_is_listed_with_a_line(run):
    listed = dict(line.split(None, 1) for line in run("example").stdout.partition("\n\n")[0].splitlines())
    assert set(listed) == {path.stem for path in EXAMPLES.glob("[!.]*")}
    assert listed["database"] == "A distributed database"
    assert listed["notebook"] == "A design study in a Jupyter notebook"
    assert listed["tank_overfill"] == "A fuel tank is filled too far"
    assert not os.listdir()


@pytest.mark.parametrize("path", EXAMPLE_MODELS, ids=lambda path: path.name)
def test_its_commands_name_the_file_where_it_now_is(path, run):
    commands = suggested(run("example", path.stem))
    assert os.listdir() == [path.name]
    assert commands and all(words[0] == "arcade" and path.name in words for words in commands)
    written = Path(path.name).read_text(encoding="utf-8")
    assert written == path.read_text(encoding="utf-8").replace("examples/", "")


@pytest.mark.slow
@pytest.mark.parametrize(
    "call",
    [["field_data"], ["cheung", "-o", "new folder/my flow.arc"], ["examples/fire_water.xml", "-o", "new/"]],
)
def test_the_suggested_commands_run(call, run, monkeypatch):
    (cd, folder), *commands = suggested(run("example", *call))
    assert cd == "cd" and commands
    monkeypatch.chdir(folder)
    for _, *words in commands:
        run(*words)


def test_it_can_be_printed(run):
    assert arcade.loads(run("example", "database", "-o", "-").stdout).check().parameters["clusters"] == 6
    assert not os.listdir()


def test_all_are_written_as_the_manual_has_them(run):
    run("example", "--all")
    for name in ("database.arc", "field_data/README.md", "field_data/bugs.csv"):
        assert Path("examples", name).read_bytes() == (EXAMPLES / name).read_bytes()


def test_a_changed_file_is_kept_unless_forced(run):
    run("example", "database")
    assert "already there" in run("example", "database").stdout
    Path("database.arc").write_text("mine")
    for name in ("database", "notebook"):
        assert "will not write over 'database.arc'" in run("example", name, status=2).stderr
    assert (os.listdir(), Path("database.arc").read_text()) == (["database.arc"], "mine")
    run("example", "database", "--force")
    arcade.load("database.arc")


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (["databse"], "did you mean 'database'?"),
        ([".."], "there is no example"),
        (["field_data", "-o", "-"], "cannot be printed"),
        (["-o", "x.arc"], "needs the NAME"),
        (["database", "--all"], "neither a NAME"),
        (["database", "-o", "file/x.arc"], "cannot make the folder 'file'"),
    ],
)
def test_a_wrong_call(call, message, run):
    Path("file").touch()
    assert message in run("example", *call, status=2).stderr
    assert os.listdir() == ["file"]
