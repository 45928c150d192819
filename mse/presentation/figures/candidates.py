"""Procedures that differ only in two numbers, as a heat map."""

import itertools
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import Rectangle

from mse.errors import InputError
from mse.numerics.arrays import Floats
from mse.presentation.figures.statistics import scores_with
from mse.presentation.figures.styles import sheet, wrapped
from mse.results.criteria import meets
from mse.results.scores import PerformanceSettings, Results, Scores, opened
from mse.results.wording import written_procedures
from mse.settings.plugins import PluginFiles
from mse.text.shown_figure import styled

_MOST_WRITTEN = 6, 12  # columns and rows whose cells have room for their values
_MOST_TICKS = 6, 12


class Grid(NamedTuple):
    """The two keys that vary, and the place in the results of the procedure at each pair."""

    title: str
    keys: tuple[str, str]
    places: dict[tuple[float, float], int]


@styled()
def heat_map(
    results: Results,
    statistics: Sequence[str] | None = None,
    *,
    performance: PerformanceSettings = None,
    plugins: PluginFiles = (),
) -> Figure:
    """Candidates over two parameters. Darker is better. Those that miss an objective are hatched.

    Args:
        results: A run's folder, or its results as a dataset.
        statistics: Those to draw. By default they are catch, its variability, and the objectives.
        performance: A `performance` section in place of the scenario's: a mapping, or its file.
        plugins: One or more of your own rules, estimators or statistics: files, classes, functions.

    Examples:
        >>> rule = {"model": "index_slope", "gain_down": [1, 2]}
        >>> candidates = {"trend": {"rule": rule, "max_change": [0.1, 0.2]}}
        >>> study = {"extends": "scenario.yaml", "procedures": candidates}
        >>> mse.plots.heat_map(mse.run(study, "candidates", replicates=5)).savefig("figure.png")
    """
    names = [statistics] if isinstance(statistics, str) else list(statistics or ())
    with opened(results) as data:
        if not (found := grids(data)):
            fix = "give two of a procedure's options a list of values"
            raise InputError("no procedures differ in just two numbers", fix)
        return draw_grids(found, scores_with(data, names, performance, plugins), names)


def grids(results: xr.Dataset) -> list[Grid]:
    """The sets of procedures that fill most of a grid. Each is kept in its largest set."""
    written = written_procedures(results)
    names, settings = list(written), [dict(_flattened(keys)) for keys in written.values()]
    levels = defaultdict(set)
    for key, value in itertools.chain(*(keys.items() for keys in settings)):
        if type(value) in (int, float):
            levels[key].add(value)
    varied = [key for key, values in levels.items() if len(values) > 1]
    varied.sort(key=lambda key: not key.startswith("rule."))
    possible = [
        Grid(_shared_words([names[place] for place in places.values()]), pair, places)
        for pair in itertools.combinations(varied, 2)
        for places in _alike(settings, pair)
    ]
    found: list[Grid] = []
    for grid in sorted(possible, key=lambda grid: -len(grid.places)):
        if not any({*grid.places.values()} & {*other.places.values()} for other in found):
            found.append(grid)
    return sorted(found, key=lambda grid: min(grid.places.values()))


def _flattened(tree: Any, path: str = "") -> Iterator[tuple[str, Any]]:
    if isinstance(tree, Mapping | list):
        for key, branch in tree.items() if isinstance(tree, Mapping) else enumerate(tree):
            yield from _flattened(branch, f"{path}.{key}" if path else str(key))
    elif path not in ("label", "description"):
        yield path, tree


def _alike(
    settings: list[dict[str, Any]], pair: tuple[str, str]
) -> Iterator[dict[tuple[float, float], int]]:
    groups: dict[object, dict[tuple[float, float], int]] = defaultdict(dict)
    for place, keys in enumerate(settings):
        if all(type(keys.get(key)) in (int, float) for key in pair):
            rest = frozenset((key, value) for key, value in keys.items() if key not in pair)
            groups[rest].setdefault((keys[pair[0]], keys[pair[1]]), place)
    for places in groups.values():
        columns, rows = (len(set(values)) for values in zip(*places, strict=True))
        if min(columns, rows) > 1 and len(places) > 0.75 * columns * rows:
            yield places


def _shared_words(names: list[str]) -> str:
    words = zip(*(name.split("_") for name in names), strict=False)
    return "_".join(column[0] if len(set(column)) == 1 else "*" for column in words)


def usual_statistics(scores: Scores) -> list[str]:
    """Catch, its variability, and the objectives or else risk."""
    judged = scores.criteria.objectives or ["risk"]
    return [*dict.fromkeys(["mean_catch", "catch_variability", *judged])]


@styled()
def draw_grids(found: list[Grid], scores: Scores, names: Sequence[str] = ()) -> Figure:
    """A row of panels for each grid. A statistic has the same shades in them all."""
    objectives, table = scores.criteria.objectives, scores.table()
    names = names or usual_statistics(scores)
    passes = [all(meets(objectives[n], row[n]) for n in objectives) for _, row in table.iterrows()]
    shown = [place for grid in found for place in grid.places.values()]
    figure, cells = sheet(len(found) * len(names), 2 if len(names) == 4 else min(len(names), 3), 3)
    for axes, (grid, name) in zip(cells, itertools.product(found, names), strict=True):
        statistic, values = scores.criteria.statistics[name], table[name].to_numpy(dtype=float)
        merits = -values if statistic.better == "lower" else values
        low, high = np.fmin.reduce(merits[shown]), np.fmax.reduce(merits[shown])
        shades = (merits - low) / ((high - low) or 1.0)
        _draw_cells(axes, grid, shades, [*map(statistic.show, values)], passes)
        ends = (statistic.show(pick.reduce(values[shown])) for pick in (np.fmin, np.fmax))
        title = wrapped(scores.criteria.title(name), 34)
        axes.set_title(f"{wrapped(grid.title)}\n{title}\nshaded from {' to '.join(ends)}")
    return figure


def _draw_cells(
    axes: Axes, grid: Grid, shades: Floats, texts: list[str], passes: list[bool]
) -> None:
    xs, ys = (sorted(set(values)) for values in zip(*grid.places, strict=True))
    picture = np.full((len(ys), len(xs)), np.nan)
    for (x, y), place in grid.places.items():
        column, row = xs.index(x), ys.index(y)
        picture[row, column] = shades[place]
        if not passes[place]:
            corner = column - 0.5, row - 0.5
            axes.add_patch(Rectangle(corner, 1, 1, fill=False, hatch="///", ec="0.55", lw=0))
        if len(xs) <= _MOST_WRITTEN[0] and len(ys) <= _MOST_WRITTEN[1]:
            box = {"fc": "white", "alpha": 0.8, "lw": 0, "pad": 1}
            size = 8 if len(xs) < 5 else 7
            axes.text(column, row, texts[place], ha="center", va="center", size=size, bbox=box)
    axes.imshow(picture, "Blues", vmin=-0.05, vmax=1.25, aspect="auto", origin="lower")
    for axis, levels, most in zip((axes.xaxis, axes.yaxis), (xs, ys), _MOST_TICKS, strict=True):
        ticks = range(0, len(levels), 1 + (len(levels) - 1) // most)
        axis.set_ticks(ticks, [f"{levels[place]:,.10g}" for place in ticks])
    if sum(len(label.get_text()) for label in axes.get_xticklabels()) > 28:
        axes.tick_params(axis="x", rotation=45)
    axes.set(xlabel=grid.keys[0], ylabel=grid.keys[1])
    axes.grid(False)
