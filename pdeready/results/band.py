"""The uncertainty of a fitted field, in a form that can be saved."""

import warnings
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from pdeready.errors import InputError
from pdeready.terms.algebra import Function, Sum, Term, evaluate, factors_within

if TYPE_CHECKING:
    from pdeready.networks.fitted import FittedField

DRAWS = 48  # a band's width is then known to 10%, which its quantile allows for


def _attribute(fitted: "FittedField") -> str:
    """Which of its attributes the field is linear in."""
    return "directions" if hasattr(fitted, "directions") else "weights"


def _critical(term: Term) -> list[Sum]:
    """The quantities at whose zeros the term has a pole, or stops being defined."""
    functions = [each for each in factors_within(term.summands) if isinstance(each, Function)]
    cosines = [((1.0, (replace(each, name="cos"),)),) for each in functions if each.name == "tan"]
    return cosines + [each.argument for each in functions if each.name in ("log", "power")]


@dataclass(frozen=True, eq=False)
class Spread:
    """Changes of one fitted field. The squares of what they do to any term add up to that term's variance.

    Attributes:
        changes: For each window, the arrays that change, each with the modes along a new first axis.
        draws: How many of the modes are random. The others are exact.
    """

    changes: tuple[dict[str, np.ndarray], ...]
    draws: int

    @classmethod
    def of(cls, fitted: "FittedField", moved: Sequence["FittedField"], draws: int) -> "Spread":
        name, changes = _attribute(fitted), []
        for w, arrays in enumerate(getattr(fitted, name)):
            stacks = {key: np.array([getattr(each, name)[w][key] - arrays[key] for each in moved]) for key in arrays}
            changes.append({key: stack.astype(np.float32) for key, stack in stacks.items() if stack.any()})
        return cls(tuple(changes), draws)

    def _moved(self, fitted: "FittedField", mode: int) -> "FittedField":
        name = _attribute(fitted)
        pairs = zip(getattr(fitted, name), self.changes, strict=True)
        windows = tuple(own | {key: own[key] + stack[mode] for key, stack in change.items()} for own, change in pairs)
        changed: dict[str, Any] = {name: windows}
        return replace(fitted, **changed)

    def band(
        self, fitted: "FittedField", term: str | None, coords: dict[str, ArrayLike]
    ) -> tuple[np.ndarray, np.ndarray]:
        from scipy.special import stdtrit

        stacks = [stack for change in self.changes for stack in change.values()]
        if not stacks or not all(np.isfinite(stack).all() for stack in stacks):
            raise InputError("The uncertainty of this fit could not be computed, so it has no bands. Try fewer terms.")
        parsed = fitted.parsed(term)
        sums = [parsed.summands, *_critical(parsed)]

        def values(field: "FittedField") -> np.ndarray:
            factors = field.factors([parsed], coords)
            return np.array([evaluate(each, factors.__getitem__) + np.zeros(centre.shape) for each in sums])

        centre = fitted(parsed, **coords)  # it warns of what is wrong with the field itself
        with np.errstate(all="ignore"):
            middle = values(fitted)
            variance = sum((values(self._moved(fitted, mode)) - middle) ** 2 for mode in range(max(map(len, stacks))))
            half = stdtrit(self.draws, 0.975) * np.sqrt(variance)
            limits = centre - half[0], centre + half[0]
        if count := np.count_nonzero((np.abs(middle) < half)[1:].any(0)):
            warnings.warn(
                f"At {count:,} of {centre.size:,} points the fit's own band reaches where {parsed.name} is singular,"
                " so the limits there do not hold. Take the band of what is inside the function instead.",
                RuntimeWarning,
                stacklevel=3,
            )
        return limits
