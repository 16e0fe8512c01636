"""The host's threads: work on spare cores, and settings that all threads share. No result depends on how many run."""

import contextlib
import contextvars
import functools
import os
import sys
import threading
import warnings
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from typing import Any, TypeVar

from threadpoolctl import threadpool_limits

T = TypeVar("T")

_lock = threading.Lock()
_limits: list[Any] = []  # one for each call that holds BLAS to one thread; the first knows what to restore
_filters = threading.RLock()


@functools.cache
def _pool() -> ThreadPoolExecutor | None:
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    return ThreadPoolExecutor(cores - 1, "pdeready") if cores > 1 else None


def meanwhile(work: Callable[[], T]) -> Future[T]:
    """Offer work to a spare core. Where there is none, it never starts.

    Nor does it with several devices, which wait for each other and so must be given their programs in one order.
    """
    pool, setting = _pool(), contextlib.nullcontext
    if "jax" in sys.modules:  # which is slow to import, and has no settings before that
        import jax

        from pdeready.runtime.devices import device_count

        setting = functools.partial(jax.default_device, jax.config.jax_default_device)  # type: ignore
        pool = pool if device_count() == 1 else None

    def as_the_caller_would() -> T:
        with setting():
            return work()

    # The context holds NumPy's rules for floating-point errors.
    return Future() if pool is None else pool.submit(contextvars.copy_context().run, as_the_caller_would)


def side_by_side(function: Callable[..., T], *arguments: Iterable[Any]) -> list[T]:
    """As `map`. The caller takes whatever no spare core has begun, so calls may be nested."""
    calls = [functools.partial(function, *each) for each in zip(*arguments, strict=True)]
    offered = {call: meanwhile(call) for call in calls[:0:-1]}
    try:
        return [call() if call not in offered or offered[call].cancel() else offered[call].result() for call in calls]
    finally:
        for each in offered.values():
            each.cancel()


@contextlib.contextmanager
def serial_blas() -> Iterator[None]:
    """BLAS's idle threads spin, and would take the cores from XLA's. The last call to leave lifts the limit."""
    with _lock:
        _limits.append(threadpool_limits(1, "blas"))
    try:
        yield
    finally:
        with _lock:
            _limits.pop().restore_original_limits()


@contextlib.contextmanager
def ignoring(category: type[Warning] = Warning, message: str = "") -> Iterator[None]:
    """Threads take turns, since those that overlap would restore each other's filters and leave warnings off."""
    with _filters, warnings.catch_warnings():
        warnings.filterwarnings("ignore", message, category)
        yield
