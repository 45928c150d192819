"""The Bayesian production model of Pacific bluefin, beside the same model in JAGS 4.3.1.

JAGS ran 4 chains of 200,000. `benchmarks/against_jags.py` has the model, and runs it again.
"""

from collections.abc import Iterator
from pathlib import Path

import mse
from validation.comparison import EXAMPLES, Comparison

MEDIANS_AND_SDS = {
    "k": (419_200, 70_400),
    "r": (0.233, 0.089),
    "msy": (23_460, 6_610),
    "process_variance": (0.0274, 0.0183),
    "depletion": (0.222, 0.127),
}


def compare(data: Path) -> Iterator[Comparison]:
    """A tenth of a posterior sd moves a probability by under five points, so that is allowed."""
    fit = mse.assess(EXAMPLES / "pacific_bluefin" / "bsp.yaml")
    for name, (median, sd) in MEDIANS_AND_SDS.items():
        ours = fit.parameters[name].estimate
        yield Comparison.within(f"median of {name}", ours, median, 0.1 * sd / median)
