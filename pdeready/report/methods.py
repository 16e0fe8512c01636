"""A paragraph of methods that is true of one run, and the works that it cites."""

import math
import re
from collections import Counter
from collections.abc import Callable, Iterable, Iterator

import numpy as np

from pdeready.fields.fitted_spline import FittedSpline
from pdeready.fields.fitted_tangent import FittedTangent
from pdeready.measurements.ranges import OUTSIDE
from pdeready.plots.canvas import extent
from pdeready.plots.subject import Labelled, field_names, is_film
from pdeready.report.evidence import Evidence, Validations
from pdeready.report.typed import options
from pdeready.results import Result
from pdeready.results.camera import Camera
from pdeready.results.comparison import Comparison
from pdeready.results.format.momentum import as_printed, flow_dict
from pdeready.results.format.operators import operator_of
from pdeready.results.format.summary import probability_text
from pdeready.results.format.text import term_label
from pdeready.results.format.writing import TEXT, Writer
from pdeready.results.instrument import Diagnosis
from pdeready.settings import EVERY, Settings

_MONOMIAL = re.compile(r"([^\W\d]\w*)(?:\*\*(\d+))?")
_MOST_TERMS = 60  # that a paragraph names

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
        steps = [_networks(result), _elimination(result)]
    else:
        if is_film(result) or result.goodness and result.goodness.noise == "moments":
            steps = [_moments(result), _flow(result), _camera(result) * is_film(result)]
        else:
            steps = [_networks(result), _estimate(result), _instrument(result)]
        steps += [_wider(result), _selection(result), _errors(result), _outcome(result)]
    paragraph = " ".join(filter(None, [_data(result), _crop(result), _library(result), *steps, *_tests(evidence)]))
    return paragraph, [_software(result) + ".", *(work for key, work in _WORKS.items() if key in paragraph)]


def _joined(items: Iterable[str]) -> str:
    *others, last = items
    return f"{', '.join(others)} and {last}" if others else last


def _software(result: Result) -> str:
    return f"pdeready {result.versions.get('pdeready', '')}".strip()


def _data(result: Result) -> str:
    first, runs = result.data[0], len(result.data)
    if first.grid and is_film(result):
        grid = f", on a grid of {' × '.join(map(str, first.grid.shape))} in ({', '.join(first.grid.axes)}),"
        text = f"{sum(camera.values for camera in _cameras(result)):,} values of {{}}{grid * (runs == 1)}"
    else:
        count = sum(np.isfinite(values).sum() for data in result.data for values in data.fields.values())
        text = f"{count:,} readings of {{}}"
    text = "We analysed " + text.format(_joined(field_names(first)))
    text += f", from {runs} experiments that share one law," if runs > 1 else ""
    text += f" with {_software(result)} (method “{result.settings.method}”, seed {result.settings.seed})."
    if inputs := [name for name in field_names(first) if name not in result.equations]:
        text += f" No equation was sought for {_joined(inputs)}."
    if hidden := result.settings.hidden:
        text += f" There were no readings of {_joined(hidden)}, which we inferred from the law."
    return text


def _crop(result: Result) -> str:
    """The ranges that were used, and what was left out before the fit."""
    places = [data.grid.axes if data.grid else data.coords for data in result.data]
    ends = {axis: extent(each[axis] for each in places) for axis in places[0]}
    unit, left_out = Labelled("", ends, result.data[0].labels).unit, Counter[str]()
    for data in result.data:
        left_out.update(data.left_out)
    ranges = _joined(f"{axis} from {low:.6g} to {high:.6g} {unit(axis)}".strip() for axis, (low, high) in ends.items())
    if outside := left_out.pop(OUTSIDE, 0):
        text = f"The record was cropped to {ranges}, which left out {outside:,} points."
    else:
        text = f"The data span {ranges}."
    reasons = [f"{count:,} points ({reason})" for reason, count in left_out.items() if count]
    return text + (f" We could not use {_joined(reasons)}." if reasons else "")


def _terms(given: Iterable[tuple[str, str]]) -> str:
    return _joined(term_label(term) + f" (for {field})" * bool(field) for field, term in given)


def _offered(result: Result) -> str:
    """The library's terms. Where it holds every product of some factors up to a degree, those go by that rule."""
    powers = {name: _MONOMIAL.findall(name) for name in result.library if not _MONOMIAL.sub("", name).strip("*")}
    factors = [name for name in powers if name.isidentifier() and f"{name}**2" in powers]
    degrees = {
        name: sum(int(power or 1) for _, power in own)
        for name, own in powers.items()
        if all(factor in factors for factor, _ in own)
    }
    most, parts, rest = max(degrees.values(), default=0), [], result.library
    if len(factors) > 1 and len(degrees) + 1 == math.comb(len(factors) + most, most):
        parts = [f"every product of up to {most} factors among {_joined(factors)}"]
        rest = tuple(name for name in rest if name not in degrees)
    spellings = ((name, operator_of(name, result.equation.variables)) for name in rest[:_MOST_TERMS])
    names = ["a constant" if name == "1" else TEXT.vector(own) if own else term_label(name) for name, own in spellings]
    names += [f"{len(rest) - _MOST_TERMS} more, which the report lists"] * (len(rest) > _MOST_TERMS)
    return "; also ".join(parts + ([_joined(names)] if names else []))


def _library(result: Result) -> str:
    settings, sentences = result.settings, []
    if settings.terms and not settings.select_terms:
        sentences.append(f"The terms were fixed beforehand as {_terms(settings.terms + settings.extra_terms)}.")
    elif result.library:
        sentences.append(f"The library held {len(result.library)} candidate terms: {_offered(result)}.")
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
    return f" We set aside {result.outliers:,} of the readings as wild." * bool(result.outliers)


def _moments(result: Result) -> str:
    proposals = f" Recursive feature elimination ({_READ}) proposed equations." * result.settings.select_terms
    return (
        "Tensor-product splines were fitted to all the values. Each equation was fitted in its weak form "
        f"({_WEAK}), with tapered Fourier modes as the test functions. The noise in each mode was measured from the "
        f"splines' residual by a wild bootstrap ({_WILD}).{_wild(result)}{proposals}"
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
    search = "A search added, dropped and exchanged terms."
    posterior = (
        " One posterior probability ranked all the equations that were tried, together with the hypothesis that none of"
        " them holds. Its prior favours few and simple terms, and the evidence is Laplace's approximation."
    )
    # A saved result may hold no posterior.
    return (search + posterior * (result.probability is not None)) * result.settings.select_terms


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
    if result.probability is not None and result.settings.select_terms and not result.approximate:
        text += f"The probability of the reported terms is {probability_text(result.probability)}. "
    text += f"The program's verdict was “{result.verdict}”"
    if result.approximate:
        text += ": the law is only approximate"
    rivals = sum(each.rival for each in result.candidates[1:])
    return f"{text}." + f" The data also allow {rivals} other law{'s' * (rivals > 1)}." * bool(rivals)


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
