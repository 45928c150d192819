"""Figures of a CPUE standardisation."""

import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from scipy.special import ndtri

from mse.analysis.cpue.indices import Standardised
from mse.presentation.panels import BLUE, ORANGE, by_year, grid
from mse.results.analysis import Analysis

_MOST_POINTS = 5000  # in a scatter
_MOST_LABELS = 6  # of levels, along an axis


def cpue_figures(analysis: Analysis, trips: pd.DataFrame, found: Standardised) -> dict[str, Figure]:
    """The index beside the nominal one, and the residuals of the `trips` that were used."""
    figure, (axes,) = grid(1)
    index = analysis.tables["index"].set_index("year")
    every = index.reindex(range(index.index.min(), index.index.max() + 1))
    ends = (every[end] / every["value"].mean() for end in ("lower", "upper"))
    axes.fill_between(every.index, *ends, color=BLUE, alpha=0.2, lw=0)
    for column, title, colour in (("value", "Standardised", BLUE), ("nominal", "Nominal", ORANGE)):
        axes.plot(every[column] / every[column].mean(), "o-", ms=3, color=colour, label=title)
    by_year(axes, "CPUE over its mean")
    axes.set_ylim(bottom=0)
    axes.legend()
    return {"index": figure, "residuals": _residuals(analysis, trips, found)}


def _residuals(analysis: Analysis, factors: pd.DataFrame, found: Standardised) -> Figure:
    residuals, of_mean = found.residuals, analysis.summary["distribution"] == "quasi_poisson"
    scale = "log(CPUE + c)" if analysis.summary["constant"] else "log(CPUE)"
    kind = "Deviance residual" if of_mean else "Residual (log scale)"
    figure, (scatter, normal, *cells) = grid(2 + factors.shape[1])
    shown = np.random.default_rng(0).permutation(residuals.size)[:_MOST_POINTS]
    scatter.plot(found.fitted[shown], residuals[shown], ".", ms=2, color=BLUE, alpha=0.4)
    scatter.set(xlabel=f"Fitted {scale}", ylabel=kind)
    chances = (np.arange(shown.size) + 0.5) / shown.size
    normal.plot(ndtri(chances), np.quantile(residuals, chances), ".", ms=2, color=BLUE)
    normal.axline((0, 0), slope=residuals.std(), color="black", lw=0.8)
    normal.set(xlabel="Normal quantile", ylabel=kind)
    for axes, name in zip(cells, factors, strict=True):
        by_level = pd.Series(residuals).groupby(factors[name], observed=True)
        spread = by_level.quantile([0.05, 0.5, 0.95]).unstack()
        spread = spread.sort_index(key=lambda levels: levels.astype(str).str.zfill(8))
        axes.vlines(range(len(spread)), spread[0.05], spread[0.95], color=BLUE, lw=1)
        axes.plot(spread[0.5].to_numpy(), "o", ms=3, color=BLUE)
        axes.axhline(0, color="black", lw=0.8)
        ticks = range(0, len(spread), 1 + (len(spread) - 1) // _MOST_LABELS)
        axes.set_xticks(ticks, [str(spread.index[tick])[:10] for tick in ticks])
        axes.set(xlabel=str(name).replace("_", " ").capitalize(), ylabel="Residual: median and 90%")
    return figure
