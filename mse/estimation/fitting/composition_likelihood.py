"""The likelihood of sampled ages or lengths, for compiled estimators that know their slopes."""

from mse.numerics.arrays import Floats
from mse.numerics.compile import inner
from mse.numerics.lanes import across, log, only, spans, where, zeros
from mse.numerics.minimise import Point
from mse.numerics.vectors import add, add_products, add_rows, sum_of


@inner
def add_sample(
    point: Point,
    size: float,
    seen: Floats,
    expected: Floats,
    slopes: Floats,
    mean: Floats,
    room: Floats,
) -> float:
    """Add the derivatives of size x the sum of o log(o / e), half the multinomial deviance.

    o and e are the shares of `seen` and `expected`, each plus 1e-5 so that a fish in a class that
    cannot hold one does no harm. `slopes` are those of `expected`, by (class, parameter), and are
    overwritten. `mean` is room for as many parameters as have a slope, and `room` is by (2, class).
    """
    count = mean.size
    all_seen, all_expected = sum_of(seen, 0, seen.size), sum_of(expected, 0, seen.size)
    if not (size > 0.0 and all_seen > 0.0 and all_expected > 0.0):
        return 0.0
    mean.fill(0.0)
    for i in spans(0, seen.size):
        room[0, i] = 1.0 / all_expected
    add_rows(room[0, : seen.size], slopes, mean, count)
    values = zeros()
    for i in spans(0, seen.size):
        share = expected[i] / all_expected
        observed, fitted = seen[i] / all_seen + 1e-5, share + 1e-5
        values += only(i, observed) * log(observed / fitted)
        room[0, i] = -size * observed / fitted / all_expected
        curvature = size / fitted / all_expected**2
        room[1, i] = where(size * share > 1e-3, curvature, 0.0)  # rarer ones add next to none
    for kind in range(seen.size):
        add(-expected[kind], mean, slopes[kind], count)
    add_rows(room[0, : seen.size], slopes, point.gradient, count)
    if point.needs_hessian[0]:
        add_products(room[1, : seen.size], slopes, point.hessian, count)
    return size * across(values)
