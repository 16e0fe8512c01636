"""Remake the README's picture from a real discovery: python docs/picture.py"""

from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

import pdeready


def draw(result: pdeready.Result) -> Figure:
    (data,) = result.data
    t, x = (np.linspace(data.coords[name].min(), data.coords[name].max(), 300) for name in "tx")
    colours = {"cmap": "RdBu_r", "vmin": -1.1, "vmax": 1.1}
    figure = Figure(figsize=(11, 2.9), layout="constrained")
    points, field, law = figure.subplots(1, 3, width_ratios=[1, 1, 1.15])
    points.scatter(data.coords["t"], data.coords["x"], c=data.fields["u"], s=5, linewidths=0, **colours)
    field.pcolormesh(t, x, result.field(t=t, x=x[:, None]), **colours)
    for axes, title in ((points, f"{len(data):,} noisy points"), (field, "become a field")):
        axes.set(title=title, xlabel="t", ylabel="x", xlim=t[[0, -1]], ylim=x[[0, -1]])
    law.set(title="and an equation")
    law.axis("off")
    law.text(0.5, 0.55, f"${result.equation.to_latex()}$", ha="center", fontsize=11)
    law.text(0.5, 0.38, f"verdict: {result.verdict}", ha="center", color="dimgrey")
    return figure


if __name__ == "__main__":
    docs = Path(__file__).parent
    draw(pdeready.discover(pdeready.load(docs.parent / "datasets" / "burgers.csv"))).savefig(
        docs / "picture.png", dpi=110
    )
