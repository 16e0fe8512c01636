"""One pair of networks to train, and what elimination reads from its weights."""

import functools
from dataclasses import dataclass

import numpy as np

from pdeready.extraction.leading import precise_eliminations, triangle_of, winners
from pdeready.learning.step import Program, Task
from pdeready.learning.task import program_for, task_for
from pdeready.measurements import Measurements
from pdeready.networks.derivatives import evaluate_in_chunks
from pdeready.problem.columns import Columns
from pdeready.problem.experiment import Experiment, Window, scaled_all, whole
from pdeready.problem.laws import form_of, headline
from pdeready.problem.prepare import libraries
from pdeready.settings import Settings
from pdeready.terms.library import Template


@dataclass(frozen=True, eq=False)
class Job:
    """One window, under one form of law, from one seed."""

    program: Program
    columns: Columns
    templates: tuple[Template, ...]
    experiment: Experiment
    settings: Settings
    task: Task
    rng: np.random.Generator

    @classmethod
    def of(
        cls,
        columns: Columns,
        templates: tuple[Template, ...],
        experiment: Experiment,
        window: Window,
        settings: Settings,
        rng: np.random.Generator,
    ) -> "Job":
        task = task_for(columns, experiment, window, form_of(columns, templates), settings, rng)
        return cls(program_for(columns, settings), columns, templates, experiment, settings, task, rng)

    def table(self, vector: np.ndarray) -> np.ndarray:
        """U's derivatives at the watched points."""
        field = self.program.networks.weights(vector, self.task.units)[0]
        return evaluate_in_chunks(field, self.program.networks.jets, self.task.watched.T)

    @functools.cached_property
    def _leaders(self) -> dict[bytes, np.ndarray]:
        return {}

    def leader(self, vector: np.ndarray) -> np.ndarray:
        """As the step's own elimination finds it. Only what is read is worked out, and the device need not wait."""
        if (name := vector.tobytes()) not in self._leaders:
            values = self.columns.values(self.task.frame, self.table(vector), self.task.watched.T)
            triangle = triangle_of(np.nan_to_num(values, posinf=0, neginf=0).T)
            self._leaders[name] = winners(precise_eliminations(self.settings.importance, triangle, self.task.form))
        return self._leaders[name]

    def text(self, vector: np.ndarray) -> str:
        law = self.leader(vector)
        return headline(self.columns, self.templates, law) if law.any() and np.isfinite(law).all() else ""


def job_of(data: Measurements, settings: Settings) -> Job:
    """The whole domain, under the first form."""
    library = libraries([data], settings)[0]
    (experiment,), rng = scaled_all([data], library.variables, settings), np.random.default_rng(settings.seed)
    return Job.of(Columns.of(library, experiment), library.forms[0], experiment, whole(0, experiment), settings, rng)
