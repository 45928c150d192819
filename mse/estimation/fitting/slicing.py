"""Slicing a catch at length into ages."""

import numpy as np

from mse.biology.assumed import Biology
from mse.biology.mortality import mean_alive
from mse.estimation.case import Cases
from mse.estimation.fitting.length_keys import fleet_reach, length_keys, require_lengths
from mse.numerics.arrays import Floats, dense
from mse.numerics.compile import kernel
from mse.numerics.lanes import at_least, exp, spans
from mse.numerics.vectors import add, sum_of

_LEAST_GAP = 1.5  # between two ages' mean lengths, in standard deviations


class Slicer:
    """Shares each bin's catch among the ages, by how many fish of each the fleet meets in it."""

    def __init__(self, cases: Cases) -> None:
        self._keys = length_keys(cases)
        self._reach = fleet_reach(cases, self._keys)
        self._catch = dense(require_lengths(cases).numbers)

    def slice(self, numbers: Floats, z: Floats) -> Floats:
        """Fish by (replicate, year, fleet, age), given the stock by (replicate, year, age)."""
        return _share_bins(self._catch, self._keys, self._reach, dense(numbers), dense(z))


@kernel
def _share_bins(catch: Floats, keys: Floats, reach: Floats, numbers: Floats, z: Floats) -> Floats:
    """C(age) = the sum over bins of C(bin) x w / the bin's total w; w = reach x key x mean N."""
    size, years, fleets, seasons, bins = catch.shape
    ages = numbers.shape[2]
    caught, mean, met = np.zeros((size, years, fleets, ages)), np.zeros(ages), np.zeros(ages)
    for row in range(size):
        for year in range(years):
            for season in range(seasons):
                for a in spans(0, ages):
                    season_z = z[row, year, a] / seasons
                    alive = exp(-season_z * season) * mean_alive(season_z, exp(-season_z))[0]
                    mean[a] = at_least(numbers[row, year, a] * alive, 1e-100)
                for fleet in range(fleets):
                    for i in range(bins):
                        fish = catch[row, year, fleet, season, i]
                        if fish > 0.0:
                            for a in spans(0, ages):
                                in_bin = reach[year, fleet, season, a] * keys[season, i, a]
                                met[a] = in_bin * mean[a]
                            add(fish / sum_of(met, 0, ages), met, caught[row, year, fleet], ages)
    return caught


def last_distinct_age(biology: Biology) -> int:
    """The position of the oldest age that its length tells from the next."""
    ages = dense(biology.ages + 0.5)
    apart = np.diff(biology.length_at(ages)) >= _LEAST_GAP * biology.length_sd_at(ages[:-1])
    return int(np.flatnonzero(apart).max(initial=0))
