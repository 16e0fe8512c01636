"""Where laws of one form compete on equal terms: the same windows, the same noise and one score."""

import functools
import itertools
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import jax
import numpy as np

from pdeready.devices import generator, side_by_side
from pdeready.extraction.stage import Proposals
from pdeready.learning import Learned
from pdeready.learning.outcome import misfits
from pdeready.learning.stage import MOST_WINDOWS, divided
from pdeready.networks.jacobian import unflatten
from pdeready.networks.mlp import Weights
from pdeready.problem.columns import Columns
from pdeready.problem.experiment import Window
from pdeready.problem.laws import headline
from pdeready.refinement.patch import patch_of
from pdeready.refinement.programs import Model
from pdeready.refinement.refit import Fit, Objective, refit, unfitted
from pdeready.refinement.subsets import Support
from pdeready.terms.library import complexity, rectifies
from pdeready.watching import Watcher

LEAST_VARIANCE = 0.005**2  # cleaner data count as this noisy: about what U can represent
_CONTRIVED = 6  # the complexity of u_x*u_xx


@dataclass(frozen=True, eq=False)
class Bench:
    """What all arenas share. Each piece of work takes a ticket, which names its checkpoint and seeds its draws."""

    key: jax.Array
    columns: Columns
    model: Model
    watcher: Watcher
    tickets: Iterator[int]


@dataclass(frozen=True, eq=False)
class Arena:
    """One form of law on one set of windows."""

    bench: Bench
    learned: Learned
    proposals: Proposals
    objective: Objective

    @classmethod
    def of(
        cls,
        bench: Bench,
        learned: Learned,
        proposals: Proposals,
        windows: Sequence[Window],
        fields: Sequence[Weights],
        variance: np.ndarray,
        most_rows: int | None,
    ) -> "Arena":
        """`most_rows` limits the values used of each field in each experiment."""
        rng, patches = generator(bench.key, next(bench.tickets)), []
        for window, field in zip(windows, fields, strict=True):
            experiment = learned.experiments[window.experiment]
            share = most_rows and max(most_rows * len(window.rows) // len(experiment.values), 100)
            patches.append(patch_of(bench.model, bench.columns, experiment, window, field, share, rng))
        names = bench.columns.library.variables.fields
        governed = [names.index(template.field) for template in proposals.templates]
        # An exact input needs no closer fit than this, and U's error in it would otherwise swamp every score.
        floor = np.maximum(0.05 * variance[:, governed].min(1, keepdims=True), LEAST_VARIANCE)
        objective = Objective(
            bench.model, bench.columns.mix, proposals.form, governed, tuple(patches), np.maximum(variance, floor)
        )
        return cls(bench, learned, proposals, objective)

    @property
    def windows(self) -> list[Window]:
        return [patch.window for patch in self.objective.patches]

    def fields(self, fit: Fit) -> list[Weights]:
        return [
            unflatten(vector, patch.weights) for vector, patch in zip(fit.vectors, self.objective.patches, strict=True)
        ]

    @functools.cached_property
    def counts(self) -> np.ndarray:
        """Of observations, shaped (windows, fields)."""
        return np.array([patch.counts for patch in self.objective.patches])

    def pooled(self, by_window: np.ndarray) -> np.ndarray:
        """Sums over the windows of each experiment."""
        return (np.arange(len(self.learned.experiments))[:, None] == self.objective.owner) @ by_window

    @functools.cached_property
    def signals(self) -> np.ndarray:
        """The chi-squared of explaining nothing, shaped (experiments, equations)."""
        return self.pooled(self.counts * self.objective.precision)[:, self.objective.governed]

    @property
    def signal(self) -> float:
        return float(self.signals.sum())

    @functools.cached_property
    def noise_tolerance(self) -> np.ndarray:
        """The unexplained chi-squared that is lost in the noise: 5% of its variance. Shaped like `signals`."""
        return np.maximum(0.05 * self.pooled(self.counts)[:, self.objective.governed], 30.0)

    @property
    def tolerance(self) -> np.ndarray:
        """What still counts as explained: that, or 2% of the field, since U's error exceeds very low noise."""
        return np.maximum(self.noise_tolerance, 0.02**2 * self.signals)

    @functools.cached_property
    def weight(self) -> float:
        """The equation's full weight. Precise data hold U by themselves, and a softer law converges faster."""
        return float(np.clip(1.5 * (2e4 / self.signal) ** 0.3, 0.3, 3.0))

    def weight_at(self, fraction: float) -> float:
        """A fraction of the full weight, but never so little that U is free to follow the noise."""
        return min(max(fraction * self.weight, 1000 / self.signal), self.weight)

    @functools.cached_property
    def complexities(self) -> np.ndarray:
        return np.array([complexity(term) for term in self.bench.columns.library.terms])

    @functools.cached_property
    def contrived(self) -> np.ndarray:
        """Terms such as u_x*u_xx, which are rare in laws and common in their mimics. Shaped like a law."""
        return (self.complexities >= _CONTRIVED) & self.proposals.form.allowed & ~self.proposals.form.required

    def plausible(self, support: Support) -> bool:
        """Three contrived terms can fit any smooth field by playing on faint wiggles in U. So can two that rectify."""
        terms = self.bench.columns.library.terms
        contrived = [divmod(j, len(terms)) for j in support if self.contrived.flat[j]]
        counts = Counter(equation for equation, _ in contrived)
        rectifying = Counter(equation for equation, k in contrived if rectifies(terms[k]))
        return all(counts[equation] < 3 and rectifying[equation] < 2 for equation in counts)

    @functools.cached_property
    def penalty(self) -> np.ndarray:
        """What each term must gain in chi-squared: log(points), and more the more terms are at least as simple."""
        costs, allowed = self.complexities, self.proposals.form.allowed
        simpler = np.maximum(allowed @ (costs[:, None] <= costs).astype(int), 2)
        return (
            np.log(self.counts.sum()) + 3 * np.log(simpler) + 5 * self.contrived
        ).ravel() * ~self.proposals.form.required.ravel()

    def refit(self, fit: Fit, weights: Sequence[float], support: Support | None = None) -> Fit:
        """Refit at these fractions of the full weight. Another support starts from the fit's quadratic model."""
        return self.refit_all([(fit, weights, support)])[0]

    def refit_all(self, jobs: Sequence[tuple[Fit, Sequence[float], Support | None]]) -> list[Fit]:
        return side_by_side([functools.partial(self._refit, next(self.bench.tickets), *job) for job in jobs])

    def _refit(self, ticket: int, fit: Fit, weights: Sequence[float], support: Support | None) -> Fit:
        bench = self.bench
        if (saved := bench.watcher.recall(f"refit{ticket}")) is not None:
            return Fit(**saved)
        held = int(support is not None) if fit.residual.size else 2  # a law that U has never met needs longest
        if support is not None:
            fit = fit.with_law(self.proposals.form, support, fit.quadratic.best(support))
        fit = refit(self.objective, fit, [self.weight_at(each) for each in weights], generator(bench.key, ticket), held)
        bench.watcher.keep(f"refit{ticket}", fit._asdict())
        bench.watcher.tell("refine", ticket, 0, headline(bench.columns, self.proposals.templates, fit.law))
        return fit

    def explained(self, fit: Fit) -> np.ndarray:
        """The chi-squared that U takes out of each governed field."""
        return ((self.counts - fit.squares) * self.objective.precision).sum(0)[self.objective.governed]

    def law_cost(self, fit: Fit, fraction: float = 1.0) -> float:
        return self.weight_at(fraction) * float(np.sum(fit.residual * self.objective.stiffness))

    def deviance(self, fit: Fit, fraction: float = 1.0) -> float:
        return float(np.sum(fit.squares * self.objective.precision)) + self.law_cost(fit, fraction)

    def discord(self, fit: Fit, fraction: float = 1.0) -> float:
        """The deviance with the noise that U has fitted put back. It is about the same for every law that is true.

        The score asks which law predicts best, and favours one that binds U tightly. This asks only whether the data
        contradict a law. A few steps fit about 70% of the noise that the effective weights could.
        """
        return self.deviance(fit, fraction) + 0.7 * float(fit.effective.sum())

    def score(self, fit: Fit, fraction: float = 1.0, toll: float = 0.0) -> float:
        """Lower is better. Each term pays its penalty and the `toll`."""
        terms = self.penalty[fit.estimated].sum() + toll * fit.estimated.sum()
        return self.deviance(fit, fraction) + 2 * float(fit.effective.sum()) + terms

    def misfits(self, fit: Fit) -> list[np.ndarray]:
        return misfits(self.learned, self.windows, self.fields(fit))

    def patterns(self, fit: Fit) -> np.ndarray:
        """The misfit's Pattern for each experiment and field, shaped (experiments, fields, 3)."""
        return np.array(
            [each.patterns(misfit) for each, misfit in zip(self.learned.experiments, self.misfits(fit), strict=True)]
        )

    def unexplained(self, fit: Fit, fraction: float = 1.0) -> np.ndarray:
        """The chi-squared that is surely not noise: the law's residual and the pattern in the misfit."""
        shared, error, _ = np.moveaxis(self.patterns(fit), -1, 0)
        pattern = np.maximum(shared - 2 * error, 0)[:, self.objective.governed] * self.signals
        return pattern + self.weight_at(fraction) * self.pooled(fit.residual * self.objective.stiffness)

    def noise(self, fit: Fit) -> np.ndarray:
        """The variance of the noise, shaped (experiments, fields)."""
        shared, error, total = np.moveaxis(self.patterns(fit), -1, 0)
        count = sum(each.kept.sum() for each in self.learned.experiments)
        return (total - np.clip(shared - error, 0, total)) / max(1 - fit.effective.sum() / count, 0.25)

    def renewed(self, fit: Fit, most_rows: int | None, grow: bool = False) -> tuple["Arena", Fit]:
        """Judge outliers and noise again by this fit. With `grow`, halve the windows that explain least."""
        experiments = tuple(
            each.screened(misfit) for each, misfit in zip(self.learned.experiments, self.misfits(fit), strict=True)
        )
        screened = replace(self, learned=replace(self.learned, experiments=experiments))
        costs = (fit.residual * self.objective.stiffness).sum(1)
        counts, pieces = np.bincount(self.objective.owner), []
        for w, (window, field) in enumerate(zip(self.windows, self.fields(fit), strict=True)):
            parts = [window]
            if grow and counts[window.experiment] < MOST_WINDOWS and costs[w] >= costs.mean() / 2:
                parts = divided(experiments[window.experiment], window, self.bench.model.jets, field, 1)
            counts[window.experiment] += len(parts) - 1
            pieces += [(part, _moved(field, window, part), fit.damping[w]) for part in parts]
        windows, fields, damping = zip(*pieces, strict=True)
        arena = Arena.of(self.bench, screened.learned, self.proposals, windows, fields, screened.noise(fit), most_rows)
        damping = np.array(damping) * arena.signal / self.signal
        return arena, unfitted(arena.objective)._replace(law=fit.law, estimated=fit.estimated, damping=damping)


def _moved(field: Weights, window: Window, part: Window) -> Weights:
    """The same function, in the coordinates of a part of its window."""
    bias = field["bias"].copy()
    bias[0] += field["first"] @ window.inside(part.lower + part.half)
    return field | {"first": field["first"] * part.half / window.half, "bias": bias}


def bench_of(key: jax.Array, learned: Learned, columns: Columns, watcher: Watcher) -> Bench:
    jets = replace(learned.networks.jets, indices=columns.layout.indices)
    return Bench(key, columns, Model(jets, columns.layout), watcher, itertools.count())
