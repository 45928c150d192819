"""What a year's samples of ages and lengths add to the objective.

Each sample's derivatives are first gathered by age. They meet the slopes of the stock, which are
many, only once a year, so a further fleet costs little.
"""

from mse.estimation.fitting.composition_likelihood import dirichlet_multinomial, multinomial
from mse.estimation.fitting.index_likelihood import mirror
from mse.estimation.integrated.fishing import through_seasons
from mse.estimation.integrated.layout import (
    AGES,
    BY_LENGTH,
    LENGTHS,
    NUMBER,
    AgeModel,
    History,
    Samples,
    Setup,
    Work,
)
from mse.numerics.arrays import Floats, Integers
from mse.numerics.compile import inlined, inner
from mse.numerics.lanes import at_least, spans, spread, where
from mse.numerics.minimise import Point
from mse.numerics.vectors import (
    add,
    add_cross_products,
    add_products,
    add_rows,
    clear,
    scale,
    sum_of,
    whole_spans,
)

_ONES, _PRESENT, _SLOPES, _CURVATURE, _AMOUNTS = range(5)
_FEWEST_FISH = 1e-3  # expected in a class; rarer ones add next to no curvature


@inlined
def sample_size(samples: Samples, weight: float, row: int, year: int, fleet: int) -> float:
    """A sample's effective size, once it is weighted."""
    return min(weight * samples.size[row, year, fleet], samples.most[row, year, fleet])


@inner
def add_samples(
    model: AgeModel,
    setup: Setup,
    row: int,
    year: int,
    count: int,
    work: Work,
    history: History,
    point: Point,
) -> None:
    """Add every fleet's samples of one year."""
    sampling, is_begun = work.sampling, False
    for kind in (AGES, LENGTHS):
        samples = model.ages if kind == AGES else model.lengths
        expected = history.ages if kind == AGES else history.lengths
        for fleet in range(expected.shape[1]):
            size = sample_size(samples, setup.weights[kind, fleet], row, year, fleet)
            if size == 0.0:
                continue
            if not is_begun:
                _begin(count, work, point)
                is_begun = True
            expect(model, kind, year, fleet, expected[year, fleet], work)
            observed, place = samples.shares[row, year, fleet], setup.dispersion[kind, fleet]
            fitted, into = expected[year, fleet], samples.into[row, year, fleet]
            history.parts[kind] += judge(observed, into, fitted, size, place, work, point)
            add_slopes(model, kind, year, fleet, into, fitted, count, work, point)
    if not is_begun:
        return
    in_numbers = work.by_age[0]
    through_seasons(sampling.pull, in_numbers, work)
    add_rows(in_numbers, work.n_slopes, point.gradient, count)
    for s in range(work.z.shape[0]):
        add_rows(sampling.pull[s], work.z_slopes[s], point.gradient, count)
    if point.needs_hessian[0]:
        ages = in_numbers.size
        mirror(sampling.curvature[:ages])
        for i in spans(0, whole_spans(count)):
            for a in range(ages):
                sampling.products[a, i] = 0.0
        ones, slopes = sampling.by_class[_ONES, :ages], sampling.mean_slopes
        add_cross_products(ones, sampling.curvature, slopes, sampling.products, ages, count)
        add_cross_products(ones, slopes, sampling.products, point.hessian, count, 0)


@inner
def _begin(count: int, work: Work, point: Point) -> None:
    """Clear the year's sums, and find the slopes of the fish that the fleets meet.

    Only the Hessian uses those, so it takes every fleet to fish when the whole fishery does.
    """
    sampling, catching = work.sampling, work.catching
    fleets, seasons, ages = catching.exposure.shape
    for s in range(seasons):
        clear(sampling.pull[s], ages)
    if not point.needs_hessian[0]:
        return
    sampling.curvature.fill(0.0)
    for a in spans(0, ages):
        total = spread(1e-200)
        for s in range(seasons):
            f = spread(1e-9)
            for g in range(fleets):
                f += catching.level[g] * catching.exposure[g, s, a]
            sampling.met[s, a] = f * work.mean[s, a]
            total += sampling.met[s, a]
        for s in range(seasons):
            sampling.met[s, a] /= total
    through_seasons(sampling.met, work.by_age[0], work)
    for s in range(seasons):
        so_far, in_z = sampling.mean_slopes if s else work.n_slopes, sampling.met[s]
        for i in spans(0, whole_spans(count)):
            for age in range(ages):
                sampling.mean_slopes[age, i] = so_far[age, i] + in_z[age] * work.z_slopes[s, age, i]


@inlined
def _add_through(key: Floats, amounts: Floats, target: Floats, count: int) -> None:
    """Pass amounts from ages to classes, or back. An empty key leaves each where it is."""
    if key.size:
        add_rows(amounts, key, target, count)
    else:
        add(1.0, amounts, target, count)


@inner
def expect(model: AgeModel, kind: int, year: int, fleet: int, expected: Floats, work: Work) -> None:
    """A sample's shares: the sum over seasons and ages of the fish caught x their key.

    A fleet that selects by length does so within each age too, so its key is not the stock's.
    """
    gears, sampling, classes = work.gears, work.sampling, expected.size
    samples = model.ages if kind == AGES else model.lengths
    timing, key = model.fleets.timing[gears.basis[fleet], year, fleet], samples.key[year]
    within = sampling.by_class[_ONES, :classes] if kind == AGES else gears.at_length[fleet]
    present, (seasons, ages) = sampling.by_class[_PRESENT], timing.shape
    clear(present, classes)
    for s in range(seasons):
        met, caught, in_key = sampling.met[s], sampling.caught[s], work.by_age[0]
        if kind == LENGTHS and gears.basis[fleet] == BY_LENGTH:
            for a in spans(0, ages):
                whole = model.fleets.unlimited[BY_LENGTH, year, fleet, s, a]
                met[a] = caught[a] = whole * work.mean[s, a]
        else:
            if kind == LENGTHS:
                clear(in_key, ages)
                add_rows(within, samples.keys_by_class[key, NUMBER, s], in_key, ages)
            for a in spans(0, ages):
                fish = timing[s, a] * work.mean[s, a]
                met[a] = fish = fish / at_least(in_key[a], 1e-30) if kind == LENGTHS else fish
                caught[a] = fish * gears.selected[fleet, NUMBER, s, a]
        _add_through(samples.keys[key, NUMBER, s], caught, present, classes)
    for j in spans(0, classes):
        expected[j] = present[j] * within[j]
    share = 1.0 / max(sum_of(expected, 0, classes), 1e-200)
    scale(share, expected, classes)
    scale(share, present, classes)
    for s in range(seasons):
        scale(share, sampling.met[s], ages)
        scale(share, sampling.caught[s], ages)


@inner
def judge(
    observed: Floats,
    into: Integers,
    expected: Floats,
    size: float,
    place: int,
    work: Work,
    point: Point,
) -> float:
    """Minus a sample's log likelihood: multinomial, or Dirichlet with its theta at `place`.

    The `expected` shares are first pooled as the sample's are.
    """
    for i in range(into.size):
        if into[i] != i:
            expected[into[i]] += expected[i]
            expected[i] = 0.0
    slopes, curvature = work.sampling.by_class[_SLOPES], work.sampling.by_class[_CURVATURE]
    if place < 0:
        value = multinomial(observed, expected, size, slopes, curvature)
    else:
        value = dirichlet_multinomial(observed, expected, size, slopes, curvature, place, point)
    for j in spans(0, expected.size if point.needs_hessian[0] else 0):
        curvature[j] = where(size * expected[j] > _FEWEST_FISH, curvature[j], 0.0)
    for i in range(into.size):
        slopes[i] = slopes[into[i]]
    return value


@inner
def add_slopes(
    model: AgeModel,
    kind: int,
    year: int,
    fleet: int,
    into: Integers,
    expected: Floats,
    count: int,
    work: Work,
    point: Point,
) -> None:
    """After `expect` and `judge`, pass a sample's derivatives to the ages and the fleet's curve."""
    gears, sampling, classes = work.gears, work.sampling, expected.size
    samples = model.ages if kind == AGES else model.lengths
    keys, (seasons, ages) = samples.keys_by_class[samples.key[year], NUMBER], sampling.met.shape
    within = sampling.by_class[_ONES, :classes] if kind == AGES else gears.at_length[fleet]
    present, slopes = sampling.by_class[_PRESENT], sampling.by_class[_SLOPES]
    amounts, by_age = sampling.by_class[_AMOUNTS, :classes], work.by_age[0]
    first, width = gears.first[fleet], gears.width[fleet]
    is_direct = kind == LENGTHS and gears.basis[fleet] == BY_LENGTH
    if is_direct:
        for j in spans(0, classes):
            amounts[j] = slopes[j] * present[j]
        add_rows(amounts, gears.at_length_slopes[fleet], point.gradient[first:], width)
    for j in spans(0, classes):
        amounts[j] = slopes[j] * within[j]
    for s in range(seasons):
        clear(by_age, ages)
        _add_through(keys[s], amounts, by_age, ages)
        for a in spans(0, ages):
            sampling.pull[s, a] += by_age[a] * sampling.caught[s, a]
            by_age[a] *= sampling.met[s, a]
        if not is_direct:
            add_rows(by_age, gears.selected_slopes[fleet, NUMBER, s], point.gradient[first:], width)
    if not point.needs_hessian[0]:
        return

    before = ages if count else 0  # a stock that is held needs no curvature by age
    rows, size, wide = sampling.rows, before + width, whole_spans(width)
    rows.fill(0.0)
    for place in range(classes):
        of_curve = rows[place, before:]
        if is_direct:
            add(present[place], gears.at_length_slopes[fleet, place], of_curve, wide)
        for s in range(seasons):
            in_curve = gears.selected_slopes[fleet, NUMBER, s]
            if keys.size == 0:
                add(sampling.met[s, place], in_curve[place], of_curve, wide)
                rows[place, place] += sampling.caught[s, place] if before else 0.0
                continue
            for a in spans(0, before):
                rows[place, a] += within[place] * keys[s, place, a] * sampling.caught[s, a]
            if not is_direct:
                for a in spans(0, ages):
                    by_age[a] = within[place] * keys[s, place, a] * sampling.met[s, a]
                add_rows(by_age, in_curve, of_curve, wide)
    add_rows(sampling.by_class[_ONES, :classes], rows, rows[classes], whole_spans(size))
    for place in range(into.size):  # a class that is pooled away has no curvature of its own
        if into[place] != place:
            add(1.0, rows[place], rows[into[place]], whole_spans(size))
    for place in range(classes):  # the shares must still sum to one
        add(-expected[place], rows[classes], rows[place], whole_spans(size))
    sampling.curvature[before:].fill(0.0)
    add_products(sampling.by_class[_CURVATURE, :classes], rows, sampling.curvature, size)
    for i in range(width):
        curvature = sampling.curvature[before + i]
        add(1.0, curvature[before:], point.hessian[first + i, first:], i + 1)
        add_rows(curvature[:before], sampling.mean_slopes, sampling.crossed[first + i], count)


@inner
def add_crossed(crossed: Floats, hessian: Floats) -> None:
    """Add a matrix and its transpose to the Hessian's lower half."""
    for i in range(crossed.shape[0]):
        add(1.0, crossed[i], hessian[i], i + 1)
        for j in range(i, crossed.shape[1]):
            hessian[j, i] += crossed[i, j]
