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
from mse.numerics.minimise import Point, Search, advance, new_search, stop_at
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
    fitted to the sum of the samples that have the same classes, which is quick, but it is judged
    year by year.
    """
    work, (_, seasons, ages) = new_work(model, setup, 1), mean.shape
    classes, middle, cut = setup.knots.shape[1], years[years.size // 2], model.fleets.cut
    sums = years.size if model.ages.into.size + model.lengths.into.size else 1
    pooled, stock = np.zeros((2, sums, classes)), np.zeros((2, sums, seasons, ages))
    sizes = np.zeros((2, sums))
    for kind in (AGES, LENGTHS):
        samples = model.ages if kind == AGES else model.lengths
        for year in years:
            like, into = 0, samples.into[row]
            while not _is_same(into[years[like], fleet], into[year, fleet]):
                like += 1
            size = sample_size(samples, setup.weights[kind, fleet], row, year, fleet)
            size *= cut[year, fleet, 0] == cut[middle, fleet, 0]  # on one side of a size limit
            sizes[kind, like] += size
            add(size, samples.shares[row, year, fleet], pooled[kind, like], samples.shares.shape[3])
            for s in range(seasons):
                add(size, mean[year, s], stock[kind, like, s], ages)
        for like in range(sums):
            scale(1.0 / max(sizes[kind, like], 1e-100), pooled[kind, like], classes)

    misfits, expected = np.zeros(setup.shape.size), np.zeros(classes)
    for curve in range(setup.shape.size):
        first, end = setup.first[curve], setup.first[curve + 1]
        search = new_search(ranges[0, first:end], ranges[1, first:end], ranges[2, first:end])
        _search(
            model, setup, curve, row, fleet, years, pooled, stock, sizes, expected, work, search
        )
        assign(1.0, search.best.x, ranges[0, first:end], end - first)
        misfits[curve] = _misfit(
            model, setup, curve, row, fleet, years, mean, expected, work, search.best
        )
    return misfits


@inner
def _search(
    model: AgeModel,
    setup: Setup,
    curve: int,
    row: int,
    fleet: int,
    years: Integers,
    pooled: Floats,
    stock: Floats,
    sizes: Floats,
    expected: Floats,
    work: Work,
    search: Search,
) -> None:
    """Fit one curve to the sums of samples. In a kernel, each call would copy the tuples."""
    first, end, middle = setup.first[curve], setup.first[curve + 1], years[years.size // 2]
    stop_at(search, _ROUGH)
    point, is_going = search.trial, True
    while is_going:
        point.gradient.fill(0.0)
        point.hessian.fill(0.0)
        set_gear(model, setup, curve, point.x, middle, fleet, work)
        value = add_normal_priors(setup.centre[first:end], setup.precision[first:end], point)
        value += add_curve_priors(setup.shape[curve], 0, end - first, work.row, point)
        for kind in (AGES, LENGTHS):
            samples = model.ages if kind == AGES else model.lengths
            for like, size in enumerate(sizes[kind]):
                if size == 0.0:
                    continue
                shares = _expect(model, kind, middle, fleet, stock[kind, like], expected, work)
                fitted, held = expected[:shares], samples.into[row, years[like], fleet]
                value += judge(pooled[kind, like], held, fitted, size, -1, work, point)
                add_slopes(model, kind, middle, fleet, held, fitted, 0, work, point)
        mirror(point.hessian)
        is_going = advance(search, value)


@inner
def _is_same(first: Integers, second: Integers) -> bool:
    """Whether two samples are pooled alike."""
    differences = 0
    for i in range(first.size):
        differences += first[i] != second[i]
    return differences == 0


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
                observed, into = samples.shares[row, year, fleet], samples.into[row, year, fleet]
                value += judge(observed, into, expected[:classes], size, -1, work, point)
    return value
