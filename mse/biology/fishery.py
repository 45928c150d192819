"""Several fleets under one TAC or one F."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from mse.biology.dynamics import to_unit_f
from mse.biology.equilibrium import equilibrium
from mse.biology.harvest import fish_at, fish_in_teams, fish_together
from mse.biology.long_term import RecruitVariation, long_term_f, long_term_recruits
from mse.biology.population import Population
from mse.biology.reference_points import reference_f
from mse.numerics.arrays import Booleans, Floats, Integers, dense, ratio, shares, take

_NOTABLY_LOWER = 0.99  # of the steady FMSY


class Benchmarks(NamedTuple):
    """What the state of a stock is measured against, by replicate."""

    f_msy: Floats
    msy: Floats
    ssb_msy: Floats
    ssb0: Floats
    msy_at_max_f: Floats  # 1 where yield has no peak, so that the limit on F stands in for FMSY


class Split(NamedTuple):
    """Fixed shares of the catch. The fleets of a team have one share, and keep their relative F."""

    shares: tuple[float, ...]  # by fleet: that of its team
    teams: tuple[int, ...] | None = None  # by fleet, from 0; by default each is a team of one

    def arrays(self, size: int) -> tuple[Floats, Integers | None]:
        """The `allocation` and the `teams` of a `Fishery` of this many replicates."""
        teams = None if self.teams is None else np.tile(self.teams, (size, 1))
        return np.tile(self.shares, (size, 1)), teams


class Fishery(NamedTuple):
    """A population, and how fishing is shared among its fleets.

    With no allocation the fleets' F keeps to `pattern`. With one, their catches keep to its shares,
    and `pattern` is the one that gives those shares at MSY.
    """

    population: Population
    pattern: Floats  # (replicate, fleet): F by fleet at an apical F of one
    allocation: Floats | None  # (replicate, fleet), as `Split.shares`
    max_f: float
    teams: Integers | None = None  # (replicate, fleet), as `Split.teams`
    variation: RecruitVariation | None = None  # if MSY is a long-term mean, and not an equilibrium

    @classmethod
    def of(
        cls,
        population: Population,
        fleet_f: Floats,
        allocation: Floats | None,
        max_f: float,
        teams: Integers | None = None,
        variation: RecruitVariation | None = None,
    ) -> "Fishery":
        """From the fleets' recent F, and their shares of the TAC if those are set."""
        if allocation is None:
            pattern = to_unit_f(population, dense(fleet_f))
            return cls(population, pattern, None, max_f, None, variation)
        allocation = dense(allocation, fleet_f.shape)
        start = allocation * _within(fleet_f, teams)
        unmatched = cls(population, start, allocation, max_f, teams, variation)

        def at_msy(pattern: Floats) -> Floats:
            f = np.nan_to_num(unmatched._replace(pattern=pattern).f_msy(), nan=max_f)
            return equilibrium(population, pattern * f[:, None]).catch_per_recruit

        return unmatched._replace(pattern=unmatched._match(at_msy))

    def take(self, rows: Integers) -> "Fishery":
        """Some of the replicates."""
        variation = self.variation and take(self.variation, rows)
        population = take(self.population, rows)
        return take(self, rows)._replace(population=population, variation=variation)

    def f_msy(self) -> Floats:
        """The apical F of the highest yield in the long term; NaN where yield has no peak."""
        steady = reference_f(self.population, self.pattern, "FMSY")
        if self.variation is None:
            return steady
        return long_term_f(self.population, self.pattern, self.variation, steady)

    def f_msy_remark(self) -> str | None:
        """What to say of the first replicate, if varying recruitment lowers its FMSY."""
        if self.variation is None:
            return None
        found, steady = self.f_msy()[0], reference_f(self.population, self.pattern, "FMSY")[0]
        if not found < _NOTABLY_LOWER * steady:
            return None
        return (
            f"FMSY is {found:.3g}, the F of the highest long-term yield when recruitment varies"
            f" with a sigma of {self.variation.sigma[0]:.2g}. With steady recruitment it would be"
            f" {steady:.3g}, at which poor years take the stock below the hockey stick's breakpoint"
        )

    def benchmarks(self) -> Benchmarks:
        """The MSY reference points."""
        found = self.f_msy()
        f = np.where(np.isnan(found), self.max_f, found)
        at_msy = equilibrium(self.population, self.pattern * f[:, None])
        if self.variation is not None:
            share = long_term_recruits(self.population, self.pattern, self.variation, f)
            at_msy = at_msy._replace(recruits=at_msy.recruits * share)
        return Benchmarks(f, at_msy.catch, at_msy.ssb, self.population.ssb0, 1.0 * np.isnan(found))

    def quotas(self, numbers: Floats, tac: Floats) -> Floats:
        """The TAC by (replicate, fleet)."""
        if self.pattern.shape[1] == 1:
            return tac[:, None]
        if self.allocation is not None and self.teams is not None:
            members = self.teams[:, None] == np.arange(self.teams.max() + 1)[:, None]
            tacs = tac[:, None] * (self.allocation[:, None] * members).max(axis=2)
            return self.team_quotas(numbers, tacs, members, self.pattern)
        if self.allocation is not None:
            return tac[:, None] * self.allocation
        caught = fish_together(self.population, numbers, tac, self.max_f, self.pattern).catch
        empty = caught.sum(axis=1, keepdims=True) <= 0
        return tac[:, None] * shares(np.where(empty, self.pattern, caught))

    def team_quotas(
        self, numbers: Floats, tacs: Floats, members: Booleans, relative_f: Floats
    ) -> Floats:
        """TACs by (replicate, team), each shared among `members` that keep their relative F."""
        patterns = relative_f[:, None] * members
        patterns = np.where(patterns.any(axis=2, keepdims=True), patterns, members)
        if members.sum(axis=-1).max() > 1:
            units = [to_unit_f(self.population, dense(f)) for f in patterns.swapaxes(0, 1)]
            year = fish_in_teams(self.population, numbers, tacs, self.max_f, np.stack(units, 1))
            caught = year.catch[:, None] * members
            patterns = np.where(caught.any(axis=2, keepdims=True), caught, patterns)
        return (tacs[..., None] * shares(patterns)).sum(axis=1)

    def fleet_f(self, numbers: Floats, f: Floats) -> Floats:
        """F by (replicate, fleet) at an apical F, with this year's catch shared as it should be."""

        def this_year(trial: Floats) -> Floats:
            return fish_at(self.population, numbers, trial * f[:, None]).catch

        return (self.pattern if self.allocation is None else self._match(this_year)) * f[:, None]

    def _match(self, catch: Callable[[Floats], Floats]) -> Floats:
        """The pattern that shares `catch` as allocated. Each replicate stops by itself."""
        assert self.allocation is not None
        population = self.population
        pattern = to_unit_f(population, self.pattern)
        for step in range(200):
            taken = _by_team(shares(catch(pattern)), self.teams)
            change = ratio(self.allocation, taken, otherwise=1.0)
            unsettled = np.abs(change - 1).max(axis=1, keepdims=True) > 1e-9
            if not unsettled.any():
                break
            damped = change if step < 30 else np.sqrt(change)
            pattern = np.where(unsettled, to_unit_f(population, pattern * damped), pattern)
        return pattern


def _by_team(values: Floats, teams: Integers | None) -> Floats:
    """For each (replicate, fleet), the total of its team."""
    if teams is None:
        return values
    return (values[:, None] * (teams[:, None] == teams[..., None])).sum(axis=2)


def _within(fleet_f: Floats, teams: Integers | None) -> Floats:
    """Each fleet's share of its team's F. It is even in a team that has none."""
    fleet_f = np.where(_by_team(fleet_f, teams) > 0, fleet_f, 1.0)
    return fleet_f / _by_team(fleet_f, teams)
