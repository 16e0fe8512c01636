"""The outcome of a discovery."""

from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Literal

import numpy as np

from pdeready.measurements import Measurements
from pdeready.results.equation import Candidate, Equation
from pdeready.settings import Settings

if TYPE_CHECKING:
    from pdeready.networks.fitted import FittedField

Verdict = Literal["confident", "ambiguous", "none"]


@dataclass(frozen=True, eq=False)
class History:
    """Training, sampled every few steps. All entries have one length.

    Attributes:
        step: Steps taken so far, Adam's and then L-BFGS's.
        phase: "adam" or "lbfgs".
        data_loss: Mean squared misfit on the training points, over the field's variance.
        equation_loss: Mean squared difference between the left-hand side and N.
        held_out_loss: As `data_loss`, on points kept out of training.
        leader: The leading equation at that step.
    """

    step: np.ndarray
    phase: tuple[str, ...]
    data_loss: np.ndarray
    equation_loss: np.ndarray
    held_out_loss: np.ndarray
    leader: tuple[str, ...]


@dataclass(frozen=True, eq=False)
class Result:
    """The equations found, how far to trust them, and all that is needed to check them.

    Attributes:
        candidates: Ranked, the best first. Never empty.
        verdict: None under the paper's method.
        reason: Why the verdict is what it is, and what to try next.
        data: The measurements of each experiment.
        fitted: The fitted field of each experiment.
        noise_by_experiment: The estimated standard deviation of each field's noise, in the user's units.
        outliers: How many measured values were set aside as wild.
        history: The course of training.
        settings: The options, with the preset filled in.
        networks: The trained weights of U and N, as nested dictionaries of arrays.
        notes: What went unusually, such as a failed line search.
        versions: Of pdeready and the libraries that computed the result.
    """

    candidates: tuple[Candidate, ...]
    verdict: Verdict | None
    reason: str
    data: tuple[Measurements, ...]
    fitted: tuple["FittedField", ...]
    noise_by_experiment: tuple[dict[str, float], ...]
    outliers: int
    history: History
    settings: Settings
    networks: dict = field(default_factory=dict)
    notes: tuple[str, ...] = ()
    versions: dict[str, str] = field(default_factory=dict)

    @property
    def equations(self) -> dict[str, Equation]:
        return self.candidates[0].equations

    @property
    def equation(self) -> Equation:
        """The first field's equation."""
        return self.candidates[0].equation

    @property
    def noise(self) -> dict[str, float]:
        """The noise of the first experiment."""
        return self.noise_by_experiment[0]

    @property
    def field(self) -> "FittedField":
        """The fitted field of the first experiment."""
        return self.fitted[0]
