"""The experiments of PDE-READ (Stephany and Earls, Neural Networks, 2022), and variations on its data sets."""

from dataclasses import dataclass, replace
from typing import Any

from benchmarks.harness.cases import RIGHT, Case, Goal, Suite, orders, sampled, verdict, within

STEPS_PER_LBFGS_EPOCH = 20

ORDERS = {
    "heat": orders(1, 2, 2),
    "burgers": orders(1, 2, 2),
    "burgers-gauss": orders(1, 2, 2),
    "allen-cahn": orders(1, 2, 3),
    "kdv": orders(1, 3, 3),
    "klein-gordon": orders(2, 2, 2),
    "beam": orders(2, 4, 2),
}


@dataclass(frozen=True)
class Row:
    """A row of the paper's table.

    Attributes:
        paper_error: The largest relative error of the equation that the paper prints, in percent.
    """

    number: int
    example: str
    noise: float
    points: int
    adam_epochs: int
    lbfgs_epochs: int
    paper_error: float
    collocation: int = 10_000
    degree: int | None = None
    schedule: str = "constant"

    @property
    def name(self) -> str:
        return f"{self.number:02}-{self.example}"

    @property
    def orders(self) -> dict[str, int]:
        return ORDERS[self.example] | ({"degree": self.degree} if self.degree else {})

    @property
    def training(self) -> dict[str, Any]:
        return {
            "adam_steps": self.adam_epochs,
            "lbfgs_steps": STEPS_PER_LBFGS_EPOCH * self.lbfgs_epochs,
            "collocation": self.collocation,
            "schedule": self.schedule,
        }

    def case(self) -> Case:
        return Case(self.name, sampled(self.example, self.points, self.noise), self.orders, RIGHT, self.training)


ROWS = (
    Row(1, "heat", 1.0, 10_000, 2000, 0, 19.0),
    Row(2, "burgers", 1.0, 10_000, 1500, 100, 13.3),
    Row(3, "burgers", 1.0, 4000, 1500, 100, 39.1),
    Row(4, "burgers", 0.6, 2000, 2000, 0, 48.3, collocation=20_000),
    Row(5, "burgers", 0.4, 1000, 2000, 0, 28.2, collocation=20_000),
    Row(6, "burgers-gauss", 1.0, 4000, 2000, 20, 6.6, collocation=20_000),
    Row(7, "allen-cahn", 0.5, 10_000, 1000, 100, 34.8),
    Row(8, "allen-cahn", 0.75, 10_000, 1000, 100, 71.5),
    Row(9, "allen-cahn", 1.0, 10_000, 1000, 100, 78.9),
    Row(10, "kdv", 0.1, 10_000, 2000, 200, 1.6, degree=5),
    Row(11, "kdv", 0.6, 10_000, 2000, 200, 20.0, degree=5),
    Row(12, "kdv", 0.75, 10_000, 1500, 200, 67.7),
    Row(13, "kdv", 1.0, 10_000, 3000, 0, 69.3, schedule="stepped"),
    Row(14, "klein-gordon", 0.5, 10_000, 2000, 200, 1.0),
    Row(15, "klein-gordon", 1.0, 10_000, 2000, 200, 10.0),
    Row(16, "beam", 0.25, 10_000, 2000, 100, 1.4),
    Row(17, "beam", 0.5, 10_000, 2000, 100, 46.7),
)

TABLE = Suite(
    "table",
    "The paper's table, orders given",
    tuple(row.case() for row in ROWS),
    seeds=(0, 1, 2, 3, 4),
)

# One sine mode obeys u_t = 0.05 u_xx and u_t = -0.49 u alike.
_EITHER_LAW = Goal("u_xx or u alone", lambda run: list(run["equations"]["u"]["coefficients"]) in (["u_xx"], ["u"]))
HEAT_SINE = Suite(
    "heat-sine",
    "A single sine mode at 100% noise",
    (Case("heat-sine", sampled("heat-sine", 10_000, 1.0), ORDERS["heat"], _EITHER_LAW, ROWS[0].training),),
)


def _low_noise(example: str, noise: float) -> Case:
    goal = (within(0.01) if noise <= 0.01 else RIGHT) & verdict("confident")
    return Case(f"{example}-{noise:.0%}", sampled(example, 5000, noise), goal=goal)


def _side(name: str, example: str, points: int, noise: float, training: dict[str, Any], **options: Any) -> Case:
    return Case(name, sampled(example, points, noise), ORDERS[example] | options, paper_options=training)


_SPARE = {"adam_steps": 2000, "lbfgs_steps": 100 * STEPS_PER_LBFGS_EPOCH}

SUITES = (
    TABLE,
    HEAT_SINE,
    Suite(
        "no-orders",
        "The paper's table, no orders given",
        tuple(replace(case, options={}) for case in TABLE.cases),
        seeds=(0, 1),
    ),
    Suite(
        "low-noise",
        "Clean data, 1% and 20% noise; 5,000 points, no orders given",
        tuple(_low_noise(example, noise) for example in ORDERS for noise in (0.0, 0.01, 0.2)),
    ),
    Suite(
        "high-noise",
        "200% noise; 10,000 points, orders given",
        tuple(Case(name, sampled(name, 10_000, 2.0), ORDERS[name]) for name in ORDERS if name != "allen-cahn"),
        seeds=(0, 1, 2),
    ),
    Suite(
        "grids",
        "Whole grids, orders given",
        tuple(
            Case(f"{name}-grid-{noise:.0%}", sampled(name, None, noise), given)
            for name, given in ORDERS.items()
            if given["time_order"] == 1
            for noise in (0.01, 0.5)
        ),
    ),
    Suite(
        "sparse",
        "500 points at 50% noise, no orders given; run it with and without the networks",
        tuple(Case(f"{name}-sparse", sampled(name, 500, 0.5)) for name in ORDERS),
        seeds=(0, 1, 2, 3, 4),
    ),
    Suite(
        "nonlinear",
        "A law that is not linear in its second derivative, by the paper's method; 10% noise",
        (Case("nonlinear-diffusion", sampled("nonlinear-diffusion", 5000, 0.1), orders(1, 2, 2)),),
        method="paper",
    ),
    Suite(
        "spare-order",
        "Burgers with one derivative too many; the paper survives 30% noise and not 50%",
        tuple(_side(f"burgers-{p:.0%}", "burgers", 10_000, p, _SPARE, space_order=3) for p in (0.3, 0.5)),
        method="paper",
    ),
    Suite(
        "raise-order",
        "KdV at 10% noise, raising the space order until there is a clear winner",
        tuple(_side(f"kdv-order-{m}", "kdv", 10_000, 0.1, _SPARE, space_order=m) for m in (1, 2, 3)),
        method="paper",
    ),
    Suite(
        "activations",
        "Burgers from 4,000 points; in the paper tanh holds to 50% noise and the rational activation to 100%",
        tuple(
            _side(f"{activation}-{noise:.0%}", "burgers", 4000, noise, ROWS[2].training, activation=activation)
            for activation in ("rational", "tanh")
            for noise in (0.5, 1.0)
        ),
        method="paper",
    ),
)
