"""Laws side by side."""

import textwrap
from collections.abc import Iterator
from dataclasses import dataclass
from html import escape
from typing import TYPE_CHECKING, Any

from pdeready.results.equation import Equation
from pdeready.results.format import export
from pdeready.results.format.summary import table_html
from pdeready.results.goodness import Goodness

if TYPE_CHECKING:
    import pandas


@dataclass(frozen=True)
class Entry:
    """One law of a comparison.

    Attributes:
        equations: By field, with the free coefficients fitted.
        unexplained: By field, the misfit that it leaves, noise included, over the standard deviation.
        behind, error: How far its score is behind the best, as twice the log odds, and the standard error of that.
        standing: Whether the data leave it standing. The best always stands.
        note: What is wrong with the law or with its fit, or nothing.
    """

    equations: dict[str, Equation]
    unexplained: dict[str, float]
    goodness: Goodness
    behind: float
    error: float
    standing: bool
    note: str = ""

    @property
    def equation(self) -> Equation:
        """The first field's equation."""
        return next(iter(self.equations.values()))

    @property
    def text(self) -> str:
        return "; ".join(map(str, self.equations.values()))

    @property
    def gap(self) -> str:
        places = int(self.behind < 100)
        return f"{self.behind:,.{places}f} ± {self.error:,.{places}f}"

    def to_dict(self) -> dict[str, Any]:
        parts = {"equations": [each.to_dict() for each in self.equations.values()], "goodness": self.goodness.to_dict()}
        return export.strict(vars(self) | parts)


def preference(entries: dict[str, Entry], as_good: bool) -> str:
    """Which law the data prefer. `as_good` says that the second fits as well as the first."""
    best, second, *_ = entries
    if standing := [name for name, entry in entries.items() if entry.standing and name != best]:
        return (
            f"The data cannot tell {best} from {' or '.join(standing)}: {standing[0]} is only "
            f"{entries[standing[0]].gap} behind in score. "
            "Add an experiment from a different start, or more or cleaner data."
        )
    lead = f"{entries[second].gap} behind in score"
    if as_good:  # then only what it adds puts it behind
        return (
            f"The data give no reason to go beyond {best}: {second} gains too little for what it adds, and is {lead}."
        )
    return (
        f"The data prefer {best}: {'the next law, ' * (len(entries) > 2)}{second}{',' * (len(entries) > 2)} is {lead}."
    )


@dataclass(frozen=True, repr=False)
class Comparison(export.Exported):
    """What `compare` returns. `table["name"]` is one law's entry.

    Attributes:
        laws: By name, the best first.
        conclusion: What can be concluded, in words.
    """

    laws: dict[str, Entry]
    conclusion: str

    @property
    def best(self) -> str:
        return next(iter(self.laws))

    @property
    def decisive(self) -> bool:
        """Whether only the best law stands. Another may fall by fitting worse, or by adding what is not needed."""
        return sum(entry.standing for entry in self.laws.values()) == 1

    def __getitem__(self, name: str) -> Entry:
        return self.laws[name]

    def __iter__(self) -> Iterator[str]:
        return iter(self.laws)

    def __len__(self) -> int:
        return len(self.laws)

    def cells(self) -> tuple[list[str], list[list[str]]]:
        """The table's headings and rows, as text."""
        rows = [
            [
                name,
                "best" if name == self.best else entry.gap,
                f"{100 * max(entry.unexplained.values()):#.3g}".rstrip(".") + "%",
                f"{entry.goodness.chi_squared:,.0f} / {entry.goodness.degrees_of_freedom:,.0f}",
                entry.text,
                entry.note,
            ]
            for name, entry in self.laws.items()
        ]
        return ["law", "behind", "unexplained", "chi-squared / dof", "equation", "note"], rows

    def __str__(self) -> str:
        headings, rows = self.cells()
        headings, rows = headings[:-1], [row[:-1] for row in rows]
        notes = [f"{name}: {entry.note}" for name, entry in self.laws.items() if entry.note]
        widths = [max(map(len, column)) for column in zip(headings, *rows, strict=True)]
        lines = ["  ".join(map(str.ljust, row, widths)).rstrip() for row in (headings, *rows)]
        return "\n".join([*lines, "", *notes, textwrap.fill(self.conclusion, 120, break_on_hyphens=False)])

    def __repr__(self) -> str:
        return f"<Comparison of {', '.join(self.laws)}: {self.best} is best>"

    def _repr_html_(self) -> str:
        table = table_html(*self.cells())
        return f'<div class="tex2jax_ignore mathjax_ignore">{table}\n<p>{escape(self.conclusion)}</p></div>'

    def to_frame(self) -> "pandas.DataFrame":
        """A row for each law, indexed by its name."""
        import pandas

        rows = [
            {
                "equation": entry.text,
                "behind": entry.behind,
                "error": entry.error,
                "standing": entry.standing,
                "unexplained": max(entry.unexplained.values()),
                "chi_squared": entry.goodness.chi_squared,
                "degrees_of_freedom": entry.goodness.degrees_of_freedom,
                "note": entry.note,
            }
            for entry in self.laws.values()
        ]
        return pandas.DataFrame(rows, index=pandas.Index(list(self.laws), name="law"))

    def to_dict(self) -> dict[str, Any]:
        laws = {name: entry.to_dict() for name, entry in self.laws.items()}
        return {"best": self.best, "decisive": self.decisive, "conclusion": self.conclusion, "laws": laws}
