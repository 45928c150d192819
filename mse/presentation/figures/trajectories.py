"""Figures of the projected years. Robustness trials are left out of them."""

import textwrap
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from mse.errors import InputError, check_choice
from mse.presentation.figures.styles import (
    colour,
    draw_bands,
    look,
    name_procedures,
    sheet,
    wrapped,
)
from mse.presentation.history_sample import past_of
from mse.presentation.panels import GREEN, ORANGE, RED, YELLOW
from mse.results.narrowing import require_one_stock
from mse.results.scores import Results, opened
from mse.results.statistics.estimation import truth_at_the_lag
from mse.results.statistics.status import QUADRANTS, in_quadrant, relative_ssb
from mse.results.summaries import pooled, weighted_sample
from mse.results.variables import SUMMED, WITH_GAPS
from mse.settings.performance import Yardstick
from mse.text.shown_figure import styled

MOST_TRAJECTORIES = 50_000
_MOST_POINTS = 1500  # in a panel
SINGLE = 3  # replicates that are drawn alone
PAST_YEARS = 40  # that are drawn, or as many as are projected
_WIDEST = 1.6  # times a status plot's usual reach; a procedure beyond that is drawn on the edge
_FILLS = {"green": GREEN, "orange": ORANGE, "yellow": YELLOW, "red": RED}
ZONE_WORDS = [
    f"SSB {'≥' if large else '<'} SSBMSY, F {'≤' if light else '>'} FMSY"
    for large, light in QUADRANTS.values()
]
TITLES = {
    "ssb_ratio": "SSB / SSBMSY (ratio)",
    "f_ratio": "F / FMSY (ratio)",
    "depletion": "SSB / SSB0 (ratio)",
    "ssb": "Spawning biomass (t)",
    "catch": "True catch (t)",
    "tac": "TAC (t)",
}


def by_procedure(results: xr.Dataset) -> list[xr.Dataset]:
    """Each one's results, with the later replicates left off a very large study."""
    sample = weighted_sample(results, MOST_TRAJECTORIES)
    return [sample.isel(procedure=place) for place in range(sample.sizes["procedure"])]


def _panels(
    parts: list[xr.Dataset], x: str, y: str, height: float = 1.9
) -> tuple[Figure, Iterator[tuple[Axes, xr.Dataset]]]:
    figure, cells = sheet(len(parts), 3 if len(parts) < 10 else 4, height, sharex=True, sharey=True)
    for axes, part in zip(cells, parts, strict=True):
        axes.set_title(wrapped(part["procedure"].item()))
        axes.xaxis.set_major_locator(MaxNLocator(4, integer=x == "Year", steps=[1, 2, 5, 10]))
    figure.supxlabel(x, size="medium")
    figure.supylabel(y, size="medium")
    return figure, zip(cells, parts, strict=True)


def by_weight(part: xr.Dataset, count: int) -> tuple[np.ndarray, np.ndarray]:
    """Operating models in proportion to their weights, and a replicate of each."""
    shares = part["weight"].values.cumsum() / part["weight"].values.sum()
    models = np.searchsorted(shares, (np.arange(count) + 0.5) / count)
    return models, np.arange(count) % part.sizes["replicate"]


@styled()
def ribbons(results: Results, variable: str = "ssb_ratio", *, history: bool = True) -> Figure:
    """A variable's weighted median, 50% and 90% bands, and the same three replicates in each.

    Args:
        results: A run's folder, or its results as a dataset.
        variable: Any variable of the results that is by procedure and year.
        history: Whether to draw its past too, in grey.

    Examples:
        >>> mse.plots.ribbons("outputs/my_stock", "catch").savefig("figure.png")
    """
    with opened(results) as data:
        usual = data["ssb"].dims
        names = [str(name) for name in data if data[name].dims == usual]
        names = [name for name in names if name == "tac" or name not in WITH_GAPS]
        if variable not in SUMMED | {"tac"}:
            require_one_stock(data)
        check_choice("variable", variable, names)
        title = TITLES.get(variable, f"{variable} ({data[variable].attrs.get('units')})")
        figure, cells = _panels(by_procedure(data), "Year", title)
        for place, (axes, part) in enumerate(cells):
            values, years = part[variable].load(), part["year"].values
            values = values.where(values >= 0) if variable == "tac" else values
            axes.plot(years, values.values[by_weight(part, SINGLE)].T, color="0.25", lw=0.5)
            draw_bands(axes, years, pooled(values, part["weight"]), colour(place))
            if history and (past := past_of(part, variable)) is not None:
                past = past.transpose(*values.dims[:2], ...)[..., -max(years.size, PAST_YEARS) :]
                bands = np.c_[pooled(past, part["weight"]), pooled(values[..., :1], part["weight"])]
                draw_bands(axes, np.r_[past["history_year"], years[0]], bands, "0.35")
                axes.axvline(years[0], color="0.6", lw=0.6)
            if variable.endswith("_ratio"):
                axes.axhline(1, color="black", ls="--", lw=0.8)
        axes.set_ylim(bottom=0)
    return figure


class StatusPlot(NamedTuple):
    """The stock's size against F / FMSY, in the last year."""

    title: str
    yardstick: Yardstick
    usual: tuple[float, float]  # the least reach of its two axes
    zones: list[tuple[str, float, float | None, float, float | None]]  # None reaches the edge

    def ratios(self, part: xr.Dataset) -> tuple[xr.DataArray, xr.DataArray]:
        """Of each replicate."""
        last = part.isel(year=[-1])
        return relative_ssb(last, self.yardstick), last["f_ratio"]


KOBE = StatusPlot(
    TITLES["ssb_ratio"],
    "SSBMSY",
    (2.5, 2.0),
    [("green", 1, None, 0, 1), ("red", 0, 1, 1, None), ("yellow", 0, 1, 0, 1),
     ("orange", 1, None, 1, None)],
)  # fmt: skip
MAJURO = StatusPlot(
    "SSB / unfished SSB (ratio)",
    "unfished",
    (1.05, 2.0),
    [("red", 0, 0.2, 0, None), ("orange", 0.2, None, 1, None)],
)


@styled()
def kobe(results: Results) -> Figure:
    """Each procedure's median in the last year, with 90% of the replicates.

    Args:
        results: A run's folder, or its results as a dataset.

    Examples:
        >>> mse.plots.kobe("outputs/my_stock").savefig("figure.png")
    """
    return _status(results, KOBE)


@styled()
def majuro(results: Results) -> Figure:
    """As `kobe`, with SSB over that of a twin that was never fished. Below 20% of it is red.

    Args:
        results: A run's folder, or its results as a dataset.

    Examples:
        >>> mse.plots.majuro("outputs/my_stock").savefig("figure.png")
    """
    return _status(results, MAJURO)


def _status(results: Results, plot: StatusPlot) -> Figure:
    figure, (axes,) = sheet(1, 1, 4.2)
    with opened(results) as data:
        ranges = np.array(  # the 5, 50 and 95% points of each ratio
            [
                [pooled(ratio, part["weight"])[::2, 0] for ratio in plot.ratios(part)]
                for part in by_procedure(require_one_stock(data))
            ]
        )
        names, year = [str(name) for name in data["procedure"].values], data["year"].values[-1]
    medians = ranges[..., 1]
    middle = np.quantile(medians, 0.5, axis=0, method="lower")
    reach = _WIDEST * np.maximum(np.minimum(1.3 * middle, (np.inf, 2.5)), plot.usual)
    right, top = np.maximum(1.15 * np.where(medians <= reach, medians, 0).max(axis=0), plot.usual)
    beyond = []
    for place, (x, y) in enumerate(ranges):
        if x[1] > right or y[1] > top:
            at = min(x[1], right), min(y[1], top)
            axes.plot(*at, ls="", mfc="white", mew=1.5, clip_on=False, **look(place))
            beyond.append(f"{wrapped(names[place], 200)[:40]} at {x[1]:.2g}, {y[1]:.3g}")
        else:
            axes.errorbar(x[1], y[1], np.diff(y)[:, None], np.diff(x)[:, None], lw=1, **look(place))
    words = f"Off the scale, and drawn hollow: {'; '.join(beyond)}"
    note = textwrap.wrap(words, 80, max_lines=3) if beyond else []
    axes.set_title("\n".join([f"Status in {year}", *note]), pad=8)
    name_procedures(figure, names)
    for zone, left, end, bottom, roof in plot.zones:
        sides = (left, end or right), bottom, roof or top
        axes.fill_between(*sides, color=_FILLS[zone], alpha=0.2, lw=0, zorder=0)
    axes.set(xlabel=plot.title, ylabel=TITLES["f_ratio"], xlim=(0, right), ylim=(0, top))
    return figure


@styled()
def kobe_shares(results: Results) -> Figure:
    """The weighted share of replicates in each quadrant, year by year.

    Args:
        results: A run's folder, or its results as a dataset.

    Examples:
        >>> mse.plots.kobe_shares("outputs/my_stock").savefig("figure.png")
    """
    with opened(results) as data:
        figure, cells = _panels(
            by_procedure(require_one_stock(data)), "Year", "Replicates (%)", 1.6
        )
        for axes, part in cells:
            ratios = part[["ssb_ratio", "f_ratio", "msy_at_max_f"]].load()
            years, below = part["year"].values, 0.0
            edges = np.r_[years, years[-1] + 1] - 0.5
            for name in QUADRANTS:
                share = in_quadrant(ratios, name).mean("replicate")
                above = below + 100 * np.average(share, axis=0, weights=part["weight"])
                axes.stairs(above, edges, baseline=below, fill=True, color=_FILLS[name], lw=0)
                below = above
            axes.set(ylim=(0, 100), xlim=edges[[0, -1]])
    columns = 4 if len(figure.axes) > 1 else 2
    figure.legend(axes.patches, ZONE_WORDS, loc="outside upper center", ncols=columns)
    return figure


@styled()
def estimated_status(results: Results) -> Figure:
    """Estimated against true depletion, in the last year of each decision's data.

    Args:
        results: A run's folder, or its results as a dataset.

    Examples:
        >>> mse.plots.estimated_status("outputs/my_stock").savefig("figure.png")
    """
    with opened(results) as data:
        parts = dict(enumerate(by_procedure(require_one_stock(data))))
        parts = {p: part for p, part in parts.items() if part["estimated_depletion"].max() >= 0}
        if not parts:
            raise InputError("no procedure estimates the stock", "give one an estimator")
        titles = "True SSB / SSB0 (ratio)", "Estimated SSB / SSB0 (ratio)"
        figure, cells = _panels(list(parts.values()), *titles, 2.5)
        for place, (axes, part) in zip(parts, cells, strict=True):
            axes.set_label(str(place))  # which tells the page whose panel it is
            decisions = max(int(part["advice_due"][0, 0].sum()), 1)
            chosen = by_weight(part, max(_MOST_POINTS // decisions, 1))
            estimated = part["estimated_depletion"]
            true = truth_at_the_lag(part, "depletion").transpose(*estimated.dims)
            points = true.values[chosen], estimated.values[chosen].clip(max=3)
            axes.scatter(*points, s=5, color=colour(place), alpha=0.35, lw=0, rasterized=True)
            axes.axline((0, 0), slope=1, color="black", ls="--", lw=0.8)
        axes.set(xlim=(0, None), ylim=(0, None))
    return figure
