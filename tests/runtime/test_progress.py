import io
import re
import sys
import threading
from concurrent.futures import ThreadPoolExecutor

from pdeready.runtime.eta import Forecast, in_words
from pdeready.runtime.progress import progress_bar


class Terminal(io.StringIO):
    def isatty(self):
        return True


def test_a_log_gets_the_first_and_last_line_of_each_stage(capsys):
    with progress_bar(True) as report:
        for step in range(1, 501):
            report("learn", step, 500, "u_t = u")
        report("refine", 1, 0, "")
    report("late", 1, 0, "")
    assert capsys.readouterr() == ("", "learn: 1/500, u_t = u\nlearn: 500/500, u_t = u\nrefine: 1\n")


def test_a_terminal_gets_a_bar_for_each_stage_from_any_thread(monkeypatch):
    monkeypatch.setattr(sys, "stderr", Terminal())
    with progress_bar(True) as report, ThreadPoolExecutor(4) as pool:
        list(pool.map(lambda step: report("learn", step, 40, "early"), range(40)))
        report("learn", 40, 40, "u_t = {u}")
        report("refine", 3, 0, "rivals")
    first, second = (line.split("\r")[-1] for line in sys.stderr.getvalue().rstrip("\n").split("\n"))
    assert first.startswith("learn: 100%") and "40/40" in first and "u_t = {u}" in first
    assert second.startswith("refine: 3 [") and "rivals" in second


def test_a_bar_is_drawn_again_while_nothing_is_reported(monkeypatch):
    drawn = threading.Semaphore(0)

    class Watched(Terminal):
        def write(self, text):
            if "compile: [" in text:
                drawn.release()

    monkeypatch.setattr(sys, "stderr", Watched())
    with progress_bar(True) as report:
        report("compile", 0, 0, "")
        assert all(drawn.acquire(timeout=60) for _ in range(3))


def test_patient_progress_leaves_short_work_unsaid(capsys, monkeypatch):
    monkeypatch.setattr("pdeready.runtime.progress.PATIENCE", 1e9)
    with progress_bar(True, patient=True) as report:
        report("simulate", 1, 2, "")
    assert capsys.readouterr() == ("", "")


def test_it_can_be_silent(capsys):
    with progress_bar(False) as report:
        report("learn", 1, 2, "")
    assert capsys.readouterr() == ("", "")


def test_the_range_holds_the_time_that_is_left_and_narrows():
    reports = [("refine", n, 0, 0.1 * n) for n in range(1, 31)] + [("compile", 0, 0, 3.0)]
    reports += [("learn", n, 2000, 12 + n / 1000) for n in range(20, 2001, 20)]
    reports += [("refine", n, 0, 13 + 0.1 * n) for n in range(31, 35)]
    forecast, end = Forecast(splines=True, networks=True, refines=True), 17.5
    ranges = [forecast.left(*each) for each in reports]
    assert all(low <= end - each[3] <= high for each, (low, high) in zip(reports, ranges, strict=True))
    assert ranges[-1][1] < 10 < ranges[5][1] < 60


def test_a_time_limit_bounds_the_estimate_and_nothing_else_does_beyond_a_line():
    assert in_words(*Forecast(False, True, True).left("compile", 0, 0, 0.0)) == "over 10 s left"
    assert Forecast(False, True, True, deadline=60).left("compile", 0, 0, 0.0)[1] < 70
    assert in_words(130, 400) == "2-7 min left"


def test_terminals_and_pipes_say_what_is_left_but_not_at_the_end(monkeypatch):
    for stream in (Terminal(), io.StringIO()):
        monkeypatch.setattr(sys, "stderr", stream)
        with progress_bar(True, Forecast(True, True, True)) as report:
            report("compile", 0, 0, "u_t = u")
            report("learn", 20, 40, "u_t = u")
            report("learn", 40, 40, "u_t = u")
        *earlier, last = stream.getvalue().strip().splitlines()
        assert re.search(r"\d+-\d+ s left, u_t = u", "".join(earlier)) and "left" not in last
