"""The catch at age that a VPA solves, and the error that sampling leaves in it."""

import numpy as np

from mse.estimation.case import Cases
from mse.estimation.estimates.age import require_biology
from mse.estimation.fleets import fleet_catch_at_age, require_whole_catch, steady_numbers
from mse.estimation.vpa.fit import Catches
from mse.numerics.arrays import Booleans, Floats, dense, ratio, shares, total_over

_MOST_IN_SMALLEST = 12  # fish, in a year's smallest catch


def catches_of(cases: Cases, sliced: Floats | None) -> Catches:
    """The data's catch at age, or that `sliced` from lengths, by (replicate, year, fleet, age)."""
    data, biology, by_fleet = cases.data, require_biology(cases.biology), sliced
    if by_fleet is not None:
        total, samples = dense(total_over(by_fleet, 2)), data.length_composition
    else:
        require_whole_catch(cases, "age", "a VPA needs the catch at age, or slicing: true")
        total, samples = dense(data.catch_at_age), data.age_composition
        by_fleet = fleet_catch_at_age(data, biology) if len(data.fleets) > 1 else total[:, :, None]
        if by_fleet is None:
            by_fleet = total[:, :, None] * shares(data.fleet_catch)[..., None]
    sizes = np.full(data.fleet_catch.shape, np.inf)
    for fleet, name in enumerate(data.fleets):
        sizes[:, :, fleet] = samples[name].sample_size if name in samples else np.inf
    if sliced is None:
        sizes[:, : data.assessed_years] = np.inf
        if (unstated := np.isinf(sizes).all(axis=(1, 2))).any():
            unstated &= _looks_sampled(total)
            sizes[unstated] = _apparent_sizes(total[unstated])[:, None, None]
    return Catches(total, by_fleet, sizes, sizes.min(axis=2))


def steady_stock(cases: Cases) -> tuple[Floats, Floats]:
    """Numbers and Z by (replicate, year, age) at an F of half of M: a first guess for slicing."""
    biology = require_biology(cases.biology)
    shape = *cases.data.fleet_catch.shape[:2], biology.ages.size
    return dense(steady_numbers(biology, 1.5), shape), dense(1.5 * biology.natural_mortality, shape)


def _apparent_sizes(catch: Floats) -> Floats:
    """How many fish a year seem to lie behind each table, if it was raised from samples.

    With p a share of the year's catch, log(p(a + 1, y + 1) p(a - 1, y) / (p(a, y) p(a, y + 1)))
    is free of the sizes of cohorts and of each year's F. Its variance over the years is then the
    sum of the four 1 / (n p). Nor can n be less than 1 over the smallest share, which is one fish.
    """
    p = catch * (1 / np.maximum(catch.cumsum(axis=2)[..., -1:], 1e-300))
    cells = np.stack([p[:, 1:, 2:-1], p[:, :-1, :-3], p[:, :-1, 1:-2], p[:, 1:, 1:-2]])
    is_seen = (cells > 0).all(axis=0)
    cells, years = np.where(is_seen, cells, 1.0), is_seen.sum(axis=1, keepdims=True)
    logs = np.log(cells[0] / cells[2] * cells[1] / cells[3])
    departures = is_seen * (logs - ratio(logs.sum(axis=1, keepdims=True), years))
    squares = (departures**2 / (1 / cells).sum(axis=0)).sum(axis=(1, 2))
    sizes = ratio(np.maximum(years - 1, 0).sum(axis=(1, 2)), squares, np.inf)
    return np.maximum(sizes, 1 / p.min(axis=(1, 2), where=p > 0, initial=1.0))


def _looks_sampled(catch: Floats) -> Booleans:
    """Whether a fifth of the years fished show single fish, in tables by (replicate, year, age).

    They do by a zero after the most caught age, or by their five smallest catches being whole
    multiples of one number.
    """
    fished = catch.any(axis=2)
    is_older = np.arange(catch.shape[2]) > catch.argmax(axis=2)[..., None]
    coarse = (is_older & (catch == 0)).any(axis=2)
    smallest = np.sort(np.where(catch > 0, catch, np.nan), axis=2)[..., :5]
    for fish in range(1, _MOST_IN_SMALLEST + 1 if catch.shape[2] >= 5 else 0):
        counts = fish * smallest / smallest[..., :1]
        coarse |= np.abs(counts - np.rint(counts)).max(axis=2) < 0.005
    return np.asarray((coarse & fished).sum(axis=1) > 0.2 * fished.sum(axis=1))
