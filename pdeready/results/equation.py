"""Equations, and candidates for the law."""

import math
import operator
from collections.abc import Callable, Mapping
from dataclasses import asdict, dataclass, field, replace
from types import ModuleType
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from pdeready.errors import InputError
from pdeready.results.by_term import ByTerm
from pdeready.results.curve import Curve
from pdeready.results.derived import Correlation, Derived, covariance_of, derived
from pdeready.results.format import export
from pdeready.results.format.momentum import as_printed
from pdeready.results.format.naming import curve_names
from pdeready.results.format.symbols import equation_sympy
from pdeready.results.format.writing import LATEX, Writer
from pdeready.terms.algebra import RUN, Coordinate, Derivative, Sum, Variables, evaluate
from pdeready.terms.flux import slope_factors
from pdeready.terms.parse import parse_term

if TYPE_CHECKING:
    import pandas
    import sympy


@dataclass(frozen=True, repr=False)
class Equation(export.Exported):
    """lhs = sum of coefficient * term, in the user's units.

    `stderr` has the keys of `coefficients` (0 for a coefficient that was given), or is empty under the paper's method.
    `correlation` has a row and a column for each coefficient and then each parameter, or is empty if it is unknown.
    `curves` holds the coefficients that vary, whose means are in `coefficients`.
    `parameters` holds the value and the standard error of each number inside the terms.
    `units` holds, by term or parameter, those that follow from the data's labels: "mm²/s", or "1" for a pure number.
    """

    lhs: str
    coefficients: dict[str, float]
    stderr: dict[str, float] = field(default_factory=dict)
    variables: Variables = Variables(("t", "x"), ("u",))
    correlation: Correlation = field(default=(), compare=False)
    units: dict[str, str] = field(default_factory=dict, compare=False)
    curves: dict[str, Curve] = field(default_factory=dict)
    parameters: dict[str, tuple[float, float]] = field(default_factory=dict)

    def __post_init__(self) -> None:
        pairs = {name: (float(value), float(error)) for name, (value, error) in self.parameters.items()}
        object.__setattr__(self, "parameters", pairs)
        # Whoever parses a term with these variables gets the estimates inside it.
        estimates = tuple((name, value) for name, (value, _) in pairs.items())
        object.__setattr__(self, "variables", replace(self.variables, parameters=estimates))
        for name, kind in (("coefficients", float), ("stderr", float), ("units", str)):
            object.__setattr__(self, name, self._by_term({t: kind(value) for t, value in getattr(self, name).items()}))
        object.__setattr__(self, "curves", self._by_term(self.curves))

    def _by_term(self, values: Mapping[str, Any]) -> ByTerm:
        found = ByTerm(values)
        found.variables, found.terms = self.variables, tuple(self.coefficients)
        return found

    @property
    def varying(self) -> dict[str, Any]:
        """For each term whose coefficient varies, what it does along: a coordinate, a field, "run", or two axes."""
        return self._by_term({term: curve.where(str) for term, curve in self.curves.items()})

    @property
    def curve_names(self) -> dict[str, str]:
        """For each term whose coefficient varies, the name under which it is printed: "D" for D(x)."""
        return self._by_term(curve_names(self))

    @property
    def by_run(self) -> dict[str, Curve]:
        """The curves of the coefficients that each run has for itself."""
        return self._by_term({term: curve for term, curve in self.curves.items() if curve.by_run})

    def of_run(self, run: int | None) -> "Equation":
        """The law of one experiment, counted from 0. None serves only if all runs have the same law."""
        if not self.by_run:
            return self
        if run is None or np.ndim(run):
            raise InputError(
                f"The coefficient of {', '.join(self.by_run)} differs from run to run. "
                "Choose the law of one, as in equation.of_run(0)."
            )
        own = {term: curve.at(run) for term, curve in self.by_run.items()}
        return replace(
            self,
            coefficients=self.coefficients | {term: float(value) for term, (value, _) in own.items()},
            stderr=self.stderr | {term: float(error) for term, (_, error) in own.items()},
            correlation=(),
            curves={term: curve for term, curve in self.curves.items() if term not in own},
        )

    def beside_slope(self, term: str, axis: str = "") -> Sum:
        """What the derivative of this term's curve, or of its map along an axis, multiplies if it is conservative."""
        curve = self.curves.get(term)
        if not (curve and curve.conservative):
            return ()
        return slope_factors(parse_term(term, self.variables), self.variables.axis(axis or curve.along), self.variables)

    def right_side(
        self,
        value_of: Callable[[Derivative | Coordinate], Any],
        xp: ModuleType = np,
        curve_at: Callable[[Curve, Any, int], Any] = operator.call,
    ) -> Any:
        """Its value, curves and parameters included, from values of the derivatives and the coordinates."""

        def value(term: str) -> Any:
            return evaluate(parse_term(term, self.variables).summands, value_of, xp)

        total = 0.0
        for term, coefficient in self.of_run(None).coefficients.items():
            curve = self.curves.get(term)
            total = total + (curve_at(curve, curve.where(value), 0) if curve else coefficient) * value(term)
            for order, axis in enumerate(curve.spans if curve else (), 1):
                if curve and (beside := self.beside_slope(term, axis)):
                    total = total + curve_at(curve, curve.where(value), order) * evaluate(beside, value_of, xp)
        return total

    def coefficient(self, term: str, /, **places: ArrayLike) -> tuple[np.ndarray, np.ndarray]:
        """A coefficient's values and standard errors at some places: `coefficient("u_x", x=x)`."""
        if self.coefficients.get(term) is None:
            raise InputError(f"The equation has no term {term!r}. Its terms are {', '.join(self.coefficients)}.")
        names, curve = (*self.variables.coordinates, *self.variables.fields, RUN), self.curves.get(term)
        for name in set(places) - set(names):
            raise InputError(f"{name!r} is no coordinate and no field. There are {', '.join(names)}.")
        for name in curve.spans.keys() - places if curve else ():
            raise InputError(f"The coefficient of {term} varies along {name}. Give {name}=... by name.")
        try:
            arrays = np.broadcast_arrays(*(np.asarray(each, float) for each in places.values()), 0.0)
        except (TypeError, ValueError) as error:
            raise InputError(f"The places must be numbers with shapes that broadcast: {error}") from None
        if curve:
            return curve.at(curve.where(dict(zip(places, arrays, strict=False)).__getitem__))
        return arrays[-1] + self.coefficients[term], arrays[-1] + self.stderr.get(term, np.nan)

    @property
    def covariance(self) -> "pandas.DataFrame":
        """Of the coefficients and the parameters, labelled by term and name. A coefficient that was given has zeros."""
        import pandas

        terms = [*self.coefficients, *self.parameters]
        return pandas.DataFrame(covariance_of({self.lhs: self}, self.correlation), index=terms, columns=terms)

    def derived(self, function: Derived) -> tuple[Any, Any]:
        """A function of coefficients and parameters, and its standard error: `derived(lambda c: c["u_xx"] ** 0.5)`."""
        return derived({self.lhs: self}, self.correlation, function)

    def __str__(self) -> str:
        return Writer(self).whole()

    def __repr__(self) -> str:
        return f"<Equation {self}>"

    def _repr_latex_(self) -> str:
        return rf"$\displaystyle {self.to_latex()}$"

    def to_latex(self, *, errors: bool = True, units: bool = True) -> str:
        """LaTeX for math mode, with the printed digits. The standard errors and the units can be left out."""
        return Writer(self, LATEX, errors, units).whole()

    def to_sympy(self, *, functions: bool = False) -> "sympy.Eq":
        """The equation at full precision, in symbols such as `u_xx`, or with `functions` in derivatives of u(t, x).

        Parameters are numbers, and a curve is an undefined function under its printed name.
        """
        return equation_sympy(self, functions)

    def to_pypde(self) -> dict[str, Any]:
        """The right-hand side in py-pde's words, with any curves: `pde.PDE(**equation.to_pypde())`."""
        from pdeready.simulation.export import pypde_arguments

        return pypde_arguments([self])

    def to_jax(self, **coords: ArrayLike) -> Callable[..., dict[str, Any]]:
        """`rate(t, y, args)` on a periodic grid, for Diffrax. `y` holds the states, and `args` the inputs, by name."""
        from pdeready.simulation.export import vector_field

        return vector_field([self], coords)

    def to_dict(self) -> dict[str, Any]:
        """In JSON's types. `covariance`, `units`, `varying`, `curves` and `parameters` are left out where empty."""
        document: dict[str, Any] = {"lhs": self.lhs, "coefficients": self.coefficients, "stderr": self.stderr}
        labels = [*self.coefficients, *self.parameters]
        if self.stderr and len(self.correlation) == len(labels):
            rows = zip(labels, covariance_of({self.lhs: self}, self.correlation), strict=True)
            document["covariance"] = {label: dict(zip(labels, row, strict=True)) for label, row in rows}
        curves = {term: {"name": name, **asdict(self.curves[term])} for term, name in self.curve_names.items()}
        optional = {"units": self.units, "varying": self.varying, "curves": curves, "parameters": self.parameters}
        return export.strict(document | {key: value for key, value in optional.items() if value})


@dataclass(frozen=True, repr=False)
class Candidate:
    """One possible law: an equation for each field, and the evidence for it.

    Attributes:
        equations: By field.
        residual: The mean square of the equations' residual, over that of their left-hand sides. NaN if unknown.
        rise: From elimination, the percentage by which the residual rises when one more term is dropped.
        frequency: From elimination, the share of resamples in which each term was selected.
        score: From refinement, twice the log odds by which the candidate is behind the best.
        rival: From refinement, whether the data leave this candidate standing beside the best.
        unexplained: From refinement, by field: the misfit that it leaves, noise included, over the standard deviation.
        probability: That of its terms, among the laws tried and "none of these".
    """

    equations: dict[str, Equation]
    residual: float
    rise: float | None = None
    frequency: dict[str, float] = field(default_factory=dict)
    score: float | None = None
    rival: bool = False
    unexplained: dict[str, float] = field(default_factory=dict)
    probability: float | None = None

    @property
    def equation(self) -> Equation:
        """The first field's equation."""
        return next(iter(self.equations.values()))

    @property
    def lhs(self) -> str:
        return self.equation.lhs

    @property
    def coefficients(self) -> dict[str, float]:
        return self.equation.coefficients

    @property
    def stderr(self) -> dict[str, float]:
        return self.equation.stderr

    def __eq__(self, other: object) -> bool:
        """As a dataclass's, except that two unknown residuals are equal, so a saved copy equals its original."""
        if not isinstance(other, Candidate):
            return NotImplemented
        unknown = {"residual": None} if math.isnan(self.residual) and math.isnan(other.residual) else {}
        return vars(self) | unknown == vars(other) | unknown

    @property
    def printed(self) -> list[Equation]:
        """The equations as they are written out, with those of a flow's components as one."""
        return as_printed(self.equations.values())

    def __str__(self) -> str:
        return "\n".join(map(str, self.printed))

    def __repr__(self) -> str:
        return f"<Candidate {'; '.join(map(str, self.printed))}>"

    def _repr_latex_(self) -> str:
        return rf"$\displaystyle {self.to_latex()}$"

    def to_latex(self, *, errors: bool = True, units: bool = True) -> str:
        """LaTeX for math mode. Several equations are aligned at their equals signs."""
        lines = [equation.to_latex(errors=errors, units=units) for equation in self.printed]
        if len(lines) == 1:
            return lines[0]
        return r"\begin{aligned} " + r" \\ ".join(line.replace(" = ", " &= ", 1) for line in lines) + r" \end{aligned}"

    def to_dict(self) -> dict[str, Any]:
        """The attributes in JSON's types, with `equations` as a list."""
        evidence = {name: value for name, value in vars(self).items() if name != "equations"}
        return export.strict({"equations": [equation.to_dict() for equation in self.equations.values()], **evidence})
