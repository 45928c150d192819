"""The forecast of an age-structured stock, by the equations of the operating model."""

from dataclasses import dataclass, replace

import numpy as np

from mse.biology.equilibrium import spawning_potential
from mse.biology.fishery import Benchmarks, Fishery
from mse.biology.harvest import fish_at, fish_for
from mse.biology.mean_f import apical_for, mean_f
from mse.biology.population import BEVERTON_HOLT, Population, State, YearRecord
from mse.biology.recruitment import expected_recruits, pair_with_recruits
from mse.biology.reference_points import reference_f
from mse.biology.renewal import next_year
from mse.biology.reproduction import potential, unfished_potential
from mse.estimation.estimates.outlook import Latest, Outlooks, Twin, Yardstick, twin_rows
from mse.numerics.arrays import Floats, Integers, dense, ratio, shares, take

_RECENT_YEARS = 10


def like_recent_years(
    population: Population, lag: int, ssb: Floats, recruits: Floats
) -> Population:
    """The population, with its curve raised or lowered to give as many recruits as of late.

    So the forecast is near their mean while SSB is steady, and falls if SSB does. In case the curve
    is too steep, the last spawners may not yield more recruits a tonne than any in the fit did.
    Both series are by (replicate, year).
    """
    mean = np.maximum(dense(recruits[:, -_RECENT_YEARS:]).mean(axis=1), 1e-100)
    if np.isnan(population.steepness).any() or ssb.shape[1] <= lag:
        level = np.full(mean.size, BEVERTON_HOLT)
        return population._replace(r0=mean, steepness=np.ones(mean.size), curve=level)
    r0 = np.where(np.isnan(population.r0), mean, population.r0)
    parents, young = pair_with_recruits(population, lag, ssb, recruits)
    last = ssb[:, -1:] / population.unfished_per_recruit[:, None]
    spawners = np.hstack([parents[:, -_RECENT_YEARS:], last])
    on_curve = expected_recruits(dense(spawners), r0, population.steepness, population.curve)
    recruited = dense(young[:, -_RECENT_YEARS:]).sum(axis=1)
    recent = ratio(recruited, dense(on_curve[:, :-1]).sum(axis=1), 1.0)
    most = ratio(ratio(young, parents).max(axis=1) * last[:, 0], on_curve[:, -1], np.inf)
    level = np.maximum(np.minimum(recent, most), 1e-100)
    return population._replace(
        r0=level * r0, unfished_per_recruit=population.unfished_per_recruit / level
    )


def forecast(fishery: Fishery, state: State, tacs: Floats) -> State:
    """The state after TACs by (replicate, year) are taken, with average recruitment."""
    for tac in tacs.T:
        quotas, guess = fishery.quotas(state.numbers, tac), 0.1 * fishery.pattern
        year = fish_for(fishery.population, state.numbers, quotas, fishery.max_f, guess)
        state = next_year(fishery.population, state, year, np.ones(len(tac)))
    return state


def unfished_ssb(population: Population, state: State, years: int) -> Floats:
    """The SSB after so many more years of average recruitment, with no fishing."""
    idle = np.zeros((len(state.numbers), population.exposure.shape[2]))
    for _ in range(years):
        year = fish_at(population, state.numbers, idle)
        state = next_year(population, state, year, np.ones(len(idle)))
    return fish_at(population, state.numbers, idle).ssb


@dataclass(frozen=True)
class AgeOutlooks(Outlooks):
    """Numbers at the start of the TAC year, and the SSB and F of the last year of data."""

    fishery: Fishery
    benchmarks: Benchmarks
    numbers: Floats
    ssb: Floats
    f: Floats
    twin: Twin
    reference: Fishery | None = None  # of the reference years; by default the forecast's own
    f_places: slice | None = None  # of the stock's `f_ages`, among its ages
    fleet_f: Floats | None = None  # of the last year of data, where the pattern may not be its own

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

    def mean_f(self, f: Floats) -> Floats:
        if self.f_places is None:
            return super().mean_f(f)
        stocked = replace(self, numbers=self.numbers + 1e-30)  # an age with no fish still has an F
        found = mean_f(self.fishery.population, stocked._year_at(f), self.f_places)
        return np.where(f >= 0, found, np.nan)

    def f_at_mean(self, mean_f: Floats) -> Floats:
        if self.f_places is None:
            return super().f_at_mean(mean_f)
        return apical_for(self.mean_f, dense(mean_f, self.f.shape))

    def status(self, relative_to: Yardstick, f: Floats) -> Floats:
        if relative_to == "RP0":
            population = self.fishery.population
            found = potential(population, self.numbers, self._year_at(f).mortality)
            return ratio(found, unfished_potential(self.yardstick.population), np.nan)
        marks = self.benchmarks
        fixed = {"SSB0": marks.ssb0, "SSBMSY": marks.ssb_msy, "tonnes": np.ones(self.f.size)}
        yardstick = self.twin() if relative_to == "unfished" else fixed[relative_to]
        return ratio(self._year_at(f).ssb, yardstick, np.nan)

    def latest(self) -> Latest:
        marks = self.benchmarks
        return Latest(
            ssb=self.ssb,
            f=self.f,
            ssb_ratio=ratio(self.ssb, marks.ssb_msy, np.nan),
            f_ratio=ratio(self.f, marks.f_msy, np.nan),
            depletion=ratio(self.ssb, marks.ssb0, np.nan),
            spr=self.spr(),
        )

    def spr(self) -> Floats:
        fleet_f = self.yardstick.pattern * self.f[:, None] if self.fleet_f is None else self.fleet_f
        return spawning_potential(self.yardstick.population, fleet_f)

    def most_catch(self) -> Floats:
        population = self.fishery.population
        seasons = population.catch_weight.shape[1]
        starts = np.arange(seasons)[:, None, None] / seasons
        least = population.season_mortality.min(axis=1, keepdims=True)
        per_fish = (population.catch_weight.max(axis=2) * np.exp(-least * starts)).max(axis=1)
        return (self.numbers.sum(axis=2) * per_fish).reshape(len(per_fish), -1).sum(axis=1)

    def fleet_shares(self, tac: Floats) -> Floats:
        return shares(self.fishery.quotas(self.numbers, dense(np.maximum(tac, 1e-6))))

    def take(self, rows: Integers) -> "AgeOutlooks":
        fishery, benchmarks = self.fishery.take(rows), take(self.benchmarks, rows)
        numbers, ssb, f = self.numbers[rows], self.ssb[rows], self.f[rows]
        reference = self.reference and self.reference.take(rows)
        twin, fleet_f = twin_rows(self.twin, rows), self.fleet_f
        more = reference, self.f_places, None if fleet_f is None else fleet_f[rows]
        return AgeOutlooks(fishery, benchmarks, numbers, ssb, f, twin, *more)

    def _year_at(self, f: Floats) -> YearRecord:
        f = dense(np.where(f > 0, f, 0.0), self.f.shape)
        return fish_at(self.fishery.population, self.numbers, self.fishery.fleet_f(self.numbers, f))
