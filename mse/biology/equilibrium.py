"""The stock at equilibrium under a constant F, per recruit and in total."""

from typing import NamedTuple

import numpy as np

from mse.biology.dynamics import Ledger, live_year, new_ledger
from mse.biology.population import Population
from mse.biology.recruitment import equilibrium_recruits
from mse.numerics.arrays import Floats, dense
from mse.numerics.compile import inner, kernel
from mse.numerics.lanes import across, spans, zeros
from mse.numerics.linear import solve
from mse.numerics.vectors import copy


class Cohort(NamedTuple):
    """Room for one recruit's life. On the `row` axis, 0 is the value and 1 its slope in F."""

    ledger: Ledger
    survival: Floats  # (row, group, from, to, age): a fish's chance of ending the year there
    gain: Floats  # (row, group, from, fleet + 1, age): its yield to each fleet, then its spawning
    numbers: Floats  # (row, group, area, age)
    totals: Floats  # (row, fleet + 1)
    matrix: Floats  # (area, area)
    plus_group: Floats  # (area)


class PerRecruit(NamedTuple):
    """Yield and spawning biomass per recruit in tonnes, and their slopes in F."""

    catch: float
    catch_slope: float
    ssb: float
    ssb_slope: float


class Equilibrium(NamedTuple):
    """The equilibrium of each replicate."""

    numbers: Floats  # (replicate, group, area, age), per recruit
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
    size, _, fleets, groups, areas, ages = population.exposure.shape
    numbers = np.empty((size, groups, areas, ages))
    result = Equilibrium(numbers, np.empty((size, fleets)), np.empty(size), np.empty(size))
    _equilibrium(population, dense(fleet_f, (size, fleets)), result)
    return result


def unfished(population: Population) -> Equilibrium:
    """The equilibrium with no fishing."""
    return equilibrium(population, np.zeros(1))


def spawning_potential(population: Population, fleet_f: Floats) -> Floats:
    """SSB per recruit under F by (replicate, fleet), over that with no fishing."""
    return equilibrium(population, fleet_f).ssb_per_recruit / unfished(population).ssb_per_recruit


@kernel
def _equilibrium(population: Population, fleet_f: Floats, result: Equilibrium) -> None:
    """Fill `result`: R = R0 x equilibrium_recruits(SSB per recruit / its unfished value)."""
    cohort = new_cohort(population)
    size, groups, areas, _ = result.numbers.shape
    for row in range(size):
        ssb = per_recruit(population, row, fleet_f[row], 1.0, cohort).ssb
        spr = ssb / population.unfished_per_recruit[row]
        relative = equilibrium_recruits(spr, population.steepness[row], population.curve[row])[0]
        result.ssb_per_recruit[row] = ssb
        result.recruits[row] = population.r0[row] * max(relative, 0.0)
        copy(cohort.totals[0, :-1], result.catch_per_recruit[row])
        for group in range(groups):
            for area in range(areas):
                copy(cohort.numbers[0, group, area], result.numbers[row, group, area])


@kernel
def new_cohort(population: Population) -> Cohort:
    """Room for `per_recruit`."""
    _, _, fleets, groups, areas, ages = population.exposure.shape
    return Cohort(
        new_ledger(population, np.int64(1)),  # type: ignore[arg-type]
        np.zeros((2, groups, areas, areas, ages)),
        np.zeros((2, groups, areas, fleets + 1, ages)),
        np.zeros((2, groups, areas, ages)),
        np.zeros((2, fleets + 1)),
        np.zeros((areas, areas)),
        np.zeros(areas),
    )


@inner
def per_recruit(
    population: Population, replicate: int, pattern: Floats, f: float, cohort: Cohort
) -> PerRecruit:
    """A recruit's lifetime yield and spawning, when each fleet fishes at f x its pattern.

    Each is the sum, over groups, areas and ages, of the survivors per recruit x what one fish
    yields or spawns in a year.
    """
    _, groups, areas, count = cohort.numbers.shape
    fleets, numbers, totals, gain = pattern.size, cohort.numbers, cohort.totals, cohort.gain
    for fleet in range(fleets):
        cohort.ledger.f[0, fleet], cohort.ledger.f[1, fleet] = f * pattern[fleet], pattern[fleet]
    for area in range(areas):
        _fate_of_one_fish(population, replicate, area, cohort)
    for group in range(groups):
        _follow_recruits(population.recruit_share[replicate, group], cohort, group)
        if population.plus_group:
            _fill_plus_group(cohort, group)

    for k in range(fleets + 1):
        value = slope = zeros()
        for group in range(groups):
            for area in range(areas):
                for at in spans(0, count):
                    n, each = numbers[0, group, area, at], gain[0, group, area, k, at]
                    value += n * each
                    slope += numbers[1, group, area, at] * each + n * gain[1, group, area, k, at]
        totals[0, k], totals[1, k] = across(value), across(slope)
    catch = catch_slope = 0.0
    for fleet in range(fleets):
        catch += totals[0, fleet]
        catch_slope += totals[1, fleet]
    return PerRecruit(catch, catch_slope, totals[0, fleets], totals[1, fleets])


@inner
def _fate_of_one_fish(population: Population, replicate: int, area: int, cohort: Cohort) -> None:
    """Live a year with one fish of each group and age in `area`, since the dynamics are linear."""
    ledger = cohort.ledger
    fleets, (_, groups, areas, count) = ledger.f.shape[1], ledger.fish.shape
    for group in range(groups):
        for other in range(areas):
            for ages in spans(0, count):
                ledger.fish[0, group, other, ages] = 1.0 if other == area else 0.0
    live_year(population, replicate, ledger)
    for row in range(2):
        for group in range(groups):
            for to in range(areas):
                copy(ledger.fish[row, group, to], cohort.survival[row, group, area, to])
            for fleet in range(fleets):
                copy(ledger.catch[row, fleet, group], cohort.gain[row, group, area, fleet])
            copy(ledger.spawners[row, group], cohort.gain[row, group, area, fleets])


@inner
def _follow_recruits(recruits: Floats, cohort: Cohort, group: int) -> None:
    """n(to, age + 1) = the sum over areas of n(from, age) x survival(from, to, age)."""
    n, slopes = cohort.numbers[0, group], cohort.numbers[1, group]
    survival, change = cohort.survival[0, group], cohort.survival[1, group]
    areas, ages = n.shape
    for area in range(areas):
        n[area, 0], slopes[area, 0] = recruits[area], 0.0
    for age in range(ages - 1):
        for to in range(areas):
            value = slope = 0.0
            for area in range(areas):
                value += n[area, age] * survival[area, to, age]
                slope += slopes[area, age] * survival[area, to, age]
                slope += n[area, age] * change[area, to, age]
            n[to, age + 1], slopes[to, age + 1] = value, slope


@inner
def _fill_plus_group(cohort: Cohort, group: int) -> None:
    """Solve n = arrivals + T n, then n' = arrivals' + T' n + T n'."""
    numbers, survival, found = cohort.numbers, cohort.survival, cohort.plus_group
    for row in range(2):
        for to in range(found.size):
            found[to] = numbers[row, group, to, -1]
            for source in range(found.size):
                same = 1.0 if source == to else 0.0
                cohort.matrix[to, source] = same - survival[0, group, source, to, -1]
                if row == 1:
                    found[to] += numbers[0, group, source, -1] * survival[1, group, source, to, -1]
        solve(cohort.matrix, found)
        for to in range(found.size):
            numbers[row, group, to, -1] = found[to]
