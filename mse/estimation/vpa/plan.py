"""Which parameters a table of catch at age needs, and can support."""

import math

import numpy as np

from mse.estimation.vpa.pooling import AUTOMATIC, tail
from mse.estimation.vpa.table import ENTRANTS, FREE, LEVEL, LOG_FS, RECRUITS, THIN, TIED, Plan
from mse.numerics.arrays import Floats
from mse.numerics.compile import inner, kernel

_YEARS_SEEN = 10  # the last years fished, which show what ages are regularly caught
_TRACE = 1e-5  # of a year's catch. A cohort raised from less would hang on the tail of a curve
_RARE = 0.01  # an age's mean share of the catch
_MOST_SCATTER = 0.5  # the log sd of a rare age's catch over its cohort's next


@kernel
def make_plan(catch: Floats, link: int, first: int, last: int) -> Plan:
    """The plan for estimated ages from `first` to `last`; it has no roles if none was caught.

    By default those run up to `link`, from the youngest of an unbroken run of ages below the most
    caught that were seen in every recent year. A rare age must also foretell its cohort's next
    catch, since a few fish of the wrong age can swamp it.
    """
    years, ages = catch.shape
    final = years - 1
    while final > 0 and tail(catch, final, 0) == 0.0:
        final -= 1
    share, missed = np.zeros(ages), np.zeros(ages)
    counted = 0
    for year in range(final, -1, -1):
        total = tail(catch, year, 0)
        if counted < _YEARS_SEEN and total > 0.0:
            counted += 1
            for age in range(ages):
                share[age] += catch[year, age] / total
                if catch[year, age] <= _TRACE * total:
                    missed[age] += 1.0

    automatic, reference = first == AUTOMATIC, -1
    if automatic:
        first, last = 0, link
    for age in range(first, last + 1):
        if catch[final, age] > 0.0 and (reference < 0 or share[age] > share[reference]):
            reference = age
    if automatic:
        first = reference
        while first > 0 and missed[first - 1] == 0.0:
            if share[first - 1] < _RARE * counted and _is_erratic(catch, first - 1, final):
                break
            first -= 1

    roles = np.zeros(ages + years, dtype=np.int64)
    at_year, at_age = np.zeros(roles.size, dtype=np.int64), np.zeros(roles.size, dtype=np.int64)
    of_year, guessed = np.zeros(years, dtype=np.int64), np.zeros(years + ages, dtype=np.int64)
    size = last + 1
    for age in range(size):
        at_year[age], at_age[age] = final, age
        if age < last and (catch[final, age] == 0.0 or (automatic and age < first)):
            roles[age] = THIN
        else:
            roles[age] = TIED if age < first else FREE
    for year in range(years):
        of_year[year] = -1
        if year != final and (catch[year, link] == 0.0 or catch[year + 1, link] == 0.0):
            roles[size] = RECRUITS if year > final else LEVEL if catch[year, link] else ENTRANTS
            at_year[size], at_age[size], of_year[year] = year, 0 if year > final else link, size
            size += 1
    for i in range(size):
        if roles[i] not in LOG_FS:
            guessed[at_year[i] - at_age[i] + ages] = 1
    size = size if reference >= 0 else 0
    return Plan(final, last, reference, roles[:size], at_year, at_age, of_year, guessed)


@inner
def _is_erratic(catch: Floats, age: int, final: int) -> bool:
    """Whether the sd of log(C(age, year) / C(age + 1, year + 1)) has lately been large."""
    count, total, squares = 0, 0.0, 0.0
    for year in range(max(final - _YEARS_SEEN, 0), final):
        if catch[year, age] > 0.0 and catch[year + 1, age + 1] > 0.0:
            fall = math.log(catch[year, age] / catch[year + 1, age + 1])
            count, total, squares = count + 1, total + fall, squares + fall**2
    return count > 2 and squares - total**2 / count > _MOST_SCATTER**2 * (count - 1)
