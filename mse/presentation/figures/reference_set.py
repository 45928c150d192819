"""Figures that set the operating models side by side."""

import numpy as np
from matplotlib.figure import Figure

from mse.errors import InputError
from mse.presentation.figures.styles import look, name_procedures, sheet, wrapped
from mse.presentation.history_sample import past_of, weighted_histories
from mse.presentation.panels import BLUE, by_year, shade_kobe
from mse.results.narrowing import require_one_stock
from mse.results.scores import Results, opened
from mse.results.summaries import weighted_sample
from mse.text.shown_figure import styled

_MOST_NAMED = 12  # operating models
_MOST_SAMPLES = 12  # fleets' ages or lengths
_MOST_HISTORIES = 20_000
_USUAL_REACH = 2.0  # of both of the Kobe plot's axes


@styled()
def sample_fits(results: Results) -> Figure:
    """Each fleet's real lengths or ages, and what each operating model's base case expects.

    Args:
        results: A run's folder, or its results as a dataset.

    Examples:
        >>> mse.plots.sample_fits("outputs/my_stock").savefig("figure.png")  # doctest: +SKIP
    """
    with opened(results) as data:
        if "real_sample" not in data.dims:
            raise InputError(
                "no sample is real", "give the history 'length_samples' or 'age_samples'"
            )
        fits = weighted_histories(data).drop_dims("replicate").load()
    names = fits["real_sample"].values[:_MOST_SAMPLES]
    figure, cells = sheet(2 * names.size, 2, 2.2)
    for name, pooled, yearly in zip(names, cells[::2], cells[1::2], strict=True):
        class_, observed, expected, observed_mean, expected_mean = (
            (part := fits[f"real_sample_{key}"].sel(real_sample=name)).where(part >= 0).values
            for key in ("class", "observed", "expected", "observed_mean", "expected_mean")
        )
        what = "length (cm)" if name.startswith("lengths") else "age (years)"
        years = fits["history_year"].values
        pooled.plot(class_.T, 100 * expected.T, color=BLUE, lw=1)
        pooled.plot(class_[0], 100 * observed[0], "o", color="black", ms=3)
        pooled.set(title=wrapped(name), xlabel=what.capitalize(), ylabel="Fish (%)", ylim=(0, None))
        seen = np.isfinite(expected_mean).any(axis=0)
        yearly.plot(years[seen], expected_mean.T[seen], color=BLUE, lw=1)
        yearly.plot(years, observed_mean[0], "o", color="black", ms=3)
        by_year(yearly, f"Mean {what}")
    return figure


@styled()
def model_status(results: Results) -> Figure:
    """Where each operating model lies on the Kobe plot, in the last year of its history.

    Args:
        results: A run's folder, or its results as a dataset.

    Examples:
        >>> mse.plots.model_status("outputs/my_stock").savefig("figure.png")
    """
    figure, (axes,) = sheet(1, 1, 4.2)
    with opened(results) as data:
        require_one_stock(data)
        last = weighted_sample(data, _MOST_HISTORIES).isel(procedure=0, history_year=-1)
        ratios = np.ma.masked_invalid([past_of(last, name) for name in ("ssb_ratio", "f_ratio")])
        ratios[:, last["msy_at_max_f"].values[..., 0] > 0] = np.ma.masked
        names, year = last["operating_model"].values.tolist(), int(last["history_year"])
    medians = []
    for place, (ssb, f) in enumerate(ratios.swapaxes(0, 1)):
        if ssb.count() and f.count():
            x, y = (np.quantile(part.compressed(), (0.1, 0.5, 0.9)) for part in (ssb, f))
            medians.append((x[1], y[1]))
            if len(names) > _MOST_NAMED:
                axes.plot(x[1], y[1], "o", color="black", ms=3, alpha=0.6)
            else:
                axes.errorbar(
                    x[1], y[1], np.diff(y)[:, None], np.diff(x)[:, None], lw=1, **look(place)
                )
    if 1 < len(names) <= _MOST_NAMED:
        name_procedures(figure, names)
    right, top = np.maximum(1.3 * np.max(medians or [(0, 0)], axis=0), _USUAL_REACH)
    shade_kobe(axes, right, top, 0.2)
    axes.set(title=f"Status in {year}", xlabel="SSB / SSBMSY (ratio)", ylabel="F / FMSY (ratio)")
    return figure
