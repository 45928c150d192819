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

_MOST_TRAJECTORIES = 2000
_SHADES = ("#4d4d4d", "#8c6bb1", "#bfbfbf", "#8c510a", "#80cdc1", "#dfc27d")  # no procedure's
_WIDEST = 300.0  # percent, at which a bar is cut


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
        sample = weighted_sample(data, _MOST_TRAJECTORIES)
        names = [f"tac_fleet_{name}" for name in ("catch", "quota", "choke")]
        sample = sample[[*names, "tac_advice_due", "weight"]].load()
    is_advised = sample["tac_advice_due"].cumsum("year") > 0
    means = sample[names].where(is_advised).mean(("replicate", "year")).fillna(0.0)
    means = means.weighted(sample["weight"]).mean("operating_model")
    fleets = means["fleet"][means["tac_fleet_quota"].sum(("procedure", "tac_name")) > 0]
    fleets = fleets if fleets.size else means["fleet"]
    tacs = [str(name) for name in means["tac_name"].values]
    bars = int(is_advised.any(("operating_model", "replicate", "year")).sum("tac_name").max())
    height = 0.9 + 0.16 * fleets.size * (bars + 0.6)
    figure, cells = sheet(means.sizes["procedure"], 3, height, sharex=True, sharey=True)
    for axes, name in zip(cells, means["procedure"].values, strict=True):
        _draw(axes, means.sel(procedure=name, fleet=fleets.values), bars)
        axes.set_title(wrapped(str(name)))
    figure.supxlabel("Share of the quota that is caught (%)", size="medium")
    keys = [Patch(color=_SHADES[place % len(_SHADES)]) for place in range(len(tacs))]
    figure.legend(keys, map(wrapped, tacs), loc="outside upper center", ncols=min(len(tacs), 4))
    return figure


def _draw(axes: Axes, means: xr.Dataset, bars: int) -> None:
    catch, quota, choke = (each.transpose("tac_name", "fleet").values for each in means.values())
    rows, step = np.arange(catch.shape[1]), 1 / (bars + 0.6)
    shown = np.flatnonzero(quota.any(axis=1) | choke.any(axis=1))
    for at, tac in enumerate(shown):
        percent = np.minimum(100 * ratio(catch[tac], quota[tac]), _WIDEST)
        places = rows + (at - (shown.size - 1) / 2) * step
        axes.barh(places, percent, 0.9 * step, color=_SHADES[tac % len(_SHADES)])
        for fleet in np.flatnonzero(choke[tac] >= 0.005):
            at_end = max(percent[fleet], 100) + 3, places[fleet]
            axes.text(*at_end, f"choke {choke[tac, fleet]:.0%}", va="center", size="x-small")
    axes.axvline(100, color="black", ls="--", lw=0.8)
    axes.set_yticks(rows, [wrapped(str(name)) for name in means["fleet"].values])
    axes.set_ylim(rows.size - 0.5, -0.5)
    axes.margins(x=0.35)
