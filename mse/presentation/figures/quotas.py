"""The figure of how the fleets fill their quotas."""

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import Patch

from mse.errors import InputError
from mse.numerics.arrays import ratio
from mse.presentation.figures.styles import sheet, wrapped
from mse.results.scores import Results, opened
from mse.results.summaries import weighted_sample
from mse.text.shown_figure import styled

MOST_TRAJECTORIES = 2000
SHADES = ("#4d4d4d", "#8c6bb1", "#bfbfbf", "#8c510a", "#80cdc1", "#dfc27d")  # no procedure's
WIDEST = 3.0  # times the quota, at which a bar is cut


@styled()
def uptake(results: Results) -> Figure:
    """Each fleet's catch over its quota of each TAC, and how often that quota stops it.

    Args:
        results: A run's folder, or its results as a dataset.

    Examples:
        >>> mse.plots.uptake("outputs/tunas").savefig("figure.png")  # doctest: +SKIP
    """
    with opened(results) as data:
        if "tac_name" not in data.dims:
            raise InputError("these results have no TACs by name", "give a procedure 'tacs'")
        by_model = quota_means(data)
    means = by_model.weighted(by_model["weight"]).mean("operating_model")
    fleets, tacs = means["fleet"], [str(name) for name in means["tac_name"].values]
    is_set = (means["tac_fleet_quota"] + means["tac_fleet_choke"]).sum("fleet") > 0
    bars = int(is_set.sum("tac_name").max())
    height = 0.9 + 0.16 * fleets.size * (bars + 0.6)
    figure, cells = sheet(means.sizes["procedure"], 3, height, sharex=True, sharey=True)
    for axes, name in zip(cells, means["procedure"].values, strict=True):
        _draw(axes, means.sel(procedure=name), bars)
        axes.set_title(wrapped(str(name)))
    figure.supxlabel("Share of the quota that is caught (%)", size="medium")
    keys = [Patch(color=SHADES[place % len(SHADES)]) for place in range(len(tacs))]
    figure.legend(keys, map(wrapped, tacs), loc="outside upper center", ncols=min(len(tacs), 4))
    return figure


def quota_means(results: xr.Dataset) -> xr.Dataset:
    """Each weighted model's mean catch, quota and choke, of the fleets that have any quota."""
    names = [f"tac_fleet_{name}" for name in ("catch", "quota", "choke")]
    sample = weighted_sample(results, MOST_TRAJECTORIES).set_coords("weight")
    sample = sample[[*names, "tac_advice_due"]].load()
    is_advised = sample["tac_advice_due"].cumsum("year") > 0
    means = sample[names].where(is_advised).mean(("replicate", "year")).fillna(0.0)
    has_quota = means["tac_fleet_quota"].sum(("operating_model", "procedure", "tac_name")) > 0
    return means.isel(fleet=has_quota.values) if has_quota.any() else means


def _draw(axes: Axes, means: xr.Dataset, bars: int) -> None:
    catch, quota, choke = (each.transpose("tac_name", "fleet").values for each in means.values())
    rows, step = np.arange(catch.shape[1]), 1 / (bars + 0.6)
    shown = np.flatnonzero(quota.any(axis=1) | choke.any(axis=1))
    for at, tac in enumerate(shown):
        percent = 100 * np.minimum(ratio(catch[tac], quota[tac]), WIDEST)
        places = rows + (at - (shown.size - 1) / 2) * step
        axes.barh(places, percent, 0.9 * step, color=SHADES[tac % len(SHADES)])
        for fleet in np.flatnonzero(choke[tac] >= 0.005):
            at_end = max(percent[fleet], 100) + 3, places[fleet]
            axes.text(*at_end, f"choke {choke[tac, fleet]:.0%}", va="center", size="x-small")
    axes.axvline(100, color="black", ls="--", lw=0.8)
    axes.set_yticks(rows, [wrapped(str(name)) for name in means["fleet"].values])
    axes.set_ylim(rows.size - 0.5, -0.5)
    axes.margins(x=0.35)
