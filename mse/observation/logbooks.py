"""Logbooks by trip, and the nominal and standardised CPUE that they give inside the loop."""

import math
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from mse.numerics.arrays import Floats, Integers, dense, ratio
from mse.observation.record import Fixed, Observed, Record

if TYPE_CHECKING:
    import pandas as pd

IN_PORT = -1  # the area of a trip that is not made
_LEAST = 0.001  # of the mean index, so that a year with no catch still shows as a collapse
_MOST_ROUNDS = 1000  # of proportional fitting, which is slow only where factors are confounded
_TOLERANCE = 1e-9  # of the relative change in any effect


class Trips(NamedTuple):
    """One year's trips, by (replicate, vessel, trip)."""

    area: Integers
    days: Floats
    catch: Floats


@dataclass(frozen=True)
class Logbooks(Record):
    """One fleet's trips by (year, vessel, trip). In a block, these lead with the replicate."""

    area: Observed[NDArray[Any]]  # a position in `areas`, or -1 for a trip not made
    days: Observed[NDArray[Any]]
    catch: Observed[NDArray[Any]]  # tonnes
    size_class: Fixed[NDArray[Any]]  # (vessel)
    season: Fixed[Integers]  # (trip), from 0
    areas: Fixed[tuple[str, ...]]

    def write(self, year: int, trips: tuple[Integers, Floats, Floats]) -> None:
        """Enter a block's trips in the year at this position."""
        self.area[:, year], self.days[:, year], self.catch[:, year] = trips

    def table(self, years: Integers) -> "pd.DataFrame":
        """One replicate's trips, as `mse.standardise_cpue` takes them."""
        import pandas as pd

        year, vessel, trip = made = np.nonzero(self.days)
        return pd.DataFrame(
            {
                "year": years[year],
                "season": self.season[trip] + 1,
                "area": np.array(self.areas)[self.area[made]],
                "vessel_class": self.size_class[vessel],
                "effort": self.days[made].astype(float),
                "catch": self.catch[made].astype(float),
            }
        )


def cpue(books: Logbooks, replicate: int, years: int, standardised: bool) -> Floats:
    """One replicate's first years, in any unit; NaN in a year with no trip.

    Nominal CPUE is total catch over total days. The other is the year's effect in a quasi-Poisson
    model of year, season, area and class. Its trips count equally, because a quota cuts lucky ones
    short, and so their days would weight it low.
    """
    year, vessel, trip = made = np.nonzero(books.days[replicate, :years])
    days, catch = (part[replicate][made].astype(float) for part in (books.days, books.catch))
    if not catch.any():
        return np.full(years, np.nan)
    classes = np.unique(books.size_class, return_inverse=True)[1]
    factors = [books.season[trip], books.area[replicate][made], classes[vessel]]
    others = factors if standardised else []
    shape = years, *(int(levels.max()) + 1 for levels in others)
    cell = np.ravel_multi_index((year, *others), shape)
    parts = (catch / days, np.ones(days.size)) if standardised else (catch, days)
    tables = dense([np.bincount(cell, part, math.prod(shape)) for part in parts])
    index = _year_effects(*tables.reshape(2, *shape))
    return np.maximum(index, _LEAST * np.nanmean(index))


def _year_effects(catch: Floats, effort: Floats) -> Floats:
    """From tables by (year, other factors), by iterative proportional fitting.

    At the Poisson optimum, the expected catch of each level of each factor is its real catch.
    """
    axes = [tuple(i for i in range(catch.ndim) if i != factor) for factor in range(catch.ndim)]
    totals = [catch.sum(axis=others, keepdims=True) for others in axes]
    expected, effects = effort.copy(), np.ones(len(catch))
    for _ in range(_MOST_ROUNDS):
        steps = []
        for others, total in zip(axes, totals, strict=True):
            steps.append(ratio(total, expected.sum(axis=others, keepdims=True), 1.0))
            expected *= steps[-1]
        effects *= steps[0].ravel()
        if max(np.abs(step - 1).max() for step in steps) < _TOLERANCE:
            break
    return np.where(effort.any(axis=axes[0]), effects, np.nan)
