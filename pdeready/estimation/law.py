"""A law: which terms it holds, its residual, and how that changes with the field."""

import functools
import itertools
import math
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
from numpy.polynomial.legendre import legder, legval

from pdeready.fields.field import Field, Slopes
from pdeready.fields.path import PathField
from pdeready.problem.columns import Columns
from pdeready.problem.estimator import Law
from pdeready.problem.experiment import Experiment
from pdeready.problem.laws import Form
from pdeready.terms.algebra import RUN, Coordinate, Delayed, Derivative, Term, Variables, evaluate
from pdeready.terms.closed_forms import ClosedForm
from pdeready.terms.flux import slope_factors
from pdeready.terms.library import complexity

_CONTRIVED = 6  # the complexity of u_x*u_xx
BY_RUN = -1  # the axis of a coefficient that each experiment has for itself
Atom = Derivative | Coordinate
Parameters = Mapping[str, float]


class Column(NamedTuple):
    """One unknown: the coefficient of a term in an equation, or a Legendre mode of that coefficient.

    Attributes:
        axis: What the mode runs along. The coordinates are counted first, and then the fields. The modes BY_RUN
            are contrasts among the experiments, and a law holds all of them or none.
        conservative: Whether the mode stands inside the term's outer derivative.
        centred: Whether the term's fields count from the middle of their range. That spans the same laws wherever the
            lower powers are there too, and tells the powers apart however far off the field's zero is.
    """

    equation: int
    term: int
    axis: int = 0
    conservative: bool = False
    mode: int = 0
    centred: bool = False

    @property
    def plain(self) -> bool:
        return not self.mode

    @property
    def by_run(self) -> bool:
        return self.axis == BY_RUN

    @property
    def level(self) -> "Column":
        """The constant part of the same coefficient."""
        return Column(self.equation, self.term)

    @property
    def curve(self) -> "Column":
        """The first mode, which stands for all the modes of one coefficient."""
        return self._replace(mode=1, centred=False)

    def modes(self, count: int) -> list["Column"]:
        return [self._replace(mode=mode + 1) for mode in range(count)]


class Ansatz(NamedTuple):
    """A law as its unknowns. `form` numbers one of the library's forms, with its left-hand sides and known terms."""

    form: int
    columns: tuple[Column, ...]

    @classmethod
    def of(cls, form: int, columns: "list[Column] | set[Column]") -> "Ansatz":
        return cls(form, tuple(sorted(columns)))

    @property
    def plain(self) -> bool:
        return all(column.plain for column in self.columns)

    @property
    def curves(self) -> list[Column]:
        return [column for column in self.columns if column.mode == 1]

    @property
    def levels(self) -> list[Column]:
        return [column.level for column in self.columns if column.plain]

    @property
    def varying(self) -> set[Column]:
        """The levels that have a curve."""
        return {curve.level for curve in self.curves}

    @property
    def uncentred(self) -> set[Column]:
        return {column._replace(centred=False) for column in self.columns}


class Atoms(dict[Atom, np.ndarray]):
    """A field's derivatives and the coordinates at its nodes, in the user's units. Each is computed when first read."""

    def __init__(
        self, variables: Variables, experiment: Experiment, field: Field, weights: np.ndarray, parameters: Parameters
    ) -> None:
        self.variables, self.parameters = variables, parameters
        self.experiment, self.field, self.weights = experiment, field, weights
        self.half = (experiment.upper - experiment.lower) / 2

    def jet_of(self, atom: Derivative) -> tuple[tuple[int, tuple[int, ...]], float]:
        """The field's jet behind a derivative, and the factor from its units to the user's."""
        f = self.variables.fields.index(atom.field)
        return (f, atom.index), float(self.experiment.scale[f] / np.prod(self.half**atom.index))

    def __missing__(self, atom: Atom) -> np.ndarray:
        if isinstance(atom, Coordinate):
            axis = self.variables.coordinates.index(atom.name)
            self[atom] = self.experiment.lower[axis] + (self.field.nodes[:, axis] + 1) * self.half[axis]
            return self[atom]
        jet, unit = self.jet_of(atom)
        if isinstance(atom, Delayed):
            assert isinstance(self.field, PathField)
            values = self.field.delayed(self.weights, jet[0], atom.lag.value / self.half[0])
        else:
            values = self.field.jet(self.weights, jet)
        self[atom] = unit * values + (0 if atom.order else self.experiment.offset[jet[0]])
        return self[atom]


@dataclass(frozen=True, eq=False)
class Terms:
    """What laws are made of.

    Attributes:
        lower, upper: The range of each coordinate and then of each field. It spans all experiments, which so share
            a varying coefficient.
        named: The terms that the user added to the library.
        closed: The closed forms, each with its equation. They follow the library's own terms, and no form allows them.
        curves: The coefficients that the search may let vary.
        asked: For each form, the curves that the user named, which all its laws hold.
        resolved: Whether there are enough sensors and times to show the shape of a curve.
        guesses: Better first values of parameters than those inside the terms.
        runs, hidden: How many experiments there are, and how many of the last fields were not measured.
    """

    columns: Columns
    forms: tuple[Form, ...]
    lower: np.ndarray
    upper: np.ndarray
    named: tuple[int, ...] = ()
    closed: Mapping[int, tuple[int, ClosedForm]] = field(default_factory=dict)
    curves: tuple[Column, ...] = ()
    asked: tuple[tuple[Column, ...], ...] = ()
    resolved: bool = True
    guesses: Parameters = field(default_factory=dict)
    runs: int = 1
    hidden: int = 0

    @property
    def variables(self) -> Variables:
        return self.columns.library.variables

    @property
    def governed(self) -> list[int]:
        """The field of each equation."""
        return [self.variables.fields.index(template.field) for template in self.columns.library.forms[0]]

    @property
    def observed(self) -> list[int]:
        """The governed fields that were measured."""
        return [f for f in self.governed if f < len(self.variables.fields) - self.hidden]

    def inferred(self, form: int) -> list[str]:
        """The hidden fields that a law holds. Among laws to compare, it may have no use for some."""
        own = self.columns.library.forms[form][len(self.observed) :]
        return [each.field for each in own if each.allowed or any(value for _, value in each.known)]

    @property
    def selects(self) -> bool:
        """Whether any term is the search's to choose."""
        return any((form.allowed & ~form.required).any() for form in self.forms)

    @functools.cached_property
    def constant(self) -> int:
        """The number of the term 1."""
        return [term.name for term in self.columns.library.terms].index("1")

    @functools.cached_property
    def middles(self) -> dict[Derivative, float]:
        """Of each field's range."""
        middles = (self.lower + self.upper)[len(self.variables.coordinates) :] / 2
        return dict(zip(map(self.variables.derivative, self.variables.fields), middles.tolist(), strict=True))

    @functools.cached_property
    def expansions(self) -> dict[int, dict[int, float]]:
        """Each centred monomial as a sum of the plain ones, where the library holds them. All are over their units."""
        numbers, found, unit = {term: j for j, term in enumerate(self.columns.library.terms)}, {}, self.columns.unit
        for term, j in numbers.items():
            (number, product), *others = term.summands
            atoms = [each for each in product if isinstance(each, Derivative | Coordinate)]
            if others or number != 1 or len(atoms) < len(product):
                continue
            fields = [each for each in atoms if isinstance(each, Derivative) and each in self.middles]
            rest, parts = [each for each in atoms if each not in fields], defaultdict[int, float](float)
            for kept in itertools.product((True, False), repeat=len(fields)):
                lower = self.variables.monomial([*rest, *itertools.compress(fields, kept)])
                size = math.prod(-self.middles[each] for each, stays in zip(fields, kept, strict=True) if not stays)
                parts[numbers.get(lower, -1)] += size
            if fields and -1 not in parts:
                found[j] = {k: size * unit[k] / unit[j] for k, size in parts.items()}
        return found

    @functools.cached_property
    def contrasts(self) -> np.ndarray:
        """By run, the level and the modes. They are orthonormal, so the level is the mean, and order plays no part."""
        numbers = np.arange(self.runs)
        return np.cos(np.pi * np.outer(numbers + 1 / 2, numbers) / self.runs) * np.sqrt(1 + (numbers > 0))

    def ansatz(self, form: int, columns: Iterable[Column]) -> Ansatz:
        """With each term centred whose lower powers are among the columns."""
        plain = {column._replace(centred=False) for column in columns}
        plain |= {mode for curve in {c.curve for c in plain if c.by_run} for mode in curve.modes(self.runs - 1)}
        varying = {column.level for column in plain if column.mode}

        def centred(column: Column) -> bool:
            lower = self.expansions.get(column.term, ()) if column.plain and column not in varying else ()
            return bool(lower) and all(Column(column.equation, k) in plain for k in lower)

        return Ansatz.of(form, [column._replace(centred=True) if centred(column) else column for column in plain])

    def monomials(self, ansatz: Ansatz) -> np.ndarray:
        """The matrix from the columns' coefficients to those of the same columns when none is centred."""
        places, matrix = (
            {c._replace(centred=False): k for k, c in enumerate(ansatz.columns)},
            np.eye(len(ansatz.columns)),
        )
        for k, column in enumerate(ansatz.columns):
            for j, size in self.expansions[column.term].items() if column.centred else ():
                matrix[places[Column(column.equation, j)], k] = size
        return matrix

    def law(self, ansatz: Ansatz) -> Law:
        """As selection knows it, however many modes its curves have."""
        equations = range(len(self.forms[ansatz.form].fixed))
        terms = tuple(tuple(c.term for c in ansatz.levels if c.equation == e) for e in equations)
        return Law(ansatz.form, terms, tuple(curve[:4] for curve in ansatz.curves), len(self.parameters(ansatz)))

    def term(self, column: Column) -> Term:
        return self.columns.library.terms[column.term]

    def along(self, column: Column) -> Atom:
        return self.variables.axis(self.axis_name(column))

    @property
    def breadth(self) -> int:
        """A law has terms, and a remainder has values, for each field and each dimension of space."""
        return len(self.governed) * len(self.variables.space) or 1

    def axis_name(self, curve: Column) -> str:
        return (*self.variables.coordinates, *self.variables.fields, RUN)[curve.axis]

    def along_field(self, curve: Column) -> bool:
        return curve.axis >= len(self.variables.coordinates)

    @functools.cached_property
    def _parameters(self) -> list[set[str]]:
        return [term.parameters() for term in self.columns.library.terms]

    @functools.cached_property
    def orders(self) -> np.ndarray:
        """Of each term, in space."""
        order = self.variables.space_order
        return np.array([max(map(order, term.derivatives()), default=0) for term in self.columns.library.terms])

    @functools.cached_property
    def contrived(self) -> np.ndarray:
        """Which terms are products of high derivatives. Slight ripples in the field can give those any value."""
        found = np.array([complexity(term) >= _CONTRIVED and not term.linear for term in self.columns.library.terms])
        found[[*self.named, *self.closed]] = False
        return found & (self.orders > 0)

    def order(self, ansatz: Ansatz) -> int:
        held = (*np.flatnonzero(self.forms[ansatz.form].fixed.any(0)), *(column.term for column in ansatz.columns))
        return int(self.orders[list(held)].max())

    def parameters(self, ansatz: Ansatz) -> list[str]:
        """The names of those that the law holds."""
        held = (*np.flatnonzero(self.forms[ansatz.form].fixed.any(0)), *(column.term for column in ansatz.columns))
        own = {name for j in held for name in self._parameters[j]}
        return [name for name, _ in self.variables.parameters if name in own]

    def _atoms_of(self, column: Column) -> list[Derivative]:
        term, along = self.term(column), self.along(column)
        found = term.derivatives() | ({along} if column.mode and isinstance(along, Derivative) else set())
        if column.conservative:
            found |= Term("", slope_factors(term, along, self.variables)).derivatives()
        # An input with a dead time is taken as its own readings show it. Else the curvature would be no band.
        return sorted((each for each in found if not isinstance(each, Delayed)), key=repr)

    def value(
        self,
        column: Column,
        atoms: Atoms,
        moved: Mapping[Atom, np.ndarray] | None = None,
        parameters: Parameters | None = None,
        series: np.ndarray | None = None,
    ) -> np.ndarray:
        """Over the term's unit, and stretched. Where it is undefined, as the logarithm of a negative is, it is 0.

        `moved` and `parameters` replace those of the atoms, and a Legendre `series` replaces the column's one mode.
        """

        def value_of(atom: Atom) -> np.ndarray:
            value = moved[atom] if moved and atom in moved else atoms[atom]
            return value - self.middles[atom] if column.centred and atom in self.middles else value

        with np.errstate(all="ignore"):
            value = evaluate(self.term(column).summands, value_of, np, parameters or atoms.parameters)
            if column.by_run:
                own = self.contrasts[atoms.experiment.run]
                value = value * (own[column.mode] if series is None else own @ series)
            elif column.mode:
                series = np.eye(column.mode + 1)[-1] if series is None else series
                half = (self.upper[column.axis] - self.lower[column.axis]) / 2
                place = (value_of(self.along(column)) - self.lower[column.axis]) / half - 1
                value = value * legval(place, series)
                if column.conservative:
                    beside = evaluate(slope_factors(self.term(column), self.along(column), self.variables), value_of)
                    value = value + beside * legval(place, legder(series)) / half
        value = np.multiply(
            value, atoms.field.stretch / self.columns.unit[column.term], out=np.empty(len(atoms.field.nodes))
        )
        value[~np.isfinite(value)] = 0
        return value

    def _parts(self, ansatz: Ansatz, coefficients: np.ndarray) -> Iterator[tuple[Column, np.ndarray]]:
        """Each summand of the residual, with its coefficient or, for a curve, all its modes'."""
        fixed = self.forms[ansatz.form].fixed
        for e, j in np.argwhere(fixed).tolist():
            yield Column(e, j), fixed[e, j]
        for k, column in enumerate(ansatz.columns):
            if column.plain:
                yield column, coefficients[k]
            elif column.mode == 1:
                yield column, np.append(0, coefficients[[not c.plain and c.curve == column for c in ansatz.columns]])

    def _summand(
        self,
        column: Column,
        size: np.ndarray,
        atoms: Atoms,
        moved: Mapping[Atom, np.ndarray] | None = None,
        parameters: Parameters | None = None,
    ) -> np.ndarray:
        if column.mode:
            return self.value(column, atoms, moved, parameters, size)
        return size * self.value(column, atoms, moved, parameters)

    def residual(
        self, ansatz: Ansatz, coefficients: np.ndarray, atoms: Atoms, parameters: Parameters | None = None
    ) -> np.ndarray:
        """Shaped (equations, nodes)."""
        residual = np.zeros((len(self.forms[ansatz.form].fixed), len(atoms.field.nodes)))
        for column, size in self._parts(ansatz, coefficients):
            residual[column.equation] += self._summand(column, size, atoms, None, parameters)
        return residual

    def slopes(self, ansatz: Ansatz, coefficients: np.ndarray, atoms: Atoms) -> list[Slopes]:
        """For each equation, the residual's derivative by each jet. Central differences serve any user's term."""
        slopes: list[Slopes] = [{} for _ in self.forms[ansatz.form].fixed]
        for column, size in self._parts(ansatz, coefficients):
            for atom in self._atoms_of(column):
                jet, unit = atoms.jet_of(atom)
                step = 1e-5 * unit + 1e-7 * np.abs(atoms[atom])
                above, below = (
                    self._summand(column, size, atoms, {atom: atoms[atom] + side}) for side in (step, -step)
                )
                slopes[column.equation][jet] = slopes[column.equation].get(jet, 0) + (above - below) * (unit / 2) / step
        return slopes

    def matrix(self, ansatz: Ansatz, values: np.ndarray) -> np.ndarray:
        """The constant columns' values, which must not be centred, shaped (equations, terms)."""
        matrix = np.zeros(self.forms[ansatz.form].fixed.shape)
        for column, value in zip(ansatz.columns, values, strict=True):
            if column.plain:
                matrix[column.equation, column.term] = value
        return matrix
