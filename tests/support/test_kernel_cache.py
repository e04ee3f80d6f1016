"""Numba's cache may cost time, but never gives an error or another kernel's answer."""

import importlib
import os
import pickle
import struct
import subprocess
import sys
from types import SimpleNamespace

import pytest

from arcade.support import kernels

pytestmark = pytest.mark.slow

FACTOR = 1234.5
SOURCES = {
    "__init__": "",
    "constants": f"FACTOR = {FACTOR}\n",
    "unrelated": "",
    "inlined": """
from numba.extending import intrinsic
from arcade.support.kernels import helper
from toy import constants

@helper
def scaled(x):
    return x * constants.FACTOR

@intrinsic
def offset(_context):
    from numba import float64
    return float64(), lambda context, *_: context.get_constant(float64, 1.0)
""",
    "loops": """
from typing import NamedTuple
from arcade.support.kernels import Kernel
from toy.inlined import (
    offset,
    scaled,
)

class Box(NamedTuple):
    x: float

@Kernel
def line(box):
    return scaled(box.x) + offset()
""",
}


class Toy:
    """A package with one kernel, which each `run` imports afresh."""

    def __init__(self, folder):
        self.folder = folder
        (folder / "toy").mkdir()
        for name, text in SOURCES.items():
            (folder / "toy" / f"{name}.py").write_text(text)

    def edit(self, name, old, new):
        path = self.folder / "toy" / f"{name}.py"
        path.write_text(path.read_text().replace(old, new))

    def files(self, suffix):
        found = sorted(self.folder.rglob(f"*.{suffix}"))
        assert found
        return found

    def run(self, x=2.0, before=""):
        """The answer, whether it came from the cache, and whether the whole compiler was set up."""
        script = (
            f"import sys\nfrom toy.loops import Box, line\n{before}\n"
            f"print((line.compiled(Box({x})), bool(line.compiled.stats.cache_hits),"
            " 'numba.np.linalg' in sys.modules))"
        )
        environment = {**os.environ, "NUMBA_CACHE_DIR": str(self.folder / "cache")}
        command = [sys.executable, "-B", "-c", script]
        done = subprocess.run(
            command, cwd=self.folder, env=environment, capture_output=True, text=True, timeout=300
        )
        assert (done.returncode, done.stderr) == (0, "")
        return eval(done.stdout)

    def run_here(self, x=2.0):
        """The answer and whether it came from the cache, without the wait for a new process."""
        try:
            loops = importlib.import_module("toy.loops")
            return loops.line.compiled(loops.Box(x)), bool(loops.line.compiled.stats.cache_hits)
        finally:
            for name in [name for name in sys.modules if name.partition(".")[0] == "toy"]:
                del sys.modules[name]


@pytest.fixture
def toy(tmp_path, monkeypatch):
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setattr("numba.config.CACHE_DIR", str(tmp_path / "cache"))
    return Toy(tmp_path)


def with_a_moved_class(index):
    return pickle.dumps(pickle.loads(index)) + b"ctoy.elsewhere\nBox\n."


def with_another_factor(code):
    assert struct.pack("d", FACTOR) in code
    return code.replace(struct.pack("d", FACTOR), struct.pack("d", 7.0))


DAMAGE = {
    "emptied": lambda _content: b"",
    "truncated": lambda content: content[: len(content) // 2],
    "garbage": lambda content: content[::-1],
    "another pickle": lambda content: pickle.dumps(pickle.loads(content)[:1]),
}


@pytest.mark.parametrize(
    ("suffix", "damage"),
    [
        *(
            pytest.param(s, damage, id=f"{s} {name}")
            for s in ("nbi", "nbc")
            for name, damage in DAMAGE.items()
        ),
        ("nbi", with_a_moved_class),
        ("nbc", with_another_factor),
    ],
)
def test_a_damaged_cache_is_compiled_again_and_mended(toy, suffix, damage):
    toy.run_here()
    for path in toy.files(suffix):
        path.write_bytes(damage(path.read_bytes()))
    assert toy.run_here() == (2 * FACTOR + 1, False)
    assert toy.run_here() == (2 * FACTOR + 1, True)


@pytest.mark.parametrize("suffix", ["nbi", "nbc"])
def test_a_cache_that_cannot_be_mended_is_done_without(toy, suffix):
    toy.run_here()
    for path in toy.files(suffix):
        path.unlink()
        path.mkdir()
    assert toy.run_here() == (2 * FACTOR + 1, False)


def test_the_code_for_other_types_is_not_taken(toy):
    """Two processes that compile at once may give their files the same number."""
    toy.run_here(2.0), toy.run_here(2j)
    for_floats, for_complex = toy.files("nbc")
    for_floats.write_bytes(for_complex.read_bytes())
    assert toy.run_here() == (2 * FACTOR + 1, False)


@pytest.mark.parametrize(
    ("edit", "expected"),
    [
        (("inlined", "x * constants", "x + constants"), (2 + FACTOR + 1, False)),
        (("inlined", "1.0", "5.0"), (2 * FACTOR + 5, False)),
        (("constants", str(FACTOR), "3.0"), (7, False)),
        (("unrelated", "", "# Nothing imports this."), (2 * FACTOR + 1, True)),
    ],
    ids=["helper", "intrinsic", "constant", "unrelated"],
)
def test_a_kernel_follows_the_code_that_it_inlines(toy, edit, expected):
    toy.run()
    toy.edit(*edit)
    assert toy.run()[:2] == expected


def test_old_code_under_a_new_index_is_not_taken(toy):
    """Numba writes the index first, so a full disk or an interruption leaves this."""
    toy.run()
    (code,) = toy.files("nbc")
    old = code.read_bytes()
    toy.edit("loops", "+ offset()", "- offset()")
    toy.run()
    code.write_bytes(old)
    assert toy.run()[0] == 2 * FACTOR - 1


def test_a_process_that_outlives_an_upgrade_leaves_no_old_kernel(toy):
    upgrade = (
        "import pathlib, time; time.sleep(0.05); pathlib.Path('toy/constants.py').write_text('FACTOR = 3.0')"
    )
    assert toy.run(before=upgrade)[0] == 2 * FACTOR + 1
    assert toy.run()[0] == 7


def test_the_quick_loader_and_its_fallback(toy):
    assert toy.run() == (2 * FACTOR + 1, False, True)
    assert toy.run() == (2 * FACTOR + 1, True, False)
    fail_once = (
        "from numba.core.runtime import rtsys\n"
        "rtsys.initialize = lambda _: (delattr(rtsys, 'initialize'), 1 / 0)"
    )
    assert toy.run(before=fail_once) == (2 * FACTOR + 1, True, True)


@pytest.mark.parametrize(
    ("internal", "value"),
    [("Cache.__init__", lambda *_: None), ("CacheImpl._locator_classes", [])],
    ids=["other internals", "no folder to write to"],
)
def test_without_a_cache_that_can_be_checked_each_run_compiles(toy, monkeypatch, internal, value):
    toy.run_here()
    monkeypatch.setattr(f"numba.core.caching.{internal}", value)
    assert toy.run_here() == (2 * FACTOR + 1, False)


def test_compiling_is_no_work(monkeypatch):
    """Or the first report after an install would have no time left for its levers."""
    clock = [0.0]
    monkeypatch.setattr(kernels, "time", SimpleNamespace(thread_time=lambda: clock[0]))
    monkeypatch.setattr(kernels, "_compiling", kernels._Compiling())
    cache = object.__new__(kernels._CheckedCache)
    cache.flush = lambda: None
    clock[0] += 2
    assert cache.load_overload(None, None) is None
    clock[0] += 7
    cache.save_overload(None, None)
    clock[0] += 1
    assert kernels.work_time() == 3
