"""Real catches as the loop would count them, with what the base case must supply.

The base case is fished with the real catches. It then gives the weight of a fish of each age in
each fleet's catch, and the dead discards that go with the landings.
"""

from collections.abc import Callable, Iterator, Sequence
from functools import partial

import numpy as np

from mse.biology.population import YearRecord
from mse.errors import warn
from mse.numerics.arrays import Floats, dense, ratio
from mse.observation.real import RealData
from mse.operating.fishing import Fishing, Orders
from mse.settings.procedure import ProcedureSettings
from mse.simulation.grid_model import SpinUp
from mse.simulation.study import Study
from mse.simulation.views import View

_TOLERANCE = 1e-9  # relative, within which two catches are the same
_MOST_STEPS = 50  # for the catches and the stock to agree
_CLEARLY_NEARER = 0.1  # as a ratio of two distances
_BLOCK = 250  # replicates


def counted_catches(
    real: RealData, stated: str | None, study: Study, rules: ProcedureSettings
) -> tuple[Floats, Floats]:
    """The tonnes that a TAC counts, by (year, fleet); and those of one fish, by (year, fleet, age).

    `stated` says whether the table holds landings or dead catch.
    """
    base = study.base.under(rules)
    past, counted = base.model.history_length, base.settings.operating_model.tac_limits
    kind = counted if real.catch is None else stated or _kind_of(real.catch, study, rules)

    def tonnes(records: Sequence[YearRecord]) -> Floats:
        if real.catch is None:
            return (dense(real.fleet_at_age) * _fish_weights(base, records)).sum(axis=2)
        if kind == counted:
            return real.catch
        wanted, given = (_tonnes(base, records, fate)[0] for fate in (counted, kind))
        return real.catch * ratio(wanted, given, 1)

    records = _fished(base, rules, real.years.size, tonnes)
    if real.catch is not None and real.years.size > past:
        last, given = tonnes(records)[-1].sum(), real.catch[-1].sum()
        if not np.isclose(last, given):
            warn(
                f"the discards since {real.years[past]} are those of the base case, which make"
                f" {given:,.0f} t into {last:,.0f} t in {real.years[-1]}. If they were observed,"
                f" give the {counted.replace('_', ' ')} of every year, with 'catch_is: {counted}'."
            )
    return tonnes(records), _fish_weights(base, records)


def _kind_of(catch: Floats, study: Study, rules: ProcedureSettings) -> str:
    """A table holds landings, unless a history of the scenario shows it to be the dead catch."""
    model = study.base.settings.operating_model
    has_discards = rules.minimum_size or any(fleet.retention for fleet in model.fleets.values())
    if model.tac_limits == "landings" or not has_discards:
        return model.tac_limits
    of_the_base = _gaps(catch, study.base)
    for histories in ([study.base], _replicates(study)) if of_the_base.size else ():
        gaps = np.vstack([_gaps(catch, block) for block in histories])
        landed_gap, dead_gap = gaps[gaps.min(axis=1).argmin()]
        if min(landed_gap, dead_gap) < _CLEARLY_NEARER * max(landed_gap, dead_gap):
            return "landings" if landed_gap < dead_gap else "dead_catch"
    is_recorded = study.base.model.inputs.real.catch is not None
    is_dead = is_recorded and of_the_base.size and of_the_base[0, 1] < of_the_base[0, 0]
    kind = "dead_catch" if is_dead else "landings"
    warn(
        "the history does not show whether the catch table includes the dead discards, and it"
        f" is taken to hold the {kind.replace('_', ' ')}. Say 'catch_is: landings' or"
        " 'catch_is: dead_catch' under data."
    )
    return kind


def _replicates(study: Study) -> Iterator[SpinUp]:
    """Every history that the study simulates, in blocks."""
    replicates = np.arange(study.settings.replicates)
    for grid_model in study.grid_models:
        for start in range(0, replicates.size, _BLOCK):
            block = grid_model.spin_up(replicates[start : start + _BLOCK], samples=frozenset())
            yield block.stock(study.base.name)


def _gaps(catch: Floats, block: SpinUp) -> Floats:
    """The table's usual distance from the landings and from the dead catch, by (history, which).

    Each replicate gives two histories, as reported and as true. Only years with discards count.
    """
    records = [year.record for year in block.model.declared[: len(catch)]]
    landed, dead = (_tonnes(block, records, fate) for fate in ("landings", "dead_catch"))
    if not (is_telling := (dead - landed > _TOLERANCE * dead).any(axis=(0, 2))).any():
        return np.zeros((0, 2))
    reported = block.observer.past_catch[:, : len(records)]
    tested = np.concatenate([[reported * ratio(landed, dead, 1), reported], [landed, dead]], axis=1)
    gaps = np.abs(catch[: len(records)] - tested).sum(axis=-1)
    return np.asarray(np.median(gaps[..., is_telling], axis=-1).T)


def _fished(
    base: SpinUp,
    rules: ProcedureSettings,
    years: int,
    tonnes: Callable[[Sequence[YearRecord]], Floats],
) -> list[YearRecord]:
    """The base case's first years, under catches that themselves depend on those years."""
    history = [year.record for year in base.model.declared[:years]]
    records = history + history[-1:] * (years - len(history))
    if isinstance(base.observer, View) and base.observer.mixing:  # they are not this stock's alone
        return records
    measures, catch = partial(base.measures, rules), tonnes(records)
    for _ in range(_MOST_STEPS):
        fishing = Fishing([(base.model, base.streams)], measures, base.settings.projection.max_f)
        records = history + [
            fishing.live_year(year, Orders.to_catch(catch[None, year]))[0].record
            for year in range(len(history), years)
        ]
        before, catch = catch, tonnes(records)
        if np.allclose(before, catch, rtol=_TOLERANCE):
            break
    return records


def _tonnes(base: SpinUp, records: Sequence[YearRecord], fate: str) -> Floats:
    """The landings or the dead catch, by (replicate, year, fleet)."""
    found = []
    for year, record in enumerate(records):
        fleets = base.model.regimes[year].fleets
        shares = [getattr(gear.fates, fate) for gear in fleets.gears(int(base.model.years[year]))]
        found.append(record.weighed(fleets.by_fleet(shares)))
    return np.stack(found, axis=1)


def _fish_weights(base: SpinUp, records: Sequence[YearRecord]) -> Floats:
    """By (year, fleet, age). Where none is caught, the seasons and groups count alike."""
    found = []
    for year, record in enumerate(records):
        gears = base.model.regimes[year].fleets.gears(int(base.model.years[year]))
        caught = record.catch_numbers[0]
        weights = dense([dense(gear.counted_weight[0], caught.shape[1:]) for gear in gears])
        caught = np.where(caught.any(axis=(1, 2), keepdims=True), caught, weights > 0)
        found.append(ratio((caught * weights).sum(axis=(1, 2)), caught.sum(axis=(1, 2))))
    return dense(found)
