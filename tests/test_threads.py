"""Work side by side gives what a plain loop gives."""

import threading
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

from pdeready import threads
from pdeready.threads import side_by_side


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
