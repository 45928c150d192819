"""Figures of a fit to samples of ages and lengths, and of its curves."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from mse.estimation.report import Assessment, SampleFit
from mse.numerics.arrays import Floats, Integers
from mse.presentation.panels import BLUE, RED, by_year, panels, shared_legend

_AXES = {"ages": "Age", "lengths": "Length (cm)"}
_BUBBLE = 12.0  # square points, for a residual of one
_MOST_PERIODS = 6  # of a fleet that are drawn: the last ones


def _by_title(fit: Assessment) -> dict[str, SampleFit]:
    return {f"{sample.fleet}: {sample.kind}": sample for sample in fit.samples}


def _middles(sample: SampleFit) -> Floats:
    return sample.classes + (sample.kind == "lengths") * np.diff(sample.classes[:2]) / 2


def pooled_samples(fit: Assessment) -> Figure | None:
    """All years together, each weighted by its effective size."""
    figure, cells = panels(list(samples := _by_title(fit)))
    for title, axes in cells:
        sample = samples[title]
        middles, weights = _middles(sample), sample.size / sample.size.sum()
        width = 0.9 * (middles[1] - middles[0])
        axes.bar(middles, weights @ sample.observed, width, color="0.75", label="Observed")
        axes.plot(middles, weights @ sample.fitted, color=BLUE, label="Fitted")
        axes.set(title=title, xlabel=_AXES[sample.kind], ylabel="Share")
    return shared_legend(figure)


def sample_means(fit: Assessment) -> Figure | None:
    """If the samples are weighted well, about 95% of the bars cross the line (Francis 2011)."""
    figure, cells = panels(list(samples := _by_title(fit)))
    for title, axes in cells:
        sample = samples[title]
        middles = _middles(sample)
        fitted = sample.fitted @ middles
        reach = 1.96 * np.sqrt(np.maximum(sample.fitted @ middles**2 - fitted**2, 0) / sample.size)
        observed, text = sample.observed @ middles, "Observed, with its 95% interval"
        axes.errorbar(sample.years, observed, reach, fmt="ko", ms=2.5, lw=0.6, label=text)
        axes.plot(sample.years, fitted, color=BLUE, label="Fitted")
        axes.set_title(title)
        by_year(axes, f"Mean {_AXES[sample.kind].lower()}")
    return shared_legend(figure)


def sample_residuals(fit: Assessment) -> Figure | None:
    """A bubble's area is the size of its Pearson residual."""
    figure, cells = panels(list(samples := _by_title(fit)))
    for title, axes in cells:
        sample = samples[title]
        years, classes = np.meshgrid(sample.years, _middles(sample), indexing="ij")
        for sign, colour, side in ((1, BLUE, "More"), (-1, RED, "Fewer")):
            areas = _BUBBLE * np.clip(sign * sample.residuals, 0, 10)
            axes.scatter(years, classes, areas, colour, alpha=0.6, lw=0)
            axes.scatter([], [], 2 * _BUBBLE, colour, lw=0, label=f"{side} than fitted, by 2 sd")
        axes.set_title(title)
        by_year(axes, _AXES[sample.kind])
    return shared_legend(figure)


def selectivity(fit: Assessment) -> Figure | None:
    """Each fleet's curves: by length where they are estimated so, and otherwise by age."""
    by_length = fit.details.get("selectivity_at_length", {})
    figure, cells = panels(list(fit.details.get("selectivity", ())) if fit.samples else [])
    for fleet, axes in cells:
        if fleet in by_length:
            edges = fit.details["length_bins"]
            _periods(axes, fit.years, edges + (edges[1] - edges[0]) / 2, by_length[fleet])
        else:
            _periods(axes, fit.years, fit.details["ages"], fit.details["selectivity"][fleet])
        xlabel = _AXES["lengths" if fleet in by_length else "ages"]
        axes.set(title=fleet, xlabel=xlabel, ylabel="Selectivity", ylim=(0, 1.05))
    return figure


def _periods(axes: Axes, years: Integers, classes: Floats, curves: Floats) -> None:
    years, curves = years[curves.any(axis=1)], curves[curves.any(axis=1)]
    starts = np.flatnonzero(np.abs(np.diff(curves, axis=0, prepend=-1)).max(axis=1) > 1e-6)
    for start in starts[-_MOST_PERIODS:]:
        axes.plot(classes, curves[start], label=f"From {years[start]}")
    if starts.size > 1:
        axes.legend(fontsize="small")
