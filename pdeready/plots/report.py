"""Every picture as a file, and one web page that holds them all and needs nothing else."""

import base64
import os
import re
from collections.abc import Iterator
from dataclasses import asdict
from html import escape
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

from pdeready.files.atomic import atomic_path, writable_folder
from pdeready.plots.canvas import png
from pdeready.plots.complex_plane import poles
from pdeready.plots.panels import field
from pdeready.plots.ranking import candidates
from pdeready.plots.training import history
from pdeready.results import Result
from pdeready.results.summary import summary_html, table_html

_CAPTIONS = {
    "field": "The misfit should look like noise, with no pattern. The residual is the best candidate's, taken on the "
    "fitted field. Grey means no data.",
    "input": "A measured input, which has no equation of its own. Grey means no data.",
    "candidates": "The leading candidates, the evidence for each, and their coefficients.",
    "history": "The losses while U and N trained. A held-out loss that rises shows overfitting.",
    "poles": "The fitted field at complex positions. Poles close to the real axis mark a steep front.",
}

_HEAD = """<!DOCTYPE html>
<html lang="en">
<head>
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<meta http-equiv="Content-Security-Policy" content="default-src 'none'; img-src data:; style-src 'unsafe-inline'">
<title>pdeready report</title>
<style>
body { font: 16px/1.5 system-ui, sans-serif; color: #1a1a1a; background: white; max-width: 62rem; margin: 0 auto;
       padding: 1rem; overflow-wrap: break-word; }
h1 { font-size: 1.5rem; } h2 { font-size: 1.2rem; margin-top: 2rem; }
pre { background: #f4f5f7; padding: .75rem; overflow-x: auto; } pre.law { font-size: 1.2rem; }
table { border-collapse: collapse; margin-top: 1rem; font-size: .9rem; display: block; overflow-x: auto; }
th, td { padding: .3rem 1.2rem .3rem 0; border-bottom: 1px solid #ddd; vertical-align: top; }
figure { margin: 2rem 0; } img { max-width: 100%; } figcaption { color: #555; font-size: .9rem; }
summary { cursor: pointer; font-weight: 600; margin-top: .75rem; }
</style>
</head>
<body>
<h1>pdeready report</h1>"""


def write_all(result: Result, directory: str | os.PathLike[str]) -> list[Path]:
    """Write each picture as PNG, and the self-contained `report.html`. Returns their paths, the report's last."""
    folder = writable_folder(directory)
    paths, figures = [], []
    for stem, caption, figure in _pictures(result):
        image = png(figure)
        paths.append(_write(folder / f"{stem}.png", image))
        source = "data:image/png;base64," + base64.b64encode(image).decode()
        figures.append(f'<figure><img src="{source}" alt="{stem}"><figcaption>{caption}</figcaption></figure>')
    return [*paths, _write(folder / "report.html", _page(result, figures).encode(errors="replace"))]


def _write(path: Path, contents: bytes) -> Path:
    with atomic_path(path) as partial:
        partial.write_bytes(contents)
    return path


def _pictures(result: Result) -> Iterator[tuple[str, str, Figure]]:
    """File name, caption and figure, one at a time so that many experiments need little memory."""
    for experiment, data in enumerate(result.data):
        for name, values in data.fields.items():
            if name in result.fitted[experiment].variables.fields and np.isfinite(values).any():
                stem = "field-" + re.sub(r"\W", "_", name)[:60] + (f"-{experiment + 1}" if len(result.data) > 1 else "")
                caption = _CAPTIONS["field" if name in result.equations else "input"]
                yield stem, caption, field(result, name, experiment=experiment)
    for stem, draw in (("candidates", candidates), ("history", history), ("poles", poles)):
        yield stem, _CAPTIONS[stem], draw(result)


def _page(result: Result, figures: list[str]) -> str:
    parts = [_HEAD, summary_html(result), "<h2>Pictures</h2>", *figures, "<h2>Data</h2>"]
    for number, data in enumerate(result.data, 1):
        parts += [f"<h3>Experiment {number}</h3>"] * (len(result.data) > 1) + [f"<pre>{escape(data.describe())}</pre>"]
    course = result.history
    leaders = [
        [f"{step:,}", phase, text] for step, phase, text in zip(course.step, course.phase, course.leader, strict=True)
    ]
    settings = [[name, str(value)] for name, value in asdict(result.settings).items() if value not in (None, ())]
    details = {
        "LaTeX": f'<pre style="white-space:pre-wrap">{escape(result.to_latex())}</pre>',
        "The leading equation during training": table_html(
            ["step", "phase", "leader"], leaders[:: 1 + len(leaders) // 30]
        ),
        "Settings": table_html(["option", "value"], settings),
        "Versions": table_html(["package", "version"], [list(pair) for pair in result.versions.items()]),
    }
    parts.append("<h2>Details</h2>")
    parts += [f"<details><summary>{title}</summary>{body}</details>" for title, body in details.items()]
    return "\n".join([*parts, "</body>", "</html>", ""])
