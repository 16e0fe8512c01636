"""An equation written out. Plain text and LaTeX share one layout, so that they always say the same."""

import re
from collections.abc import Callable
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from pdeready.results.format import divergence, latex, text
from pdeready.results.format.momentum import is_implied, spellings, velocity_spelling
from pdeready.results.format.naming import curve_names, lettered
from pdeready.results.format.operators import operator_of
from pdeready.terms.algebra import Variables
from pdeready.terms.parse import parse_term
from pdeready.terms.vectors import Spelling, components_of

if TYPE_CHECKING:
    from pdeready.results.equation import Equation

_LAYERS = re.compile(r"\((\w+) \+ (\w+)\)/2 \+ \(\2 - \1\)/2\*sign\((\w+) - (\w+)\)")


@dataclass(frozen=True)
class Notation:
    """How the pieces are spelled. The texts are templates."""

    side: Callable[[str, Variables], str]
    term: Callable[[str, Variables], str]
    vector: Callable[[Spelling], str]
    formula: Callable[[str, Variables], str]
    name: Callable[[str], str]
    function: Callable[[str], str]
    number: Callable[[float, float | None], str]
    unit: Callable[[str], str]
    space: str
    bracket: str
    derivative: str
    between: str
    layer: str
    words: Callable[[str], str]
    comma: str
    where: str
    also: str


TEXT = Notation(
    side=lambda name, _: name,
    term=lambda name, _: text.product_text(name),
    vector=lambda spelling: spelling.signs if text.has_signs() else spelling.words,
    formula=lambda formula, _: formula.replace("**", "^"),
    name=str,
    function=str,
    number=text.coefficient_text,
    unit=str,
    space=" ",
    bracket="({})",
    derivative="({})_{}",
    between="{call} ranges from {low} to {high}",
    layer="{} for {} < {}",
    words=str,
    comma=", ",
    where=", where ",
    also=", and ",
)
LATEX = Notation(
    side=latex.term_latex,
    term=latex.term_latex,
    vector=lambda spelling: spelling.latex,
    formula=latex.formula_latex,
    name=latex.name_latex,
    function=latex.function_latex,
    number=latex.coefficient_latex,
    unit=latex.unit_latex,
    space=r"\,",
    bracket=r"\left({}\right)",
    derivative=r"\left({}\right)_{{{}}}",
    between=r"{low} \leq {call} \leq {high}",
    layer=r"{}\ \mathrm{{for}}\ {} < {}",
    words=lambda words: r"\mathrm{" + words.replace(" ", r"\ ") + "}",
    comma=r",\ ",
    where=r",\quad ",
    also=r",\quad ",
)


@dataclass(frozen=True)
class Writer:
    equation: "Equation"
    notation: Notation = TEXT
    errors: bool = True
    units: bool = True

    def whole(self) -> str:
        """On one line: the law, and then what its parameters and its curves are."""
        definitions = self.notation.also.join(self.notation.comma.join(each) for each in self.definitions())
        return self.law() + (self.notation.where + definitions if definitions else "")

    def law(self) -> str:
        equation = self.equation
        parts = [
            (1.0, self.varying(term)) if term in equation.curves else (value, self._constant(term))
            for term, value in equation.coefficients.items()
        ]
        side = self._plain(equation.lhs) if self._is_vector else self.notation.side(equation.lhs, equation.variables)
        return f"{side} = {text.signed_sum(parts)}"

    @property
    def _is_vector(self) -> bool:
        return self.equation.lhs in spellings(self.equation.variables)

    def definitions(self) -> list[list[str]]:
        """The parameters and then each curve, in the pieces between which a line may break."""
        values = self._values(self.equation.parameters, self.equation.units)
        if self._is_vector:
            variables, notation = self.equation.variables, self.notation
            name, parts = velocity_spelling(variables), ", ".join(map(notation.name, components_of(variables)))
            divergence = Spelling(f"∇·{name.signs}", f"div({name.words})", rf"\nabla\cdot {name.latex}")
            return [[f"{notation.vector(divergence)} = 0", f"{notation.vector(name)} = ({parts})"]]
        return [values] * bool(values) + [self.definition(term) for term in self.equation.curves]

    def call(self, term: str) -> str:
        """D(x)."""
        name, along = curve_names(self.equation)[term], self.equation.curves[term].spans
        return f"{self.notation.function(name)}({', '.join(map(self.notation.name, along))})"

    def varying(self, term: str) -> str:
        """A term with its curve."""
        variables, call = self.equation.variables, self.call(term)
        if self.equation.curves[term].conservative:
            return " + ".join(self._summands(divergence.around_curve(term, variables), call))
        return self._product(call, self._factor(term))

    def definition(self, term: str) -> list[str]:
        """What a curve is: its simple form and the values of its letters, or else its range and its mean."""
        equation, notation = self.equation, self.notation
        curve, call = lettered(equation.curves[term], equation), self.call(term) + self._unit(term, equation.units)
        if not curve.formula:
            ends = (np.argmin(curve.values), np.argmax(curve.values))
            low, high = (self._number(curve.values[end], curve.errors[end]) for end in ends)
            mean = self._number(equation.coefficients[term], equation.stderr.get(term))
            return [notation.between.format(call=call, low=low, high=high), notation.words("with mean ") + mean]
        if (layers := _LAYERS.fullmatch(curve.formula)) and layers[3] == curve.along:
            left, right, edge = (self._number(*curve.parameters[letter]) for letter in layers.group(1, 2, 4))
            edge += self._unit(layers[4], curve.units)
            return [
                f"{call} = {notation.layer.format(left, notation.name(curve.along), edge)}",
                notation.words("else ") + right,
            ]
        formula, values = notation.formula(curve.formula, curve.variables), self._values(curve.parameters, curve.units)
        return [f"{call} = {formula}", *(notation.words("with ") + each for each in values[:1]), *values[1:]]

    def label(self, term: str) -> str:
        """A term where it stands with no coefficient."""
        return self._factor(term) or (
            self.call(term) if term in self.equation.curves else self.notation.words("constant")
        )

    def _constant(self, term: str) -> str:
        if is_implied(term, self.equation.variables) and abs(self.equation.coefficients[term]) == 1:
            return self._plain(term)
        number = self._number(abs(self.equation.coefficients[term]), self.equation.stderr.get(term))
        return self._product(number + self._unit(term, self.equation.units), self._factor(term))

    def _factor(self, term: str) -> str:
        """A term where something multiplies it. The constant is then left out."""
        variables = self.equation.variables
        if self.equation.parameters and parse_term(term, variables).parameters():
            form = divergence.collected(term, variables)
            if form.fluxes:
                summands = self._summands(form)
                return summands[0] if len(summands) == 1 else self.notation.bracket.format(" + ".join(summands))
        return self._plain(term)

    def _plain(self, term: str) -> str:
        if spelling := spellings(self.equation.variables).get(term):
            return self.notation.vector(spelling)
        if self._is_vector and " e_" in term:
            force, _, axis = term.rpartition(" e_")
            unit = Spelling(f"e_{axis}", f"e_{axis}", rf"\mathbf{{e}}_{{{latex.name_latex(axis)}}}")
            return self._product(self._plain(force), self.notation.vector(unit))
        if spelling := operator_of(term, self.equation.variables):
            return self.notation.vector(spelling)
        shown = "" if term == "1" else self.notation.term(term, self.equation.variables)
        return self.notation.bracket.format(shown) if shown and text.needs_brackets(term) else shown

    def _summands(self, form: divergence.Divergence, curve: str = "") -> list[str]:
        notation, summands = self.notation, []
        for outside, inside, slope, axis in form.fluxes:
            flux = self._product(curve, self._plain(inside), self._plain(slope))
            summands.append(self._product(self._plain(outside), notation.derivative.format(flux, notation.name(axis))))
        return summands + ([self._product(curve, self._plain(form.rest)) or "1"] if form.rest else [])

    def _product(self, *factors: str) -> str:
        return self.notation.space.join(filter(None, factors))

    def _number(self, value: float, error: float | None) -> str:
        return self.notation.number(value, error if self.errors else None)

    def _values(self, pairs: dict[str, tuple[float, float]], units: dict[str, str]) -> list[str]:
        return [f"{self.notation.name(k)} = {self._number(*pair)}{self._unit(k, units)}" for k, pair in pairs.items()]

    def _unit(self, key: str, units: dict[str, str]) -> str:
        unit = dict.get(units, key, "1") if self.units else "1"
        return "" if unit == "1" else f"{self.notation.space}[{self.notation.unit(unit)}]"
