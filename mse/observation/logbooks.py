"""Logbooks by trip, and the nominal and standardised CPUE that they give inside the loop."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from mse.numerics.arrays import Floats, Integers, ratio

if TYPE_CHECKING:
    import pandas as pd

IN_PORT = -1
USUAL_CONSTANT = 0.1  # of the mean CPUE
_LEAST = 0.01  # of the constant


class Trips(NamedTuple):
    """One year's trips, by (replicate, vessel, trip)."""

    area: Integers
    days: Floats
    catch: Floats


@dataclass(frozen=True)
class Logbooks:
    """One fleet's trips by (year, vessel, trip). In a block, these lead with the replicate."""

    area: NDArray[Any]  # a position in `areas`, or -1 for a trip not made
    days: NDArray[Any]
    catch: NDArray[Any]  # tonnes
    size_class: NDArray[Any]  # (vessel)
    season: Integers  # (trip), from 0
    areas: tuple[str, ...]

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


def back_transform(mean: Floats, constant: float) -> Floats:
    """From a mean of log(CPUE + constant). It is kept above 0, so that a collapse still shows."""
    return np.maximum(np.exp(mean) - constant, _LEAST * constant)


def cpue(books: Logbooks, replicate: int, years: int, standardised: bool) -> Floats:
    """One replicate's first years; NaN in a year with no trip.

    Nominal CPUE is total catch over total days. The other is the least-squares mean of
    log(CPUE + c) on year, season, area and class.
    """
    year, vessel, trip = made = np.nonzero(books.days[replicate, :years])
    days, catch = (part[replicate][made].astype(float) for part in (books.days, books.catch))
    if not catch.any():
        return np.full(years, np.nan)
    constant = USUAL_CONSTANT * float(np.mean(catch / days))
    if not standardised:
        nominal = ratio(np.bincount(year, catch, years), np.bincount(year, days, years), np.nan)
        return np.maximum(nominal, _LEAST * constant)
    classes = np.unique(books.size_class, return_inverse=True)[1]
    factors = year, books.season[trip], books.area[replicate][made], classes[vessel]
    return back_transform(_year_means(np.log(catch / days + constant), factors, years), constant)


def _year_means(y: Floats, factors: tuple[Integers, ...], years: int) -> Floats:
    """The years are solved out of the normal equations, leaving a row for each other level."""
    year, others = factors[0], [f.astype(np.int64) for f in factors[1:]]
    sizes = [int(f.max()) + 1 for f in others]
    count, level = sum(sizes), np.stack(others) + np.cumsum([0, *sizes[:-1]])[:, None]
    crossed = sum(np.bincount(a * count + b, minlength=count**2) for a in level for b in level)
    by_year = sum(np.bincount(year * count + a, minlength=years * count) for a in level)
    crossed, by_year = np.reshape(crossed, (count, count)), np.reshape(by_year, (years, count))
    trips = np.bincount(year, minlength=years)
    mean, mix = ratio(np.bincount(year, y, years), trips), ratio(by_year, trips[:, None])
    totals = sum(np.bincount(a, y, count) for a in level) - by_year.T @ mean
    effects = np.linalg.lstsq(crossed - by_year.T @ mix, totals, rcond=1e-10)[0]
    seen = np.split(np.diag(crossed) > 0, np.cumsum(sizes)[:-1])
    balanced = np.concatenate([own / own.sum() for own in seen])
    return np.where(trips > 0, mean + (balanced - mix) @ effects, np.nan)
