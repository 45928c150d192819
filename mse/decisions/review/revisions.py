"""Years in which the real tables differ from the history that the scenario was built on."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from mse.decisions.advice_task import AdviceTask
from mse.decisions.real_indices import ROUNDING, units_of
from mse.numerics.arrays import Floats, Integers, ratio
from mse.simulation.views import View

_LARGE = {1: 1.5, 3: 1.15}  # the factor that is exceptional, by the number of values in a row


class Revision(NamedTuple):
    """A series beside the scenario's own record of it."""

    series: str
    years: Integers  # that both have
    times: Floats  # the given value over the scenario's, in each of them
    is_large: bool
    units: float = 1.0  # a factor that is common to all years, and is left out of `times`

    @property
    def changed(self) -> Integers:
        """The places of the values that differ by more than rounding."""
        return np.flatnonzero(np.abs(self.times - 1) > ROUNDING)


def revisions(task: AdviceTask) -> Iterator[Revision]:
    """One for each series that the scenario read from a table, changed or not."""
    yield from _of_the_catch(task)
    for name, index in task.indices.items():
        if (sampler := task.study.base.observer.indices[name]).is_real:
            tested = sampler.history
            given = index.values[0, : tested.size]
            if (shared := np.flatnonzero((given >= 0) & (tested > 0))).size:
                units = units_of(given, tested)
                times = given[shared] / tested[shared] / units
                is_large = _is_large(times - 1, np.ones(shared.size))
                yield Revision(name, task.data.years[0] + shared, times, is_large, units)


def _of_the_catch(task: AdviceTask) -> Iterator[Revision]:
    """The total, and each fleet that changed otherwise. Either is large only beside the total."""
    observer, fleets = task.study.base.observer, task.data.fleets
    real = (observer.base if isinstance(observer, View) else observer).design.real
    if real is None or (real.catch is None and real.fleet_at_age is None):
        return
    is_recorded = real.years <= task.last_catch_year
    if real.catch is not None:
        is_recorded &= ~np.isnan(real.catch).any(axis=1)
    if real.catch_gaps is not None:
        is_recorded &= ~real.catch_gaps.any(axis=1)
    if not (shared := np.flatnonzero(is_recorded)).size:
        return
    given, tested = task.data.fleet_catch[0, shared], observer.past_catch[0, shared]
    totals = tested.sum(axis=1)

    def revision(series: str, new: Floats, old: Floats) -> Revision:
        times = np.where(old > 0, ratio(new, old), np.where(new > 0, np.inf, 1.0))
        is_large = _is_large(new - old, np.maximum(totals, totals.mean()))
        return Revision(series, real.years[shared], times, is_large)

    yield (whole := revision("catch", given.sum(axis=1), totals))
    for place, fleet in enumerate(fleets if set(real.fleets) == set(fleets) else ()):
        part = revision(f"catch of {fleet}", given[:, place], tested[:, place])
        is_apart = ~np.isclose(part.times, whole.times, rtol=ROUNDING)
        if is_apart[part.changed].any():
            yield part


def _is_large(changes: Floats, levels: Floats) -> bool:
    """In one value, or in a few together."""
    for span, factor in _LARGE.items():
        change, level = (np.convolve(each, np.ones(span), "valid") for each in (changes, levels))
        times = 1 + ratio(change, level)
        if ((times > factor) | (times < 1 / factor)).any():
            return True
    return False
