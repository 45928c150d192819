"""Which parameters a table of catch at age can support."""

import numpy as np

from mse.estimation.vpa.cohorts import FREE, THIN, TIED, Plan
from mse.estimation.vpa.pooling import AUTOMATIC
from mse.numerics.arrays import Floats
from mse.numerics.compile import inner, kernel

_YEARS_SEEN = 10
_TRACE = 1e-5  # of a year's catch. A cohort raised from less would hang on the tail of a curve


@inner
def _is_fished(catch: Floats, year: int) -> bool:
    """Whether a year has any catch."""
    found = False
    for age in range(catch.shape[1]):
        found |= catch[year, age] > 0.0
    return found


@kernel
def make_plan(catch: Floats, first: int, last: int) -> Plan:
    """The plan for estimated ages from `first` to `last`; it has no roles if none was caught.

    By default, those are the run of ages around the most caught that were seen in every recent
    year. So a census has every age estimated, and a thin sample only what it can bear.
    """
    years, ages = catch.shape
    final = years - 1
    while final > 0 and not _is_fished(catch, final):
        final -= 1
    share, always = np.zeros(ages), np.ones(ages, dtype=np.int64)
    counted = 0
    for year in range(final, -1, -1):
        if counted < _YEARS_SEEN and _is_fished(catch, year):
            counted += 1
            total = catch[year].sum()
            for age in range(ages):
                share[age] += catch[year, age] / total
                if catch[year, age] <= _TRACE * total:
                    always[age] = 0

    automatic, reference = first == AUTOMATIC, -1
    if automatic:
        first, last = 0, ages - 2
    for age in range(first, last + 1):
        if catch[final, age] > 0.0 and (reference < 0 or share[age] > share[reference]):
            reference = age
    if reference < 0:
        return Plan(final, 0, 0, np.zeros(0, dtype=np.int64))
    if automatic:
        first = last = reference
        while first > 0 and always[first - 1]:
            first -= 1
        while last < ages - 2 and always[last + 1]:
            last += 1
    while catch[final, last] == 0.0:
        last -= 1

    roles = np.zeros(last + 1, dtype=np.int64)
    for age in range(last + 1):
        if catch[final, age] == 0.0 or (automatic and age < first):
            roles[age] = THIN
        else:
            roles[age] = TIED if age < first else FREE
    return Plan(final, last, reference, roles)
