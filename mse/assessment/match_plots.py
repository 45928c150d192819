"""The figure of a fit to close kin and gene tags."""

import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator
from scipy.stats import poisson

from mse.estimation.report import TAILS, Assessment
from mse.presentation.panels import BLUE, panels, shared_legend

_AXES = {
    "parent_offspring": ("Parents and offspring", "Juvenile's cohort", "Adult's age at its birth"),
    "half_siblings": ("Half siblings", "Later cohort", "Years between the cohorts"),
    "gene_tagging": ("Gene tags", "Year of release"),
}


def matches(fit: Assessment) -> Figure | None:
    """Each kind's totals by year and by class, within the range that chance allows."""
    shown = {}
    for found in fit.matches:
        title, *labels = _AXES[found.kind]
        for label, groups in zip(labels, (found.years, found.classes), strict=False):
            shown[label] = title, *found.totals(groups)
    figure, cells = panels(list(shown))
    for label, axes in cells:
        title, groups, observed, fitted = shown[label]
        ends = poisson.ppf(np.reshape(TAILS, (2, 1)), np.maximum(fitted, 1e-9))
        axes.fill_between(groups, *ends, color=BLUE, alpha=0.2, lw=0, label="95% of samples")
        axes.plot(groups, fitted, color=BLUE, label="Fitted")
        axes.plot(groups, observed, "o", color="black", ms=3, label="Observed")
        axes.set(title=title, xlabel=label, ylabel="Matches")
        axes.xaxis.set_major_locator(MaxNLocator(5, integer=True))
    return shared_legend(figure)
