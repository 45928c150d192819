"""The warnings of an ASPM's fit to real data."""

import numpy as np

from mse.estimation.aspm.fit import Fits
from mse.estimation.aspm.options import AspmOptions
from mse.estimation.aspm.problem import Problem
from mse.estimation.case import Cases
from mse.estimation.fitting.cautions import VAGUE_CV, stale_indices, vague_size
from mse.estimation.report import Parameter
from mse.settings.priors import Prior

_VAGUE_WITHOUT_AGES = 0.25  # lower, since the fits that are too low have the smaller CVs
_FIRST_YEARS, _LARGE_FIRST_CATCH = 3, 0.25  # of the largest


def doubts(
    options: AspmOptions, cases: Cases, ssb0: Parameter, size: Prior | None
) -> tuple[str, ...]:
    """What a converged fit rests on. `size` is the prior on SSB0."""
    data, advice = cases.data, ""
    has_ages = any(options.fits_ages(fleet, data) for fleet in data.fleets)
    if size and options.priors.ssb0 == "weak":
        advice = f", so it rests in part on a default prior with a median of {size.first:,.0f} t"
    if not has_ages:
        advice += ". An index alone can put a lightly fished stock far too low"
    found = vague_size(
        (ssb0.sd or 0.0) / ssb0.estimate,
        "ssb0",
        f"{advice}; add ages or a prior of your own",
        VAGUE_CV if has_ages else _VAGUE_WITHOUT_AGES,
    )
    first = data.catch[0, :_FIRST_YEARS].mean() / data.catch.max()
    if "initial_state" not in options.model_fields_set and first > _LARGE_FIRST_CATCH:
        found += (
            f"the stock is taken to be unfished in {data.years[0]}, but the first catches are"
            f" {first:.0%} of the largest. If fishing began earlier, the fit can be far out;"
            " add the earlier catches, or set initial_state",
        )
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
