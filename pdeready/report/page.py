"""The report's text, as one web page that needs nothing else. All that a user may have written is escaped."""

import base64
from collections.abc import Mapping, Sequence
from html import escape

from pdeready.plots.typeset import law_html
from pdeready.report.evidence import Evidence
from pdeready.report.gallery import Exhibit
from pdeready.report.methods import methods_and_works
from pdeready.report.typed import command, options, python_call, sources
from pdeready.results import Result
from pdeready.results.comparison import Comparison
from pdeready.results.format.summary import candidates_html, fact_html, facts, judged_html, table_html
from pdeready.results.validation import Validation

_MOST_NAMED = 6  # files at the top of the page; the section on the data names all

_HEAD = """<!DOCTYPE html>
<html lang="en">
<head>
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<meta http-equiv="Content-Security-Policy" content="default-src 'none'; img-src data:; style-src 'unsafe-inline'">
<title>pdeready report</title>
<style>
body { font: 16px/1.5 system-ui, sans-serif; color: #1a1a1a; background: white; max-width: 56rem; margin: 0 auto;
       padding: 1rem; overflow-wrap: break-word; }
h1 { font-size: .9rem; font-weight: normal; color: #555; } h2 { font-size: 1.2rem; margin-top: 2.5rem; }
h3 { font-size: 1rem; }
pre { background: #f4f5f7; padding: .75rem; font-size: .85rem; white-space: pre-wrap; }
.formula { font-size: 1.6rem; margin: .75rem 0; } .formula svg { max-width: 100%; fill: currentColor; }
.definition { font-size: .75em; margin: .3rem 0 0 1.5rem; } .definition svg { margin-right: .25em; }
table { border-collapse: collapse; margin-top: 1rem; font-size: .9rem; display: block; overflow-x: auto; }
th, td { padding: .3rem 1.2rem .3rem 0; border-bottom: 1px solid #ddd; vertical-align: top; }
figure { margin: 1.5rem 0; break-inside: avoid; } img { max-width: 100%; }
figure { counter-increment: figure; } figcaption::before { content: "Figure " counter(figure) ". "; font-weight: 600; }
figcaption, .aside { color: #555; font-size: .9rem; }
summary { cursor: pointer; font-weight: 600; margin-top: .75rem; }
</style>
</head>
<body>"""


def figure_html(exhibit: Exhibit, image: bytes) -> str:
    source = "data:image/png;base64," + base64.b64encode(image).decode()
    caption = f"<figcaption>{escape(exhibit.caption)}</figcaption>"
    return f'<figure><img src="{source}" alt="{escape(exhibit.stem)}">{caption}</figure>'


def page(result: Result, extra: Evidence, figures: Mapping[str, Sequence[str]]) -> str:
    """`figures` holds what `figure_html` gave, by the exhibit's kind."""

    def shown(*kinds: str) -> list[str]:
        return [figure for kind in kinds for figure in figures.get(kind, ())]

    paragraph, works = methods_and_works(result, extra)
    predictions = [
        part for k, each in enumerate(extra.validations) for part in (*_validation(each), *shown(f"prediction {k}"))
    ]
    sections = {
        "Prediction": predictions,
        "Your laws compared": _comparison(extra.comparison) if extra.comparison is not None else [],
        "What to measure next": list(map(_paragraph, extra.suggestion.advice)) if extra.suggestion else [],
        "The fit": [*(fact_html(*fact) for fact in facts(result)), *shown("fit")[1:], *shown("phase", "field")],
        "Other laws": [candidates_html(result), *shown("front", "candidates")],
        "The instrument": shown("instrument"),
        "Methods": [_paragraph(paragraph), "<h3>To cite</h3>", *map(_paragraph, works)],
        "Data": _data(result),
        "Settings": _settings(result),
        "Details": _details(result, shown("history", "learned"), shown("poles")),
    }
    parts = [_HEAD, *_opening(result), *shown("varying", "pressure"), *shown("fit")[:1]]
    for title, body in sections.items():
        parts += [f"<h2>{title}</h2>", *body] if body else []
    return "\n".join([*parts, "</body>", "</html>", ""])


def _paragraph(text: str) -> str:
    return f"<p>{escape(text)}</p>"


def _code(text: str) -> str:
    return f"<pre>{escape(text)}</pre>"


def _opening(result: Result) -> list[str]:
    files = sources(result)
    named = ", ".join(files[:_MOST_NAMED]) + f" and {len(files) - _MOST_NAMED:,} more" * (len(files) > _MOST_NAMED)
    return [
        f"<h1>pdeready report{escape(f' on {named}') if files else ''}</h1>",
        *judged_html(result, map(law_html, result.candidates[0].printed)),
    ]


def _validation(validation: Validation) -> list[str]:
    files = validation.run.sources
    return [*[fact_html("Run", ", ".join(files))] * bool(files), _code(str(validation))]


def _comparison(comparison: Comparison) -> list[str]:
    return [_paragraph(comparison.conclusion), table_html(*comparison.cells())]


def _data(result: Result) -> list[str]:
    parts = []
    for number, data in enumerate(result.data, 1):
        parts += [f"<h3>Experiment {number}</h3>"] * (len(result.data) > 1)
        parts += [fact_html("Read from", ", ".join(data.sources))] if data.sources else []
        parts.append(_code(data.describe()))
    return parts


def _settings(result: Result) -> list[str]:
    parts = [_code(python_call(result.settings))]
    if line := command(result):
        aside = "Add any flags with which the files were read or cropped, such as --columns or --where."
        parts += [_code(line), f'<p class="aside">{aside}</p>']
    return parts


def _details(result: Result, history: list[str], poles: list[str]) -> list[str]:
    course = result.history
    leaders = [[f"{step:,}", *rest] for step, *rest in zip(course.step, course.phase, course.leader, strict=True)]
    every = [f"{name}={value!r}" for name, value in options(result.settings).items() if value not in (None, [], {})]
    training = [*history, table_html(["step", "phase", "leader"], leaders[:: 1 + len(leaders) // 30])]
    details = {
        "The law as text and as LaTeX": [_code(str(result.candidates[0])), _code(result.to_latex())],
        "The library": [_code(", ".join(result.library))] if result.library else [],
        "Training": training if history else [],
        "The field at complex positions": poles,
        "Every option, used or not": [_code(", ".join(every))],
        "Versions": [table_html(["package", "version"], [list(pair) for pair in result.versions.items()])],
    }
    return [f"<details><summary>{title}</summary>{''.join(body)}</details>" for title, body in details.items() if body]
