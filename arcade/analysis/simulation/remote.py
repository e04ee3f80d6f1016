"""Sends batches of runs to a cluster."""

from __future__ import annotations

import io
import pickle
import time
from collections.abc import Callable, Sequence
from contextlib import closing
from functools import lru_cache, partial
from typing import Any

from arcade.analysis.simulation.sampling import BatchRequest, BatchResult, Runner, run_batch
from arcade.model import expr as ex
from arcade.model.expr import Expr
from arcade.model.walk import postorder
from arcade.support import progress
from arcade.support.errors import ArcadeError, LimitError
from arcade.support.workers.cluster import Cluster
from arcade.support.workers.jobs import Lost


def pack(value: object) -> bytes:
    """Pickles expressions as one flat table: they are deep, and share their parts."""
    import cloudpickle

    numbers: dict[Expr, int] = {}

    class Pickler(cloudpickle.Pickler):  # type: ignore[misc]
        def persistent_id(self, item: object) -> int | None:
            if not isinstance(item, Expr):
                return None
            for node in postorder([item], numbers):
                numbers[node] = len(numbers)
            return numbers[item]

    body = io.BytesIO()
    Pickler(body).dump(value)
    table = [(n.op, [numbers[a] for a in n.args], *n.fields()) for n in numbers]
    return pickle.dumps((table, body.getvalue()))


def unpack(packed: bytes) -> Any:
    table, body = pickle.loads(packed)
    nodes: list[Expr] = []
    for op, args, data, span, value in table:
        nodes.append(ex.restored(op, tuple(nodes[arg] for arg in args), data, span, value))

    class Unpickler(pickle.Unpickler):
        def persistent_load(self, number: int) -> Expr:
            return nodes[number]

    return Unpickler(io.BytesIO(body)).load()


@lru_cache(maxsize=1)
def _simulator(subject: bytes) -> Runner:
    make: Callable[[], Runner] = unpack(subject)
    return make()


def _run(subject: bytes, experiment: bytes, job: tuple[BatchRequest, float]) -> BatchResult | Exception:
    request, seconds = job
    simulator = _simulator(subject)
    deadline = time.monotonic() + seconds
    try:
        return run_batch(simulator, unpack(experiment), request, lambda: deadline - time.monotonic())
    except (ArcadeError, MemoryError) as error:  # Raised where the batch was requested, as a local one is.
        return error


class _TimeIsUpError(Exception):
    pass


class RemoteBatches:
    def __init__(self, cluster: Cluster, make: Callable[[], Runner]) -> None:
        self._cluster, self._subject = cluster, pack(make)

    def __call__(
        self,
        experiment: object,
        requests: Sequence[BatchRequest],
        seconds_left: Callable[[], float],
        done: int,
    ) -> list[BatchResult]:
        work = pickle.dumps(partial(_run, self._subject, pack(experiment)))
        jobs = {number: (request, seconds_left()) for number, request in enumerate(requests)}
        found: dict[int, BatchResult | Exception] = {}
        runs = done

        def waiting() -> None:
            progress.report(f"simulating: {runs:,} runs")
            if done and len(found) < len(requests) and seconds_left() <= 0:
                raise _TimeIsUpError

        try:
            with closing(self._cluster.run(work, jobs, waiting)) as results:
                for number, result in results:
                    if isinstance(result, Lost):
                        raise LimitError(f"a batch of runs was lost: {result.reason}")
                    found[number] = result
                    runs += requests[number].size
        except _TimeIsUpError:
            return [None]
        outcomes = []
        for number in jobs:  # In order, since sums of floats depend on it.
            if isinstance(outcome := found[number], Exception):
                raise outcome
            outcomes.append(outcome)
        return outcomes
