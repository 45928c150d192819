"""Francis's (2011) weights for samples, from how well a fit follows their means."""

import numpy as np

from mse.estimation.integrated.replicate import Replicate, Solution
from mse.numerics.arrays import Floats, weighted_sum

FEWEST_SAMPLES = 10  # of a fleet; fewer say too little of their own variance
_SETTLED = 0.02  # a change in a log weight that is not worth a refit


def francis_weights(replicate: Replicate, solution: Solution) -> Floats:
    """Method TA1.8: a fleet's sizes are divided by the variance of its standardised means."""
    before, history = solution.plan.setup.weights, solution.fit.history
    weights, sizes = before.copy(), replicate.sizes(before)
    for kind, fleet in np.argwhere(replicate.sampled.sum(axis=1) >= FEWEST_SAMPLES):
        samples, years = replicate.samples[kind], replicate.sampled[kind, :, fleet]
        cells = replicate.row, years, fleet
        expected = (history.ages, history.lengths)[kind][years, fleet]
        classes = np.arange(expected.shape[1], dtype=float)
        mean = weighted_sum(expected, classes)
        variance = np.maximum(weighted_sum(expected, classes**2) - mean**2, 1e-6)
        gaps = weighted_sum(samples.shares[cells], classes) - mean
        spread = np.var(gaps * np.sqrt(sizes[kind, years, fleet] / variance), ddof=1)
        most = (samples.most[cells] / samples.size[cells]).max()
        weights[kind, fleet] = min(before[kind, fleet] / max(spread, 1e-3), most)
    return weights if np.abs(np.log(weights / before)).max() > _SETTLED else before
