"""Figures of an assessment's diagnostics."""

import numpy as np
from matplotlib import colormaps
from matplotlib.figure import Figure

from mse.estimation.report import Assessment
from mse.presentation.panels import BLUE, RED, SERIES, by_year, label, panels


def retrospective(fit: Assessment) -> Figure | None:
    """The last years of each peel, beside the full fit."""
    found = fit.diagnostics.get("retrospective", {"mohns_rho": {}})
    figure, cells = panels([name for name in SERIES if name in found["mohns_rho"]])
    for name, axes in cells:
        peels = [peel for peel in found["peels"] if peel["status"] == "ok"]
        first = max(fit.years.size - len(found["peels"]) - 15, 0)
        for peel, colour in zip(
            peels, colormaps["viridis"](np.linspace(0.1, 0.85, len(peels))), strict=True
        ):
            values = peel[name][first:]
            axes.plot(fit.years[first:][: values.size], values, "-o", color=colour, markevery=[-1])
        axes.plot(fit.years[first:], fit.series[name][first:], color="black", label="All years")
        axes.set(title=f"Mohn's rho {found['mohns_rho'][name]:.2f}", ylim=(0, None))
        axes.legend()
        by_year(axes, label(name))
    return figure


def profiles(fit: Assessment) -> Figure | None:
    """The rise in the objective; 1.92 bounds a 95% interval."""
    found = fit.diagnostics.get("profiles", {})
    figure, cells = panels([name for name in found if np.isfinite(found[name]["objective"]).any()])
    for name, axes in cells:
        rise = found[name]["objective"] - np.nanmin(found[name]["objective"])
        axes.plot(found[name]["values"], rise, "o-", color=BLUE, ms=3)
        axes.axhline(1.92, color=RED, lw=0.8, label="95% interval")
        axes.set(
            xlabel=label(name),
            ylabel="Rise in the objective",
            ylim=(0, min(max(np.nanmax(rise), 3), 15)),
        )
        axes.locator_params(axis="x", nbins=4)
        axes.legend()
    return figure


def jitter(fit: Assessment) -> Figure | None:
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


def bootstrap(fit: Assessment) -> Figure | None:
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
