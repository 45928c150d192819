"""The Bayesian production model of Pacific bluefin, beside the same model in JAGS 4.3.1.

JAGS ran 4 chains of 200,000, and of 100,000 for the catchabilities.
`benchmarks/against_jags.py` has the model, and runs it again.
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
CATCHABILITIES = {  # the median, the sd, and the correlation with r
    "q_jp_offshore_longline": (5.677e-6, 2.564e-6, 0.625),
    "q_jp_coastal_longline": (9.443e-6, 3.193e-6, 0.723),
    "q_tw_longline": (1.138e-5, 4.029e-6, 0.696),
    "q_epo_purse_seine": (6.429e-6, 2.337e-6, 0.742),
    "q_jp_purse_seine": (1.014e-5, 3.879e-6, 0.704),
    "q_jp_troll": (1.018e-5, 3.786e-6, 0.718),
}


def compare(data: Path) -> Iterator[Comparison]:
    """A tenth of a posterior sd moves a probability by under five points, so that is allowed."""
    fit = mse.assess(EXAMPLES / "pacific_bluefin" / "bsp.yaml")
    for name, (median, sd) in MEDIANS_AND_SDS.items():
        ours = fit.parameters[name].estimate
        yield Comparison.within(f"median of {name}", ours, median, 0.1 * sd / median)
    for name, (median, sd, with_r) in CATCHABILITIES.items():
        found = fit.parameters[name]
        yield Comparison.near(f"median of {name}", found.estimate, median, 0.1 * sd)
        yield Comparison.within(f"sd of {name}", found.sd or 0.0, sd, 0.1)
        yield Comparison.near(f"{name} with r", fit.correlations[name]["r"], with_r, 0.05)
