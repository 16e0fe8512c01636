import os
import time
from functools import partial

from benchmarks.harness.isolation import Limits, isolated


def test_an_answer_comes_back_with_its_cost():
    record = isolated(partial(dict, answer=42), Limits())
    assert record["answer"] == 42 and "crash" not in record
    assert record["memory"] > 0.005 and 0 <= record["cpu_seconds"] < 1


def test_an_error_and_a_death_each_cost_one_record():
    assert isolated(partial(int, "x"), Limits())["crash"].startswith("ValueError")
    assert isolated(partial(os._exit, 3), Limits())["crash"] == "the process ended with status 3"


def test_work_uses_up_the_cpu_limit_and_waiting_does_not():
    busy = isolated(partial(sum, range(10**12)), Limits(cpu=0.2))
    assert (busy["crash"], busy["cpu_seconds"]) == ("no answer in 0.2 s of CPU time", 0.2)
    assert isolated(partial(time.sleep, 60), Limits(wall=2, cpu=0.2))["crash"] == "no answer in 2 s"
