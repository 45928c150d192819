"""The figure of what tuning's trials gained, against what they risked."""

from collections.abc import Mapping

import numpy as np
from matplotlib.figure import Figure

from mse.presentation.panels import BLUE, RED, grid
from mse.results.analysis import Analysis
from mse.results.criteria import Criteria
from mse.settings.performance import Tuning


def draw_frontiers(
    plans: Mapping[str, Tuning], criteria: Criteria, analysis: Analysis
) -> dict[str, Figure]:
    """A panel for each procedure with several parameters."""
    if (table := analysis.tables.get("candidates")) is None:
        return {}
    groups = table.groupby("procedure", sort=False)
    figure, cells = grid(len(groups))
    figure.set_figheight(1.3 * figure.get_figheight())
    for (name, own), axes in zip(groups, cells, strict=True):
        plan = plans[str(name)]
        objectives = plan.objectives or criteria.objectives
        risks = (key for key in objectives if criteria.statistics[key].name.startswith("risk"))
        x, y = next(risks, "risk"), plan.maximise
        ordered = own.sort_values([x, y], ascending=[True, False])
        front = ordered[ordered[y] >= np.fmax.accumulate(ordered[y])]
        axes.step(front[x], front[y], where="post", color="black", lw=1, label="the frontier")
        for rows, look in (
            (own[~own["meets"]], {"c": "0.7", "s": 10, "label": "misses an objective"}),
            (own[own["meets"]], {"c": BLUE, "s": 10, "label": "meets them all"}),
            (own[own["chosen"]], {"c": RED, "s": 110, "marker": "*", "label": "chosen"}),
        ):
            axes.scatter(rows[x], rows[y], **look)  # type: ignore[arg-type]
        if x in objectives and (bound := objectives[x].at_most) is not None:
            axes.axvline(bound, color=RED, lw=1, ls=":")
        axes.set(title=str(name), xlabel=criteria.title(x), ylabel=criteria.title(y))
    cells[0].legend(loc="lower right")
    return {"frontier": figure}
