"""Run a trial in a process of its own, so that a hang or a crash costs one record, and memory is the trial's alone."""

import argparse
import multiprocessing
import signal
import time
import traceback
from collections.abc import Callable
from dataclasses import dataclass
from multiprocessing.connection import Connection

from benchmarks.harness import memory
from benchmarks.harness.cases import Record


@dataclass(frozen=True)
class Limits:
    """Seconds after which a trial fails. CPU time adds up over threads, and leaves out waiting for a core."""

    wall: float = 600.0
    cpu: float | None = None


def add_limit_arguments(parser: argparse.ArgumentParser) -> None:
    """The flags whose values make `Limits(args.timeout, args.cpu_limit)`."""
    add = parser.add_argument
    add("--timeout", type=_seconds, default=Limits.wall, metavar="S", help="of each case (default: %(default)g)")
    add("--cpu-limit", type=_seconds, metavar="S", help="a limit on CPU time too, which is fairer on a busy machine")


def isolated(work: Callable[[], Record], limits: Limits) -> Record:
    """What `work` returns, or else `crash`, which says why not. `work` must pickle.

    The record also has `seconds`, `cpu_seconds` and the peak `memory` in GB. A killed process leaves some as None.
    """
    context = multiprocessing.get_context("spawn")  # JAX's threads do not survive a fork
    inbox, outbox = context.Pipe(duplex=False)
    process = context.Process(target=_answer, args=(work, limits.cpu, outbox))
    began = time.perf_counter()
    process.start()
    outbox.close()  # or the child's death would not end the wait
    try:
        outcome = inbox.recv() if inbox.poll(limits.wall) else {"crash": f"no answer in {limits.wall:g} s"}
    except EOFError:
        process.join()
        if limits.cpu and process.exitcode == -signal.SIGPROF:
            outcome = {"crash": f"no answer in {limits.cpu:g} s of CPU time", "cpu_seconds": limits.cpu}
        else:
            outcome = {"crash": f"the process ended with status {process.exitcode}"}
    finally:
        process.kill()
        process.join()
        inbox.close()
    return {"seconds": time.perf_counter() - began, "cpu_seconds": None, "memory": None} | outcome


def _answer(work: Callable[[], Record], cpu_limit: float | None, outbox: Connection) -> None:
    if cpu_limit:
        signal.setitimer(signal.ITIMER_PROF, cpu_limit)  # with no handler it ends the process, in compiled code too
    outbox.send(timed(work))


def timed(work: Callable[[], Record]) -> Record:
    """As `isolated`, but in this process, and so with no limits."""
    wall, cpu = time.perf_counter(), time.process_time()
    try:
        outcome = work()
    except Exception as error:
        traceback.print_exc()
        outcome = {"crash": f"{type(error).__name__}: {error}"}
    cost = {"seconds": time.perf_counter() - wall, "cpu_seconds": time.process_time() - cpu}
    return outcome | cost | {"memory": memory.peak_gb()}


def _seconds(text: str) -> float:
    if not 0 < float(text) < 1e6:
        raise argparse.ArgumentTypeError(f"give seconds above zero and below a million, not {text}")
    return float(text)
