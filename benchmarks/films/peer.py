"""One weak-form fit of a film by PySINDy. Needs the `scoreboard` extra.

It is helped in three ways: its library stops at the true law's order in space, its columns are scaled to one size, and
its error is that of least squares on the true terms, whether or not it chose them.
"""

import time
import warnings

import numpy as np
import pysindy

from benchmarks.blind.films import Film
from benchmarks.blind.films.judging import monomials
from benchmarks.harness.cases import Record
from benchmarks.weak_form import weak_system
from pdeready.terms.algebra import Variables
from pdeready.terms.parse import parse_term

HALF_WIDTHS = (0.15, 0.15, 0.3)  # of a window in x, y and t, as shares of the film: the most accurate of four sizes
THRESHOLD = 0.1  # of a term's size, over the left side's


def fit(film: Film, seed: int) -> Record:
    """Whether the terms are right, the largest relative error, and the seconds of the fit."""
    variables = Variables(tuple(film.axes), ("u",))
    true = monomials(film.truth["u"][1], variables)
    order = max(each.order for term in true for each in parse_term(term, variables).derivatives())
    np.random.seed(seed)  # PySINDy places its windows with NumPy's global generator
    began = time.perf_counter()
    names, columns, lhs = weak_system(list(film.axes.values()), film.fields["u"].astype(float), HALF_WIDTHS, order, 3)
    sizes = np.linalg.norm(columns, axis=0) / np.linalg.norm(lhs)
    columns, lhs = (each / np.linalg.norm(each, axis=0) for each in (columns, np.asarray(lhs)))
    with warnings.catch_warnings(action="ignore"):  # it says so when it drops every term
        kept = np.flatnonzero(pysindy.STLSQ(THRESHOLD, 1e-3).fit(columns, lhs).coef_[0])
    seconds = time.perf_counter() - began
    support = [names.index(term) for term in true]
    found = np.linalg.lstsq(columns[:, support], lhs[:, 0])[0] / sizes[support]
    error = float(np.abs(found / list(true.values()) - 1).max())
    return {"right": set(kept) == set(support), "error": error, "seconds": seconds}
