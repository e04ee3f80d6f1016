"""Threads may load, analyse and plot at once, and leave the settings of the process as they were."""

import subprocess
import sys
import threading
from concurrent.futures import ThreadPoolExecutor

import pytest
from helpers.paths import TESTS

from arcade.numerics.markov import blas
from arcade.output.plots import figures, plotting


def overlapped(context, observe):
    """Has a second thread enter before the first leaves, if it can, and leave last. Returns what it saw."""
    entered, left = threading.Event(), threading.Event()

    def second():
        with context():
            entered.set()
            left.wait()
            return observe()

    with ThreadPoolExecutor(1) as pool:
        try:
            with context():
                seen = pool.submit(second)
                entered.wait(0.3)  # It may rightly be kept out.
        finally:
            left.set()
        return seen.result()


@pytest.mark.slow
def test_overlapping_plots_keep_their_style_and_restore_the_caller_s():
    import matplotlib

    with matplotlib.rc_context({"font.size": 23}):
        assert overlapped(figures.styled, lambda: matplotlib.rcParams["font.size"]) == 9
        assert matplotlib.rcParams["font.size"] == 23


@pytest.mark.slow
def test_the_caller_s_axes_do_not_get_the_style_of_another_thread_s_plot():
    import matplotlib
    from matplotlib.figure import Figure

    sizes, drawn = [], threading.Event()

    def note(_axes):
        sizes.append(matplotlib.rcParams["font.size"])
        drawn.set()

    with matplotlib.rc_context({"font.size": 23}), ThreadPoolExecutor(1) as pool:
        axes = Figure().subplots()
        axes.callbacks.connect("ylim_changed", note)
        with figures.styled():
            done = pool.submit(plotting.plot_ranked, ["a"], [1.0], axes, title="t", axis_label="x")
            drawn.wait(0.3)
        done.result()
    assert set(sizes) == {23}


def test_overlapping_solvers_restore_the_threads_of_blas():
    controller = blas._controller().select(user_api="blas")
    if not controller.info():
        pytest.skip("the threads of this BLAS cannot be set")

    def threads():
        return {library["num_threads"] for library in controller.info()}

    with controller.limit(limits=2):
        with blas.one_thread(1000):
            assert threads() == {1}
        overlapped(lambda: blas.one_thread(1000), threads)
        assert threads() == {2}


@pytest.mark.slow
def test_threads_in_a_new_process_get_the_right_answers(tmp_path):
    """A new one, so that they race for the first imports, parsers and kernels too."""
    script = TESTS / "helpers" / "threaded_use.py"
    done = subprocess.run([sys.executable, script], cwd=tmp_path, capture_output=True, text=True, timeout=600)
    assert (done.stdout, done.stderr) == ("right\n", ""), done.stderr


FIRST_SCHEMAS = """
import os, threading
from concurrent.futures import ThreadPoolExecutor
from arcade.formats.xml.validation import Validator

def compiled(_):
    together.wait()
    return Validator(None)

for _ in range(40):
    if not os.fork():
        together = threading.Barrier(4)
        list(ThreadPoolExecutor(4).map(compiled, range(4)))
        os._exit(0)
    assert os.wait()[1] == 0
"""


@pytest.mark.slow
@pytest.mark.skipif(sys.platform != "linux", reason="needs fork")
def test_threads_may_compile_the_first_schema_at_once():
    """Unguarded, about one process in ten fails or crashes."""
    subprocess.run([sys.executable, "-c", FIRST_SCHEMAS], check=True, timeout=120)
