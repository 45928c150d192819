"""Curves and isopleths of yield and spawning biomass per recruit."""

from itertools import product

import pandas as pd
from matplotlib.figure import Figure

from mse.presentation.panels import SEX_COLOURS, grid, label
from mse.results.analysis import Analysis

_MEASURES = {"yield_kg": "Yield per recruit (kg)", "spr": "Spawning potential ratio"}
_MARKERS = {"F0.1": "o", "F25%": "s", "Fmax": "^"}


def per_recruit_figures(analysis: Analysis) -> dict[str, Figure]:
    """The curves with their reference points, and the two sets of isopleths."""
    tables = analysis.tables
    figure, cells = grid(2)
    curves, points = tables["curves"], tables["reference_points"]
    for axes, (measure, title) in zip(cells, _MEASURES.items(), strict=True):
        for sex, curve in curves.groupby("sex", sort=False):
            axes.plot(curve["f"], curve[measure], color=SEX_COLOURS[sex], label=sex.capitalize())
        for name, marker in _MARKERS.items():
            at = points[(points["reference_point"] == name) & (points["f"] <= curves["f"].max())]
            if len(at):
                axes.plot(at["f"], at[measure], marker, color="black", mfc="white", label=name)
        axes.set(xlabel=label("f"), ylabel=title, ylim=(0, None))
    cells[1].legend()
    over_m = _isopleths(tables["over_m"], "natural_mortality", "M (per year)")
    by_age = _isopleths(tables["over_age"], "age_at_first_capture", "Age at first capture (years)")
    return {"curves": figure, "over_m": over_m, "over_age": by_age}


def _isopleths(table: pd.DataFrame, varied: str, title: str) -> Figure:
    sexes = list(table["sex"].unique())
    figure, cells = grid(2 * len(sexes))
    for axes, (measure, sex) in zip(cells, product(_MEASURES, sexes), strict=True):
        values = table[table["sex"] == sex].pivot(index=varied, columns="f", values=measure)
        levels = [0.1, 0.2, 0.3, 0.4, 0.6, 0.8] if measure == "spr" else 7
        lines = axes.contour(values.columns, values.index, values, levels, colors=SEX_COLOURS[sex])
        axes.clabel(lines, fontsize=8)
        axes.set(xlabel=label("f"), ylabel=title, title=f"{_MEASURES[measure]}: {sex}")
    return figure
