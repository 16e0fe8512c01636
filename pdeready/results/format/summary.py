"""A result in words, for a terminal and for a web page."""

import textwrap
from collections.abc import Iterable
from html import escape
from typing import TYPE_CHECKING

import numpy as np

from pdeready.measurements.frames import sampled
from pdeready.results.equation import Candidate
from pdeready.results.format.text import coefficient_text, term_label
from pdeready.results.format.writing import Writer

if TYPE_CHECKING:
    from pdeready.results.result import Result

TOP = 5  # the paper reports this many candidates
NOT_EXPLAINED = "No equation tried explains these data. This one came closest, and is NOT a finding:"


def probability_text(probability: float) -> str:
    """Never 0% or 100%, which no data can show."""
    return "< 0.1%" if probability < 0.001 else "> 99.9%" if probability > 0.999 else f"{probability:.1%}"


def evidence(candidate: Candidate) -> dict[str, str]:
    """What is known for and against a candidate, by heading."""
    found = {}
    if candidate.probability is not None:
        found["probability"] = probability_text(candidate.probability)
    if candidate.score is not None:
        found["score"] = f"{candidate.score:,.1f}"
    if np.isfinite(candidate.residual):
        found["residual"] = f"{candidate.residual:.3g}"
    if candidate.rise is not None:
        found["rise"] = f"{candidate.rise:,.1f}%" if candidate.rise < 1e6 else f"{candidate.rise:.2g}%"
    if candidate.frequency:
        found["selected"] = ", ".join(f"{term_label(term)} {share:.0%}" for term, share in candidate.frequency.items())
    return found


def facts(result: "Result") -> list[tuple[str, str]]:
    """The coefficients of each run, the noise, the outliers and the notes, each under its heading."""
    found, own = [], [(each, term) for each in result.equations.values() for term in each.by_run]
    for run in range(len(result.data)) if own else ():
        cells = (
            f"{each.curve_names[term]} = {coefficient_text(*map(float, each.coefficient(term, run=run)))}"
            for each, term in own
        )
        found.append((f"In experiment {run + 1} (run={run})", "; ".join(cells)))
    if hidden := ", ".join(result.settings.hidden):
        found.append(("Not measured", f"{hidden}, inferred from the law on the scale that the given numbers set"))
    levels = [list(each.values()) for each in result.noise_by_experiment]
    is_shared = len(levels) > 1 and np.allclose(levels, levels[0], atol=0)  # as that of short runs is
    if is_shared:
        found.append(("Noise in every experiment", "; ".join(f"{v:.3g} in {k}" for k, v in result.noise.items())))
    for number, (data, noise) in enumerate(
        zip(result.data, result.noise_by_experiment * (not is_shared), strict=False), 1
    ):
        parts = []
        for name, level in noise.items():
            # As a share of the noise-free field, which is the paper's measure. Outliers would distort it.
            values = sampled(data.grid.fields[name]) if data.grid else data.fields[name]
            signal = np.sqrt(max(np.nanvar(values) - level**2, 0))
            is_clear = 0 < level < 5 * signal and not result.outliers
            share = f" ({100 * level / signal:.3g}% of the signal's standard deviation)" if is_clear else ""
            parts.append(f"{level:.3g} in {name}{share}")
        if parts:
            found.append(("Noise" if len(result.data) == 1 else f"Noise in experiment {number}", "; ".join(parts)))
    if result.goodness:
        found.append(("Fit", str(result.goodness)))
    for number, by_field in enumerate(result.instrument_by_experiment, 1):
        for name, diagnosis in by_field.items():
            which = f" of {name}" * (len(by_field) > 1) + f" in experiment {number}" * (len(result.data) > 1)
            found += [(f"Instrument{which}", finding) for finding in diagnosis.findings()]
    if result.minor:
        found.append(("Minor terms", _minor_terms(result.minor, result.candidates[0])))
    if result.verdict is not None:
        found.append(("Outliers", f"{result.outliers:,} set aside" if result.outliers else "none"))
    return found + [("Note", note) for note in result.notes]


def _left(candidate: Candidate) -> str:
    return f"{100 * max(candidate.unexplained.values()):#.3g}%"


def _minor_terms(larger: Candidate, main: Candidate) -> str:
    added = []
    for name, equation in larger.equations.items():
        known = main.equations[name]
        added += [Writer(equation).label(term) for term in equation.coefficients if term not in known.coefficients]
        added += [
            f"a variation of {'the constant' if term == '1' else 'the coefficient of ' + term_label(term)} with {along}"
            for term, along in equation.varying.items()
            if term in known.coefficients and known.varying.get(term) != along
        ]
    return (
        f"{', '.join(added) or 'A larger law'} can be detected but changes little, so it may be the instrument's. "
        f"With it, {'; '.join(map(str, larger.equations.values()))} "
        f"has a misfit of {_left(larger)} in place of {_left(main)}."
    )


def summary_text(result: "Result") -> str:
    best = result.candidates[0]
    if result.verdict is None:
        blocks = ["Candidates, the best first:\n" + _ranking(result.candidates[:TOP]), result.reason]
    else:
        heading = f"{NOT_EXPLAINED}\n{textwrap.indent(str(best), '    ')}" if result.verdict == "none" else str(best)
        blocks = [heading, f"Verdict: {result.verdict}. {result.reason}"]
    rivals = [str(candidate) for candidate in result.candidates[1:] if candidate.rival]
    if result.verdict == "ambiguous" and rivals:
        blocks.append("The data also allow:\n" + "\n".join(_item(" or ", rival) for rival in rivals))
    if result.verdict != "confident" and len(result.front) > 1:
        laws = (_item(f"{_left(each):>8}  ", str(each)) for each in result.front)
        blocks.append(
            "The best law of each size, and its misfit, noise included, over the field's deviation:\n" + "\n".join(laws)
        )
    blocks.append("\n".join(f"{heading}: {text}" for heading, text in facts(result)))
    return "\n\n".join(block for block in blocks if block)


def _ranking(candidates: tuple[Candidate, ...]) -> str:
    texts = (f"{each}\n  " + "; ".join(map(" ".join, evidence(each).items())) for each in candidates)
    return "\n".join(_item(f"{rank:2}. ", text) for rank, text in enumerate(texts, 1))


def _item(bullet: str, text: str) -> str:
    return bullet + text.replace("\n", "\n" + " " * len(bullet))


def summary_html(result: "Result") -> str:
    """A fragment with no script and no style sheet. All text is escaped."""
    law = f'<pre class="law" style="white-space:pre-wrap">{escape(str(result.candidates[0]))}</pre>'
    parts = [*judged_html(result, [law]), *(fact_html(*fact) for fact in facts(result)), candidates_html(result)]
    # The classes stop a notebook's MathJax from reading a user's dollar signs as formulas.
    return '<div class="tex2jax_ignore mathjax_ignore">' + "\n".join(parts) + "</div>"


def judged_html(result: "Result", laws: Iterable[str]) -> list[str]:
    """The laws, which are HTML already, above the verdict, and below a warning if they are no finding."""
    warning = [f"<p><strong>{NOT_EXPLAINED}</strong></p>"] if result.verdict == "none" else []
    verdict = "The paper's method gives no verdict." if result.verdict is None else f"Verdict: {result.verdict}."
    return [*warning, *laws, f"<p><strong>{escape(verdict)}</strong> {escape(result.reason)}</p>"]


def fact_html(heading: str, text: str) -> str:
    return f"<div><strong>{escape(heading)}:</strong> {escape(text)}</div>"


def leading(result: "Result") -> list[tuple[int, Candidate]]:
    """The top candidates and every rival, each with its rank."""
    return [(rank, candidate) for rank, candidate in enumerate(result.candidates, 1) if rank <= TOP or candidate.rival]


def candidates_html(result: "Result") -> str:
    shown = [(rank, candidate, evidence(candidate)) for rank, candidate in leading(result)]
    headings = list(dict.fromkeys(heading for _, _, found in shown for heading in found))
    rows = [
        [f"{rank}{' (rival)' * (each.rival and rank > 1)}", str(each), *(found.get(key, "") for key in headings)]
        for rank, each, found in shown
    ]
    return table_html(["rank", "candidate", *headings], rows)


def table_html(headings: list[str], rows: list[list[str]]) -> str:
    def line(tag: str, cells: list[str]) -> str:
        style = "text-align:left;white-space:pre-wrap"
        return "<tr>" + "".join(f'<{tag} style="{style}">{escape(cell)}</{tag}>' for cell in cells) + "</tr>"

    return "\n".join(["<table>", line("th", headings), *(line("td", row) for row in rows), "</table>"])
