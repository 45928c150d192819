"""The figures of the report, as pictures. Each takes results, and gives a matplotlib figure."""

from mse.presentation.figures.candidates import heat_map
from mse.presentation.figures.histories import (
    catch_fits,
    drawn_ranges,
    index_fits,
    past_stock,
    selectivities,
    stock_recruit,
)
from mse.presentation.figures.quotas import uptake
from mse.presentation.figures.reference_set import model_status, sample_fits
from mse.presentation.figures.rules import rules
from mse.presentation.figures.statistics import box_plots, by_factor, trade_offs
from mse.presentation.figures.trajectories import (
    estimated_status,
    kobe,
    kobe_shares,
    majuro,
    ribbons,
)

__all__ = [
    "box_plots",
    "by_factor",
    "catch_fits",
    "drawn_ranges",
    "estimated_status",
    "heat_map",
    "index_fits",
    "kobe",
    "kobe_shares",
    "majuro",
    "model_status",
    "past_stock",
    "ribbons",
    "rules",
    "sample_fits",
    "selectivities",
    "stock_recruit",
    "trade_offs",
    "uptake",
]
