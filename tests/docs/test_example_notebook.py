"""The example notebook runs on a Jupyter kernel, from where `arcade example` writes it."""

import base64
import json
import math
import sys

import lxml.html
import nbformat
import pytest
from helpers.paths import EXAMPLES
from nbclient import NotebookClient
from nbformat.v4 import new_code_cell

# Once pyplot has started, IPython has its own way to show figures.
AFTER_PYPLOT = "%matplotlib inline\nimport matplotlib.pyplot\nmodel.plot(swept)"


def test_it_stores_no_output():
    notebook = nbformat.read(EXAMPLES / "notebook.ipynb", as_version=4)
    nbformat.validate(notebook)
    assert not any(cell.get("outputs") or cell.get("execution_count") for cell in notebook.cells)


@pytest.fixture
def outputs(run, tmp_path, monkeypatch):
    """By the id of each cell. The kernel is this interpreter, whatever others are installed."""
    kernel = tmp_path / "kernels" / "tested"
    kernel.mkdir(parents=True)
    command = [sys.executable, "-m", "ipykernel_launcher", "-f", "{connection_file}"]
    (kernel / "kernel.json").write_text(
        json.dumps({"argv": command, "display_name": "", "language": "python"})
    )
    for variable in ("JUPYTER_PATH", "JUPYTER_RUNTIME_DIR", "IPYTHONDIR"):
        monkeypatch.setenv(variable, str(tmp_path))
    monkeypatch.chdir(tmp_path)
    run("example", "notebook")
    notebook = nbformat.read("notebook.ipynb", as_version=4)
    notebook.cells += [
        new_code_cell("import sys\nprint('matplotlib.pyplot' in sys.modules)", id="pyplot"),
        new_code_cell(AFTER_PYPLOT, id="inline"),
    ]
    NotebookClient(notebook, kernel_name="tested", timeout=300, startup_timeout=300).execute()
    return {cell.id: cell.outputs for cell in notebook.cells if cell.cell_type == "code"}


def lasting(hours, clusters):
    """Without repairs: three pairs in parallel, and clusters that may each lose one disk of four."""
    unit, disk = math.exp(-hours / 2000), math.exp(-hours / 6000)
    return (1 - (1 - unit) ** 2) ** 3 * (disk**4 + 4 * disk**3 * (1 - disk)) ** clusters


@pytest.mark.slow
def test_it_shows_tables_and_each_figure_once(outputs):
    def cells(name):
        (output,) = outputs[name]
        return [
            cell.text_content() for cell in lxml.html.fromstring(output.data["text/html"]).iter("th", "td")
        ]

    # A formatter that fails does not stop the cell, and a warning would be printed.
    shown = [output for cell in outputs.values() for output in cell]
    assert [
        output for output in shown if output.output_type == "error" or output.get("name") == "stderr"
    ] == []
    assert "30 components" in cells("model")
    assert {"840 h", f"{lasting(840, 6):.7g}"} <= set(cells("analyze"))
    assert f"probability {lasting(840, 6):.5f}." in outputs["format"][0].text
    assert "primary.down & spare.down" in cells("cutsets")
    assert "failure rate" in cells("sensitivity")
    assert "long run" in cells("changed")
    assert "<- best" in cells("sweep")
    assert "minutes_down_per_year" in cells("frame")
    assert {"median", "disk_rate"} <= set(cells("uncertainty"))
    assert "<- winner" in cells("optimize")
    assert outputs["pyplot"][0].text == "False\n"
    for name in ("curve", "figure", "spread", "front", "inline"):
        (output,) = outputs[name]
        assert base64.b64decode(output.data["image/png"]).startswith(b"\x89PNG")
