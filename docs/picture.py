"""Remake the README's picture from a real discovery: python docs/picture.py"""

from pathlib import Path

import numpy as np
from matplotlib import colormaps
from matplotlib.figure import Figure

import pdeready


def draw(result: pdeready.Result) -> Figure:
    (data,) = result.data
    t, x = (np.linspace(data.coords[name].min(), data.coords[name].max(), 300) for name in "tx")
    figure = Figure(figsize=(11, 2.9), layout="constrained")
    traces, field, law = figure.subplots(1, 3, width_ratios=[1, 1, 1.1])
    places = np.unique(data.coords["x"])
    for place, colour in zip(places, colormaps["viridis"](np.linspace(0, 0.9, len(places))), strict=True):
        own = data.coords["x"] == place
        traces.plot(data.coords["t"][own], data.fields["T"][own], color=colour, linewidth=0.9)
    traces.set(title=f"{len(places)} imperfect thermometers", xlabel="t (s)", ylabel="T (°C)", xlim=t[[0, -1]])
    field.pcolormesh(t, x, result.field(t=t, x=x[:, None]), cmap="RdBu_r")
    field.set(title="become a field", xlabel="t (s)", ylabel="x (mm)")
    law.set(title="and an equation")
    law.axis("off")
    law.text(0.5, 0.55, f"${result.equation.to_latex()}$", ha="center", fontsize=11)
    law.text(0.5, 0.38, f"verdict: {result.verdict}", ha="center", color="dimgrey")
    return figure


if __name__ == "__main__":
    docs = Path(__file__).parent
    draw(pdeready.discover(pdeready.load(docs.parent / "datasets" / "rod.csv"))).savefig(docs / "picture.png", dpi=110)
