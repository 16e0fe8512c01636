"""Put one case to `discover`, and score the answer. Only the public API is used, so any release can be judged."""

from functools import partial
from typing import Any

import pdeready
from benchmarks.blind.drawing import Case, draw
from benchmarks.blind.wider import judging as wider
from benchmarks.blind.wider.cases import WiderCase
from benchmarks.harness.cases import Record
from benchmarks.harness.isolation import Limits, isolated, timed
from benchmarks.harness.scoring import score


def judge(seed: int, group: str, limits: Limits | None, method: str = "default") -> Record:
    """The record of one case. A crash or a timeout leaves it with wrong terms and no verdict.

    Without `limits` it runs in this process, which then compiles only once.
    """
    case = draw(seed, group)
    runs = case.data if isinstance(case.data, list) else [case.data]
    about = {"group": group, "seed": seed, "family": case.family, "points": sum(map(len, runs)), "verdict": None}
    work = partial(answer, case, method)
    return about | _unanswered(case) | (timed(work) if limits is None else isolated(work, limits))


def answer(case: Case | WiderCase, method: str = "default") -> Record:
    options: dict[str, Any] = {"progress": False} | ({} if method == "default" else {"method": method})
    if isinstance(case, WiderCase):
        return wider.answer(case, **options)
    result = pdeready.discover(case.data, **options)
    return score(result.equations, _truths(case)) | wider.remarks(result)


def _unanswered(case: Case | WiderCase) -> Record:
    if isinstance(case, WiderCase):
        return {"truth": {"text": "; ".join(map(str, case.truth.values()))}} | wider.unanswered(case)
    truth = case.truth and {"text": str(case.truth), "lhs": case.truth.lhs, "coefficients": case.truth.coefficients}
    described = {name: getattr(case, name) for name in ("layout", "instrument", "noise", "ends")}
    return described | {"truth": truth} | score({}, _truths(case))


def _truths(case: Case) -> dict[str, pdeready.Equation]:
    return {"u": case.truth} if case.truth else {}
