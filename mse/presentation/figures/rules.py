"""The figure of each procedure's rule."""

from collections.abc import Iterator
from typing import Any

import xarray as xr
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from mse.errors import InputError
from mse.management.rule import Curve, Rule
from mse.presentation.figures.styles import colour, sheet, wrapped
from mse.results.narrowing import for_tac, has_several_stocks
from mse.results.scores import Results, opened
from mse.results.statistics.estimation import truth_at_the_lag
from mse.results.summaries import weighted_sample
from mse.results.wording import written_procedures
from mse.settings.document import Document
from mse.settings.plugins import PluginFiles, Plugins
from mse.text.shown_figure import styled

_MOST_TRAJECTORIES = 150
_DOTS: dict[str, Any] = {"s": 5, "alpha": 0.35, "lw": 0, "rasterized": True}


@styled()
def rules(results: Results, *, plugins: PluginFiles = ()) -> Figure:
    """How each rule's advice depends on the stock. One with no curve shows the advice it gave.

    Args:
        results: A run's folder, or its results as a dataset.
        plugins: One or more of your own rules, estimators or statistics: files, classes, functions.

    Examples:
        >>> mse.plots.rules("outputs/my_stock").savefig("figure.png")
    """
    registry = Plugins(plugins)
    with opened(results) as data:
        panels = list(_panels(data))
        figure, cells = sheet(len(panels), 3 if len(panels) < 10 else 4, 2.3)
        for axes, (place, title, tac, rule) in zip(cells, panels, strict=True):
            if (curve := _curve(rule, registry)) is None:
                sample = weighted_sample(data, _MOST_TRAJECTORIES).isel(procedure=place)
                x_label, y_label = _draw_advice(axes, sample, tac, place)
            else:
                axes.plot(curve.x, curve.y, color=colour(place), lw=2, clip_on=False)
                axes.set_ylim(top=1.15 * max(curve.y) or 1)
                x_label, y_label = curve.x_label, curve.y_label
            axes.set(title=wrapped(title), xlabel=wrapped(x_label, 34), ylabel=wrapped(y_label))
            axes.set_label(str(place))  # which tells the page whose panel it is
            axes.set_ylim(bottom=0)
            axes.xaxis.set_major_locator(MaxNLocator(4, steps=[1, 2, 5, 10]))
    return figure


def _panels(results: xr.Dataset) -> Iterator[tuple[int, str, str | None, Any]]:
    """The place of a procedure, a title, any TAC that has a rule of its own, and the rule."""
    for place, (name, keys) in enumerate(written_procedures(results).items()):
        title, tacs = keys.get("label") or name, keys.get("tacs") or {}
        if keys.get("rule") or "tac_name" not in results.dims:
            yield place, title, None, keys.get("rule")
        for tac in (tac for tac in tacs if tacs[tac].get("rule") and "tac_name" in results.dims):
            yield place, f"{title}: {tac}", tac, tacs[tac]["rule"]


def _curve(rule: Any, plugins: Plugins) -> Curve | None:
    try:
        return plugins.build(Rule, Document.of(rule)).as_curve()
    except InputError:  # a plugin that was not given, or one rule for each TAC
        return None


def _draw_advice(axes: Axes, sample: xr.Dataset, tac: str | None, place: int) -> tuple[str, str]:
    sample = sample if tac is None else for_tac(sample, tac)
    if has_several_stocks(sample):
        catch, advice = sample["catch"].shift(year=1), sample["advice"]
        given = (advice.values >= 0) & (catch.values >= 0)
        axes.scatter(catch.values[given], advice.values[given], **_DOTS, color=colour(place))
        return "True catch of the year before (t)", "Advice in the simulations (t)"
    advice, depletion = sample["advice"].load(), sample["estimated_depletion"].load()
    label = "Estimated SSB / SSB0 (ratio)"
    if not (depletion >= 0).any():
        depletion = truth_at_the_lag(sample.assign(estimated_depletion=advice), "depletion")
        depletion, label = depletion.transpose(*advice.dims), "True SSB / SSB0 (ratio)"
    given = (advice.values >= 0) & (depletion.values >= 0)
    points = depletion.values[given].clip(max=3), advice.values[given]
    axes.scatter(*points, **_DOTS, color=colour(place))
    axes.set_xlim(left=0)
    return label, "Advice in the simulations (t)"
