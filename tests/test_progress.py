import io
import sys
from concurrent.futures import ThreadPoolExecutor

from pdeready.progress import progress_bar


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


def test_it_can_be_silent(capsys):
    with progress_bar(False) as report:
        report("learn", 1, 2, "")
    assert capsys.readouterr() == ("", "")
