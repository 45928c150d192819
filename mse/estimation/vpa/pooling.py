"""Making a sampled table of catch at age fit to be solved backwards.

A VPA hangs on the catch of its two oldest ages and of its last year. A zero there would wipe out a
cohort, and a single fish would be multiplied by exp(M) for every year back. So old ages that are
too thinly sampled are pooled into a younger plus group, and the few zeros that remain are filled.
"""

from typing import NamedTuple

import numpy as np

from mse.numerics.arrays import Floats
from mse.numerics.compile import inner, kernel

AUTOMATIC = -1
_GAPS_ALLOWED = 0.05
_NEIGHBOURS = 2


class Pooled(NamedTuple):
    """A table whose last age holds the pooled ones."""

    catch: Floats  # (year, age)
    mix: Floats  # (year, pooled age): their shares of the last age
    filled: int  # how many zeros were filled


@inner
def _tail(catch: Floats, year: int, age: int) -> float:
    """A year's catch from this age on."""
    total = 0.0
    for older in range(age, catch.shape[1]):
        total += catch[year, older]
    return total


@inner
def _most_caught(catch: Floats) -> int:
    """The age with the largest mean share of the catch, but for the oldest."""
    best, most = 0, 0.0
    for age in range(catch.shape[1] - 1):
        share = 0.0
        for year in range(catch.shape[0]):
            share += catch[year, age] / max(_tail(catch, year, 0), 1e-300)
        if share > most:
            best, most = age, share
    return best


@inner
def _oldest_sound_age(catch: Floats, youngest: int) -> int:
    """The oldest plus group that, with the age below it, is caught in nearly every year fished."""
    for age in range(catch.shape[1] - 1, youngest, -1):
        fished = gaps = 0
        for year in range(catch.shape[0]):
            if _tail(catch, year, 0) > 0.0:
                fished += 1
                gaps += catch[year, age - 1] == 0.0 or _tail(catch, year, age) == 0.0
        if gaps <= max(1.0, _GAPS_ALLOWED * fished):
            return age
    return min(youngest, catch.shape[1] - 1)


@inner
def _local_mix(catch: Floats, year: int, first: int, mix: Floats) -> None:
    """The shares of the ages from `first` on, in the catch of the years around this one."""
    years, total = catch.shape[0], 0.0
    for reach in range(_NEIGHBOURS, years + _NEIGHBOURS):
        mix.fill(0.0)
        for other in range(max(year - reach, 0), min(year + reach + 1, years)):
            whole = max(_tail(catch, other, 0), 1e-300)
            for i in range(mix.size):
                mix[i] += catch[other, first + i] / whole
                total += catch[other, first + i] / whole
        if total > 0.0:
            break
    for i in range(mix.size):
        mix[i] = mix[i] / total if total > 0.0 else 1.0 * (i == 0)


@kernel
def pool(catch: Floats, plus_age: int, last_estimated: int) -> Pooled:
    """Pool the ages from `plus_age` on, and fill the zeros that the solution would hang on."""
    years, ages = catch.shape
    peak = _most_caught(catch)
    if plus_age == AUTOMATIC:
        plus_age = _oldest_sound_age(catch, max(peak + 2, last_estimated + 1))
    pooled, mix = np.zeros((years, plus_age + 1)), np.zeros((years, ages - plus_age))
    final = 0
    for year in range(years):
        for age in range(ages):
            pooled[year, min(age, plus_age)] += catch[year, age]
        _local_mix(catch, year, plus_age, mix[year])
        final = year if _tail(catch, year, 0) > 0.0 else final

    filled, pair, sound = 0, np.zeros(2), pooled.copy()
    for year in range(years):  # one of the oldest two is missing: they share the other's catch
        below, above = pooled[year, plus_age - 1], pooled[year, plus_age]
        if (below == 0.0) != (above == 0.0):
            _local_mix(pooled, year, plus_age - 1, pair)
            for i in range(2):
                sound[year, plus_age - 1 + i] = (below + above) * min(max(pair[i], 0.05), 0.95)
            filled += 1
    least = np.inf
    for value in catch[final]:
        least = min(least, value) if value > 0.0 else least
    first_old = peak if last_estimated == AUTOMATIC else min(peak, last_estimated)
    for age in range(min(first_old + 1, plus_age - 1), plus_age + 1):
        if sound[final, age] == 0.0 and least < np.inf:
            sound[final, age] = 0.5 * least
            filled += 1
    return Pooled(sound, mix, filled)


@kernel
def pool_values(values: Floats, mix: Floats) -> Floats:
    """Values by (kind, year, age), with those of the pooled ages averaged."""
    kinds, years, ages = values.shape
    plus_age = ages - mix.shape[1]
    pooled = np.zeros((kinds, years, plus_age + 1))
    for kind in range(kinds):
        for year in range(years):
            for age in range(ages):
                share = 1.0 if age < plus_age else mix[year, age - plus_age]
                pooled[kind, year, min(age, plus_age)] += share * values[kind, year, age]
    return pooled
