"""Jobs in local processes."""

import os
import pickle
import subprocess
import sys

import pytest

from arcade.support.workers.jobs import Lost
from arcade.support.workers.local import Processes


@pytest.mark.slow
def test_a_process_that_ends_loses_only_its_job():
    jobs = {
        0: "__import__('os')._exit(7)",
        1: "__import__('os').getpid()",
        2: "__import__('time').sleep(600)",
    }
    results = Processes(pickle.dumps(eval)).run(jobs, 1, lambda: None)
    assert next(results) == (0, Lost("its process ended with status 7"))
    _, pid = next(results)
    results.close()
    with pytest.raises(ProcessLookupError):
        os.kill(pid, 0)


@pytest.mark.slow
def test_nothing_reads_standard_input_during_a_job():
    """On Windows, loading SciPy waits for such a read. Here closing the stream does."""
    job = """
import sys, threading, time
time.sleep(0.2)
closing = threading.Thread(target=sys.stdin.buffer.close, daemon=True)
closing.start()
closing.join(10)
assert not closing.is_alive()
"""
    assert list(Processes(pickle.dumps(exec)).run({0: job}, 1, lambda: None)) == [(0, None)]


@pytest.mark.slow
def test_an_error_in_a_job_is_told_without_a_traceback(capfd):
    jobs = {0: "__import__('no_numba')", 1: "1 + 1"}
    assert dict(Processes(pickle.dumps(eval)).run(jobs, 1, lambda: None)) == {
        0: Lost("its process failed with ModuleNotFoundError: No module named 'no_numba'"),
        1: 2,
    }
    assert capfd.readouterr().err == ""


@pytest.mark.slow
def test_a_busy_worker_ends_with_its_parent():
    job = "print('busy', flush=True); import time; time.sleep(120)"
    script = (
        "import pickle; from arcade.support.workers.local import Processes\n"
        f"list(Processes(pickle.dumps(exec)).run({{0: {job!r}}}, 1, lambda: None))"
    )
    with subprocess.Popen([sys.executable, "-c", script], stderr=subprocess.PIPE, text=True) as parent:
        assert parent.stderr.readline() == "busy\n"
        parent.kill()
        # The worker has the same pipe, which therefore ends only when it does.
        assert parent.communicate(timeout=60)[1] == ""
