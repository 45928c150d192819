"""What an estimator is told of the fleets and of what each index follows."""

from collections.abc import Sequence
from functools import cache
from typing import NamedTuple

import numpy as np

from mse.biology.gear import Gear
from mse.biology.life_history import KG_PER_TONNE, LifeHistory
from mse.numerics.arrays import Floats, Integers, dense
from mse.observation.true_stock import AssumedFleets
from mse.settings.observation import IndexDefinition
from mse.settings.varying import periods


class AssumedGear(NamedTuple):
    """As the fields of `Observations`."""

    selectivity: Floats
    timing: Floats
    catch_weight: Floats | None


def assumed_gear(assumed: AssumedFleets, years: Integers, row: int = 0) -> AssumedGear:
    """For one replicate."""
    gears, pooled = _gears(assumed, years), cache(lambda gear: gear.assumed(row))
    selectivity, timing, weight = (
        dense([[pooled(gear)[part] for gear in own] for own in gears]) for part in range(3)
    )
    is_own = assumed[0].life.stock.has_late_births or any(
        g.has_own_weights for own in gears for g in own
    )
    return AssumedGear(selectivity, timing, weight if is_own else None)


def assumed_at_length(
    assumed: AssumedFleets, years: Integers, edges: Floats, row: int = 0
) -> Floats:
    """`Gear.at_length` by (year, fleet, bin), at the middle of bins with these lower edges."""
    at_length = cache(lambda gear: gear.at_length(edges + 0.5 * (edges[1] - edges[0])))
    by_year = [[at_length(gear) for gear in own] for own in _gears(assumed, years)]
    return dense([[part[min(row, len(part) - 1)] for part in own] for own in by_year])


def _gears(assumed: AssumedFleets, years: Integers) -> list[Sequence[Gear]]:
    return [fleets.gears(year) for fleets, year in zip(assumed, years.tolist(), strict=True)]


def index_weight(
    index: IndexDefinition, life: LifeHistory, gear: Gear | None, start: int
) -> Floats:
    """What a fish adds to an index before a fleet's selectivity, by (replicate, group, age).

    `start` is the index's `selectivity_start` for the year.
    """
    first, last = index.ages or (life.ages[0], life.ages[-1])
    each = life.weight(index.time)
    if index.unit == "numbers":
        each = np.ones_like(each) * life.classes.present(index.time)
    elif index.unit == "ssb":
        each = KG_PER_TONNE * life.population().fecundity * life.classes.present(index.time)
    elif gear is not None and (own := gear.kept_weight(index.time)) is not None:
        each = dense(own, each.shape)
    if index.selectivity is not None:
        each = each * life.at_age(*periods(index.selectivity, ())[start], index.time)
    if index.lengths is not None:
        each = each * life.lengths(index.time).in_bins(np.r_[-1.0, index.lengths])[..., 1]
    return each * ((life.ages >= first) & (life.ages <= last))
