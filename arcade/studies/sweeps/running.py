"""Decides where the points of a study run: in this process, in others beside it, or on a cluster."""

from __future__ import annotations

import pickle
import sys
import threading
import time
import weakref
from collections.abc import Callable, Generator, Iterator, Mapping, Sequence
from contextlib import closing, contextmanager
from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING

from arcade.analysis.chains.cache import ChainCache
from arcade.studies.sweeps.batching import Batcher, Job
from arcade.studies.sweeps.points import LIMIT, Point, PointResult, PointSolver
from arcade.support import progress
from arcade.support.kernels import cores
from arcade.support.workers.jobs import Lost

if TYPE_CHECKING:
    from arcade.support.workers.local import Processes

# Starting a process and importing in it takes a good part of a second, and some hundred megabytes.
_SECONDS_WORTH_PROCESSES, _SECONDS_PER_PROCESS, _SECONDS_TO_WARM_UP = 2.5, 1.0, 1.5
# A job is long beside the cost of sending it, and short enough to spread the work and to save results soon.
_SECONDS_PER_JOB, _JOBS_PER_PROCESS, _JOBS_FOR_A_CLUSTER, _MOST_POINTS_PER_JOB = 0.1, 16, 128, 32
# Pickling recurses a few times for each level of an expression.
_PICKLE_DEPTH = 5000
_changing_the_limit = threading.Lock()

PointResults = Generator[tuple[int, PointResult]]
# From jobs, and whether each is to have a machine's memory to itself.
Runner = Callable[[Mapping[int, Job], bool], Generator[tuple[int, dict[int, PointResult] | Lost]]]


class _Study:
    """What lasts from call to call, until `studying` ends or the solver goes."""

    def __init__(self) -> None:
        self.batcher = Batcher()
        self.packed: bytes | None = None
        self.processes: Processes | None = None
        self.is_warm = False
        # Spent here on calls that were long enough to share out, but too short to start processes for.
        self.seconds_alone = 0.0


_studies: weakref.WeakKeyDictionary[PointSolver, _Study] = weakref.WeakKeyDictionary()


@contextmanager
def studying(solver: PointSolver) -> Iterator[None]:
    """Ends the solver's processes on leaving, since a traceback may hold the solver for long."""
    try:
        yield
    finally:
        if (study := _studies.pop(solver, None)) and study.processes:
            study.processes.end()


def outcomes(
    solver: PointSolver, points: Mapping[int, Point], scheduler: str | None, waiting: Callable[[], None]
) -> PointResults:
    """The number and outcome of each point, as they come. `waiting` is called now and then meanwhile."""
    study = _studies.get(solver) or _studies.setdefault(solver, _Study())
    if scheduler is None:
        yield from _in_two_rounds(
            solver, study, points, 1, partial(_locally, solver, study, waiting), waiting
        )
    elif points:
        from arcade.support.workers.cluster import connected

        packed, size = _packed(solver, study), min(len(points) // _JOBS_FOR_A_CLUSTER, _MOST_POINTS_PER_JOB)
        with connected(scheduler) as cluster:
            run = partial(
                _spread, solver, lambda jobs, alone: cluster.run(packed, jobs, waiting, alone=alone)
            )
            yield from _in_two_rounds(solver, study, points, size, run, waiting)


def _in_two_rounds(
    solver: PointSolver,
    study: _Study,
    points: Mapping[int, Point],
    size: int,
    run: Callable[[Sequence[Job]], PointResults],
    waiting: Callable[[], None],
) -> PointResults:
    """First the batches; then, in jobs of that size, the points that they leave."""
    left = dict(points)
    with progress.listening(lambda _status: waiting()):
        batches = study.batcher.batches(solver, points)
    with closing(run(batches)) as results:
        for number, outcome in results:
            del left[number]
            yield number, outcome
    yield from run(_in_jobs(list(left.items()), size))


def _in_jobs(points: Sequence[tuple[int, Point]], size: int) -> list[Job]:
    size = max(1, size)
    return [Job(dict(points[first : first + size])) for first in range(0, len(points), size)]


def _locally(
    solver: PointSolver, study: _Study, waiting: Callable[[], None], jobs: Sequence[Job]
) -> PointResults:
    """Starts here, and moves to other processes once the jobs prove slow enough."""
    spent = 0.0
    for done, job in enumerate(jobs, 1):
        began = time.process_time()
        with progress.listening(lambda _status: waiting()):
            found = study.batcher.run(solver, job)
        # The first job also pays for imports.
        taken = time.process_time() - began
        spent += (taken := max(0.0, taken - _SECONDS_TO_WARM_UP * (not study.is_warm)))
        study.is_warm = True
        yield from found.items()
        left = len(jobs) - done
        seconds = spent / done * left
        is_long = seconds >= 2 * _SECONDS_PER_JOB
        study.seconds_alone += taken * is_long
        is_worth = seconds >= _SECONDS_WORTH_PROCESSES or (
            is_long and (study.processes is not None or study.seconds_alone > 2 * _SECONDS_WORTH_PROCESSES)
        )
        # A simulation uses every core as it is.
        if is_worth and solver.options.get("engine") != "simulate" and sys.executable:
            count = min(cores(), left, max(2, int(max(seconds, study.seconds_alone) / _SECONDS_PER_PROCESS)))
            if count > 1:
                rest = jobs[done:]
                if job.structure is None:
                    size = min(_SECONDS_PER_JOB / (spent / done or 1), left / count / _JOBS_PER_PROCESS)
                    rest = _in_jobs([item for later in rest for item in later.points.items()], int(size))
                yield from _in_processes(solver, study, rest, count, waiting)
                return


def _in_processes(
    solver: PointSolver, study: _Study, jobs: Sequence[Job], count: int, waiting: Callable[[], None]
) -> PointResults:
    from arcade.support.workers.local import Processes

    if study.processes is None:
        study.processes = Processes(_packed(solver, study))
    processes = study.processes
    return _spread(solver, lambda some, alone: processes.run(some, count, waiting, alone=alone), jobs)


def _spread(solver: PointSolver, run: Runner, jobs: Sequence[Job]) -> PointResults:
    """A point that may have failed for sharing the memory is tried again at the end, alone."""
    again: dict[int, Point] = {}
    with closing(run(dict(enumerate(jobs)), False)) as results:
        for place, found in results if jobs else ():
            if isinstance(found, Lost):
                again |= {} if jobs[place].structure else jobs[place].points
                continue
            for number, outcome in found.items():
                if outcome.failure and outcome.failure.status == LIMIT:
                    again[number] = jobs[place].points[number]
                else:
                    yield number, outcome
    if not again:
        return
    with closing(run({number: Job({number: point}) for number, point in again.items()}, True)) as results:
        for number, found in results:
            if isinstance(found, Lost):
                problem = f"error: the point was lost: {found.reason}"
                yield number, PointResult(failure=solver.failure(again[number], problem, LIMIT))
            else:
                yield number, found[number]


def _packed(solver: PointSolver, study: _Study) -> bytes:
    """The same bytes each time, by which a worker knows that what it has built still serves."""
    with _changing_the_limit:
        limit = sys.getrecursionlimit()
        sys.setrecursionlimit(max(limit, _PICKLE_DEPTH))
        try:
            if study.packed is None:
                study.packed = pickle.dumps(partial(Batcher().run, replace(solver, cache=ChainCache())))
            return study.packed
        finally:
            sys.setrecursionlimit(limit)
