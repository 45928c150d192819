"""Figures of the operating models themselves. Robustness trials are left out of them."""

import re
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import PercentFormatter

from mse.errors import InputError
from mse.presentation.figures.reference_set import model_status, sample_fits
from mse.presentation.figures.styles import draw_bands, sheet, wrapped
from mse.presentation.history_sample import drawn_parameters, real_indices, weighted_histories
from mse.presentation.panels import BLUE, ORANGE, by_year
from mse.results.narrowing import each_stock, require_one_stock
from mse.results.scores import Results, opened
from mse.results.summaries import pooled
from mse.text.shown_figure import styled

_SINGLE = 3  # histories that are drawn alone


@contextmanager
def _histories(results: Results, needs: str = "ssb0") -> Iterator[xr.Dataset]:
    with opened(results) as data:
        if needs not in require_one_stock(data):
            fix = "only a study that has such things stores it, and release 0.1.0 did not"
            raise InputError(f"these results have no {needs}", fix)
        yield weighted_histories(data)


def _ribbon(axes: Axes, x: Any, values: xr.DataArray, histories: xr.Dataset) -> None:
    draw_bands(axes, x, pooled(values, histories["weight"]), BLUE)


def _observed(axes: Axes, years: Any, values: Any, name: str, label: str) -> None:
    axes.plot(years, values, "o", color="black", ms=3)
    by_year(axes, label)
    axes.set(title=wrapped(name), ylim=(0, None))


def _first(values: xr.DataArray, histories: xr.Dataset) -> np.ndarray:
    """A few replicates of the most plausible operating model."""
    return values.values[int(histories["weight"].values.argmax()), :_SINGLE]


@styled()
def index_fits(results: Results) -> Figure:
    """Each real index, and what the histories expect of it.

    Args:
        results: A run's folder, or its results as a dataset.

    Examples:
        >>> mse.plots.index_fits("outputs/my_stock").savefig("figure.png")
    """
    with _histories(results, "index_is_real") as histories:
        indices, years = list(real_indices(histories)), histories["history_year"].values
        if not indices:
            raise InputError("no index is real", "give the history some 'indices'")
        figure, cells = sheet(len(indices), 3, 2.5)
        for axes, (name, observed, expected) in zip(cells, indices, strict=True):
            values = observed.values[0, 0]
            start = int(np.flatnonzero(~np.isnan(values))[0])
            _ribbon(axes, years[start:], expected[:, :, start:], histories)
            _observed(axes, years, values, name, "Index (its own units)")
    return figure


@styled()
def catch_fits(results: Results) -> Figure:
    """Each fleet's true past catch, and the median reported one.

    Args:
        results: A run's folder, or its results as a dataset.

    Examples:
        >>> mse.plots.catch_fits("outputs/my_stock").savefig("figure.png")
    """
    with _histories(results) as histories:
        figure, cells = sheet(histories.sizes["fleet"], 3, 2.5)
        for axes, fleet in zip(cells, histories["fleet"].values, strict=True):
            part, years = histories.sel(fleet=fleet), histories["history_year"].values
            _ribbon(axes, years, part["history_fleet_catch"], histories)
            reported = pooled(part["history_fleet_reported_catch"], part["weight"], [0.5])[0]
            _observed(axes, years, reported, fleet, "Catch (t)")
    return figure


@styled()
def past_stock(results: Results) -> Figure:
    """Past spawning biomass, depletion, recruitment and F.

    Args:
        results: A run's folder, or its results as a dataset.

    Examples:
        >>> mse.plots.past_stock("outputs/my_stock").savefig("figure.png")
    """
    with _histories(results) as histories:
        (figure, cells), years = sheet(4, 2, 2.4), histories["history_year"].values
        series = {
            "Spawning biomass (t)": histories["history_ssb"],
            "SSB / SSB0 (ratio)": histories["history_ssb"] / histories["ssb0"],
            "Recruits (fish)": histories["history_recruitment"],
            "Apical F (per year)": histories["history_f"],
        }
        for axes, (title, values) in zip(cells, series.items(), strict=True):
            _ribbon(axes, years, values, histories)
            axes.plot(years, _first(values, histories).T, color="0.25", lw=0.5)
            by_year(axes, title)
            axes.set_ylim(bottom=0)
    return figure


@styled()
def stock_recruit(results: Results) -> Figure:
    """The stock-recruit curves, and the past recruits of a few replicates.

    Args:
        results: A run's folder, or its results as a dataset.

    Examples:
        >>> mse.plots.stock_recruit("outputs/my_stock").savefig("figure.png")
    """
    figure, (axes,) = sheet(1, 1, 3.2)
    with _histories(results, "recruits_on_curve") as histories:
        _ribbon(axes, histories["curve_depletion"], histories["recruits_on_curve"], histories)
        lag = int(histories["years_to_recruit"][histories["weight"].values.argmax()])
        spawners = _first(histories["history_ssb"] / histories["ssb0"], histories)
        recruits = _first(histories["history_recruitment"] / histories["r0"], histories)[:, lag:]
        axes.scatter(spawners[:, : recruits.shape[1]], recruits, s=8, color="0.25", lw=0)
    axes.set(xlabel="SSB / SSB0 (ratio)", ylabel="R / R0 (ratio)", xlim=(0, None), ylim=(0, None))
    return figure


@styled()
def selectivities(results: Results) -> Figure:
    """Each fleet's selectivity by age as the projection starts.

    Args:
        results: A run's folder, or its results as a dataset.

    Examples:
        >>> mse.plots.selectivities("outputs/my_stock").savefig("figure.png")
    """
    with _histories(results, "fleet_selectivity_at_age") as histories:
        figure, cells = sheet(histories.sizes["fleet"], 3, 2.2)
        for axes, fleet in zip(cells, histories["fleet"].values, strict=True):
            curves = histories["fleet_selectivity_at_age"].sel(fleet=fleet)
            _ribbon(axes, histories["age"], curves, histories)
            axes.set(title=wrapped(fleet), xlabel="Age (years)", ylabel="Selectivity (ratio)")
            axes.set_ylim(0, 1.05)
    return figure


@styled()
def drawn_ranges(results: Results) -> Figure:
    """Each drawn parameter's distribution as stated, and among the histories that were kept.

    Args:
        results: A run's folder, or its results as a dataset.

    Examples:
        >>> mse.plots.drawn_ranges("outputs/my_stock").savefig("figure.png")
    """
    with _histories(results, "drawn_value") as histories:
        drawn, weights = list(drawn_parameters(histories)), histories["weight"].values
        if not drawn:
            raise InputError("no parameter is drawn", "give one a distribution")
        figure, cells = sheet(len(drawn), 3, 2.2)
        for axes, (key, stated, kept) in zip(cells, drawn, strict=True):
            for values, colour, name in ((stated, ORANGE, "as stated"), (kept, BLUE, "kept")):
                is_drawn = ~np.isnan(values.values)
                shares = np.broadcast_to(weights[:, None], values.shape)[is_drawn]
                axes.ecdf(values.values[is_drawn], shares, color=colour, label=name)
            axes.set(title=wrapped(key), xlabel="Value (its own units)", ylabel="At or below (%)")
            axes.set_ylim(0, 1)
            axes.yaxis.set_major_formatter(PercentFormatter(1, symbol=""))
        cells[0].legend()
    return figure


def history_figures(results: xr.Dataset) -> Iterator[tuple[str, str, str, Figure]]:
    """The name, title, caption and figure of each one that these results can show, by stock."""
    for stock, of_stock in each_stock(results).items():
        for name, title, caption, figure in _of_one_stock(of_stock):
            file = re.sub(r"\W+", "_", f"{name} {stock}".strip())
            yield file, title + f": {stock}" * bool(stock), caption, figure


def _of_one_stock(results: xr.Dataset) -> Iterator[tuple[str, str, str, Figure]]:
    histories, bands = weighted_histories(results), "the median, 50% and 90% of the histories"
    if any(real_indices(histories)):
        words = f"Dots are the real values. The line and bands are {bands}, with no error added."
        yield "index_fits", "Fits to the real indices", words, index_fits(results)
    if "real_sample" in results.dims:
        words = "Dots are the real samples. Each line is the base case of one operating model."
        yield "sample_fits", "Fits to the real samples", words, sample_fits(results)
    if "ssb_msy" in results:
        words = (
            "Each model's median, with 80% of its replicates if there are few models. Replicates"
            " whose yield has no peak are left out."
        )
        yield "model_status", "Where the models start", words, model_status(results)
    words = f"Dots are the reported catch. The line and bands are the true catch: {bands}."
    yield "catch_fits", "Past catch", words, catch_fits(results)
    words = f"The line and bands are {bands}. The thin lines are single histories."
    yield "past_stock", "The past stock", words, past_stock(results)
    if "recruits_on_curve" in results:
        words = f"The curve is {bands}. Dots are the years of up to {_SINGLE} of them."
        yield "stock_recruit", "Stock and recruitment", words, stock_recruit(results)
        words = f"The curves with which the projection starts: {bands}."
        yield "selectivities", "Selectivity", words, selectivities(results)
    if any(drawn_parameters(histories)):
        words = (
            "A draw that cannot have had the recorded history is drawn again. Where the two lines"
            " part by more than chance, that has moved the stated range."
        )
        yield "drawn_ranges", "Drawn parameters", words, drawn_ranges(results)
