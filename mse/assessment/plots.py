"""Figures of an assessment and of its diagnostics."""

import numpy as np
from matplotlib import colormaps
from matplotlib.figure import Figure
from matplotlib.ticker import LogLocator, MaxNLocator

from mse.assessment import match_plots, sample_plots
from mse.estimation.report import Assessment
from mse.presentation.panels import (
    BLUE,
    GREEN,
    ORANGE,
    RED,
    SERIES,
    by_year,
    label,
    panels,
    shade_kobe,
    shared_legend,
)
from mse.text.shown_figure import ShownFigure, styled


def plot_assessment(assessment: Assessment) -> dict[str, Figure]:
    """Every figure that can be drawn of an assessment, by name.

    Args:
        assessment: A fit from `assess`.

    Examples:
        >>> mse.plot_assessment(mse.assess("assessment.yaml"))["series"].savefig("series.png")
    """
    with styled():
        figures = {name: maker(assessment) for name, maker in FIGURES.items()}
        failed = "" if assessment.converged else f" (FAILED: {assessment.status.meaning})"
        for figure in filter(None, figures.values()):
            figure.suptitle(assessment.name + failed)
    return {name: figure for name, figure in figures.items() if figure is not None}


def _series(fit: Assessment) -> Figure | None:
    figure, cells = panels([name for name in SERIES if name in fit.series])
    for name, axes in cells:
        axes.plot(fit.years, fit.series[name], color=BLUE, label="Estimate")
        if f"{name}_lower" in fit.series:
            ends = fit.series[f"{name}_lower"], fit.series[f"{name}_upper"]
            axes.fill_between(fit.years, *ends, color=BLUE, alpha=0.2, lw=0, label="95% interval")
            axes.legend()
        by_year(axes, label(name))
        axes.set_ylim(bottom=0)
    return figure


def _indices(fit: Assessment) -> Figure | None:
    figure, cells = panels(list(fit.indices))
    for name, axes in cells:
        index = fit.indices[name]
        seen = np.flatnonzero(~np.isnan(index.observed))
        span = slice(seen[0], seen[-1] + 1)
        years, ends = fit.years[span], (index.lower[span], index.upper[span])
        axes.fill_between(
            years, *ends, color=BLUE, alpha=0.2, lw=0, label="95% predictive interval"
        )
        axes.plot(years, index.fitted[span], color=BLUE, label="Fitted")
        axes.plot(years, index.observed[span], "o", color="black", ms=3, label="Observed")
        axes.set(title=name, yscale="log")
        axes.yaxis.set_major_formatter("{x:g}")
        narrow = ends[1].max() < 100 * ends[0].min()
        axes.yaxis.set_major_locator(LogLocator(subs=(1, 2, 5) if narrow else (1,)))
        axes.yaxis.set_minor_formatter("")
        by_year(axes, "Index (own units)")
    return shared_legend(figure)


def _residuals(fit: Assessment) -> Figure | None:
    figure, cells = panels(list(fit.indices))
    for name, axes in cells:
        index = fit.indices[name]
        seen = ~np.isnan(index.observed) & (index.fitted > 0)
        axes.bar(fit.years[seen], np.log(index.observed[seen] / index.fitted[seen]), color=BLUE)
        axes.axhline(0, color="black", lw=0.8)
        axes.set_title(name)
        by_year(axes, "log(observed / fitted)")
    return figure


def _kobe(fit: Assessment) -> Figure | None:
    stock = "ssb_ratio" if "ssb_ratio" in fit.series else "biomass_ratio"
    if stock not in fit.series or not np.isfinite(fit.series[stock]).all():
        return None
    figure = ShownFigure(figsize=(5.5, 5), layout="constrained")
    axes, x, y = figure.add_subplot(), fit.series[stock], fit.series["f_ratio"]
    right, top = max(2.0, 1.1 * x.max()), max(2.0, 1.1 * y.max())
    axes.plot(x, y, "o-", color="black", ms=2.5, lw=0.8)
    axes.plot(x[0], y[0], "s", color="white", mec="black", ms=8, label=str(fit.years[0]))
    axes.plot(x[-1], y[-1], "o", color=BLUE, mec="black", ms=9, label=str(fit.years[-1]))
    if f"{stock}_lower" in fit.series:
        wide = fit.series[f"{stock}_lower"][-1], fit.series[f"{stock}_upper"][-1]
        tall = fit.series["f_ratio_lower"][-1], fit.series["f_ratio_upper"][-1]
        axes.plot(wide, [y[-1]] * 2, color=BLUE, label="Its 95% intervals")
        axes.plot([x[-1]] * 2, tall, color=BLUE)
        right, top = max(right, 1.05 * wide[1]), max(top, 1.05 * tall[1])
    shade_kobe(axes, right, top, 0.3)
    title = "SSB / SSBMSY" if stock == "ssb_ratio" else "B / BMSY"
    axes.set(xlabel=title, ylabel="F / FMSY")
    axes.legend(loc="upper right")
    return figure


def _priors(fit: Assessment) -> Figure | None:
    estimated = [name for name, prior in fit.priors.items() if prior.kind != "fixed"]
    estimated += [f"q_{name}" for name in fit.indices]  # whose prior is flat
    figure, cells = panels([name for name in estimated if np.ptp(fit.draws.get(name, 0))])
    for name, axes in cells:
        draws, prior = fit.draws[name].ravel(), fit.priors.get(name)
        low, high = np.quantile(draws, [0.001, 0.999])
        if prior and "uniform" in prior.kind and prior.second < 10 * high:
            low, high = prior.first, prior.second
        elif prior:
            low, high = low / 5, high * 3
        wide = high > 20 * low and (prior is None or prior.kind != "uniform")
        edges = np.geomspace(low, high, 70) if wide else np.linspace(low, high, 70)
        middles = 0.5 * (edges[1:] + edges[:-1])
        source = "Posterior" if fit.diverged is not None else "Posterior (normal approximation)"
        shares = np.histogram(draws, edges)[0] / draws.size
        axes.stairs(shares, edges, fill=True, color=BLUE, alpha=0.6, label=source)
        if prior is not None:
            axes.plot(middles, prior.density(middles) * np.diff(edges), color=RED, label="Prior")
        axes.set(xlabel=label(name), ylabel="Probability per bin")
        if wide:
            axes.set_xscale("log")
            axes.xaxis.set_major_formatter("{x:g}")
            axes.xaxis.set_minor_formatter("")
        else:
            axes.xaxis.set_major_locator(MaxNLocator(4))
    return shared_legend(figure)


def _traces(fit: Assessment) -> Figure | None:
    figure, cells = panels(fit.sampled)
    for name, axes in cells:
        axes.set_prop_cycle(color=[BLUE, ORANGE, GREEN, RED])
        axes.plot(fit.draws[name].T, lw=0.3, alpha=0.6)
        value = fit.parameters[name]
        title = f"{label(name)}\nR-hat {value.rhat:.3f}, {value.ess:,.0f} effective draws"
        axes.set(title=title, xlabel="Draw")
    return figure


def _correlations(fit: Assessment) -> Figure | None:
    if not (found := fit.correlations):
        return None
    names, matrix = [*map(label, found)], np.array([[*row.values()] for row in found.values()])
    side = 3 + 0.35 * len(names)
    figure = ShownFigure(figsize=(side, side), layout="constrained")
    axes = figure.add_subplot(title="Posterior correlations")
    axes.imshow(matrix, cmap="RdBu", vmin=-1, vmax=1)
    for (row, column), value in np.ndenumerate(matrix):
        colour = "white" if abs(value) > 0.6 else "black"
        axes.text(column, row, f"{value:z.2f}", ha="center", va="center", size=7, color=colour)
    axes.set_xticks(range(len(names)), names, rotation=90)
    axes.set_yticks(range(len(names)), names)
    axes.grid(False)
    return figure


def _stock_recruit(fit: Assessment) -> Figure | None:
    """Each year's recruits against their parents, about the fitted curve."""
    figure, cells = panels(["stock_recruit"] if "stock_recruit" in fit.details else [])
    for name, axes in cells:
        found = fit.details[name]
        points = axes.scatter(found["parents"], fit.series["recruitment"], 14, fit.years)
        text = f"Steepness {found['parameters']['steepness']['estimate']:.2f}"
        axes.plot(found["curve_ssb"], found["curve_recruits"], color="black", label=text)
        if (stated := found["stated_recruits"]) is not None:
            axes.plot(found["curve_ssb"], stated, "--", color=RED, label="The stated curve")
        axes.figure.colorbar(points, label="Year", ticks=MaxNLocator(integer=True), format="%d")
        axes.set(xlabel=label("ssb"), ylabel=label("recruitment"), xlim=(0, None), ylim=(0, None))
        axes.locator_params(axis="x", nbins=5)
    return shared_legend(figure)


def _retrospective(fit: Assessment) -> Figure | None:
    """The last years of each peel, beside the full fit."""
    found = fit.diagnostics.get("retrospective", {"mohns_rho": {}})
    figure, cells = panels([name for name in SERIES if name in found["mohns_rho"]])
    for name, axes in cells:
        peels = [peel for peel in found["peels"] if peel["status"] == "ok"]
        first = max(fit.years.size - len(found["peels"]) - 15, 0)
        colours = colormaps["viridis"](np.linspace(0.1, 0.85, len(peels)))
        for peel, colour in zip(peels, colours, strict=True):
            values = peel[name][first:]
            axes.plot(fit.years[first:][: values.size], values, "-o", color=colour, markevery=[-1])
        axes.plot(fit.years[first:], fit.series[name][first:], color="black", label="All years")
        axes.set(title=f"Mohn's rho {found['mohns_rho'][name]:.2f}", ylim=(0, None))
        axes.legend()
        by_year(axes, label(name))
    return figure


def _profiles(fit: Assessment) -> Figure | None:
    """The rise in the objective, and in each of its parts; 1.92 bounds a 95% interval."""
    found = fit.diagnostics.get("profiles", {})
    figure, cells = panels([name for name in found if np.isfinite(found[name]["objective"]).any()])
    for name, axes in cells:
        rise = found[name]["objective"] - np.nanmin(found[name]["objective"])
        axes.plot(found[name]["values"], rise, "o-", color="black", ms=3, label="Total")
        for place, (part, values) in enumerate(found[name]["parts"].items()):
            if np.nanmax(values) > np.nanmin(values):
                text = part.replace("_", " ")
                axes.plot(
                    found[name]["values"], values - np.nanmin(values), f"C{place}", label=text
                )
        axes.axhline(1.92, color="0.5", ls=":", label="95% interval")
        top = np.clip(np.nanmax(rise), 3, 15)
        axes.set(xlabel=label(name), ylabel="Rise in the objective", ylim=(0, top))
        axes.locator_params(axis="x", nbins=4)
    return shared_legend(figure)


def _jitter(fit: Assessment) -> Figure | None:
    """Where each scattered start ended."""
    figure, cells = panels(["jitter"] if "jitter" in fit.diagnostics else [])
    for name, axes in cells:
        found = fit.diagnostics[name]
        axes.plot(found["last_size"], found["objective"], "o", color=BLUE, alpha=0.5)
        counts = ", ".join(f"{found[key]} {key}" for key in ("same", "better", "worse", "failed"))
        size = label("ssb" if "ssb" in fit.series else "biomass")
        axes.set(title=counts, xlabel=f"{size} in {fit.years[-1]}", ylabel="Objective")
        (left, right), (low, high) = axes.get_xlim(), axes.get_ylim()
        axes.set(xlim=(0.9 * left, 1.1 * right), ylim=(low - 1, high + 1))
    return figure


def _bootstrap(fit: Assessment) -> Figure | None:
    """The estimate within the spread of the refits."""
    found = fit.diagnostics.get("bootstrap", {}).get("series", {})
    figure, cells = panels([name for name in SERIES if name in found])
    for name, axes in cells:
        ends = found[name]["lower"], found[name]["upper"]
        axes.fill_between(fit.years, *ends, color=BLUE, alpha=0.25, lw=0, label="95% of refits")
        axes.plot(fit.years, fit.series[name], color=BLUE, label="Estimate")
        axes.set_ylim(bottom=0)
        axes.legend()
        by_year(axes, label(name))
    return figure


FIGURES = {
    "series": _series,
    "indices": _indices,
    "residuals": _residuals,
    "samples": sample_plots.pooled_samples,
    "sample_means": sample_plots.sample_means,
    "sample_residuals": sample_plots.sample_residuals,
    "matches": match_plots.matches,
    "selectivity": sample_plots.selectivity,
    "stock_recruit": _stock_recruit,
    "kobe": _kobe,
    "priors": _priors,
    "traces": _traces,
    "correlations": _correlations,
    "retrospective": _retrospective,
    "profiles": _profiles,
    "jitter": _jitter,
    "bootstrap": _bootstrap,
}
