"""Ways in which the real data for a TAC are unlike those that the procedure was tested on."""

from collections.abc import Iterator, Mapping

import numpy as np

from mse.estimation.case import Cases
from mse.management.procedure import Procedure
from mse.numerics.arrays import Booleans, Floats
from mse.observation.data import LENGTHS
from mse.simulation.grid_model import SpinUp

_OTHER_CATCH = 1.25  # the factor by which a revision may change the past catch
_OTHER_TAC = 10.0  # and that by which a TAC may differ from the catch, in the same unit


def departures(
    cases: Cases, procedure: Procedure, base: SpinUp, tacs: Mapping[int, float]
) -> Iterator[str]:
    """Data that stop early, and catches or TACs of another size."""
    years, catch = cases.data.years, cases.data.catch[0]
    first = int(years[0])
    for name, index in cases.indices.items():
        sampled = base.observer.indices[name].sampled[: index.values.shape[1]]
        yield from _stale(f"the index {name}", ~np.isnan(index.values[0]), sampled, first)
    samples = cases.data.length_composition if procedure.samples_read >= LENGTHS else {}
    for fleet, sample in samples.items():
        fished = cases.data.fleet_catch[0, :, cases.data.fleets.index(fleet)] > 0
        lag = base.settings.projection.lags.lengths or 0
        wanted = fished & (years <= cases.year - lag)
        yield from _stale(f"the lengths of {fleet}", sample.shares[0].any(axis=1), wanted, first)
    if base.observer.past_catch.any():
        yield from _other_catch(catch, base)
    for year, tac in tacs.items():
        caught = catch[year - first] if 0 <= year - first < catch.size else catch[-1]
        if tac > 0 < caught and not 1 / _OTHER_TAC < tac / caught < _OTHER_TAC:
            beside = f"beside a catch of {caught:,.0f} t"
            yield f"the TAC of {year} is {tac:,.6g} t, {beside}; check its unit"


def _stale(what: str, present: Booleans, wanted: Booleans, first: int) -> Iterator[str]:
    last, due = (int(np.flatnonzero(years).max(initial=-1)) for years in (present, wanted))
    if 0 <= last < due:
        yield f"{what}: the last value is of {first + last}, and the tests had one of {first + due}"


def _other_catch(catch: Floats, base: SpinUp) -> Iterator[str]:
    tested = base.observer.past_catch[0].sum(axis=1)[: catch.size]
    times = catch[: tested.size].sum() / tested.sum()
    if not 1 / _OTHER_CATCH < times < _OTHER_CATCH:
        yield f"the catch of the history is {times:,.4g} times the scenario's; check its unit"
