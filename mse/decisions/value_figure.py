"""The figure of what better knowledge would gain."""

from collections.abc import Mapping

import numpy as np
from matplotlib.figure import Figure
from matplotlib.patches import Patch
from matplotlib.ticker import MaxNLocator

from mse.presentation.figures.styles import sheet, wrapped
from mse.presentation.panels import BLUE, GREEN, ORANGE
from mse.results.analysis import Analysis

_KINDS = {
    "factor": (BLUE, "a factor is known"),
    "parameter": (ORANGE, "a drawn parameter is known"),
    "data": (GREEN, "data have half the error"),
}
_MOST_BARS = 20  # of a procedure


def draw_gains(titles: Mapping[str, str], errors: float, analysis: Analysis) -> dict[str, Figure]:
    """The largest first, with so many `errors` to each side. `titles` say what each one gains."""
    table = analysis.tables["value"]
    parts = [rows.head(_MOST_BARS) for _, rows in table.groupby("procedure", sort=False)]
    height = 1.3 + 0.32 * max(map(len, parts))
    figure, panels = sheet(len(parts), 1, height, sharex=len({*titles.values()}) == 1)
    figure.set_figwidth(9)
    for axes, rows in zip(panels, parts, strict=True):
        places, procedure = np.arange(len(rows)), rows["procedure"].iloc[0]
        shades = [_KINDS[kind][0] for kind in rows["kind"]]
        axes.barh(places, rows["gain"], 0.7, xerr=errors * rows["se"].fillna(0), color=shades)
        axes.axvline(0, color="black", lw=0.8)
        axes.set_yticks(places, [wrapped(name, 40) for name in rows["uncertainty"]])
        shares = axes.secondary_yaxis("right")
        shares.set_yticks(places, [f"{share:+.1%}" for share in rows["relative_gain"]])
        shares.tick_params(length=0)
        axes.set(title=procedure, ylim=(len(rows) - 0.4, -0.6))
        axes.set_xlabel(f"Gain in {titles[procedure]} at the same risk, with its 95% interval")
        axes.xaxis.set_major_locator(MaxNLocator(6))
    kinds = [_KINDS[kind] for kind in _KINDS if kind in table["kind"].values]
    handles = [Patch(color=shade, label=label) for shade, label in kinds]
    figure.legend(handles=handles, loc="outside lower center", ncols=len(kinds))
    return {"value": figure}
