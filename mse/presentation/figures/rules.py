"""The figure of each procedure's rule."""

from collections.abc import Mapping
from typing import Any

import xarray as xr
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from mse.errors import InputError
from mse.management.rule import Curve, Rule
from mse.presentation.figures.styles import colour, sheet, wrapped
from mse.results.scores import Results, opened
from mse.results.statistics.estimation import truth_at_the_lag
from mse.results.summaries import weighted_sample
from mse.results.wording import written_procedures
from mse.settings.document import Document
from mse.settings.plugins import PluginFiles, Plugins
from mse.text.shown_figure import styled

_MOST_TRAJECTORIES = 150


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
        written = written_procedures(data)
        figure, cells = sheet(len(written), 3 if len(written) < 10 else 4, 2.3)
        for place, (axes, (name, keys)) in enumerate(zip(cells, written.items(), strict=True)):
            if (curve := _curve(keys, registry)) is None:
                sample = weighted_sample(data, _MOST_TRAJECTORIES).isel(procedure=place)
                x_label, y_label = _draw_advice(axes, sample, place)
            else:
                axes.plot(curve.x, curve.y, color=colour(place), lw=2, clip_on=False)
                axes.set_ylim(top=1.15 * max(curve.y) or 1)
                x_label, y_label = curve.x_label, curve.y_label
            title = wrapped(keys.get("label") or name)
            axes.set(title=title, xlabel=wrapped(x_label, 34), ylabel=wrapped(y_label))
            axes.set_ylim(bottom=0)
            axes.xaxis.set_major_locator(MaxNLocator(4, steps=[1, 2, 5, 10]))
    return figure


def _curve(procedure: Mapping[str, Any], plugins: Plugins) -> Curve | None:
    try:
        return plugins.build(Rule, Document.of(procedure.get("rule"))).as_curve()
    except InputError:  # a plugin that was not given, or one rule for each TAC
        return None


def _draw_advice(axes: Axes, sample: xr.Dataset, place: int) -> tuple[str, str]:
    advice, depletion = sample["advice"].load(), sample["estimated_depletion"].load()
    label = "Estimated SSB / SSB0 (ratio)"
    if not (depletion >= 0).any():
        depletion = truth_at_the_lag(sample.assign(estimated_depletion=advice), "depletion")
        depletion, label = depletion.transpose(*advice.dims), "True SSB / SSB0 (ratio)"
    given = (advice.values >= 0) & (depletion.values >= 0)
    points = depletion.values[given].clip(max=3), advice.values[given]
    axes.scatter(*points, s=5, color=colour(place), alpha=0.35, lw=0, rasterized=True)
    axes.set_xlim(left=0)
    return label, "Advice in the simulations (t)"
