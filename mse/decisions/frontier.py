"""The trade-off of catch, stability and risk among a tuning's trials, and its figures."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import PercentFormatter, StrMethodFormatter
from scipy.interpolate import NearestNDInterpolator
from scipy.spatial.distance import cdist

from mse.numerics.arrays import Floats, dense, ratio
from mse.presentation.figures.styles import sheet, wrapped
from mse.presentation.panels import RED, shared_legend
from mse.results.analysis import Analysis
from mse.results.criteria import Criteria
from mse.results.statistics.status import Risk
from mse.settings.performance import Tuning

_STABILITY = (
    *("catch_variability", "catch_change"),
    *("tac_change", "median_tac_change", "largest_tac_change"),
)
_PIXELS = 120  # along a side of a heat map
_CHOSEN: dict[str, Any] = {"c": RED, "s": 170, "marker": "*", "ec": "white", "label": "chosen"}


class Aims(NamedTuple):
    """The names of the frontier's statistics. The last two are better lower."""

    catch: str
    variability: str
    risk: str

    @classmethod
    def of(cls, plan: Tuning, criteria: Criteria) -> "Aims":
        """A tuning's own objectives come before the usual statistics."""
        bounded = {key: criteria.statistics[key] for key in plan.objectives or criteria.objectives}
        changes = (key for key, statistic in bounded.items() if statistic.name in _STABILITY)
        risks = (key for key, statistic in bounded.items() if isinstance(statistic, Risk))
        return cls(plan.maximise, next(changes, "catch_variability"), next(risks, "risk"))


class Frontier:
    """The points that no other matches in every merit and beats in one."""

    def __init__(self) -> None:
        self.merits: dict[tuple[float, ...], Floats] = {}

    def offer(self, point: tuple[float, ...], merits: Floats) -> None:
        """Add a point, unless it is beaten or lacks a value, and drop those that it beats."""
        if not np.isnan(merits).any() and not any(_beats(m, merits) for m in self.merits.values()):
            kept = {at: other for at, other in self.merits.items() if not _beats(merits, other)}
            self.merits = kept | {point: merits}

    def lonely_point(self, random: np.random.Generator) -> tuple[float, ...]:
        """One at random, the likelier the further it lies from its two nearest neighbours."""
        merits = dense([*self.merits.values()])
        scaled = ratio(merits, np.ptp(merits, axis=0))
        gaps = np.sort(cdist(scaled, scaled), axis=1)[:, :3].sum(axis=1) + 1e-9
        return list(self.merits)[random.choice(gaps.size, p=gaps / gaps.sum())]


def _beats(first: Floats, second: Floats) -> bool:
    return bool((first >= second).all() and (first > second).any())


class _Search(NamedTuple):
    """One procedure's rows of the table `candidates`."""

    name: str
    plan: Tuning
    criteria: Criteria
    rows: pd.DataFrame

    def is_worst(self, key: str) -> bool:
        return self.plan.holds_in != "average" and key != self.plan.maximise

    def values(self, key: str) -> Floats:
        return self.rows[f"worst_{key}" if self.is_worst(key) else key].to_numpy(dtype=float)

    def title(self, key: str) -> str:
        return self.criteria.title(key) + ", in the worst model" * self.is_worst(key)

    def ticks(self, key: str) -> Any:
        is_share = self.criteria.statistics[key].unit == "share"
        return PercentFormatter(1.0) if is_share else StrMethodFormatter("{x:,.7g}")

    def shades(self, key: str) -> str:
        """Darker is better."""
        return "Blues" if key == self.plan.maximise else "Blues_r"


def draw_trials(
    plans: Mapping[str, Tuning], criteria: Criteria, analysis: Analysis
) -> dict[str, Figure]:
    """The frontiers, and heat maps for the procedures that have two parameters."""
    groups = analysis.tables["candidates"].groupby("procedure", sort=False)
    searches = [_Search(str(name), plans[str(name)], criteria, rows) for name, rows in groups]
    figure, cells = sheet(2 * len(searches), 2, 3.6)
    for search, left, right in zip(searches, cells[::2], cells[1::2], strict=True):
        aims = Aims.of(search.plan, criteria)
        _draw_frontier(left, search, aims.risk, aims.variability)
        _draw_frontier(right, search, aims.variability, aims.risk)
    figures = {"frontier": figure}
    if pairs := [search for search in searches if len(search.plan.ranges) == 2]:
        figures["heat_map"], cells = sheet(3 * len(pairs), 3, 3.0)
        panels = ((search, key) for search in pairs for key in Aims.of(search.plan, criteria))
        for axes, (search, key) in zip(cells, panels, strict=True):
            _draw_heat_map(axes, search, key)
    for figure in figures.values():
        shared_legend(figure)
    return figures


def _draw_frontier(axes: Axes, search: _Search, across: str, shaded: str) -> None:
    gain = search.plan.maximise
    x, y, z = map(search.values, (across, gain, shaded))
    best, meets, chosen = search.rows[["on_frontier", "meets", "chosen"]].to_numpy(dtype=bool).T
    axes.scatter(x[~best], y[~best], c="0.75", s=8, label="off the frontier")
    dots = axes.scatter(x[best], y[best], 34, z[best], cmap="viridis", label="on the frontier")
    axes.scatter(
        x[meets], y[meets], 60, fc="none", ec="black", lw=0.6, label="meets every objective"
    )
    axes.scatter(x[chosen], y[chosen], **_CHOSEN)
    objective = (search.plan.objectives or search.criteria.objectives).get(across)
    if objective and objective.at_most is not None:
        axes.axvline(objective.at_most, color=RED, lw=1, ls=":")
    axes.figure.colorbar(dots, ax=axes, label=search.title(shaded), format=search.ticks(shaded))
    axes.set(title=wrapped(search.name), xlabel=search.title(across), ylabel=search.title(gain))
    axes.xaxis.set_major_formatter(search.ticks(across))
    axes.yaxis.set_major_formatter(search.ticks(gain))
    axes.locator_params(axis="x", nbins=5)


def _draw_heat_map(axes: Axes, search: _Search, key: str) -> None:
    """Each point has the shade of the nearest trial."""
    names, ranges = list(search.plan.ranges), np.array([*search.plan.ranges.values()])
    points = search.rows[names].to_numpy(dtype=float)
    nearest = NearestNDInterpolator(
        (points - ranges[:, 0]) / np.ptp(ranges, axis=1), search.values(key)
    )
    picture = nearest(*np.meshgrid(*[np.linspace(0, 1, _PIXELS)] * 2))
    ends: Any = ranges.ravel()
    image = axes.imshow(picture, search.shades(key), aspect="auto", origin="lower", extent=ends)
    meets, chosen = search.rows[["meets", "chosen"]].to_numpy(dtype=bool).T
    x, y = points.T
    axes.scatter(x[~meets], y[~meets], 9, "0.45", marker="x", lw=0.7, label="misses an objective")
    axes.scatter(x[meets], y[meets], 14, "white", ec="black", lw=0.6, label="meets every objective")
    axes.scatter(x[chosen], y[chosen], clip_on=False, **_CHOSEN)
    axes.figure.colorbar(image, ax=axes, format=search.ticks(key))
    axes.set(title=f"{wrapped(search.name)}\n{search.title(key)}", xlabel=names[0], ylabel=names[1])
    axes.grid(False)
