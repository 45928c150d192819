"""Figures of the performance statistics."""

from collections.abc import Sequence
from itertools import product

import numpy as np
from matplotlib.axis import Axis
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator, PercentFormatter

from mse.errors import InputError, check_choice
from mse.presentation.figures.styles import colour, look, name_procedures, sheet, wrapped
from mse.results.scores import PerformanceSettings, Results, Scores, criteria_of, opened
from mse.settings.plugins import PluginFiles
from mse.text.shown_figure import styled

_MOST_LEVELS_NAMED = 12


def scores_with(
    results: Results | Scores,
    names: Sequence[str],
    performance: PerformanceSettings,
    plugins: PluginFiles,
) -> Scores:
    """The scores of some results, which must have these statistics."""
    if isinstance(results, Scores):
        scores = results
    else:
        with opened(results) as data:
            are_main = {*names} <= {*criteria_of(data, performance, plugins, None).main}
            scores = Scores.of(data, performance, plugins, briefly=are_main)
    for name in names:
        check_choice("statistic", name, scores.criteria.statistics)
    return scores


def _label(axis: Axis, scores: Scores, name: str) -> None:
    unit = scores.criteria.statistics[name].unit
    suffix = {"share": " (%)", "ratio": " (ratio)"}.get(unit, "")
    axis.set_label_text(wrapped(scores.criteria.title(name) + suffix, 34))
    axis.set_major_locator(MaxNLocator(4 if axis is axis.axes.xaxis else 6, steps=[1, 2, 5, 10]))
    if unit == "share":
        axis.set_major_formatter(PercentFormatter(1.0, symbol=""))
    for _, bound in scores.criteria.objectives.get(name) or ():
        if bound is not None:
            line = axis.axes.axvline if axis is axis.axes.xaxis else axis.axes.axhline
            line(bound, color="black", ls="--", lw=0.8)


@styled()
def trade_offs(
    results: Results | Scores,
    x: str = "mean_catch",
    y: Sequence[str] = ("p_green", "risk", "catch_variability"),
    *,
    performance: PerformanceSettings = None,
    plugins: PluginFiles = (),
) -> Figure:
    """Statistics against one another, with 95% Monte Carlo intervals. Objectives are dashed.

    Args:
        results: A run's folder, or its results as a dataset.
        x: The statistic on the horizontal axis.
        y: Those on the vertical axes, one for each panel.
        performance: A `performance` section in place of the scenario's: a mapping, or its file.
        plugins: One or more of your own rules, estimators or statistics: files, classes, functions.

    Examples:
        >>> mse.plots.trade_offs("outputs/my_stock", y="risk").savefig("figure.png")
    """
    names = [y] if isinstance(y, str) else list(y)
    scores = scores_with(results, [x, *names], performance, plugins)
    figure, cells = sheet(len(names), 3, 2.9)
    for axes, name in zip(cells, names, strict=True):
        for place, summaries in enumerate(scores.summaries.values()):
            across, up = summaries[x], summaries[name]
            tall, wide = np.nan_to_num([scores.margin(up.se), scores.margin(across.se)])
            axes.errorbar(across.estimate, up.estimate, tall, wide, lw=1, **look(place))
        _label(axes.xaxis, scores, x)
        _label(axes.yaxis, scores, name)
    name_procedures(figure, list(scores.summaries))
    return figure


@styled()
def box_plots(
    results: Results | Scores,
    statistics: Sequence[str] = ("ssb_ratio", "lowest_ssb", "mean_catch", "catch_variability"),
    *,
    performance: PerformanceSettings = None,
    plugins: PluginFiles = (),
) -> Figure:
    """The weighted 5, 25, 50, 75 and 95% points of the replicates.

    Args:
        results: A run's folder, or its results as a dataset.
        statistics: The statistics to draw, by name.
        performance: A `performance` section in place of the scenario's: a mapping, or its file.
        plugins: One or more of your own rules, estimators or statistics: files, classes, functions.

    Examples:
        >>> mse.plots.box_plots("outputs/my_stock").savefig("figure.png")
    """
    names = [statistics] if isinstance(statistics, str) else list(statistics)
    scores = scores_with(results, names, performance, plugins)
    procedures = list(scores.summaries)
    figure, cells = sheet(len(names), 4, 0.7 + 0.32 * len(procedures), sharey=True)
    for axes, name in zip(cells, names, strict=True):
        for place, summaries in enumerate(scores.summaries.values()):
            least, low, middle, high, most = summaries[name].quantiles
            axes.plot([least, most], [place] * 2, color=colour(place), lw=1)
            axes.barh(place, high - low, 0.6, low, color=colour(place), alpha=0.6)
            axes.plot([middle] * 2, [place - 0.3, place + 0.3], color="black", lw=1.5)
        _label(axes.xaxis, scores, name)
        axes.use_sticky_edges = False
        axes.set_yticks(range(len(procedures)), [*map(wrapped, procedures)])
        axes.set_ylim(len(procedures) - 0.4, -0.6)
    return figure


@styled()
def by_factor(
    results: Results | Scores,
    statistics: Sequence[str] = ("p_green", "risk", "mean_catch"),
    *,
    performance: PerformanceSettings = None,
    plugins: PluginFiles = (),
) -> Figure:
    """Statistics over the operating models at each level of each factor of the grid.

    Args:
        results: A run's folder, or its results as a dataset.
        statistics: The statistics to draw, by name.
        performance: A `performance` section in place of the scenario's: a mapping, or its file.
        plugins: One or more of your own rules, estimators or statistics: files, classes, functions.

    Examples:
        >>> mse.plots.by_factor("outputs/my_stock").savefig("figure.png")
    """
    names = [statistics] if isinstance(statistics, str) else list(statistics)
    scores = scores_with(results, names, performance, plugins)
    if not scores.factors:
        raise InputError("these results have no grid", "add one to the scenario")
    figure, cells = sheet(len(scores.factors) * len(names), len(names), 2.4)
    for axes, (factor, name) in zip(cells, product(scores.factors, names), strict=True):
        levels = list(scores.models[factor][scores.weights > 0].unique())
        weights = [scores.weights * (scores.models[factor] == level).to_numpy() for level in levels]
        for place, summaries in enumerate(scores.summaries.values()):
            axes.plot([*map(summaries[name].over, weights)], lw=1, ms=4, **look(place))
        shown = range(0, len(levels), 1 + (len(levels) - 1) // _MOST_LEVELS_NAMED)
        labels = [wrapped(levels[i], 16) for i in shown]
        crowded = len(labels) * max(map(len, labels)) > 30
        axes.set_xticks(shown, labels, rotation=90 * crowded)
        axes.set_xlabel(f"Level of {wrapped(factor)}")
        _label(axes.yaxis, scores, name)
    name_procedures(figure, list(scores.summaries))
    return figure
