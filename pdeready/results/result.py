"""The outcome of a discovery."""

import os
import warnings
from collections.abc import Callable
from dataclasses import asdict, dataclass, field
from typing import TYPE_CHECKING, Any, Literal, NoReturn

import numpy as np
from numpy.typing import ArrayLike

from pdeready.criterion import Criterion
from pdeready.errors import InputError, option
from pdeready.measurements import Measurements
from pdeready.results.band import Spread
from pdeready.results.derived import Correlation, Derived, derived
from pdeready.results.equation import Candidate, Equation
from pdeready.results.format import export, summary
from pdeready.results.format.momentum import flow_dict
from pdeready.results.goodness import Goodness
from pdeready.results.instrument import Diagnosis
from pdeready.settings import Settings

if TYPE_CHECKING:
    import jax
    import sympy

    from pdeready.networks.fitted import FittedField
    from pdeready.networks.functions import LearnedLaw

Verdict = Literal["confident", "ambiguous", "none"]
NO_NETWORKS = (
    "This result holds no networks. A film is fitted by its moments, and needs none. "
    f"To train U and N, run the discovery again with {option('method', 'networks')}."
)


@dataclass(frozen=True, eq=False, repr=False)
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

    def __repr__(self) -> str:
        return f"<History of {max(self.step, default=0):,} steps, sampled {len(self.step):,} times>"


class _NoNetworks(dict):
    """It is empty, and says why."""

    def __missing__(self, key: str) -> NoReturn:
        raise InputError(NO_NETWORKS)


@dataclass(frozen=True, eq=False, repr=False)
class Result(export.Exported):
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
        approximate: Whether the law is clear but leaves more than the instrument explains. It is then "ambiguous".
        front: The best law for each number of terms, the smallest first.
        minor: The best law with a further term that is detectable but changes little, if there is one.
        instrument_by_experiment: For each field, the noise and the faults that were found and allowed for.
        criterion: The thresholds that decided the law and the verdict.
        goodness: Chi-squared and its degrees of freedom.
        correlation: Of the coefficients of all the equations, in their order, and then of the parameters.
        spreads: The uncertainty of each experiment's fitted field, from which `band` is computed.
        inclusion: By field and term, the probability that the law holds it, among the laws tried.
        library: The terms that were on offer for a right-hand side.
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
    approximate: bool = False
    front: tuple[Candidate, ...] = ()
    minor: Candidate | None = None
    instrument_by_experiment: tuple[dict[str, Diagnosis], ...] = ()
    criterion: Criterion | None = None
    goodness: Goodness | None = None
    correlation: Correlation = ()
    spreads: tuple[Spread, ...] = ()
    inclusion: dict[str, dict[str, float]] = field(default_factory=dict)
    library: tuple[str, ...] = ()

    def __post_init__(self) -> None:
        if not self.networks and any(each.camera for own in self.instrument_by_experiment for each in own.values()):
            object.__setattr__(self, "networks", _NoNetworks())

    @property
    def probability(self) -> float | None:
        """That of the first law's terms, among the laws tried and "none of these"."""
        return self.candidates[0].probability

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
    def instrument(self) -> dict[str, Diagnosis]:
        """The instrument of the first experiment, by field. Empty under the paper's method."""
        return self.instrument_by_experiment[0] if self.instrument_by_experiment else {}

    @property
    def unexplained(self) -> dict[str, float]:
        """By field, the misfit that the law leaves, noise included, as a share of the standard deviation."""
        return self.candidates[0].unexplained

    @property
    def field(self) -> "FittedField":
        """The fitted field of the first experiment."""
        return self.fitted[0]

    def derived(self, function: Derived) -> tuple[Any, Any]:
        """A function of the coefficients and its standard error: `derived(lambda c: -c["u_xx"] / c["u_t"])`.

        `c["v", "u_xx"]` is a coefficient in the equation of another field, and `c["K"]` a parameter.
        """
        return derived(self.equations, self.correlation, function)

    def band(
        self, term: str | None = None, experiment: int = 0, /, **coords: ArrayLike
    ) -> tuple[np.ndarray, np.ndarray]:
        """The lower and upper 95% limits of a field, a derivative or any term, at each point: `band("u", t=1, x=x)`."""
        from pdeready.simulation.prediction.film import off_sample  # late, because simulation depends on results

        if not self.spreads:
            cause = "The paper's method gives no bands" if self.verdict is None else "This result holds no bands"
            raise InputError(f"{cause}. Fit its data again by the default method: pdeready.fit(result.data, terms).")
        fitted = self._fitted(experiment)
        limits = self.spreads[experiment].band(fitted, term, coords)
        if count := off_sample(self, experiment, coords):
            warnings.warn(
                f"{count:,} of {limits[0].size:,} points lie outside the film's sample. The field is only filled in"
                " there, and the band does not cover the error of that.",
                RuntimeWarning,
                stacklevel=2,
            )
        return limits

    def as_function(self, experiment: int = 0) -> Callable[[Any], "jax.Array"]:
        """The fitted fields as a JAX function from (batch, coordinates) to (batch, fields), in the user's units."""
        return self._fitted(experiment).as_function()

    def learned_law(self, window: int = 0) -> "LearnedLaw":
        """The network N of one window, as a JAX function in the user's units."""
        if isinstance(self.networks, _NoNetworks):
            raise InputError(NO_NETWORKS)
        from pdeready.networks.functions import saved_law

        return saved_law(self.networks, window, self.settings.activation)

    def _fitted(self, experiment: int) -> "FittedField":
        if not isinstance(experiment, int | np.integer) or not -len(self.fitted) <= experiment < len(self.fitted):
            raise InputError(f"The experiment must be a number from 0 to {len(self.fitted) - 1}, not {experiment!r}.")
        return self.fitted[experiment]

    def __str__(self) -> str:
        return summary.summary_text(self)

    def __repr__(self) -> str:
        standing = {None: "by the paper's method", "none": "none, closest"}.get(self.verdict, self.verdict)
        return f"<Result {standing}: {'; '.join(map(str, self.candidates[0].printed))}>"

    def _repr_html_(self) -> str:
        return summary.summary_html(self)

    def to_latex(self, *, errors: bool = True, units: bool = True) -> str:
        """The best candidate's equations, for LaTeX's math mode."""
        return self.candidates[0].to_latex(errors=errors, units=units)

    def to_sympy(self, *, functions: bool = False) -> list["sympy.Eq"]:
        """The best candidate's equations, one for each field. See `Equation.to_sympy`."""
        return [equation.to_sympy(functions=functions) for equation in self.equations.values()]

    def to_pypde(self) -> dict[str, Any]:
        """The best candidate's equations, as one system. See `Equation.to_pypde`."""
        from pdeready.simulation.export import pypde_arguments

        return pypde_arguments(list(self.equations.values()))

    def to_jax(self, **coords: ArrayLike) -> Callable[..., dict[str, Any]]:
        """The best candidate's equations, as one system. See `Equation.to_jax`."""
        from pdeready.simulation.export import vector_field

        return vector_field(list(self.equations.values()), coords)

    def to_dict(self) -> dict[str, Any]:
        """All but the data, the networks and the history, in JSON's types. It may gain keys."""
        document = {
            "verdict": self.verdict,
            "reason": self.reason,
            "equations": [equation.to_dict() for equation in self.equations.values()],
            "flow": flow_dict(self.equations.values()),
            "candidates": [candidate.to_dict() for candidate in self.candidates],
            "approximate": self.approximate,
            "probability": self.probability,
            "inclusion": self.inclusion,
            "library": self.library,
            "hidden": self.settings.hidden,
            "unexplained": self.unexplained,
            "goodness": self.goodness and self.goodness.to_dict(),
            "correlation": self.correlation,
            "front": [candidate.to_dict() for candidate in self.front],
            "minor": self.minor and self.minor.to_dict(),
            "instrument": [{k: each.to_dict() for k, each in own.items()} for own in self.instrument_by_experiment],
            "criterion": self.criterion and asdict(self.criterion),
            "noise": self.noise_by_experiment,
            "outliers": self.outliers,
            "notes": self.notes,
            "settings": asdict(self.settings),
            "versions": self.versions,
        }
        return export.strict(document)

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the whole result to an HDF5 file, atomically. `pdeready.load_result` reads it back."""
        from pdeready.files.storage.saved import save_result  # late, because files depend on results

        save_result(self, path)
