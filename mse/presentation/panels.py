"""Colours, labels and grids of panels."""

import math
import re
from collections.abc import Iterator, Sequence

from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from mse.text.shown_figure import ShownFigure

# From the colour-blind-safe palette of Okabe and Ito.
BLUE = "#0072B2"
ORANGE = "#E69F00"
GREEN = "#009E73"
RED = "#D55E00"
YELLOW = "#F0E442"
SEX_COLOURS = {"female": RED, "male": BLUE, "both": "black"}
SERIES = ("ssb", "biomass", "recruitment", "f", "harvest_rate", "spr", "f_over_m")
_LEGEND_COLUMNS = 3
_LABELS = {
    "ssb0": "SSB0 (t)",
    "ssb": "Spawning biomass (t)",
    "biomass": "Biomass (t)",
    "recruitment": "Recruits (fish)",
    "f": "Apical F (per year)",
    "harvest_rate": "Harvest rate (per year)",
    "spr": "Spawning potential ratio",
    "f_over_m": "F / M",
    "k": "K (t)",
    "r": "r (per year)",
    "msy": "MSY (t)",
}


def grid(count: int) -> tuple[Figure, list[Axes]]:
    """A figure with this many panels."""
    columns = 2 if count == 4 else min(count, 3)
    rows = math.ceil(count / columns)
    figure = ShownFigure(figsize=(max(3.8 * columns, 5.5), 2.7 * rows + 0.6), layout="constrained")
    return figure, [figure.add_subplot(rows, columns, i + 1) for i in range(count)]


def panels(names: Sequence[str]) -> tuple[Figure | None, Iterator[tuple[str, Axes]]]:
    """A grid with a panel for each name; no figure if there are none."""
    figure, cells = grid(len(names)) if names else (None, [])
    return figure, zip(names, cells, strict=True)


def shared_legend(figure: Figure | None) -> Figure | None:
    """One legend under panels that draw each thing alike."""
    if figure is not None:
        entries = (zip(*axes.get_legend_handles_labels(), strict=True) for axes in figure.axes)
        lines = {text: line for panel in entries for line, text in panel}
        columns = min(len(lines), _LEGEND_COLUMNS)
        figure.legend(lines.values(), lines, loc="outside lower center", ncols=columns)
    return figure


def label(name: str) -> str:
    """A quantity as an axis names it."""
    words = name.replace("observation_variance_", "Variance of ")
    words = re.sub("^q_", "q of ", words).replace("_", " ")
    return _LABELS.get(name, words)


def by_year(axes: Axes, title: str) -> None:
    """Label a panel whose x axis is the year."""
    axes.set(xlabel="Year", ylabel=title)
    axes.xaxis.set_major_locator(MaxNLocator(6, integer=True, steps=[1, 2, 5, 10]))


def shade_kobe(axes: Axes, right: float, top: float, alpha: float) -> None:
    """Colour the four quadrants, out to these limits."""
    for xs, ys, colour in (
        ((1, right), (0, 1), GREEN),
        ((0, 1), (1, top), RED),
        ((0, 1), (0, 1), YELLOW),
        ((1, right), (1, top), ORANGE),
    ):
        axes.fill_between(xs, *ys, color=colour, alpha=alpha, lw=0, zorder=0)
    axes.set(xlim=(0, right), ylim=(0, top))
