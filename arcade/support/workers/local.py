"""Worker processes on this machine.

They are new interpreters that import only this package. `multiprocessing` would either fork a process that
has threads, or run the caller's script again. In loky, one lost process fails the jobs of all, and a worker
outlives a parent that is killed.
"""

from __future__ import annotations

import os
import pickle
import signal
import subprocess
import sys
import threading
import time
import weakref
from collections.abc import Callable, Generator, Mapping
from contextlib import suppress
from queue import Empty, SimpleQueue
from typing import Any

from arcade.support.workers.jobs import Lost, failure, perform

_START = "import sys; sys.path[:] = sys.argv[2:]; from arcade.support.workers.local import serve; serve()"


class _Worker:
    def __init__(self, work: bytes, sharers: int) -> None:
        # In a session of its own, Ctrl-C reaches only the parent, which then ends it.
        self._process = subprocess.Popen(
            [sys.executable, "-c", _START, str(os.getpid()), *map(str, sys.path)],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            start_new_session=True,
            creationflags=getattr(subprocess, "CREATE_NEW_PROCESS_GROUP", 0),
        )
        self._first: list[Any] = [(work, sharers)]
        self._thread: threading.Thread | None = None

    def begin(self, job: Any, finished: SimpleQueue[tuple[_Worker, Any]]) -> None:
        """It will put itself and the result on `finished`."""
        messages, self._first = [*self._first, job], []
        self._thread = threading.Thread(target=self._exchange, args=(messages, finished), daemon=True)
        self._thread.start()

    def _exchange(self, messages: list[Any], finished: SimpleQueue[tuple[_Worker, Any]]) -> None:
        assert self._process.stdin and self._process.stdout
        try:
            for message in messages:
                pickle.dump(message, self._process.stdin)
            self._process.stdin.flush()
            result = pickle.load(self._process.stdout)
        except (OSError, EOFError, ValueError, pickle.UnpicklingError):
            self._process.kill()
            result = Lost(f"its process ended with status {self._process.wait()}")
        finished.put((self, result))

    def end(self) -> None:
        self._process.kill()
        if self._thread and self._thread.is_alive():
            self._thread.join()
        with suppress(OSError), self._process:  # Closes its pipes.
            pass


class Processes:
    """Workers for one pickled function. Those that are idle are kept from run to run, as long as this is."""

    def __init__(self, work: bytes) -> None:
        self._work, self._sharers = work, 0
        self._idle: list[_Worker] = []
        weakref.finalize(self, _end, self._idle)

    def end(self) -> None:
        _end(self._idle)

    def run(
        self, jobs: Mapping[int, Any], count: int, waiting: Callable[[], None], *, alone: bool = False
    ) -> Generator[tuple[int, Any]]:
        """The number and result of each job, as they come. Closing the generator early ends the processes.

        With `alone`, one at a time, with all memory.
        """
        if alone or count > self._sharers:
            _end(self._idle)
            self._sharers = 1 if alone else count
        finished: SimpleQueue[tuple[_Worker, Any]] = SimpleQueue()
        pending = list(jobs)[::-1]
        busy: dict[_Worker, int] = {}
        try:
            while pending or busy:
                while pending and len(busy) < self._sharers:
                    worker = self._idle.pop() if self._idle else _Worker(self._work, self._sharers)
                    busy[worker] = pending.pop()
                    worker.begin(jobs[busy[worker]], finished)
                try:
                    worker, result = finished.get(timeout=0.2)
                except Empty:
                    waiting()
                    continue
                if isinstance(result, Lost):
                    worker.end()
                else:
                    self._idle.append(worker)
                yield busy.pop(worker), result
        except BaseException:
            self._idle += [worker for worker in busy if worker not in self._idle]
            _end(self._idle)
            raise


def _end(workers: list[_Worker]) -> None:
    while workers:
        workers.pop().end()


def _end_with(parent: int) -> None:
    try:
        if sys.platform == "win32":  # An orphan keeps the number of its parent there.
            import psutil

            psutil.Process(parent).wait()
        else:
            while os.getppid() == parent:
                time.sleep(0.2)
    finally:
        os._exit(0)


def serve() -> None:
    """The life of a worker. It ends with its parent, even amid a job."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    results = os.fdopen(os.dup(1), "wb")
    os.dup2(2, 1)  # What a library prints must not mix with the results.
    threading.Thread(target=_end_with, args=(int(sys.argv[1]),), daemon=True).start()
    try:
        # Input is read only between jobs: on Windows, loading SciPy waits for a pending read of it.
        work, sharers = pickle.load(sys.stdin.buffer)
        while True:
            job = pickle.load(sys.stdin.buffer)
            try:
                result = pickle.dumps(perform(work, job, sharers))
            except Exception as error:
                result = pickle.dumps(Lost(f"its process {failure(error)}"))
            results.write(result)
            results.flush()
    finally:
        os._exit(1)  # The parent has gone, so there is no one to tell.
