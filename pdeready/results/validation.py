"""How well a law predicted a run."""

from dataclasses import asdict, dataclass
from typing import Any

import numpy as np

from pdeready.measurements import Measurements
from pdeready.results.equation import Equation
from pdeready.results.format import export
from pdeready.results.format.momentum import as_printed


@dataclass(frozen=True)
class Score:
    """Root mean squares over one field's predicted readings, each as a share of those readings' standard deviation.

    Attributes:
        error: Of the prediction.
        noise: Of the readings at the edges around a smooth curve. No prediction is expected to come closer.
        baseline: Of the best guess that uses the same start and edges but no law.
        guess: Which guess that is.
        without_offsets: The error less each sensor's mean error, or None if the places do not recur.
        deviation: The standard deviation itself, in the user's units.
        readings: How many were predicted.
    """

    error: float
    noise: float
    baseline: float
    guess: str
    without_offsets: float | None
    deviation: float
    readings: int


@dataclass(frozen=True, eq=False, repr=False)
class Validation(export.Exported):
    """A law's prediction of a run, from that run's start and edges alone.

    Attributes:
        equations: The law, by field, with the coefficients that made the prediction.
        run: The measurements that it is tested on. Of a film that was binned or corrected, they are what it became.
        prediction: The predicted fields, row for row with `run`. They are NaN outside a film's sample.
        scored: By field, the rows that count: those that the prediction was not given, and that are not wild.
        scores: By field.
        notes: What was held out or set aside, and any doubts.
    """

    equations: dict[str, Equation]
    run: Measurements
    prediction: Measurements
    scored: dict[str, np.ndarray]
    scores: dict[str, Score]
    notes: tuple[str, ...] = ()

    @property
    def given(self) -> str:
        """What of the run the prediction was given, in words."""
        coords = self.run.coords
        return "edges" if "t" not in coords else "start" if len(coords) == 1 else "start and edges"

    @property
    def _worst(self) -> Score:
        return max(self.scores.values(), key=lambda score: score.error)

    @property
    def error(self) -> float:
        """As a share of the field's standard deviation. Of several fields, that of the worst predicted."""
        return self._worst.error

    @property
    def noise(self) -> float:
        """The run's noise, in the same measure."""
        return self._worst.noise

    @property
    def baseline(self) -> float:
        """The error of the best prediction with no law, in the same measure."""
        return self._worst.baseline

    def __str__(self) -> str:
        parts = ["\n".join(map(str, as_printed(self.equations.values())))]
        parts += [_paragraph(field, score, self.given) for field, score in self.scores.items()]
        return "\n\n".join(filter(None, [*parts, "\n".join(f"Note: {note}" for note in self.notes)]))

    def __repr__(self) -> str:
        return f"<Validation: error {self.error:.1%}, noise {self.noise:.1%}, with no law {self.baseline:.1%}>"

    def to_dict(self) -> dict[str, Any]:
        """All but the readings, in JSON's types."""
        document = {
            "equations": [equation.to_dict() for equation in self.equations.values()],
            "error": self.error,
            "noise": self.noise,
            "baseline": self.baseline,
            "scores": {field: asdict(score) for field, score in self.scores.items()},
            "notes": self.notes,
        }
        return export.strict(document)


def _paragraph(field: str, score: Score, given: str) -> str:
    rows = [(score.error, "the error of the prediction")]
    if score.without_offsets is not None and score.without_offsets < 0.9 * score.error:
        rows.append((score.without_offsets, "the same, less a constant offset for each sensor"))
    rows += [(score.noise, "the run's noise"), (score.baseline, f"the error with no law: {score.guess}")]
    heading = (
        f"{score.readings:,} readings of {field} were predicted from the run's {given}."
        f" As shares of their standard deviation, {score.deviation:.3g}:"
    )
    lines = [heading, *(f"{value:8.1%}  {meaning}" for value, meaning in rows)]
    if score.baseline < 1.25 * score.noise:
        lines.append("A guess with no law is already close to the noise, so this run is a weak test.")
    elif score.error >= score.baseline:
        lines.append("The law predicts no better than no law.")
    return "\n".join(lines)
