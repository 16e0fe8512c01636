"""A paragraph of methods that is true of one run, and the works that it cites."""

from collections.abc import Callable, Iterable, Iterator

import numpy as np

from pdeready.fields.fitted_spline import FittedSpline
from pdeready.fields.fitted_tangent import FittedTangent
from pdeready.plots.subject import field_names, is_film
from pdeready.report.evidence import Evidence, Validations
from pdeready.report.typed import options
from pdeready.results import Result
from pdeready.results.camera import Camera
from pdeready.results.comparison import Comparison
from pdeready.results.format.momentum import as_printed, flow_dict
from pdeready.results.format.text import term_label
from pdeready.results.format.writing import Writer
from pdeready.results.instrument import Diagnosis
from pdeready.settings import EVERY, Settings

_READ, _PROFILING = "Stephany and Earls, 2022", "Ramsay et al., 2007"
_WEAK, _WILD = "Messenger and Bortz, 2021", "Wu, 1986"
_WORKS = {
    _READ: "R. Stephany and C. Earls (2022). PDE-READ: Human-readable partial differential equation discovery using "
    "deep learning. Neural Networks. doi:10.1016/j.neunet.2022.07.008",
    _PROFILING: "J. O. Ramsay, G. Hooker, D. Campbell and J. Cao (2007). Parameter estimation for differential "
    "equations: a generalized smoothing approach. Journal of the Royal Statistical Society B 69, 741–796. "
    "doi:10.1111/j.1467-9868.2007.00610.x",
    _WEAK: "D. A. Messenger and D. M. Bortz (2021). Weak SINDy for partial differential equations. Journal of "
    "Computational Physics 443, 110525. doi:10.1016/j.jcp.2021.110525",
    _WILD: "C. F. J. Wu (1986). Jackknife, bootstrap and other resampling methods in regression analysis. The Annals "
    "of Statistics 14, 1261–1295. doi:10.1214/aos/1176350142",
}

_GEOMETRIES = {
    "cylinder": "The Laplacian was that of a radial coordinate in a cylinder.",
    "sphere": "The Laplacian was that of a radial coordinate in a sphere.",
    "polar": "The Laplacian was that of polar coordinates.",
}

_SHARED_FAULTS: dict[str, Callable[[Diagnosis], object]] = {
    "an offset for each sensor": lambda found: found.offsets.any(),
    "a gain for each sensor": lambda found: (found.gains != 1).any(),
    "an error in each sensor's position": lambda found: any(sensor.shift for sensor in found.sensors),
    "an offset for each frame": lambda found: found.frame_offsets,
    "a gain for each frame": lambda found: found.frame_gains,
    "a steady lag between the sensors": lambda found: found.lag,
}
_FAULTS = _SHARED_FAULTS | {
    "sensors that are noisier than the rest": lambda found: any(sensor.noise > 1 for sensor in found.sensors),
    "a misfit that neighbouring readings share": lambda found: found.correlation or found.inflation > 2,
    "noise that changes with the signal": lambda found: found.growth > 1,
    "counts, whose variance follows their mean": lambda found: found.counts,
    "heavy tails (Student's t)": lambda found: found.tails,
    "clipped readings": lambda found: found.clipped,
}
_LEFT_OUT = {"outside": "the pixels outside the sample", "dust": "dust", "saturated": "saturated values"}
_NUISANCES = {
    "vignetting": "vignetting",
    "flicker": "flicker",
    "bleaching": "slow bleaching",
    "pattern": "a fixed pattern",
    "steady": "a steady source",
}


def methods(result: Result, *, comparison: Comparison | None = None, validation: Validations = None) -> str:
    """What was done in this run, as a paragraph for a paper, and below it what to cite."""
    paragraph, works = methods_and_works(result, Evidence.of(comparison, validation, None))
    return "\n\n".join([paragraph, "\n".join(works)])


def methods_and_works(result: Result, evidence: Evidence) -> tuple[str, list[str]]:
    if result.verdict is None:
        steps = [_library(result), _networks(result), _elimination(result)]
    elif is_film(result) or result.goodness and result.goodness.noise == "moments":
        steps = [
            _library(result),
            _moments(result),
            _flow(result),
            _camera(result) * is_film(result),
            _wider(result),
            _ranking(result),
        ]
        steps += [_errors(result), _outcome(result)]
    else:
        steps = [_library(result), _networks(result), _estimate(result), _wider(result), _instrument(result)]
        steps += [_selection(result), _errors(result), _outcome(result)]
    paragraph = " ".join(filter(None, [_data(result), *steps, *_tests(evidence)]))
    return paragraph, [_software(result) + ".", *(work for key, work in _WORKS.items() if key in paragraph)]


def _joined(items: Iterable[str]) -> str:
    *others, last = items
    return f"{', '.join(others)} and {last}" if others else last


def _software(result: Result) -> str:
    return f"pdeready {result.versions.get('pdeready', '')}".strip()


def _data(result: Result) -> str:
    first, runs = result.data[0], len(result.data)
    if first.grid and is_film(result):
        count = f"{sum(camera.values for camera in _cameras(result)):,} values"
        axes = _joined(first.grid.axes) + f", on a grid of {' × '.join(map(str, first.grid.shape))}," * (runs == 1)
    else:
        count = (
            f"{sum(np.isfinite(values).sum() for data in result.data for values in data.fields.values()):,} readings"
        )
        axes = _joined(first.coords)
    text = f"We analysed {count} of {_joined(field_names(first))} over {axes}"
    text += f", from {runs} experiments that share one law," if runs > 1 else ""
    text += f" with {_software(result)} (method “{result.settings.method}”, seed {result.settings.seed})."
    if inputs := [name for name in field_names(first) if name not in result.equations]:
        text += f" No equation was sought for {_joined(inputs)}."
    if hidden := result.settings.hidden:
        text += f" There were no readings of {_joined(hidden)}, which we inferred from the law."
    return text


def _terms(given: Iterable[tuple[str, str]]) -> str:
    return _joined(term_label(term) + f" (for {field})" * bool(field) for field, term in given)


def _library(result: Result) -> str:
    settings = result.settings
    if settings.terms:
        opening = "The candidate terms were" if settings.select_terms else "The terms were fixed beforehand as"
        sentences = [f"{opening} {_terms(settings.terms + settings.extra_terms)}."]
    else:
        limits = {"space derivatives up to order": settings.space_order, "products up to degree": settings.degree}
        given = [f"{words} {limit}" for words, limit in limits.items() if limit is not None]
        given += [f"the further terms {_terms(settings.extra_terms)}"] if settings.extra_terms else []
        library = "The candidate terms were those of the program's standard library"
        sentences = [f"{library}, with {_joined(given)}." if given else f"{library}."]
    sides = _joined(equation.lhs for equation in result.equations.values())
    sentences += [f"The left-hand side was set to {sides}."] * bool(settings.lhs or settings.time_order)
    for words, group in (("required", settings.include), ("excluded", settings.exclude)):
        sentences += [f"We {words} {_terms(group)}."] if group else []
    for field, term, value in settings.known:
        sentences.append(f"The coefficient of {_terms([(field, term)])} was held at {value:.12g}.")
    sentences += [f"{_joined(group)} shared one coefficient." for group in options(settings)["tie"]]
    sentences += [_GEOMETRIES[settings.geometry]] if settings.geometry in _GEOMETRIES else []
    if assumed := list(_assumptions(settings)):
        sentences.append(f"We assumed that {_joined(assumed)}.")
    return " ".join(sentences)


def _assumptions(settings: Settings) -> Iterator[str]:
    for pattern, names in (
        ("the zero of {} is arbitrary", settings.arbitrary_zero),
        ("{} is conserved", settings.conserved),
    ):
        yield from (pattern.format("each field" if name == EVERY else name) for name in names)
    for mirror in settings.mirror:
        flipped = [name.strip() for name in mirror.split(",")] if mirror != EVERY else ["a space coordinate"]
        yield f"the law is unchanged when {', '.join(flipped)} change{'s' * (len(flipped) == 1)} sign"


def _networks(result: Result) -> str:
    """Empty if none was trained: by the quick method, or because the time ran out before."""
    if not len(result.history.step):
        return ""
    names = {"adam": "Adam", "lbfgs": "L-BFGS"}
    optimisers = _joined(names.get(phase, phase) for phase in dict.fromkeys(result.history.phase))
    text = (
        f"Following PDE-READ ({_READ}), neural networks with {result.settings.activation} activations for the field "
        f"and for the right-hand side were trained together with {optimisers}."
    )
    proposes = result.verdict is not None and result.settings.select_terms
    return text + " Recursive feature elimination on them proposed equations." * proposes


def _elimination(result: Result) -> str:
    if not result.settings.select_terms:
        return "Least squares on the networks gave the coefficients, with no standard errors."
    return (
        f"Recursive feature elimination ({_READ}) then gave sparse equations, ranked by how much the residual rises "
        "when one more term is dropped. The coefficients were not refitted to the data, and have no standard errors."
    )


def _estimate(result: Result) -> str:
    if isinstance(result.field, FittedSpline):
        field = "a tensor-product spline" if len(result.field.variables.coordinates) > 1 else "a spline"
    else:
        windows = max(len(each.weights) for each in result.fitted)
        linear = isinstance(result.field, FittedTangent)
        field = (
            "a neural network"
            + " linearised in its weights" * linear
            + f" in each of up to {windows} windows" * (windows > 1)
        )
    text = f"The field, as {field}, and the coefficients were fitted together to the raw readings"
    # A result with no criterion is from a release that did not yet profile.
    text += ", with a penalty on the equation's residual" + f" ({_PROFILING})" * bool(result.criterion) + "."
    return text + _wild(result)


def _wild(result: Result) -> str:
    count = result.outliers
    return f" {count:,} of the readings {'was' if count == 1 else 'were'} set aside as wild." * bool(count)


def _moments(result: Result) -> str:
    return (
        "Tensor-product splines were fitted to every one of these values. Each equation was fitted in its weak form "
        f"({_WEAK}), with tapered Fourier modes as the test functions. The noise in each mode was measured from the "
        f"splines' residual by a wild bootstrap ({_WILD}).{_wild(result)}"
    )


def _flow(result: Result) -> str:
    if not (flow := flow_dict(result.equations.values())):
        return ""
    return (
        f"{_joined(flow['velocity'])} were taken as a velocity without divergence. Its terms were vectors, and their "
        "curl was fitted, which holds no pressure. The pressure was then found by least squares from what the law "
        f"leaves{', and a steady forcing from the rest' * bool(flow['forcing'])}."
    )


def _cameras(result: Result) -> list[Camera]:
    return [each.camera for by_field in result.instrument_by_experiment for each in by_field.values() if each.camera]


def _camera(result: Result) -> str:
    cameras, grids = _cameras(result), [data.grid for data in result.data if data.grid]
    clauses: dict[str, dict[str, object]] = {
        "We left out {}.": {
            "the frames before a bleach or a flash": any(each.frames[0] for each in cameras),
            **{words: any(np.any(each.maps.get(key)) for each in cameras) for key, words in _LEFT_OUT.items()},
        },
        "The frames were corrected by {}.": {
            "a measured background": any(grid.background for grid in grids),
            "a measured flat field": any(grid.flat for grid in grids),
            **{f"a {each.before} from those early frames": each.before for each in cameras},
        },
        "The model of the camera had nuisance parameters for {}.": {
            words: any(getattr(each, key) for each in cameras) for key, words in _NUISANCES.items()
        }
        | dict.fromkeys(_found(result, _SHARED_FAULTS), True),
    }
    found = {text: [words for words, holds in parts.items() if holds] for text, parts in clauses.items()}
    sentences = [text.format(_joined(parts)) for text, parts in found.items() if parts]
    return " ".join(sentences) or "No fault of the camera was detected."


def _ranking(result: Result) -> str:
    text = f"Equations were proposed by recursive feature elimination ({_READ}), and ranked by posterior probability."
    return text * result.settings.select_terms


def _wider(result: Result) -> str:
    """On the coefficients that vary, and the parameters inside terms."""
    sentences, guesses = [], dict(result.settings.parameters)
    for equation in result.equations.values():
        writer = Writer(equation)
        for term, curve in equation.curves.items():
            chosen = any(set(along.split(", ")) == curve.spans.keys() for _, _, along in result.settings.varying or ())
            how = f"varies with {curve.along}, as a {type(curve).__name__.lower()} whose smoothness the data chose"
            sentences.append(
                f"The term {writer.varying(term)} was {'allowed' if chosen else 'found'} to have a coefficient that "
                f"{'differs from run to run' if curve.by_run else how}."
                + f" A simple form ({curve.shape}) fitted as well."
                * bool(curve.shape)
            )
    for name in dict.fromkeys(name for equation in result.equations.values() for name in equation.parameters):
        guess = f", from a first guess of {guesses[name]:.12g}" if name in guesses else ""
        sentences.append(f"The parameter {name} was estimated with the coefficients{guess}.")
    return " ".join(sentences + ["All coefficients were assumed constant."] * (result.settings.varying == ()))


def _found(result: Result, faults: dict[str, Callable[[Diagnosis], object]]) -> list[str]:
    diagnoses = [each for by_field in result.instrument_by_experiment for each in by_field.values()]
    return [words for words, shows in faults.items() if any(map(shows, diagnoses))]


def _instrument(result: Result) -> str:
    if not result.criterion:
        return "The noise was taken to be independent from reading to reading."
    found = _found(result, _FAULTS)
    text = "Readings were weighted by their stated uncertainties. " * any(data.errors for data in result.data)
    if found:
        return f"{text}The model of the instrument allowed for {_joined(found)}."
    return f"{text}No fault of the instrument was detected."


def _selection(result: Result) -> str:
    if not result.settings.select_terms:
        return ""
    text = "A search added, dropped and exchanged terms, and "
    if result.probability is not None:
        return text + "ranked the equations by posterior probability, with Laplace's approximation to their evidence."
    rule = "a form of Akaike's criterion" if result.criterion else "their chi-squared"  # as earlier releases did
    return text + f"compared the equations by {rule}, with a price on each term."


def _errors(result: Result) -> str:
    text = "Each ± is one standard error, which assumes that the terms are right."
    # Only then is it certain that the check ran.
    if _found(result, _SHARED_FAULTS) and result.settings.time_limit is None and not is_film(result):
        text += (
            " The errors were checked by leaving out parts of the data in turn, and widened where that called for it."
        )
    return text


def _outcome(result: Result) -> str:
    left = [f"{100 * share:.3g}% of the standard deviation of {name}" for name, share in result.unexplained.items()]
    text = f"The misfit is {_joined(left)}, noise included. " if left else ""
    if any(note.startswith("The time limit") for note in result.notes):
        text += f"The search was stopped by a time limit of {result.settings.time_limit:g} s. "
    if result.verdict == "none":
        return f"{text}No equation that was tried explains the data."
    text += f"The program's verdict was “{result.verdict}”"
    if result.approximate:
        text += ": the law is only approximate"
    return f"{text}."


def _tests(evidence: Evidence) -> Iterator[str]:
    if evidence.comparison is not None:
        names = _joined(f"“{name}”" for name in evidence.comparison)
        yield f"We also compared laws of our own ({names}). {evidence.comparison.conclusion}"
    for each in evidence.validations:
        laws = _joined(map(str, as_printed(each.equations.values())))
        yield (
            f"With its coefficients held fixed, {laws} predicted a run from its "
            f"{each.given} with an error of {each.error:.1%} of the standard deviation, against {each.baseline:.1%} "
            "with no law."
        )
        yield from each.notes
