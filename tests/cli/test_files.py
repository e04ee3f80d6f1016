"""Files that cannot be read or written, full disks and closed pipes."""

import errno
import os
import subprocess
import sys
from pathlib import Path

import pytest
from helpers.paths import EXAMPLES

from arcade.cli.main import cli
from arcade.support import files

MODEL, FIELD = EXAMPLES / "workshop.arc", EXAMPLES / "field_data"
# What a command needs besides its file.
NEEDS = {
    "reliability": ["-t", 1],
    "survivability": ["-t", 1],
    "downtime": ["-t", 1, "--budget", 0],
    "export": ["--to", "arc"],
    "report": ["-o", "out.html"],
    "sweep": ["--vary", "a=1,2"],
}
READERS = [
    *([name, *NEEDS.get(name, [])] for name in cli.commands if name != "example"),
    ["trace", FIELD / "calls.csv", "--map"],
]
WRITERS = {
    "out.xml": ["export", MODEL, "--to", "xml", "-o"],
    "out.sm": ["export", MODEL, "--to", "prism", "-o"],
    "out.drn": ["compile", MODEL, "-o"],
    "out.svg": ["availability", MODEL, "-t", "1,2", "--plot"],
    "out.html": ["report", EXAMPLES / "cheung.arc", "-o"],
    "out.json": ["sweep", MODEL, "--vary", "crews=1,2", "-o"],
    "out.arc": ["trace", FIELD / "calls.csv", "-o"],
}
PROGRAM = [sys.executable, "-c", "from arcade.cli.main import main; main()"]
on_linux = pytest.mark.skipif(sys.platform != "linux", reason="needs /dev/full and /dev/stdout")


@pytest.fixture(autouse=True)
def in_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.mark.parametrize("command", READERS, ids=lambda command: command[0])
def test_input_that_cannot_be_read(run, monkeypatch, command):
    os.mkdir("folder")
    Path("binary").write_bytes(b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR" + bytes(range(256)))
    for name, cause in (("absent", "no such file"), ("folder", "is a folder"), ("binary", "not a text file")):
        done = run(*command, name, status=1)
        assert f"'{name}'" in done.stderr and cause in done.stderr and not done.stdout

    def forbidden(*_):  # No file mode keeps root out.
        raise PermissionError(errno.EACCES, "Permission denied")

    monkeypatch.setattr("arcade.formats.text.open", forbidden, raising=False)
    assert "cannot read 'binary': permission denied" in run(*command, "binary", status=1).stderr
    assert sorted(os.listdir()) == ["binary", "folder"]


@pytest.mark.sampled(5)
@pytest.mark.parametrize("name", WRITERS)
def test_a_disk_that_fills_up_leaves_nothing(run, monkeypatch, name):
    def write_a_part(path, *_):
        Path(path).write_text("half")
        raise OSError(errno.ENOSPC, "No space left on device")

    monkeypatch.setattr(files, "_write", write_a_part)
    assert f"cannot write '{name}': No space left" in run(*WRITERS[name], name, status=2).stderr
    assert os.listdir() == []


@pytest.mark.slow
def test_a_model_is_not_written_without_its_properties(run):
    os.mkdir("out.csl")
    assert "cannot write 'out.csl'" in run(*WRITERS["out.sm"], "out.sm", status=2).stderr
    assert os.listdir() == ["out.csl"]


@pytest.mark.slow
@on_linux
def test_standard_output_by_name_keeps_what_it_holds():
    Path("log").write_text("before\n")
    with open("log", "a") as log:
        subprocess.run([*PROGRAM, *WRITERS["out.xml"], "/dev/stdout"], stdout=log, check=True)
    assert Path("log").read_text().startswith("before\n<?xml")


@pytest.mark.slow
@on_linux
@pytest.mark.parametrize(
    ("arguments", "redirection", "status", "message"),
    [
        (["check", MODEL], ">/dev/full", 2, "error: No space left on device\n"),
        (["--help"], ">/dev/full", 2, "error: No space left on device\n"),
        (["check", MODEL], ">&-", 2, "error: Bad file descriptor\n"),
        (["check", "absent"], "2>/dev/full", 1, ""),
    ],
)
def test_streams_that_take_nothing(arguments, redirection, status, message):
    command = ["sh", "-c", f'"$@" {redirection}', "sh", *PROGRAM, *arguments]
    done = subprocess.run(command, capture_output=True, text=True)
    assert (done.returncode, done.stderr) == (status, message)


@pytest.mark.slow
@on_linux
@pytest.mark.parametrize("unbuffered", ["", "1"])
def test_a_pipe_closed_midway(unbuffered):
    Path("long.arc").write_text(f"# {'words ' * 20}\n" * 3000 + MODEL.read_text())
    with subprocess.Popen(
        [*PROGRAM, "export", "long.arc", "--to", "arc"],
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        env={**os.environ, "PYTHONUNBUFFERED": unbuffered},
    ) as process:
        assert process.stdout.read(1) == b"#"
        process.stdout.close()
        assert (process.stderr.read(), process.wait()) == (b"", 141)
