"""The forecast of an age-structured stock, by the equations of the operating model."""

from dataclasses import dataclass

import numpy as np

from mse.biology.fishery import Benchmarks, Fishery
from mse.biology.harvest import fish_at, fish_for
from mse.biology.population import State, YearRecord
from mse.biology.reference_points import reference_f
from mse.biology.renewal import next_year
from mse.biology.reproduction import potential, unfished_potential
from mse.estimation.estimates.outlook import Latest, Outlooks, Yardstick
from mse.numerics.arrays import Floats, Integers, dense, ratio, shares, take


def forecast(fishery: Fishery, state: State, tacs: Floats) -> State:
    """The state after TACs by (replicate, year) are taken, with average recruitment."""
    for tac in tacs.T:
        quotas, guess = fishery.quotas(state.numbers, tac), 0.1 * fishery.pattern
        year = fish_for(fishery.population, state.numbers, quotas, fishery.max_f, guess)
        state = next_year(fishery.population, state, year, np.ones(len(tac)))
    return state


@dataclass(frozen=True)
class AgeOutlooks(Outlooks):
    """Numbers at the start of the TAC year, and the SSB and F of the last year of data."""

    fishery: Fishery
    benchmarks: Benchmarks
    numbers: Floats
    ssb: Floats
    f: Floats
    reference: Fishery | None = None  # of the reference years; by default the forecast's own

    @property
    def yardstick(self) -> Fishery:
        """The fishery that the reference points are of."""
        return self.fishery if self.reference is None else self.reference

    def reference_f(self, target: str | float) -> Floats:
        if target == "FMSY":
            return np.where(self.benchmarks.msy_at_max_f, np.nan, self.benchmarks.f_msy)
        return reference_f(self.yardstick.population, self.yardstick.pattern, target)

    def catch_at(self, f: Floats) -> Floats:
        return np.where(f >= 0, self._year_at(f).catch.sum(axis=1), np.nan)

    def status(self, relative_to: Yardstick, f: Floats) -> Floats:
        if relative_to == "RP0":
            population = self.fishery.population
            found = potential(population, self.numbers, self._year_at(f).mortality)
            return ratio(found, unfished_potential(self.yardstick.population), np.nan)
        yardstick = {"SSB0": self.benchmarks.ssb0, "SSBMSY": self.benchmarks.ssb_msy}[relative_to]
        return ratio(self._year_at(f).ssb, yardstick, np.nan)

    def latest(self) -> Latest:
        marks = self.benchmarks
        return Latest(
            ssb=self.ssb,
            f=self.f,
            ssb_ratio=ratio(self.ssb, marks.ssb_msy, np.nan),
            f_ratio=ratio(self.f, marks.f_msy, np.nan),
            depletion=ratio(self.ssb, marks.ssb0, np.nan),
        )

    def most_catch(self) -> Floats:
        population = self.fishery.population
        seasons = population.catch_weight.shape[1]
        starts = np.arange(seasons)[:, None, None] / seasons
        least = population.season_mortality.min(axis=1, keepdims=True)
        each = population.catch_weight.max(axis=2) * np.exp(-least * starts)
        return (self.numbers.sum(axis=2) * each.max(axis=1)).reshape(len(each), -1).sum(axis=1)

    def fleet_shares(self, tac: Floats) -> Floats:
        return shares(self.fishery.quotas(self.numbers, dense(np.maximum(tac, 1e-6))))

    def take(self, rows: Integers) -> "AgeOutlooks":
        fishery, benchmarks = self.fishery.take(rows), take(self.benchmarks, rows)
        stocks = self.numbers[rows], self.ssb[rows], self.f[rows]
        return AgeOutlooks(
            fishery, benchmarks, *stocks, self.reference and self.reference.take(rows)
        )

    def _year_at(self, f: Floats) -> YearRecord:
        f = dense(np.where(f > 0, f, 0.0), self.f.shape)
        return fish_at(self.fishery.population, self.numbers, self.fishery.fleet_f(self.numbers, f))
