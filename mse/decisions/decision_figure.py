"""The figure of one decision: the data that it had, and its fit."""

from matplotlib.figure import Figure

from mse.presentation.panels import BLUE, by_year, label, panels
from mse.results.analysis import Analysis

_MOST_INDICES = 8
_FITTED = ("ssb", "biomass", "f", "depletion")


def draw_decision(analysis: Analysis) -> dict[str, Figure]:
    """In a replay, the truth is drawn beside the fit."""
    data, fit = analysis.tables["data"], analysis.tables.get("fit", ())
    observed = list(data)[1 : 2 + _MOST_INDICES]
    figure, cells = panels([*observed, *(name for name in _FITTED if name in fit)])
    for name, axes in cells:
        if name in observed:
            axes.plot(data["year"], data[name], "o-", color="black", ms=3, lw=0.6)
            by_year(axes, "Reported catch (t)" if name == "catch" else name.replace("_", " ", 1))
        else:
            table = analysis.tables["fit"]
            axes.plot(table["year"], table[name], color=BLUE, label="estimated")
            if f"true_{name}" in table:
                axes.plot(table["year"], table[f"true_{name}"], "k--", lw=1, label="true")
                axes.legend()
            by_year(axes, label(name))
        axes.set_ylim(bottom=0)
    return {"decision": figure} if figure else {}
