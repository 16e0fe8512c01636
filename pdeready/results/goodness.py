"""An absolute measure of fit."""

from dataclasses import asdict, dataclass
from typing import Any, Literal

from pdeready.results.format import export

_NOISES = {
    "given": "the given uncertainties",
    "neighbours": "the scatter between neighbours",
    "accuracy": "the accuracy of the fit",
}


@dataclass(frozen=True)
class Goodness:
    """Chi-squared of all readings, against a noise level that does not depend on the law.

    Attributes:
        degrees_of_freedom: The readings, less the coefficients, the sensors' errors and the field's effective weights.
        p_value: The chance of so large a chi-squared if the law holds. None where the noise is correlated.
        noise: "given" for the user's uncertainties, or "neighbours" for the scatter between neighbouring readings.
            It is "accuracy" where the readings are cleaner than the fitted field can be.
            For a film it is "moments": the sum is then over its moments, against their measured noise, with no p-value.
    """

    chi_squared: float
    degrees_of_freedom: float
    p_value: float | None
    noise: Literal["given", "neighbours", "accuracy", "moments"]

    @property
    def reduced(self) -> float:
        """Chi-squared for each degree of freedom: about 1 if only white noise is left."""
        return self.chi_squared / self.degrees_of_freedom

    def __str__(self) -> str:
        count = f"{self.degrees_of_freedom:,.0f} degrees of freedom"
        if self.noise == "moments":
            return f"chi-squared {self.chi_squared:,.0f} for {count}, in the moments that stand above their noise"
        noise = _NOISES[self.noise]
        if self.p_value is None:
            chance = "correlated noise counts as misfit"
        else:
            chance = f"p = {self.p_value:.2g}" if self.p_value >= 0.001 else "p < 0.001"
        return f"chi-squared {self.chi_squared:,.0f} for {count}, against {noise} ({chance})"

    def to_dict(self) -> dict[str, Any]:
        return export.strict(asdict(self) | {"reduced": self.reduced})
