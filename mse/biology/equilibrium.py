"""The stock at equilibrium under a constant F, per recruit and in total."""

from typing import NamedTuple

import numpy as np

from mse.biology.dynamics import Ledger, live_year, new_ledger
from mse.biology.population import Population
from mse.biology.recruitment import equilibrium_recruits
from mse.numerics.arrays import Floats, dense
from mse.numerics.compile import inner, kernel
from mse.numerics.linear import solve


class Cohort(NamedTuple):
    """Room for one recruit's life. On the `row` axis, 0 is the value and 1 its slope in F."""

    ledger: Ledger
    survival: Floats  # (row, sex, age, from, to): one fish's chance of ending the year in each area
    gain: Floats  # (row, sex, age, from, fleet + 1): its yield to each fleet, then its spawning
    numbers: Floats  # (row, sex, age, area)
    totals: Floats  # (row, fleet + 1)
    matrix: Floats  # (area, area)


class PerRecruit(NamedTuple):
    """Yield and spawning biomass per recruit in tonnes, and their slopes in F."""

    catch: float
    catch_slope: float
    ssb: float
    ssb_slope: float


class Equilibrium(NamedTuple):
    """The equilibrium of each replicate."""

    numbers: Floats  # (replicate, sex, area, age), per recruit
    catch_per_recruit: Floats  # (replicate, fleet)
    ssb_per_recruit: Floats
    recruits: Floats

    @property
    def catch(self) -> Floats:
        """Total yield."""
        return self.recruits * self.catch_per_recruit.sum(axis=1)

    @property
    def ssb(self) -> Floats:
        """Total spawning biomass."""
        return self.recruits * self.ssb_per_recruit


def equilibrium(population: Population, fleet_f: Floats) -> Equilibrium:
    """The equilibrium under F by (replicate, fleet)."""
    size, _, fleets, sexes, areas, ages = population.exposure.shape
    numbers = np.empty((size, sexes, areas, ages))
    result = Equilibrium(numbers, np.empty((size, fleets)), np.empty(size), np.empty(size))
    _equilibrium(population, dense(fleet_f, (size, fleets)), result)
    return result


def unfished(population: Population) -> Equilibrium:
    """The equilibrium with no fishing."""
    return equilibrium(population, np.zeros(1))


@kernel
def _equilibrium(population: Population, fleet_f: Floats, result: Equilibrium) -> None:
    cohort = new_cohort(population)
    size, sexes, areas, ages = result.numbers.shape
    for row in range(size):
        ssb = per_recruit(population, row, fleet_f[row], 1.0, cohort).ssb
        spr = ssb / population.unfished_per_recruit[row]
        relative = equilibrium_recruits(spr, population.steepness[row], population.ricker)[0]
        result.ssb_per_recruit[row] = ssb
        result.recruits[row] = population.r0[row] * max(relative, 0.0)
        for fleet in range(fleet_f.shape[1]):
            result.catch_per_recruit[row, fleet] = cohort.totals[0, fleet]
        for sex in range(sexes):
            for area in range(areas):
                for age in range(ages):
                    result.numbers[row, sex, area, age] = cohort.numbers[0, sex, age, area]


@kernel
def new_cohort(population: Population) -> Cohort:
    """Room for `per_recruit`."""
    _, _, fleets, sexes, areas, ages = population.exposure.shape
    return Cohort(
        new_ledger(population, np.int64(1)),  # type: ignore[arg-type]
        np.zeros((2, sexes, ages, areas, areas)),
        np.zeros((2, sexes, ages, areas, fleets + 1)),
        np.zeros((2, sexes, ages, areas)),
        np.zeros((2, fleets + 1)),
        np.zeros((areas, areas)),
    )


@inner
def per_recruit(
    population: Population, replicate: int, pattern: Floats, f: float, cohort: Cohort
) -> PerRecruit:
    """A recruit's lifetime yield and spawning, when each fleet fishes at f x its pattern."""
    _, sexes, ages, areas = cohort.numbers.shape
    fleets, numbers, totals = pattern.size, cohort.numbers, cohort.totals
    for fleet in range(fleets):
        cohort.ledger.f[0, fleet], cohort.ledger.f[1, fleet] = f * pattern[fleet], pattern[fleet]
    for area in range(areas):
        _fate_of_one_fish(population, replicate, area, cohort)

    numbers.fill(0.0)
    totals.fill(0.0)
    for sex in range(sexes):
        for area in range(areas):
            numbers[0, sex, 0, area] = population.recruit_share[replicate, sex, area]
        for age in range(ages):
            if age == ages - 1 and population.plus_group:
                _fill_plus_group(cohort, sex)
            for area in range(areas):
                n, slope = numbers[0, sex, age, area], numbers[1, sex, age, area]
                for k in range(fleets + 1):
                    gain = cohort.gain[0, sex, age, area, k]
                    totals[0, k] += n * gain
                    totals[1, k] += slope * gain + n * cohort.gain[1, sex, age, area, k]
                for to in range(areas if age < ages - 1 else 0):
                    survival = cohort.survival[0, sex, age, area, to]
                    change = cohort.survival[1, sex, age, area, to]
                    numbers[0, sex, age + 1, to] += n * survival
                    numbers[1, sex, age + 1, to] += slope * survival + n * change

    catch = catch_slope = 0.0
    for fleet in range(fleets):
        catch += totals[0, fleet]
        catch_slope += totals[1, fleet]
    return PerRecruit(catch, catch_slope, totals[0, fleets], totals[1, fleets])


@inner
def _fate_of_one_fish(population: Population, replicate: int, area: int, cohort: Cohort) -> None:
    """Live a year with one fish of every sex and age in `area`; the dynamics are linear in them."""
    ledger = cohort.ledger
    _, fleets, sexes, ages = ledger.catch.shape
    ledger.fish[0].fill(0.0)
    for sex in range(sexes):
        ledger.fish[0, sex, area].fill(1.0)
    live_year(population, replicate, ledger)
    for row in range(2):
        for sex in range(sexes):
            for age in range(ages):
                for to in range(ledger.fish.shape[2]):
                    cohort.survival[row, sex, age, area, to] = ledger.fish[row, sex, to, age]
                for fleet in range(fleets):
                    cohort.gain[row, sex, age, area, fleet] = ledger.catch[row, fleet, sex, age]
                cohort.gain[row, sex, age, area, fleets] = ledger.spawners[row, sex, age]


@inner
def _fill_plus_group(cohort: Cohort, sex: int) -> None:
    """Solve n = arrivals + T n, then n' = arrivals' + T' n + T n'."""
    last, areas = cohort.numbers.shape[2] - 1, cohort.numbers.shape[3]
    for row in range(2):
        for to in range(areas):
            for source in range(areas):
                same = 1.0 if source == to else 0.0
                cohort.matrix[to, source] = same - cohort.survival[0, sex, last, source, to]
                if row == 1:
                    change = cohort.survival[1, sex, last, source, to]
                    cohort.numbers[1, sex, last, to] += (
                        cohort.numbers[0, sex, last, source] * change
                    )
        solve(cohort.matrix, cohort.numbers[row, sex, last])
