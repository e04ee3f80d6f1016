"""A small model is answered without importing what only other work needs."""

import re
import subprocess
import sys

import pytest
from helpers.paths import CASES, EXAMPLES

pytestmark = pytest.mark.slow

LIBRARIES = {
    "numba",
    "scipy",
    "lxml",
    "matplotlib",
    "jinja2",
    "rich",
    "dask",
    "distributed",
    "pandas",
    "pygments",
}
PACKAGES = ("arcade.studies.", "arcade.analysis.simulation", "arcade.output.")
# What prints a result.
PRINTING = {"arcade.output.data", "arcade.output.text"} | {
    f"arcade.output.text.{name}"
    for name in ("measures", "numbers", "predictions", "alignment", "safety", "sequences")
}


def test_a_small_run_imports_nothing_heavy():
    model = EXAMPLES / "database.arc"
    script = "from arcade.cli.main import main; main()"
    command = [sys.executable, "-X", "importtime", "-c", script, "availability", model]
    done = subprocess.run(command, capture_output=True, text=True, timeout=120, check=True)
    imported = set(re.findall(r"^import time:.*\| +(\S+)$", done.stderr, re.MULTILINE))
    assert "long run" in done.stdout and "arcade.output.text.measures" in imported
    assert not {name.partition(".")[0] for name in imported} & LIBRARIES
    assert not {name for name in imported if name.startswith(PACKAGES)} - PRINTING


def test_small_models_load_no_compiler():
    script = "import arcade, sys; arcade.load(sys.argv[1]).analyze(); print('numba' in sys.modules)"
    assert (
        subprocess.run(
            [sys.executable, "-c", script, CASES / "dds.arc"], capture_output=True, text=True
        ).stdout
        == "False\n"
    )
