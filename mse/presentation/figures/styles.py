"""One colour and one marker for each procedure, and figures with room for their names."""

import math
import textwrap
from collections.abc import Sequence
from typing import Any

from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from mse.numerics.arrays import Floats
from mse.text.shown_figure import ShownFigure

# From the colour-blind-safe palettes of Okabe and Ito, and of Paul Tol.
_COLOURS = (
    *("#0072B2", "#E69F00", "#009E73", "#CC79A7", "#56B4E9", "#D55E00"),
    *("#332288", "#999933", "#882255", "#44AA99", "#000000", "#AA4499"),
)
_MARKERS = {  # matplotlib's names, and the page's
    **{"o": "circle", "s": "square", "^": "triangle-up", "D": "diamond", "v": "triangle-down"},
    **{"P": "cross", "X": "x", "<": "triangle-left", ">": "triangle-right", "*": "star"},
    "h": "hexagon",
}
_WIDTH = 10.0  # inches


def colour(place: int) -> str:
    """Of the procedure at this place in the results."""
    return _COLOURS[place % len(_COLOURS)]


def look(place: int) -> dict[str, Any]:
    """Its colour and marker."""
    return {"color": colour(place), "marker": [*_MARKERS][place % len(_MARKERS)]}


def symbol(marker: object) -> str:
    """What the page calls a marker."""
    return _MARKERS.get(str(marker), "circle")


def wrapped(name: object, width: int = 26) -> str:
    """A name on at most two lines."""
    lines = textwrap.wrap(str(name), width) or [""]
    return "\n".join(lines if len(lines) < 3 else [lines[0], "…" + str(name)[1 - width :]])


def sheet(count: int, columns: int, height: float, **shared: Any) -> tuple[Figure, list[Axes]]:
    """A figure as wide as a page, with panels of this height."""
    columns = min(columns, count)
    rows = math.ceil(count / columns)
    size = min(_WIDTH, 6.0 * columns), height * rows + 0.5
    figure = ShownFigure(figsize=size, layout="constrained")
    cells = list(figure.subplots(rows, columns, squeeze=False, **shared).flat)
    for spare in range(count, len(cells)):
        cells[spare].remove()
        cells[spare - columns].tick_params(labelbottom=True)
    return figure, cells[:count]


def draw_bands(axes: Axes, x: Any, bands: Floats, shade: str) -> None:
    """The median, 50% and 90% of replicates, from their five `QUANTILES`."""
    least, low, middle, high, most = bands
    axes.fill_between(x, least, most, color=shade, alpha=0.2, lw=0)
    axes.fill_between(x, low, high, color=shade, alpha=0.35, lw=0)
    axes.plot(x, middle, color=shade, lw=2)


def name_procedures(figure: Figure, names: Sequence[str]) -> None:
    """A legend below the panels, which makes the figure taller."""
    handles = [Line2D([], [], ls="", **look(place)) for place in range(len(names))]
    columns = min(len(names), int(figure.get_figwidth() / 2.4))
    lines = 1 + any(len(name) > 26 for name in names)
    figure.set_figheight(figure.get_figheight() + 0.2 * lines * math.ceil(len(names) / columns))
    figure.legend(handles, [*map(wrapped, names)], loc="outside lower center", ncols=columns)
