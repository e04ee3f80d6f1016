"""Every malformed input gives just the errors that its row lists, each at its line and column."""

from pathlib import Path

import pytest
from helpers.malformed import TABLE
from helpers.malformed.open_psa import BESIDE
from helpers.palladio_sample import FILES, load_beside

import arcade
from arcade.formats.csv.cells import read_numbers
from arcade.formats.csv.table import WantedColumn, open_table


def read_sizes(path):
    wanted = [
        WantedColumn("name", ("name",), "--name"),
        WantedColumn("size", ("size in kg", "size"), "--size"),
    ]
    with open_table(path, wanted) as table:
        read_numbers([row[table.columns["size"]] for row in table][-2:])


READERS = {
    "arc": ("m.arc", arcade.load),
    "dft": ("m.dft", arcade.load),
    "xml": ("m.xml", arcade.load),
    "open-psa": ("m.xml", arcade.load),
    "table": ("m.csv", read_sizes),
    "trace": ("m.csv", lambda path: arcade.trace(path, output="flow.arc")),
    "growth": ("m.csv", arcade.growth),
    **{name: (name, load_beside) for name in FILES},
}


@pytest.mark.sampled(10)
@pytest.mark.parametrize("case", TABLE, ids=lambda case: f"{case.reader}: {case.messages[0][:50]}")
def test_malformed(case, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    name, read = READERS[case.reader]
    others = FILES if name in FILES else BESIDE
    for beside, text in others.items():
        Path(beside).write_text(text)
    Path(name).write_bytes(case.data if isinstance(case.data, bytes) else case.data.encode())
    with pytest.raises(arcade.ModelError) as caught:
        read(name)
    errors = caught.value.diagnostics
    assert [error.position and error.position[1:3] for error in errors] == case.places, str(caught.value)
    for error, expected in zip(errors, case.messages, strict=True):
        if case.is_exact:
            message, _, hint = expected.partition(" // ")
            assert error.message == message
            assert hint in (error.hint or "")
        else:
            assert expected in f"{error.message} {error.hint}"
        if error.position and isinstance(case.data, str):
            assert error.position.file == name
            assert error.position.line_text == case.data.split("\n")[error.position.line - 1]
    assert {path.name for path in tmp_path.iterdir()} == {name, *others}
