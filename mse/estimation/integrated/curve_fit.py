"""Trying curves of selectivity on one fleet's samples, with the stock held as it is.

That is far quicker than a whole fit, so it gives starting values and chooses among shapes.
"""

import numpy as np

from mse.estimation.fitting.index_likelihood import mirror
from mse.estimation.integrated.layout import AGES, LENGTHS, AgeModel, Setup, Work, new_work
from mse.estimation.integrated.priors import add_normal_priors
from mse.estimation.integrated.samples import add_slopes, expect, judge, sample_size
from mse.estimation.integrated.selectivity import add_curve_priors, set_gear
from mse.numerics.arrays import Floats, Integers
from mse.numerics.compile import inner, kernel
from mse.numerics.minimise import Point, advance, largest_gradient, new_search
from mse.numerics.vectors import add, assign, scale

_ROUGH = 0.02  # a slope at which the rest of the search gains too little to change a choice


@kernel
def try_curves(
    model: AgeModel,
    setup: Setup,
    row: int,
    fleet: int,
    years: Integers,
    mean: Floats,
    ranges: Floats,
) -> Floats:
    """Fit each of the setup's curves to the samples of these years, and return its misfit.

    `mean` has the mean numbers by (year, season, age), scaled so that each year's catch is alike.
    `ranges` has the starts, which are replaced by the estimates, and the two bounds. A curve is
    fitted to the pooled samples, which is quick, but it is judged year by year.
    """
    work, (_, seasons, ages) = new_work(model, setup, 1), mean.shape
    classes, middle, cut = setup.knots.shape[1], years[years.size // 2], model.fleets.cut
    pooled, stock, sizes = np.zeros((2, classes)), np.zeros((2, seasons, ages)), np.zeros(2)
    for kind in (AGES, LENGTHS):
        samples = model.ages if kind == AGES else model.lengths
        for year in years:
            size = sample_size(samples, setup.weights[kind, fleet], row, year, fleet)
            size *= cut[year, fleet, 0] == cut[middle, fleet, 0]  # on one side of a size limit
            sizes[kind] += size
            add(size, samples.shares[row, year, fleet], pooled[kind], samples.shares.shape[3])
            for s in range(seasons):
                add(size, mean[year, s], stock[kind, s], ages)
        scale(1.0 / max(sizes[kind], 1e-100), pooled[kind], classes)

    misfits, expected = np.zeros(setup.shape.size), np.zeros(classes)
    for curve in range(setup.shape.size):
        first, end = setup.first[curve], setup.first[curve + 1]
        search = new_search(ranges[0, first:end], ranges[1, first:end], ranges[2, first:end])
        point, is_going = search.trial, True
        while is_going:
            point.gradient.fill(0.0)
            point.hessian.fill(0.0)
            set_gear(model, setup, curve, point.x, middle, fleet, work)
            value = add_normal_priors(setup.centre[first:end], setup.precision[first:end], point)
            value += add_curve_priors(setup.shape[curve], 0, end - first, work.row, point)
            for kind in (AGES, LENGTHS):
                if sizes[kind] > 0.0:
                    shares = _expect(model, kind, middle, fleet, stock[kind], expected, work)
                    value += judge(pooled[kind], expected[:shares], sizes[kind], -1, work, point)
                    add_slopes(model, kind, middle, fleet, expected[:shares], 0, work, point)
            mirror(point.hessian)
            is_going = advance(search, value) and largest_gradient(search) > _ROUGH
        assign(1.0, search.best.x, ranges[0, first:end], end - first)
        misfits[curve] = _misfit(
            model, setup, curve, row, fleet, years, mean, expected, work, search.best
        )
    return misfits


@inner
def _expect(
    model: AgeModel, kind: int, year: int, fleet: int, mean: Floats, expected: Floats, work: Work
) -> int:
    """`expect`, of a stock with these mean numbers. Returns the number of classes."""
    for s in range(mean.shape[0]):
        assign(1.0, mean[s], work.mean[s], mean.shape[1])
    classes = (model.ages if kind == AGES else model.lengths).shares.shape[3]
    expect(model, kind, year, fleet, expected[:classes], work)
    return classes


@inner
def _misfit(
    model: AgeModel,
    setup: Setup,
    curve: int,
    row: int,
    fleet: int,
    years: Integers,
    mean: Floats,
    expected: Floats,
    work: Work,
    point: Point,
) -> float:
    """The negative log likelihood of each year's samples, under the curve at `point`."""
    value, key = 0.0, -1
    for year in years:
        if model.lengths.key[year] != key:
            set_gear(model, setup, curve, point.x, year, fleet, work)
            key = model.lengths.key[year]
        for kind in (AGES, LENGTHS):
            samples = model.ages if kind == AGES else model.lengths
            size = sample_size(samples, setup.weights[kind, fleet], row, year, fleet)
            if size > 0.0:
                classes = _expect(model, kind, year, fleet, mean[year], expected, work)
                value += judge(
                    samples.shares[row, year, fleet], expected[:classes], size, -1, work, point
                )
    return value
