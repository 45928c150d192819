"""Figures of the curves fitted to sampled fish."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from mse.analysis.biology.fitted_traits import FittedTrait, Traits
from mse.biology.growth import CURVES
from mse.presentation.panels import SEX_COLOURS, grid, panels

_DASHES = dict(zip(CURVES, ("-", "--", ":"), strict=True))


def biology_figures(traits: Traits, growth: str) -> dict[str, Figure]:
    """Growth with its residuals and draws; weight; maturity."""
    figures = {}
    if fits := _shown(traits, growth):
        figures["growth"] = _growth(traits, fits)
    figure, cells = panels([model for model in ("power", "logistic") if _shown(traits, model)])
    for model, axes in cells:
        for fitted in _shown(traits, model):
            x, y = fitted.x, fitted.y
            if model == "logistic":  # shares of classes show more than zeros and ones do
                group = np.unique(fitted.curve.classes(x), return_inverse=True)[1]
                x, y = (np.bincount(group, part) / np.bincount(group) for part in (x, y))
            axes.plot(x, y, "o", color=SEX_COLOURS[fitted.sex], ms=3, alpha=0.5, mew=0)
            _curve(axes, fitted)
        title = "Weight (kg)" if model == "power" else "Share mature"
        axes.set(xlabel="Length (cm)", ylabel=title)
        axes.legend()
    return figures | ({} if figure is None else {"weight_and_maturity": figure})


def _shown(traits: Traits, model: str) -> list[FittedTrait]:
    sexes = [traits[model, sex] for sex in ("female", "male") if (model, sex) in traits]
    return sexes if len(sexes) == 2 or (model, "both") not in traits else [traits[model, "both"]]


def _curve(axes: Axes, fitted: FittedTrait) -> None:
    x, colour = np.linspace(fitted.x.min(), fitted.x.max(), 100), SEX_COLOURS[fitted.sex]
    axes.plot(x, fitted.predict(x), color=colour, label=fitted.sex.capitalize())
    if not np.isnan(fitted.intervals.se).any():
        draws = fitted.intervals.draws[:1000, : fitted.fit.values.size]
        curves = [fitted.curve.predict(x, row) for row in draws if np.isfinite(row).all()]
        ends = np.quantile(curves, [0.025, 0.975], axis=0)
        axes.fill_between(x, *ends, color=colour, alpha=0.2, lw=0)


def _growth(traits: Traits, fits: list[FittedTrait]) -> Figure:
    figure, (chosen, models, residuals, draws) = grid(4)
    for fitted in fits:
        colour = SEX_COLOURS[fitted.sex]
        dots: dict[str, Any] = {"color": colour, "s": 9, "alpha": 0.4, "linewidths": 0}
        chosen.scatter(fitted.x, fitted.y, **dots)
        residuals.scatter(fitted.x, fitted.y - fitted.predict(fitted.x), **dots)
        draws.scatter(*fitted.intervals.draws[:2000, :2].T, **dots)
        draws.plot(*fitted.fit.values[:2], "+", color="black")
        _curve(chosen, fitted)
        ages = np.linspace(0, 1.2 * fitted.x.max(), 100)
        for model, dashes in _DASHES.items():
            if (model, fitted.sex) in traits:
                name = model.replace("_", " ").title().replace("Von", "von")
                lengths = traits[model, fitted.sex].predict(ages)
                models.plot(ages, lengths, dashes, color=colour, label=name * (fitted is fits[0]))
    for axes, title in ((chosen, "Fit and its 95% band"), (models, "The three models")):
        axes.set(xlabel="Age (years)", ylabel="Length (cm)", title=title, ylim=(0, None))
        axes.legend(loc="lower right")
    residuals.axhline(0, color="black", lw=0.8)
    residuals.set(xlabel="Age (years)", ylabel="Residual (cm)")
    draws.set(xlabel="L-infinity (cm)", ylabel="K (per year)", title="Bootstrap draws")
    return figure
