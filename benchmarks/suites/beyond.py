"""Beyond one field in one dimension. A library given here has at least as many wrong terms as right ones."""

from pathlib import Path
from typing import Any

import pdeready
from benchmarks.harness.cases import Case, Suite, Trial, clean, orders, sampled, within
from benchmarks.suites.published import file_case

NOISE = 0.2

_HEAT_2D = {"u_t": {"u_xx": 0.103, "u_yy": 0.103}}  # by finite differences on the file's own axes
_SCHRODINGER = {  # u + i v obeys ψ_t = 0.5i ψ_xx + i |ψ|² ψ
    "u_t": {"v_xx": -0.5, "u**2*v": -1.0, "v**3": -1.0},
    "v_t": {"u_xx": 0.5, "u**3": 1.0, "u*v**2": 1.0},
}


def _example(number: int, name: str, points: int, **options: Any) -> Case:
    return Case(f"{number:02}-{name}", sampled(name, points, NOISE), options, within(0.1))


def _three_starts(seed: int, _: Path) -> Trial:
    starts = [clean(f"burgers-start-{k}").sample(500, noise=NOISE, seed=3 * seed + k) for k in (1, 2, 3)]
    return Trial(starts, pdeready.examples.truth("burgers-start-1"))


CASES = (
    file_case("01-heat-2d", "peers/heat_2d.mat", _HEAT_2D, 20_000, NOISE, orders(1, 2, 2)),
    _example(2, "advection-diffusion-hole", 20_000, **orders(1, 2, 2)),
    _example(3, "spiral", 30_000, **orders(1, 2, 3)),
    _example(4, "advection-diffusion-3d", 30_000, **orders(1, 2, 2)),
    file_case("05-schrodinger", "peers/nls.mat", _SCHRODINGER, 20_000, NOISE, orders(1, 2, 3)),
    _example(6, "sine-gordon", 10_000, time_order=2, terms=["u_xx", "sin(u)", "u", "u**3", "u_x", "u*u_x", "cos(u)"]),
    _example(
        7,
        "carried-density",
        10_000,
        time_order=1,
        terms=["u_xx", "w*u_x", "u*w_x", "u", "u_x", "u*w", "u*u_x", "w_x", "w*u_xx"],
    ),
    _example(8, "saturating-uptake", 10_000, time_order=1, terms=["u_xx", "u/(1+u)", "1", "u", "u**2", "u_x", "u*u_x"]),
    Case("09-burgers-three-starts", _three_starts, orders(1, 2, 2), within(0.1)),
    _example(
        10,
        "kadomtsev-petviashvili",
        30_000,
        lhs="u_xt",
        terms=["u_yy", "u_xxxx", "u*u_xx", "u_x**2", "u_xx", "u_xy", "u_xxx", "u*u_x"],
    ),
)

SUITES = (
    Suite(
        "beyond",
        "More dimensions, fields and experiments, and one's own terms; 20% noise",
        CASES,
        seeds=(0, 1, 2),
    ),
)
