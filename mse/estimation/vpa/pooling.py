"""Making a sampled table of catch at age fit to be solved backwards.

Every year's F hangs on the share of the old fish that is at the age `link`. The error in that share
adds up from year to year, as if M were wrong, and a zero would wipe out a cohort. So the old ages
start where enough fish were sampled, and the few zeros that remain are filled.
"""

import math

import numpy as np

from mse.numerics.arrays import Floats
from mse.numerics.compile import inlined, inner, kernel
from mse.numerics.lanes import spans, where
from mse.numerics.vectors import add, assign, largest, scale, sum_of

AUTOMATIC = -1  # in place of an age that is left to the data
BLURRED_AGES = 2  # that may lie below a sliced pool, though lengths do not tell them apart
_GAPS_ALLOWED = 0.05  # the share of the years fished whose zeros may be filled in
_NEIGHBOURS = 2  # the years either side from which a zero is filled
_FEWEST_FISH = 30.0  # sampled in a year above the age `link`
_MOST_NOISE = 0.15  # in a year's survival of the old ages, as a share of their M
_PAST_PEAK = 0.4  # in units of 1 / M, which sets the pace of a stock's life
_FULLY = 0.95  # of its peak, at which a curve has all but ceased to rise


def ages_past_peak(natural_mortality: Floats) -> int:
    """How far above the age most caught a true selectivity may still be rising."""
    return math.ceil(min(_PAST_PEAK / natural_mortality[-1], natural_mortality.size))


def fully_selected(selectivity: Floats) -> int:
    """The age by which every assumed curve, by (year, fleet, age), has all but ceased to rise."""
    curves = np.nan_to_num(selectivity)
    return int(np.argmax(curves >= _FULLY * curves.max(axis=2, keepdims=True), axis=2).max())


@inlined
def tail(catch: Floats, year: int, age: int) -> float:
    """A year's catch from this age on."""
    return sum_of(catch[year], age, catch.shape[1])


@kernel
def oldest_peak(caught: Floats) -> int:
    """The oldest of the ages that the fleets catch most, from fish by (year, fleet, age).

    A fleet that fished in under half of the years is passed over, unless all are.
    """
    years, fleets, ages = caught.shape
    shares, fished = np.zeros((fleets, ages - 1)), np.zeros(fleets)
    for fleet in range(fleets):
        for year in range(years):
            total = sum_of(caught[year, fleet], 0, ages)
            if total > 0.0:
                fished[fleet] += 1.0
                add(1.0 / total, caught[year, fleet], shares[fleet], ages - 1)
    peak, longest = 0, largest(fished)
    for fleet in range(fleets):
        most = largest(shares[fleet]) if fished[fleet] >= 0.5 * longest else 0.0
        age = 0
        while shares[fleet, age] < most:
            age += 1
        peak = max(peak, age)
    return peak


@kernel
def choose_link(
    catch: Floats, by_fleet: Floats, sizes: Floats, mortality: Floats, youngest: int, safe: int
) -> int:
    """The oldest age that, like those above it, is caught in nearly every year and well sampled.

    The noise in a year's survival is the standard error of the catch at that age over the catch
    above it. A fleet's sample of n fish, of the `sizes` by (year, fleet), that is raised to N gives
    a catch C a variance of C N / n. Up to the age `safe` the noise is let pass, since a wrong shape
    of F would do more harm there. `mortality` is by (age, year).
    """
    (years, fleets, ages), fished = by_fleet.shape, 0.0
    gaps, shares, variance = np.zeros(ages), np.zeros(ages), np.zeros(ages)
    for year in range(years):
        total = tail(catch, year, 0)
        if total > 0.0:
            fished, unit, oldest = fished + 1.0, 1.0 / total, ages - 1
            while catch[year, oldest] == 0.0:
                oldest -= 1
            gaps[oldest] += 1.0
            for span in spans(0, ages):
                gaps[span] += where(catch[year, span] == 0.0, 1.0, 0.0)
                shares[span] += unit * catch[year, span]
            for fleet in range(fleets):
                if sizes[year, fleet] > 0.0:
                    raising = sum_of(by_fleet[year, fleet], 0, ages) / sizes[year, fleet]
                    add(raising * unit * unit, by_fleet[year, fleet], variance, ages)
    above = above_variance = 0.0
    for link in range(ages - 2, youngest, -1):
        above, above_variance = above + shares[link + 1], above_variance + variance[link + 1]
        most = (_MOST_NOISE * mortality[link, years - 1] * above) ** 2
        is_precise = link <= safe or variance[link] * fished <= most
        has_fish = above_variance * fished * _FEWEST_FISH <= above**2
        if gaps[link] <= max(1.0, _GAPS_ALLOWED * fished) and is_precise and has_fish:
            return link
    return min(youngest, ages - 2)


@inner
def _usual_share(catch: Floats, year: int, link: int) -> float:
    """The share of the old fish that is at the age `link`, in the years around this one."""
    years = catch.shape[0]
    for reach in range(_NEIGHBOURS, years + _NEIGHBOURS):
        entering = old = 0.0
        for other in range(max(year - reach, 0), min(year + reach + 1, years)):
            whole = max(tail(catch, other, 0), 1e-300)
            entering += catch[other, link] / whole
            old += tail(catch, other, link) / whole
        if old > 0.0:
            return min(max(entering / old, 0.05), 0.95)
    return 0.5


@inner
def fill_zeros(catch: Floats, link: int, last_estimated: int, filled: Floats) -> int:
    """Copy `catch` to `filled` without the zeros that the solution would hang on; count those."""
    years, ages = catch.shape
    count = final = 0
    for year in range(years):
        assign(1.0, catch[year], filled[year], ages)
        final = year if tail(catch, year, 0) > 0.0 else final
        entering, above = catch[year, link], tail(catch, year, link + 1)
        if (entering == 0.0) != (above == 0.0):  # they share what the other has
            share = _usual_share(catch, year, link)
            scale(1.0 - share, filled[year, link + 1 :], ages - link - 1)
            filled[year, link] = share * (entering + above)
            filled[year, link + 1] += (1.0 - share) * entering
            count += 1
    least = math.inf
    for value in catch[final]:
        least = min(least, value) if value > 0.0 else least
    first = link if last_estimated == AUTOMATIC else min(last_estimated, link)
    for age in range(first, link + 2 if least < math.inf else 0):
        if (filled[final, age] if age <= link else tail(filled, final, age)) == 0.0:
            filled[final, age] = 0.5 * least
            count += 1
    return count
