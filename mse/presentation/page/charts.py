"""The page's figures: each as a picture of the whole study, and as what `figures.js` draws from."""

import math
from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

import numpy as np
import xarray as xr
from matplotlib.figure import Figure

from mse.numerics.arrays import Floats
from mse.presentation.figures import candidates, quotas, statistics, trajectories
from mse.presentation.figures.rules import rules
from mse.presentation.figures.trajectories import KOBE, MAJURO, TITLES, StatusPlot
from mse.presentation.history_sample import past_of
from mse.presentation.page.packing import Hold
from mse.presentation.page.tracing import traced
from mse.results.narrowing import each_stock, has_several_stocks
from mse.results.scores import Scores
from mse.results.statistics.status import QUADRANTS, in_quadrant
from mse.results.summaries import QUANTILES, weighted_quantile, weighted_sample
from mse.settings.plugins import PluginFiles

_SAMPLE = 2000  # replicates, in which any estimate would show
_DIGITS, _MOST_DECIMALS = 4, 6  # that a typical value of a variable keeps
_Parts = list[xr.Dataset]  # the results of each procedure


class Chart(NamedTuple):
    """One figure. Its `content` names the `kind` of figure that the page's script draws."""

    name: str
    picture: Figure
    content: dict[str, Any]
    stock: str = ""


def first_statistics(scores: Scores) -> list[str]:
    """Those of the objectives, and then status, risk and catch."""
    return [*dict.fromkeys([*scores.criteria.objectives, "p_green", "risk", "mean_catch"])]


def of_scores(stored: xr.Dataset, scores: Scores, plugins: PluginFiles) -> Iterator[Chart]:
    """The figures that need no further values."""
    telling = dict.fromkeys([*first_statistics(scores), "catch_variability"])
    names = [name for name in telling if name != "mean_catch"][:3]
    against = statistics.trade_offs(scores, y=names)
    yield Chart("trade_offs", against, {"kind": "tradeOffs", "names": names})
    names = ["ssb_ratio", "lowest_ssb", "mean_catch", "catch_variability"]
    boxes = statistics.box_plots(scores, names)
    yield Chart("box_plots", boxes, {"kind": "boxPlots", "names": names})
    if scores.factors:
        names = [*dict.fromkeys([*first_statistics(scores)[:2], "mean_catch"])]
        levels = statistics.by_factor(scores, names)
        yield Chart("by_factor", levels, {"kind": "byFactor", "names": names})
    if grids := candidates.grids(stored):
        content = {"grids": [*map(_grid, grids)], "names": candidates.usual_statistics(scores)}
        yield Chart("heat_map", candidates.draw_grids(grids, scores), content | {"kind": "heatMap"})
    curves = rules(stored, plugins=plugins)
    yield Chart("rules", curves, traced(curves))


def of_status(results: xr.Dataset, hold: Hold) -> Iterator[Chart]:
    """The figures that need a few values of each replicate or model."""
    for stock, data in each_stock(results).items():
        parts = trajectories.by_procedure(data)
        yield Chart("kobe", trajectories.kobe(data), _status(parts, KOBE, hold), stock)
        if "unfished_ssb" in data:
            yield Chart("majuro", trajectories.majuro(data), _status(parts, MAJURO, hold), stock)
        yield Chart("kobe_shares", trajectories.kobe_shares(data), _shares(parts, hold), stock)
        if weighted_sample(data, _SAMPLE)["estimated_depletion"].max() >= 0:
            dots = trajectories.estimated_status(data)
            yield Chart("estimated_status", dots, traced(dots), stock)
    if has_several_stocks(results):
        yield Chart("uptake", quotas.uptake(results), _uptake(results, hold))


def over_time(results: xr.Dataset, hold: Hold) -> Iterator[Chart]:
    """The figures that need every year of each replicate."""
    for variable in ("ssb_ratio", "catch", "f_ratio"):
        for stock, data in each_stock(results).items():
            content = _series(trajectories.by_procedure(data), variable, hold)
            yield Chart(variable, trajectories.ribbons(data, variable), content, stock)


def spread(
    parts: list[Floats], weights: Floats, hold: Hold, chances: Any, decimals: int | None = None
) -> dict[str, Any]:
    """Each procedure's values by (model, replicate, year), or failing room, their quantiles.

    The values are rounded to the `decimals` that are shown, which rounds their quantiles alike.
    """
    decimals = decimals or _decimals(parts)
    if weights.size > 1 and hold.has_room(sum(part.size for part in parts)):
        rounded = [np.rint(part.astype(float) * 10**decimals) for part in parts]
        if values := hold.offer(rounded):
            return {"decimals": decimals, "values": values}
    whole = [
        [weighted_quantile(year, weights, chances) for year in np.moveaxis(part, 2, 0)]
        for part in parts
    ]
    return {"decimals": decimals, "whole": np.round(np.array(whole, dtype=float), decimals)}


def _decimals(parts: list[Floats]) -> int:
    some = np.concatenate([part[:, 0].ravel() for part in parts])
    typical = np.median(some[some > 0]) if (some > 0).any() else 1.0
    return int(np.clip(_DIGITS - 1 - round(math.log10(typical)), 0, _MOST_DECIMALS))


def _read(parts: _Parts, variable: Callable[[xr.Dataset], Any]) -> list[Floats]:
    return [variable(part).transpose("operating_model", "replicate", ...).values for part in parts]


def _means(by_model: Floats, weights: Floats, hold: Hold) -> dict[str, Any]:
    """Of values by (procedure, model, ...)."""
    if weights.size > 1 and (packed := hold.offer(by_model)):
        return {"byModel": packed}
    return {"whole": np.average(by_model, axis=1, weights=weights).reshape(len(by_model), -1)}


def _status(parts: _Parts, plot: StatusPlot, hold: Hold) -> dict[str, Any]:
    ratios = np.array([[ratio.values for ratio in plot.ratios(part)] for part in parts])
    x, y = (
        spread([*ratios[:, axis]], parts[0]["weight"].values, hold, QUANTILES[::2])
        | {"title": title.removesuffix(" (ratio)")}
        for axis, title in enumerate((plot.title, TITLES["f_ratio"]))
    )
    year = int(parts[0]["year"][-1])
    return {"kind": "status", "x": x, "y": y, "year": year} | plot._asdict()


def _shares(parts: _Parts, hold: Hold) -> dict[str, Any]:
    loaded = (part[["ssb_ratio", "f_ratio", "msy_at_max_f"]].load() for part in parts)
    counts = [[in_quadrant(part, zone).sum("replicate") for zone in QUADRANTS] for part in loaded]
    shares = _means(np.moveaxis(np.array(counts), 1, -1), parts[0]["weight"].values, hold)
    return {
        "kind": "zoneShares",
        "shares": shares | {"of": parts[0].sizes["replicate"]},
        "years": parts[0]["year"].values,
        "legend": trajectories.ZONE_WORDS,
    }


def _series(parts: _Parts, variable: str, hold: Hold) -> dict[str, Any]:
    weights, years = parts[0]["weight"].values, parts[0]["year"].values
    values = _read(parts, lambda part: part[variable])
    future = spread(values, weights, hold, QUANTILES)
    future |= {"years": years, "title": TITLES[variable].removesuffix(" (ratio)")}
    if "whole" in future:
        alone = trajectories.by_weight(parts[0], trajectories.SINGLE)
        future["singles"] = [part[alone].astype(float).round(future["decimals"]) for part in values]
    content = {"kind": "series", "future": future, "isRatio": variable.endswith("_ratio")}
    if past_of(parts[0], variable) is not None:
        recent = slice(-max(years.size, trajectories.PAST_YEARS), None)
        parts = [part.isel(history_year=recent) for part in parts]
        before = _read(parts, lambda part: past_of(part, variable))
        content["past"] = spread(before, weights, hold, QUANTILES)
        content["past"]["years"] = parts[0]["history_year"].values  # type: ignore[index]
    return content


def _uptake(results: xr.Dataset, hold: Hold) -> dict[str, Any]:
    means = quotas.quota_means(results).to_dataarray("part")
    ordered = means.transpose("procedure", "operating_model", "part", "tac_name", "fleet")
    return {
        "kind": "uptake",
        "means": _means(ordered.values, means["weight"].values, hold),
        "tacs": [
            {"name": str(name), "colour": quotas.SHADES[place % len(quotas.SHADES)]}
            for place, name in enumerate(means["tac_name"].values)
        ],
        "fleets": [*map(str, means["fleet"].values)],
        "widest": quotas.WIDEST,
    }


def _grid(grid: candidates.Grid) -> dict[str, Any]:
    xs, ys = (sorted(set(values)) for values in zip(*grid.places, strict=True))
    return {
        "title": grid.title,
        "keys": grid.keys,
        "xs": [f"{x:,.10g}" for x in xs],
        "ys": [f"{y:,.10g}" for y in ys],
        "cells": [(xs.index(x), ys.index(y), place) for (x, y), place in grid.places.items()],
    }
