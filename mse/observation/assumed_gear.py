"""What an estimator is told of the fleets and of what each index follows."""

from collections.abc import Sequence
from functools import cache

import numpy as np

from mse.biology.gear import Gear
from mse.biology.life_history import KG_PER_TONNE, LifeHistory
from mse.numerics.arrays import Floats, Integers, dense
from mse.observation.true_stock import AssumedFleets
from mse.settings.observation import IndexDefinition
from mse.settings.varying import periods


def assumed_gear(
    assumed: AssumedFleets, years: Integers, row: int = 0
) -> tuple[Floats, Floats, Floats | None]:
    """The `selectivity`, `timing` and `catch_weight` of `Observations`, for one replicate."""
    by_year, pooled = _gears(assumed, years), cache(lambda gear: gear.assumed(row))
    selectivity, timing, weight = (
        dense([[pooled(gear)[part] for gear in gears] for gears in by_year]) for part in range(3)
    )
    has_weights = any(gear.has_own_weights for gears in by_year for gear in gears)
    has_weights = has_weights or assumed[0].life.stock.has_late_births
    return selectivity, timing, weight if has_weights else None


def assumed_at_length(
    assumed: AssumedFleets, years: Integers, edges: Floats, row: int = 0
) -> Floats:
    """`Gear.at_length` by (year, fleet, bin), at the middle of bins with these lower edges."""
    at_length = cache(lambda gear: gear.at_length(edges + 0.5 * (edges[1] - edges[0])))
    by_year = [[at_length(gear) for gear in gears] for gears in _gears(assumed, years)]
    return dense([[curve[min(row, len(curve) - 1)] for curve in curves] for curves in by_year])


def assumed_limits(assumed: AssumedFleets, years: Integers) -> Floats | None:
    """`Gear.limited` by (year, fleet, age), if there is a size limit."""
    if not any(fleets.limit for fleets in assumed):
        return None
    limited = cache(lambda gear: gear.limited(0))
    return dense([[*map(limited, gears)] for gears in _gears(assumed, years)])


def _gears(assumed: AssumedFleets, years: Integers) -> list[Sequence[Gear]]:
    return [fleets.gears(year) for fleets, year in zip(assumed, years.tolist(), strict=True)]


def index_weight(
    index: IndexDefinition, life: LifeHistory, gear: Gear | None, start: int
) -> Floats:
    """What a fish adds to an index before a fleet's selectivity, by (replicate, group, age).

    `start` is the index's `selectivity_start` for the year.
    """
    first, last = index.ages or (life.ages[0], life.ages[-1])
    weight = life.weight(index.time)
    if index.unit == "numbers":
        weight = np.ones_like(weight) * life.classes.present(index.time)
    elif index.unit == "ssb":
        weight = KG_PER_TONNE * life.population().fecundity * life.classes.present(index.time)
    elif gear is not None and (kept := gear.kept_weight(index.time)) is not None:
        weight = dense(kept, weight.shape)
    if index.selectivity is not None:
        weight = weight * life.at_age(*periods(index.selectivity, ())[start], index.time)
    if index.lengths is not None:
        weight = weight * life.lengths(index.time).in_bins(np.r_[-1.0, index.lengths])[..., 1]
    return weight * ((life.ages >= first) & (life.ages <= last))
