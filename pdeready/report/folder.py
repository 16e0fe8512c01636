"""Every picture as a file, and the report that holds them all."""

import os
from pathlib import Path

from pdeready.plots.canvas import Width, encoded, inches
from pdeready.report.evidence import Evidence, Validations
from pdeready.report.gallery import exhibits
from pdeready.report.page import figure_html, page
from pdeready.results import Result
from pdeready.results.comparison import Comparison
from pdeready.results.suggestion import Suggestion
from pdeready.runtime.atomic import atomic_path, writable_folder
from pdeready.runtime.progress import progress_bar


def write_all(
    result: Result,
    directory: str | os.PathLike[str],
    *,
    pdf: Width | None = None,
    comparison: Comparison | None = None,
    validation: Validations = None,
    suggestion: Suggestion | None = None,
    progress: bool = True,
) -> list[Path]:
    """Write each picture as PNG, and the self-contained `report.html`. Returns their paths, the report's last.

    Args:
        pdf: Also write each picture as PDF, at this width: "column", "page" or millimetres.
        comparison, suggestion: What `compare` and `suggest` returned, to include in the report.
        validation: What `validate` returned, or a list of such. Each prediction gets a picture.
        progress: Whether to show progress on standard error, once the work has taken a second.
    """
    evidence = Evidence.of(comparison, validation, suggestion)
    if pdf is not None:
        inches(pdf)  # refuses a bad width before anything is written
    folder = writable_folder(directory)
    images, prints = [], []
    figures: dict[str, list[str]] = {}
    with progress_bar(progress, patient=True) as tell:
        wanted = list(exhibits(result, evidence))
        for number, exhibit in enumerate(wanted, 1):  # one at a time, so that many experiments need little memory
            figure = exhibit.draw()
            images.append(_write(folder / f"{exhibit.stem}.png", image := encoded(figure, "png")))
            if exhibit.caption:
                figures.setdefault(exhibit.kind, []).append(figure_html(exhibit, image))
                if pdf is not None:
                    figure = figure if pdf == "page" else exhibit.draw(width=pdf)
                    prints.append(_write(folder / f"{exhibit.stem}.pdf", encoded(figure, "pdf")))
            tell("figures", number, len(wanted), "")
    report = page(result, evidence, figures).encode(errors="replace")
    return [*images, *prints, _write(folder / "report.html", report)]


def _write(path: Path, contents: bytes) -> Path:
    with atomic_path(path) as partial:
        partial.write_bytes(contents)
    return path
