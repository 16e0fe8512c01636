"""Time work on one device, with its compiling apart."""

import time
from collections.abc import Callable
from typing import Any, NamedTuple

import jax


class Timed(NamedTuple):
    """`seconds` is for work that is compiled, and `compiling` is what its first run spent on that."""

    answer: Any
    seconds: float
    compiling: float


def timed(work: Callable[[], Any], device: Any, again: bool = True) -> Timed:
    """Work that compiles is run a second time, or without `again` has its compiling taken off."""
    spans: list[float] = []

    def listen(event: str, duration_secs: float, **_: Any) -> None:
        spans.extend([duration_secs] * event.endswith(("backend_compile_duration", "jaxpr_to_mlir_module_duration")))

    jax.monitoring.register_event_duration_secs_listener(listen)
    try:
        with jax.default_device(device):
            began, answer = time.perf_counter(), work()
            if spans and again:
                began, answer = time.perf_counter(), work()
            return Timed(answer, time.perf_counter() - began - sum(spans) * (not again), sum(spans))
    finally:
        jax.monitoring.unregister_event_duration_listener(listen)


def host() -> Any:
    return jax.local_devices(backend="cpu")[0]
