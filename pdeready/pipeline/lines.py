"""A dense grid on a line shows its own derivatives. So its moments propose laws, and answer where no spline can."""

from collections.abc import Iterator

import numpy as np

from pdeready.estimation.law import Ansatz, Column
from pdeready.estimation.search.ledger import Ledger
from pdeready.estimation.search.moves import NEAREST
from pdeready.estimation.solver import WARM_UP, Start, restarted
from pdeready.pipeline.films import Searched


def starts_from(found: Searched, ledger: Ledger) -> Iterator[Start]:
    """The most probable laws of the moments, on the field of the best fit so far."""
    terms, estimate = ledger.objective.terms, ledger.reference.estimate
    names, unit = [term.name for term in terms.columns.library.terms], terms.columns.unit
    for fit in found.posterior.fits[:NEAREST]:
        side = found.side(fit.law)
        form, values = side.expansion.origins[fit.law.form], dict[Column, float]()
        for e, equation in enumerate(side.estimate(fit.law).equations()[0].values()):
            left, allowed = names.index(equation.lhs), terms.forms[form].allowed[e]
            own = {names.index(name): value for name, value in equation.coefficients.items() if name in names}
            values |= {Column(e, j): value * unit[j] / unit[left] for j, value in own.items() if allowed[j]}
        plain = Ansatz.of(form, set(values))
        start = estimate._replace(coefficients=np.array([values[each] for each in plain.columns]))
        yield restarted(terms, plain, start, terms.ansatz(form, values), WARM_UP)._replace(held=True)
