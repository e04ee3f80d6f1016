"""Hot loops that exist once, and run as plain Python on small inputs and through Numba on large ones.

Loading Numba takes over half a second and a first compilation several, so small work must not wait for
either. A kernel cannot be interrupted: callers hand it a fraction of a second of work at a time.
"""

from __future__ import annotations

import hashlib
import os
import pickle
import sys
import threading
import time
from collections.abc import Callable
from contextlib import suppress
from functools import cache, cached_property
from typing import Any, Generic, ParamSpec, TypeVar, cast

from arcade.support.digests import module_digest

P = ParamSpec("P")
R = TypeVar("R")
F = TypeVar("F", bound=Callable[..., Any])

# Inner-loop steps that plain Python does in about the time Numba takes to load, or to fetch one kernel.
_STEPS_WORTH_LOADING = 400_000
_STEPS_WORTH_CALLING = 20_000

_unregistered_helpers: list[Callable[..., Any]] = []
_registering = threading.Lock()


class _Compiling(threading.local):
    """A thread's processor time: when it last looked for a kernel, and all that went on compiling."""

    began = seconds = 0.0


_compiling = _Compiling()


def work_time() -> float:
    """This thread's processor time without compilation, which only the first run after an install has."""
    return time.thread_time() - _compiling.seconds


def helper(function: F) -> F:
    """Mark a function that kernels call."""
    _unregistered_helpers.append(function)
    return function


@helper
def copy_into(target: Any, source: Any) -> None:
    """From the front. Assigning an array to a slice would take Numba seconds to compile."""
    for index in range(len(source)):
        target[index] = source[index]


class Kernel(Generic[P, R]):
    """Decorates a function over arrays and numbers that Numba can compile."""

    def __init__(self, function: Callable[P, R]) -> None:
        self.interpreted = function
        self._steps_so_far = 0.0

    @cached_property
    def compiled(self) -> Callable[P, R]:
        """The machine-code form, which releases the interpreter lock."""
        import numba
        from numba.extending import register_jitable

        with _registering:
            while _unregistered_helpers:
                # Inlined, or every call would count references to its arrays.
                register_jitable(forceinline=True, error_model="numpy")(_unregistered_helpers.pop())
        function = numba.njit(nogil=True, error_model="numpy")(self.interpreted)
        # Each run compiles if no folder can be written, or if Numba's internals have changed.
        with suppress(Exception):
            function._cache = _CheckedCache(self.interpreted)
        return cast("Callable[P, R]", function)

    def for_work(self, steps: float) -> Callable[P, R]:
        """Whichever form finishes sooner, given the number of inner-loop steps in the whole job."""
        threshold = _STEPS_WORTH_CALLING if compiler_is_loaded() else _STEPS_WORTH_LOADING
        return self.compiled if steps > threshold else self.interpreted

    def for_another_job(self, steps: float) -> Callable[P, R]:
        """Like `for_work`, but many small jobs add up to one that is worth the wait."""
        self._steps_so_far += steps
        return self.for_work(max(steps, self._steps_so_far / 2))


def compiler_is_loaded() -> bool:
    return "numba" in sys.modules


@cache
def cores() -> int:
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


class _CheckedCache:
    """Numba's cache on disk, but whatever is wrong with it costs only the time to compile again.

    Numba trusts its files, and watches only the source file of the kernel itself. Here each entry has a
    checksum, and says from which sources and for which types it was compiled.
    """

    def __init__(self, function: Callable[..., Any]) -> None:
        from numba.core.caching import FunctionCache

        cache = FunctionCache(function)
        self.cache_path, self.flush = cache.cache_path, cache.flush
        self._files, self._key, self._code = cache._cache_file, cache._index_key, cache._impl
        self._sources = self._files._source_stamp = module_digest(function.__module__)

    def load_overload(self, signature: Any, context: Any) -> Any:
        _compiling.began = time.thread_time()
        try:
            key = self._key(signature, context.codegen())
            if (entry := self._files.load(key)) is None:
                return None
            checksum, content = entry
            if checksum == hashlib.sha256(content).digest():
                label, code = pickle.loads(content)
                if label == (self._sources, key):
                    return self._rebuilt(code, context)
        except Exception:  # Unpickling a damaged file can raise anything.
            pass
        with suppress(OSError):
            self.flush()  # Saving reads the index too.
        return None

    def _rebuilt(self, code: Any, context: Any) -> Any:
        """Cached code needs only Numba's runtime. Setting up the whole compiler takes 0.4 s."""
        with suppress(Exception):
            from numba.core.runtime import rtsys

            rtsys.initialize(context)
            return self._code.rebuild(context, code)
        context.refresh()
        return self._code.rebuild(context, code)

    def save_overload(self, signature: Any, compiled: Any) -> None:
        _compiling.seconds += time.thread_time() - _compiling.began
        with suppress(Exception):
            from numba.core.serialize import dumps

            if self._code.check_cachable(compiled):
                key = self._key(signature, compiled.codegen)
                content = dumps(((self._sources, key), self._code.reduce(compiled)))
                self._files.save(key, (hashlib.sha256(content).digest(), content))
