"""Work side by side gives what a plain loop gives."""

import threading
import time
import warnings
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

import numpy as np
import pytest
import threadpoolctl

from pdeready.runtime import threads
from pdeready.runtime.threads import side_by_side
from pdeready.runtime.watching import Watcher, begun


@pytest.fixture(params=[0, 1, 3], ids="{} spare cores".format)
def spare(request, monkeypatch):
    with ThreadPoolExecutor(request.param or 1) as pool:
        monkeypatch.setattr(threads, "_pool", lambda: pool if request.param else None)
        yield request.param


def test_nested_calls_keep_their_order_and_do_not_wait_for_each_other(spare):
    def row(i):
        return side_by_side(pow, [i] * 4, range(4))

    assert side_by_side(row, range(5)) == [[i**k for k in range(4)] for i in range(5)]
    assert side_by_side(row, []) == []


def test_every_spare_core_works_under_the_callers_rules_for_floating_point(spare):
    together = threading.Barrier(spare + 1, timeout=60)

    def rule(_):
        together.wait()
        return np.geterr()["divide"]

    with np.errstate(divide="raise"):
        assert side_by_side(rule, range(spare + 1)) == ["raise"] * (spare + 1)


def test_an_error_reaches_the_caller(spare):
    with pytest.raises(np.linalg.LinAlgError):
        side_by_side(np.linalg.cholesky, [np.eye(2), np.eye(2), -np.eye(2)])


def test_calls_that_overlap_leave_blas_and_the_warnings_as_they_were():
    def state():
        return [each["num_threads"] for each in threadpoolctl.threadpool_info()], list(warnings.filters)

    def quiet(_):
        with threads.ignoring():
            time.sleep(0.002)

    with threadpoolctl.threadpool_limits(2, "blas"):
        before, first, second = state(), threads.serial_blas(), threads.serial_blas()
        first.__enter__(), second.__enter__(), first.__exit__(None, None, None)
        assert {each["num_threads"] for each in threadpoolctl.threadpool_info() if each["user_api"] == "blas"} == {1}
        second.__exit__(None, None, None)
        with ThreadPoolExecutor(4) as pool:
            list(pool.map(quiet, range(20)))
        assert state() == before


def test_begun_work_is_silent_until_it_is_finished_and_stops_when_dropped():
    def work(watcher, steps=3):
        for step in range(steps):
            watcher.tell("learn", step, steps, "its own law")
        return steps

    heard = []
    watcher = Watcher(lambda *report: heard.append(report))
    with begun(work, watcher) as finish:
        assert heard == [] and finish(replace(watcher, law="u_t = u")) == 3
    with begun(lambda own: work(own, 10**12), watcher):
        time.sleep(0.01)
    assert heard == [("learn", step, 3, "u_t = u") for step in range(3)]
