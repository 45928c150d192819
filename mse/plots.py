"""The figures of the report. Each takes results or their folder, and gives a matplotlib figure."""

from mse.results.figures.statistics import box_plots, by_factor, trade_offs
from mse.results.figures.trajectories import estimated_status, kobe, kobe_shares, ribbons

__all__ = [
    "box_plots",
    "by_factor",
    "estimated_status",
    "kobe",
    "kobe_shares",
    "ribbons",
    "trade_offs",
]
