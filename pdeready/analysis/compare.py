"""Set the user's own laws side by side."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

from pdeready.analysis.written import Written, curves_of, library_of, varied, written
from pdeready.errors import InputError
from pdeready.moments.compression.scope import films_of
from pdeready.problem.prepare import Data, as_experiments, variables_of
from pdeready.problem.records import check_unknowns
from pdeready.results import Result
from pdeready.results.comparison import Comparison
from pdeready.runtime.watching import Watcher
from pdeready.settings import Settings
from pdeready.terms.algebra import Variables
from pdeready.terms.hidden import check_hidden
from pdeready.terms.varying import check_parameters_used

_MOST_LAWS = 20


def _with_hidden(law: dict[str, Written], variables: Variables, hidden: Sequence[str]) -> dict[str, Written]:
    """A law may do without a hidden field, which then stands still."""
    library = library_of([law], variables)
    check_hidden(library, library.forms[0], [name for name in hidden if name in law], is_written=True)
    for name in {each.field for term in library.terms for each in term.derivatives()} & {*hidden} - law.keys():
        raise InputError(f"The hidden field {name} needs an equation of its own.")
    still = {name: written(f"{name}_t = 0*{name}", variables)[name] for name in hidden}
    return {name: (still | law)[name] for name in variables.fields if name in still | law}


def _read(
    laws: Any, variables: Variables, varying: Any, conservative: bool | None, hidden: Sequence[str]
) -> dict[str, dict[str, Written]]:
    if isinstance(laws, list | tuple):
        laws = {law if isinstance(law, str) else f"law {k}": law for k, law in enumerate(laws, 1)}
    if not (isinstance(laws, Mapping) and 2 <= len(laws) <= _MOST_LAWS and all(isinstance(key, str) for key in laws)):
        raise InputError(
            f"compare takes 2 to {_MOST_LAWS} laws by name, as in {{'heat': 'u_t = u_xx', 'wave': 'u_tt = u_xx'}}."
        )
    if not (isinstance(varying, Mapping) and set(varying) <= set(laws)):
        raise InputError(
            f"varying goes by the name of the law, as in varying={{{next(iter(laws))!r}: {{'u_xx': 'x'}}}}."
        )
    found = {}
    for name, law in laws.items():
        try:
            own = Settings.of(varying=varying.get(name), conservative=conservative, hidden=hidden)
            found[name] = varied(written(law, variables), variables, own)
            found[name] = _with_hidden(found[name], variables, hidden) if hidden else found[name]
        except InputError as error:
            raise InputError(f"In the law {name!r}: {error}") from None
    (first, ours), *others = found.items()
    for name, theirs in others:
        if list(theirs) != list(ours):
            raise InputError(
                f"{first!r} has equations for {', '.join(ours)}, but {name!r} for {', '.join(theirs)}. "
                "Give every law an equation for the same fields."
            )
    return found


def compare(
    data: Data | Result,
    laws: Mapping[str, Any] | Sequence[Any],
    *,
    parameters: Mapping[str, float] | None = None,
    varying: Mapping[str, Any] | None = None,
    conservative: bool | None = None,
    hidden: str | Sequence[str] | None = None,
    method: str = "default",
    seed: int = 0,
    progress: bool = True,
) -> Comparison:
    """Fit several laws to the same data under one model of the instrument, and say what can be concluded.

    Args:
        data: Measurements, a list of them, or a result, whose data are taken.
        laws: By name. In a text such as "u_tt = 4*u_xx + u_t", a number in front gives a coefficient, and the other
            coefficients are fitted. Semicolons join a system's equations. An Equation or a Result gives all of its own
            coefficients and parameters, but its curves are fitted anew.
        parameters: First guesses of the numbers inside terms, as in {"K": 1.0}. Each law gets its own estimates.
        varying, conservative: As for `fit`, but `varying` goes by the law's name: {"ageing": {"u_xx": "t"}}.
        hidden: Fields that were not measured. A law that holds one has an equation for it.
        method, seed: As for `discover`.
        progress: Whether to show progress on standard error.

    Raises:
        InputError: If the data or a law cannot be used.
    """
    if method == "paper":
        raise InputError("The paper's method has no score to compare laws by. Use the default method.")
    settings = Settings.of(method, seed=seed, parameters=parameters, hidden=hidden)
    experiments = as_experiments(data.data if isinstance(data, Result) else data, replace(settings, select_terms=False))
    variables = variables_of(experiments, settings)
    named = _read(laws, variables, {} if varying is None else varying, conservative, settings.hidden)
    library = library_of(list(named.values()), variables)
    check_parameters_used(library)
    curves = [curves_of(law, library) for law in named.values()]
    grids = films_of(experiments, settings)
    check_unknowns(experiments, library, curves, bool(grids))

    # Only now, so that bad input never waits for JAX.
    from pdeready.runtime.progress import progress_bar
    from pdeready.runtime.threads import serial_blas

    with progress_bar(progress) as report, serial_blas():
        if grids:
            from pdeready.pipeline.film_comparison import film_comparison
            from pdeready.pipeline.films import searched

            found = searched(grids, library, curves, replace(settings, varying=()), Watcher(report))
            return film_comparison(found, list(named), experiments)

        from pdeready.pipeline.point_comparison import point_comparison

        return point_comparison(experiments, library, curves, list(named), settings, Watcher(report))
