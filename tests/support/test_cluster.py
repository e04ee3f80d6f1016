"""A real Dask scheduler and worker processes, all on the loopback interface."""

import json
import shutil
import signal
import socket
import subprocess
import sys
from contextlib import contextmanager

import pytest
from helpers.extras import needs
from helpers.paths import ROOT

import arcade
from arcade.support import progress
from arcade.support.workers import cluster

pytestmark = pytest.mark.slow

PAIR = """
PARAM: a = 0.2
COMPONENT: x
TIME-TO-FAILURES: exp(a)
TIME-TO-REPAIRS: exp(1)
COMPONENT: y
TIME-TO-FAILURES: erl(0.5, 2)
TIME-TO-REPAIRS: exp(1)
FT: x.down & y.down
"""


@contextmanager
def scheduler_with(count, folder):
    """Its address, and its workers. They import from `folder` first. With no nanny, an end is final."""
    distributed = needs("distributed")
    local = {"host": "127.0.0.1", "scheduler_port": 0, "dashboard_address": "127.0.0.1:0", "protocol": "tcp"}
    with distributed.LocalCluster(n_workers=0, scheduler_kwargs={"dashboard": False}, **local) as running:
        address = running.scheduler_address
        command = [sys.executable, "-m", "distributed.cli.dask_worker", address, "--host", "127.0.0.1"]
        command += ["--nthreads", "2", "--no-nanny", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
        command += ["--local-directory", str(folder)]
        workers = [subprocess.Popen(command, cwd=folder, stderr=subprocess.DEVNULL) for _ in range(count)]
        try:
            if count:
                with distributed.Client(address, set_as_default=False) as client:
                    client.wait_for_workers(count, timeout=120)
            yield address, workers
        finally:
            for worker in workers:
                worker.kill()
                worker.wait()


@pytest.fixture(scope="module")
def two_workers(tmp_path_factory):
    with scheduler_with(2, tmp_path_factory.mktemp("workers")) as started:
        yield started


@pytest.mark.parametrize(
    "asked",
    [
        ["reliability", "-t", "2,5"],
        ["availability"],
        ["mttf"],
        ["frequency"],
        ["downtime", "-t", "9", "--budget", "1"],
    ],
)
def test_a_simulation_equals_the_local_one(run, two_workers, monkeypatch, asked):
    arguments = *asked, "-", "--engine", "simulate", "--seed", "5", "--json"
    local = run(*arguments, stdin=PAIR).stdout
    monkeypatch.setattr("arcade.analysis.simulation.runs.Simulator.batch", None)  # No run can be made here.
    assert run(*arguments, "--scheduler", two_workers[0], stdin=PAIR).stdout == local
    assert json.loads(local)["results"][0]["runs"] > 64


def test_simulated_requests_equal_the_local_ones(two_workers, monkeypatch):
    monkeypatch.setattr("arcade.software.simulation.estimation._WORK_FOR_FEWEST", 1e7)
    model = arcade.loads(
        f"{PAIR}NODE: n\nRESOURCES: cpu = x.up\nPRODUCT: p\nINSTANCE: s = S on n\nUSAGE: s.run()\n"
        "SOFTWARE: S\nSERVICE run() { work uses cpu fails bug pmf(0: 0.5, 0.1: 0.5) }"
    )
    local = model.predict(2, engine="simulate", half_width=0.01)
    monkeypatch.setattr("arcade.analysis.simulation.sampling.run_batch", None)
    assert model.predict(2, engine="simulate", half_width=0.01, scheduler=two_workers[0]) == local


def test_a_split_simulation_equals_the_local_one(two_workers, monkeypatch):
    monkeypatch.setattr("arcade.analysis.simulation.sampling._DEFAULT_WORK", 2e7)
    model = arcade.loads(PAIR, params={"a": 1e-12})
    local = model.availability(engine="simulate")
    monkeypatch.setattr("arcade.analysis.simulation.splitter.Splitter.batch", None)
    assert model.availability(engine="simulate", scheduler=two_workers[0]) == local
    assert "RESTART" in local.notes[0]


def test_a_simulated_calendar_with_costs_equals_the_local_one(two_workers, monkeypatch):
    model = arcade.loads(
        "COMPONENT: x\nTIME-TO-FAILURES: exp(0.1)\nTIME-TO-REPAIRS: fixed(1)\nEVENT COSTS: repair = 7\n"
        "MAINTENANCE: m\nACTION: TEST\nCOMPONENTS: x\nEVERY: 0.3\nCOST: 1\nFT: x.down"
    )
    local = model.cost(engine="simulate")
    monkeypatch.setattr("arcade.analysis.simulation.runs.Simulator.batch", None)
    assert model.cost(engine="simulate", scheduler=two_workers[0]) == local


def test_a_simulated_sweep_equals_the_local_one(two_workers):
    model, options = arcade.loads(PAIR), {"engine": "simulate", "seed": 2, "half_width": 0.01}
    sweep = {"a": [0.1, -1, 0.4]}, "reliability", 5
    assert model.sweep(*sweep, scheduler=two_workers[0], **options) == model.sweep(*sweep, **options)


def test_another_version_on_a_worker_is_refused(two_workers, monkeypatch):
    with cluster.connected(two_workers[0]) as late:
        late._installation = "SoftArc 99"
        with pytest.raises(arcade.UsageError, match=r"a worker has SoftArc .* but this is SoftArc 99"):
            list(late.run(b"", {0: None}, lambda: None))
    monkeypatch.setattr(cluster, "version", lambda _name: "99")
    with pytest.raises(arcade.UsageError, match=r"the worker tcp://127.* but this is SoftArc 99"):
        arcade.loads(PAIR).sweep({"a": [1]}, scheduler=two_workers[0])


def test_a_sweep_survives_the_end_of_a_worker(two_workers, tmp_path):
    address, workers = two_workers
    path = tmp_path / "pair.arc"
    path.write_text(PAIR)
    model, vary = arcade.load(path), {"a": "0.01:1:log40"}
    path.unlink()

    # Only a few points are sent ahead of their results, so at the tenth most are yet to be sent.
    def end_a_worker(status):
        if status == "sweeping: 10 of 40 points":
            workers[0].kill()
            workers[0].wait()

    with progress.listening(end_a_worker):
        rows = model.sweep(vary, times=[1, 10], scheduler=address)
    assert [worker.poll() is None for worker in workers] == [False, True]
    assert len(rows) == 80
    assert rows == model.sweep(vary, times=[1, 10])


def test_no_workers(run, tmp_path, monkeypatch):
    monkeypatch.setattr(cluster, "_FOR_A_WORKER", 0)
    with scheduler_with(0, tmp_path) as (address, _):
        done = run("sweep", "-", "--vary", "a=1", "--scheduler", address, stdin=PAIR, status=2)
    assert "has no workers" in done.stderr


def test_no_scheduler_and_no_dask(run, monkeypatch):
    needs("distributed")
    monkeypatch.setattr(cluster, "_TO_CONNECT", 0.2)
    with socket.socket() as closed:
        closed.bind(("127.0.0.1", 0))  # Ours, and not listening.
        arguments = "sweep", "-", "--vary", "a=1", "--scheduler", f"127.0.0.1:{closed.getsockname()[1]}"
        assert "cannot reach a Dask scheduler" in run(*arguments, stdin=PAIR, status=2).stderr
        monkeypatch.setitem(sys.modules, "distributed", None)
        assert "the extra 'cluster'" in run(*arguments, stdin=PAIR, status=2).stderr


def test_a_worker_whose_numba_is_broken(run, tmp_path):
    (tmp_path / "numba.py").write_text("raise OSError('cannot load libllvmlite')")
    with scheduler_with(1, tmp_path) as (address, _):
        for asked in (["mttf", "-"], ["sweep", "-", "--vary", "a=1,2"]):
            done = run(*asked, "--engine", "simulate", "--scheduler", address, stdin=PAIR, status=2)
            assert done.stderr.startswith("error: the worker tcp://127.0.0.1:")
            assert "failed with OSError: cannot load libllvmlite" in done.stderr


def test_a_worker_whose_kernels_fail(run, tmp_path, monkeypatch):
    monkeypatch.setenv("NUMBA_DISABLE_JIT", "1")
    with scheduler_with(1, tmp_path) as (address, _):
        monkeypatch.delenv("NUMBA_DISABLE_JIT")
        done = run("mttf", "-", "--engine", "simulate", "--scheduler", address, stdin=PAIR, status=2)
    assert "failed with NotImplementedError" in done.stderr


@pytest.mark.parametrize(
    ("changed", "addition", "refusal"),
    [
        ("arcade/semantics/lowering.py", b"", None),
        ("arcade/semantics/lowering.py", b"PATCHED = True", "install the same"),
        ("arcade/grammars/arc.lark", b"// patched", "install the same"),
        ("arcade/__init__.py", b"import no_numpy", "No module named 'no_numpy'"),
    ],
)
def test_only_a_worker_with_the_same_code_is_taken(run, tmp_path, changed, addition, refusal):
    """Its copy is laid out as in a wheel, and has the line endings of Windows."""
    shutil.copytree(ROOT / "arcade", tmp_path / "arcade", ignore=shutil.ignore_patterns("__pycache__"))
    shutil.copytree(ROOT / "grammars", tmp_path / "arcade/grammars")
    for path in tmp_path.rglob("*.*"):
        path.write_bytes(path.read_bytes().replace(b"\r\n", b"\n").replace(b"\n", b"\r\n"))
    (tmp_path / changed).write_bytes((tmp_path / changed).read_bytes() + addition)
    arguments = "sweep", "-", "--vary", "a=1,2"
    with scheduler_with(1, tmp_path) as (address, _):
        done = run(*arguments, "--scheduler", address, stdin=PAIR, status=2 if refusal else 0)
    assert refusal in done.stderr if refusal else done.stdout == run(*arguments, stdin=PAIR).stdout


# Runs the command, and stops the process `pid` as the client's method is entered for the nth time.
FREEZING = """
import itertools, os, signal, sys, distributed
from arcade.cli.main import main
from arcade.support.workers import cluster

cluster._TO_ANSWER = 4
pid, owner, name, nth = (sys.argv.pop(1) for _ in range(4))
owner, calls = getattr(distributed, owner), itertools.count(1)
method = getattr(owner, name)

def freezing(*arguments, **options):
    if next(calls) == int(nth):
        os.kill(int(pid), signal.SIGSTOP)
        if name == "submit":  # More than the sockets hold.
            arguments = *arguments[:2], os.urandom(9_000_000)
    return method(*arguments, **options)

setattr(owner, name, freezing)
main()
"""


@contextmanager
def scheduler_apart(folder):
    """The address and process of a scheduler that can be frozen or killed. It has one worker."""
    distributed = needs("distributed")
    file = folder / "scheduler.json"
    local = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
    processes = [
        subprocess.Popen(
            [sys.executable, "-m", f"distributed.cli.{module}", "--scheduler-file", file, *local, *options],
            cwd=folder,
            stderr=subprocess.DEVNULL,
        )
        for module, *options in (["dask_scheduler", "--port", "0"], ["dask_worker", "--no-nanny"])
    ]
    try:
        with distributed.Client(scheduler_file=str(file), set_as_default=False) as client:
            client.wait_for_workers(1, timeout=120)
            address = client.scheduler.address
        yield address, processes[0]
    finally:
        for process in processes:
            process.kill()
            process.wait()


@pytest.fixture(scope="module")
def scheduler_process(tmp_path_factory):
    with scheduler_apart(tmp_path_factory.mktemp("frozen")) as started:
        yield started


@pytest.mark.parametrize(
    "stage",
    [
        "Client start 1",
        "Client _update_scheduler_info 1",
        "Client nthreads 1",
        "Client run 1",
        "Client submit 1",
        "Future result 2",
        "Client close 1",
    ],
)
def test_a_scheduler_that_freezes(scheduler_process, stage):
    address, scheduler = scheduler_process
    command = [sys.executable, "-c", FREEZING, str(scheduler.pid), *stage.split()]
    command += ["sweep", "-", "--vary", "a=1,2,3", "--scheduler", address]
    try:
        done = subprocess.run(command, input=PAIR, capture_output=True, text=True, timeout=90)
    finally:
        scheduler.send_signal(signal.SIGCONT)
    if "close" in stage:  # All results are in.
        assert (done.returncode, done.stderr) == (0, "")
    else:
        assert done.returncode == 2
        assert done.stderr.startswith(f"error: the Dask scheduler at '{address}' does not answer"), (
            done.stderr
        )
        assert "Traceback" not in done.stderr


def test_a_scheduler_that_is_killed(tmp_path):
    with scheduler_apart(tmp_path) as (address, scheduler):
        script = FREEZING.replace("SIGSTOP)", "SIGKILL); __import__('time').sleep(1)")
        command = [sys.executable, "-c", script, str(scheduler.pid), "Future", "result", "2"]
        command += ["sweep", "-", "--vary", "a=1:20:1", "--scheduler", address]
        done = subprocess.run(command, input=PAIR, capture_output=True, text=True, timeout=90)
    assert (done.returncode, done.stderr) == (2, f"error: lost the Dask scheduler at '{address}'\n")
