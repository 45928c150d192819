"""A matplotlib figure of lines, bands and dots, as content that the page can draw at any width."""

from collections.abc import Iterator
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.collections import Collection, LineCollection, PathCollection
from matplotlib.colors import to_hex, to_rgba
from matplotlib.figure import Figure
from matplotlib.lines import AxLine, Line2D
from matplotlib.ticker import PercentFormatter

from mse.presentation.figures.styles import symbol

_PIXELS = 4 / 3  # in a point


def traced(figure: Figure) -> dict[str, Any]:
    """A panel that is labelled with a procedure's place is shown with that procedure."""
    legends = [*figure.legends, *filter(None, (axes.get_legend() for axes in figure.axes))]
    keys = [
        {"name": _plain(text.get_text()), "colour": to_hex(line.get_color())}
        | {"symbol": symbol(line.get_marker())}
        for legend in legends
        for line, text in zip(legend.get_lines(), legend.texts, strict=True)
    ]
    names = {key["colour"]: key["name"] for key in keys}
    panels = [_panel(figure, axes, names) for axes in figure.axes]
    return {"kind": "traced", "panels": panels, "legend": keys}


def _panel(figure: Figure, axes: Axes, names: dict[str, str]) -> dict[str, Any]:
    label = str(axes.get_label())
    has_dots = any(isinstance(each, PathCollection) for each in axes.collections)
    traces = [trace for collection in axes.collections for trace in _collection(collection)]
    return {
        "title": _plain(axes.get_title()),
        "procedure": int(label) if label.isdigit() else None,
        "isOfModels": has_dots or not label.isdigit(),
        "height": 170 if len(figure.axes) > 1 else 300,
        "x": _axis(axes.xaxis, figure.get_supxlabel()),
        "y": _axis(axes.yaxis, figure.get_supylabel()),
        "traces": traces + [_line(axes, line, names) for line in axes.lines],
    }


def _axis(axis: Axis, shared_title: str) -> dict[str, Any]:
    title = _plain(axis.get_label_text() or shared_title)
    limits = axis.axes.get_xlim() if axis is axis.axes.xaxis else axis.axes.get_ylim()
    found = {"title": title, "range": limits, "isYear": title == "Year"}
    is_share = isinstance(axis.get_major_formatter(), PercentFormatter)
    return found | ({"format": ".0%"} if is_share else {})


def _line(axes: Axes, line: Line2D, names: dict[str, str]) -> dict[str, Any]:
    is_diagonal = isinstance(line, AxLine)
    points = np.outer(axes.get_xlim(), (1, 1)) if is_diagonal else line.get_xydata()
    has_line, has_marker = line.get_linestyle() != "None", line.get_marker() != "None"
    shade = _colour(to_rgba(line.get_color(), line.get_alpha()))
    return _points(points) | {
        "name": names.get(to_hex(line.get_color()), ""),
        "isGuide": is_diagonal,
        "mode": "+".join(["lines"] * has_line + ["markers"] * has_marker),
        "marker": {"color": shade, "size": _PIXELS * line.get_markersize()}
        | {"symbol": symbol(line.get_marker())},
        "line": {
            "color": shade,
            "width": line.get_linewidth(),
            "dash": "dash" if line.get_linestyle() == "--" else "solid",
            "shape": "linear" if line.get_drawstyle() == "default" else "hv",
        },
    }


def _collection(collection: Collection) -> Iterator[dict[str, Any]]:
    if isinstance(collection, PathCollection):
        marker = {"color": _colour(collection.get_facecolor()[0]), "size": 4}
        yield _points(collection.get_offsets()) | {"mode": "markers", "marker": marker}
        return
    for path in collection.get_paths():
        if isinstance(collection, LineCollection):
            line = {"color": _colour(collection.get_edgecolor()[0]), "width": 1}
            yield _points(path.vertices) | {"mode": "lines", "line": line}
        else:
            fill = {"fill": "toself", "fillcolor": _colour(collection.get_facecolor()[0])}
            shape = {"mode": "lines", "line": {"width": 0}, "hoveron": "points"}
            yield _points(path.vertices) | fill | shape | {"isGuide": len(path) < 8}


def _points(points: Any) -> dict[str, list[float]]:
    x, y = ([float(f"{value:.5g}") for value in axis] for axis in np.ma.filled(points, np.nan).T)
    return {"x": x, "y": y}


def _colour(rgba: Any) -> str:
    red, green, blue = (round(255 * part) for part in rgba[:3])
    return f"rgba({red}, {green}, {blue}, {rgba[3]:.2f})"


def _plain(text: str) -> str:
    return text.replace("\n", " ")
