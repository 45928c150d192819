"""The likelihood of sampled ages or lengths, for compiled estimators that know their slopes."""

import math

from mse.estimation.fitting.index_likelihood import add_square
from mse.numerics.arrays import Floats
from mse.numerics.compile import inner
from mse.numerics.minimise import Point
from mse.numerics.vectors import add, scale


@inner
def add_sample(
    point: Point, size: float, seen: Floats, expected: Floats, slopes: Floats, mean: Floats
) -> float:
    """Add the derivatives of size x the sum of o log(o / e), half the multinomial deviance.

    o and e are the shares of `seen` and `expected`, each plus 1e-5 so that a fish in a class that
    cannot hold one does no harm. `slopes` are those of `expected`, by (class, parameter), and are
    overwritten. `mean` is room for as many parameters as have a slope.
    """
    count, all_seen, all_expected, value = mean.size, seen.sum(), expected.sum(), 0.0
    if not (size > 0.0 and all_seen > 0.0 and all_expected > 0.0):
        return 0.0
    mean.fill(0.0)
    for i in range(seen.size):
        scale(1.0 / all_expected, slopes[i], count)
        add(1.0, slopes[i], mean, count)
    for i in range(seen.size):
        share = expected[i] / all_expected
        observed, fitted = seen[i] / all_seen + 1e-5, share + 1e-5
        add(-share, mean, slopes[i], count)
        value += size * observed * math.log(observed / fitted)
        add(-size * observed / fitted, slopes[i], point.gradient, count)
        if size * share > 1e-3:  # rarer ones add next to no curvature
            add_square(point, size / fitted, 0.0, slopes[i, :count])
    return value
