"""The warnings of an ASPM's fit to real data."""

import numpy as np

from mse.estimation.aspm.fit import Fits
from mse.estimation.aspm.options import AspmOptions
from mse.estimation.aspm.problem import Problem
from mse.estimation.case import Cases
from mse.estimation.fitting.cautions import VAGUE_CV, stale_indices, vague_size
from mse.estimation.fitting.start import unknown_start
from mse.estimation.report import Parameter
from mse.settings.priors import Prior

_VAGUE_WITHOUT_AGES = 0.25  # lower, since the fits that are too low have the smaller CVs


def doubts(
    options: AspmOptions, cases: Cases, ssb0: Parameter, size: Prior | None
) -> tuple[str, ...]:
    """What a converged fit rests on. `size` is the prior on SSB0."""
    data, advice = cases.data, ""
    has_ages = options.has_ages(data)
    if size and options.priors.ssb0 == "weak":
        advice = f", so it rests in part on a default prior with a median of {size.first:,.0f} t"
    if not has_ages:
        advice += ". An index alone can put the stock far too low, or too high"
    found = vague_size(
        (ssb0.sd or 0.0) / ssb0.estimate,
        "ssb0",
        f"{advice}; add ages or a prior of your own",
        VAGUE_CV if has_ages else _VAGUE_WITHOUT_AGES,
    )
    if options.initial_state == "estimated" and not has_ages:
        found += unknown_start(cases, "initial_state")
    return found + stale_indices(data, options.indices)


def remarks(problem: Problem, fits: Fits, cases: Cases) -> tuple[str, ...]:
    """Each bound that is reached, and each catch that is not taken."""
    x, lower, upper = fits.x[0], problem.lower[0], problem.upper[0]
    names = problem.names + ["a recruitment"] * (x.size - len(problem.names))
    bounded = np.flatnonzero((lower < upper) & ((x <= lower) | (x >= upper)))
    found = [f"{name} lies on a bound" for name in dict.fromkeys(names[i] for i in bounded)]
    for year, fleet in np.argwhere(fits.shortfall[0] > 1e-3):
        lost, when = -np.expm1(-fits.shortfall[0, year, fleet]), cases.data.years[year]
        name = cases.data.fleets[fleet]
        found.append(f"in {when} the stock could not supply {lost:.1%} of the catch of {name}")
    return tuple(found)
