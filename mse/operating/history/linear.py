"""How a history's catches and other series change with its cohorts and its harvest rates."""

from collections.abc import Callable, Iterable, Sequence
from typing import NamedTuple

import numpy as np

from mse.biology.population import YearRecord
from mse.numerics.arrays import Floats, Integers, dense, ratio, shares, weighted_sum
from mse.operating.dynamics import Dynamics


class Series(NamedTuple):
    """Something that a history may follow, such as an index."""

    years: Integers  # as positions
    time: float
    logs: Callable[[int, YearRecord], Floats]  # by replicate, in the year at a position
    slopes: Callable[[int, YearRecord], Floats]  # of those, in the log numbers at each age
    sd: Floats  # (value)
    is_relative: bool = True  # whether its level is free

    @classmethod
    def of_ssb(cls, dynamics: Dynamics, sd: float) -> "Series":
        """In every year."""

        def slopes(year: int, record: YearRecord) -> Floats:
            spawners = record.numbers[:, 0].sum(axis=2) * dynamics.idle_population(year).fecundity
            return shares(spawners.sum(axis=1))

        years, time = np.arange(dynamics.history_length), dynamics.life.stock.spawning_time
        sds = np.full(years.size, sd)
        return cls(years, time, lambda _, record: np.log(record.ssb), slopes, sds, False)

    @classmethod
    def of_mean_age(cls, years: Integers, sd: float) -> "Series":
        """That of the fish killed, counting the first age as one."""

        def by_age(record: YearRecord) -> tuple[Floats, Floats]:
            killed = shares(dense(record.catch_numbers.sum(axis=(1, 2, 3))))
            return killed, killed * np.arange(1, killed.shape[1] + 1)

        def slopes(_: int, record: YearRecord) -> Floats:
            killed, aged = by_age(record)
            return shares(aged) - killed

        def logs(_: int, record: YearRecord) -> Floats:
            return np.log(by_age(record)[1].sum(axis=1))

        return cls(years, 0.5, logs, slopes, np.full(years.size, sd), False)

    def of(self, records: Sequence[YearRecord]) -> Floats:
        """Its logs by (replicate, value)."""
        return _stacked(self.logs(year, records[year]) for year in self.years)

    def centred(self, values: Floats) -> Floats:
        """Less their weighted mean along the last axis, if the level is free."""
        level = weighted_sum(dense(values), shares(self.sd**-2))
        return values - level[..., None] if self.is_relative else values


class Pooled(NamedTuple):
    """A block's history with its groups and areas pooled, by (replicate, year, age)."""

    caught: Floats  # shares of the catch
    f: Floats
    survivors: Floats
    has_plus_group: bool
    series: Sequence[Series]
    seen: list[Floats]  # the slopes of each of those, by (replicate, value, age)

    @classmethod
    def of(
        cls,
        dynamics: Dynamics,
        records: Sequence[YearRecord],
        harvest: Floats,
        series: Sequence[Series],
    ) -> "Pooled":
        """`harvest` is that of a `Course`."""
        numbers = _stacked(record.numbers[:, 0].sum(axis=(1, 2)) for record in records)
        killed = _stacked(record.catch_numbers.sum(axis=(1, 2, 3)) for record in records)
        alive = _stacked(record.mean_numbers.mean(axis=1).sum(axis=(1, 2)) for record in records)
        survivors = _stacked(record.survivors.sum(axis=(1, 2)) for record in records)
        seen = [_stacked(each.slopes(y, records[y]) for y in each.years) for each in series]
        caught, has_plus = shares(numbers * harvest), dynamics.life.stock.ages.plus_group
        return cls(caught, ratio(killed, alive), survivors, has_plus, series, seen)

    def slopes(self, row: int) -> list[Floats]:
        """Of the log catch, and then of each series, by (value, parameter).

        The parameters are the log cohorts and then the log harvest rates. A catch rises with log F
        by about F / (exp(F) - 1).
        """
        caught, f, survivors = self.caught[row], self.f[row], self.survivors[row]
        years, ages = f.shape
        rates = ages - 1 + years + np.arange(years)
        rise = (caught * ratio(f, np.expm1(f), 1.0)).sum(axis=1)
        in_rate = ratio(f, rise[:, None])
        by_age = np.zeros((years + 1, ages, rates[-1] + 1))  # of log numbers
        by_age[0, np.arange(ages), np.arange(ages)[::-1]] = 1.0
        for year, rate in enumerate(rates):
            after = by_age[year].copy()
            after[:, rate] = -in_rate[year]
            stayed = self.has_plus_group * ratio(survivors[year, -1], survivors[year, -2:].sum())
            by_age[year + 1, 1:] = after[:-1]
            by_age[year + 1, -1] += stayed * (after[-1] - after[-2])
            by_age[year + 1, 0, ages + year] = 1.0
        found = [np.einsum("ya,yap->yp", caught, by_age[:-1])]
        found[0][np.arange(years), rates] += 1.0
        for series, seen in zip(self.series, self.seen, strict=True):
            found.append(np.einsum("ya,yap->yp", seen[row], by_age[series.years]))
            lost = series.time * (seen[row] * in_rate[series.years]).sum(axis=1)
            found[-1][np.arange(lost.size), rates[series.years]] -= lost
        return found


def _stacked(by_year: Iterable[Floats]) -> Floats:
    return dense(np.stack([*by_year], axis=1))
