"""Work that does not depend on other work, on the host's spare cores. No result depends on how many there are."""

import contextvars
import functools
import os
from collections.abc import Callable, Iterable
from concurrent.futures import Future, ThreadPoolExecutor
from typing import Any, TypeVar

import jax

T = TypeVar("T")


@functools.cache
def _pool() -> ThreadPoolExecutor | None:
    """None with several devices, which wait for each other and so must be given their programs in one order."""
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    return ThreadPoolExecutor(cores - 1, "pdeready") if cores > 1 and jax.device_count() == 1 else None


def meanwhile(work: Callable[[], T]) -> Future[T]:
    """Offer work to a spare core. Where there is none, it never starts."""
    pool, device = _pool(), jax.config.jax_default_device  # type: ignore[attr-defined]

    def as_the_caller_would() -> T:
        with jax.default_device(device):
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
