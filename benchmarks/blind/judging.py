"""Put one case to `discover`, and score the answer. Only the public API is used, so any release can be judged."""

from functools import partial
from typing import Any

import pdeready
from benchmarks.blind.drawing import Case, draw
from benchmarks.cases import Record
from benchmarks.isolation import Limits, isolated, timed
from benchmarks.scoring import score


def judge(seed: int, group: str, limits: Limits | None, method: str = "default") -> Record:
    """The record of one case. A crash or a timeout leaves it with wrong terms and no verdict.

    Without `limits` it runs in this process, which then compiles only once.
    """
    case = draw(seed, group)
    assert isinstance(case, Case)
    truth = case.truth and {"text": str(case.truth), "lhs": case.truth.lhs, "coefficients": case.truth.coefficients}
    described = {name: getattr(case, name) for name in ("family", "layout", "instrument", "noise", "ends")}
    unanswered = score({}, _truths(case)) | {"verdict": None}
    about = {"group": group, "seed": seed, **described, "points": len(case.data), "truth": truth}
    work = partial(answer, case, method)
    return about | unanswered | (timed(work) if limits is None else isolated(work, limits))


def answer(case: Case, method: str = "default") -> Record:
    options: dict[str, Any] = {} if method == "default" else {"method": method}
    result = pdeready.discover(case.data, progress=False, **options)
    return score(result.equations, _truths(case)) | {
        "verdict": result.verdict,
        "reason": result.reason,
        "runners_up": [str(candidate) for candidate in result.candidates[1:5]],
        "notes": list(result.notes),
    }


def _truths(case: Case) -> dict[str, pdeready.Equation]:
    return {"u": case.truth} if case.truth else {}
