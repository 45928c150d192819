"""Several fleets under one TAC or one F."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from mse.biology.dynamics import to_unit_f
from mse.biology.equilibrium import equilibrium
from mse.biology.harvest import fish_at, fish_together
from mse.biology.population import Population
from mse.biology.reference_points import reference_f
from mse.numerics.arrays import Floats, Integers, dense, ratio, shares, take


class Benchmarks(NamedTuple):
    """What the state of a stock is measured against, by replicate."""

    f_msy: Floats
    msy: Floats
    ssb_msy: Floats
    ssb0: Floats
    msy_at_max_f: Floats  # 1 where yield has no peak, so that the limit on F stands in for FMSY


class Fishery(NamedTuple):
    """A population, and how fishing is shared among its fleets.

    With no allocation the fleets' F keeps to `pattern`. With one, their catches keep to its shares,
    and `pattern` is the one that gives those shares at MSY.
    """

    population: Population
    pattern: Floats  # (replicate, fleet): F by fleet at an apical F of one
    allocation: Floats | None  # (replicate, fleet)
    max_f: float

    @classmethod
    def of(
        cls, population: Population, fleet_f: Floats, allocation: Floats | None, max_f: float
    ) -> "Fishery":
        """From the fleets' recent F, and their shares of the TAC if those are set."""
        if allocation is None:
            return cls(population, to_unit_f(population, dense(fleet_f)), None, max_f)
        allocation = dense(allocation, fleet_f.shape)

        def at_msy(pattern: Floats) -> Floats:
            f = np.nan_to_num(reference_f(population, pattern, "FMSY"), nan=max_f)
            return equilibrium(population, pattern * f[:, None]).catch_per_recruit

        return cls(
            population, _match(population, allocation, allocation, at_msy), allocation, max_f
        )

    def take(self, rows: Integers) -> "Fishery":
        """Some of the replicates."""
        return take(self, rows)._replace(population=take(self.population, rows))

    def benchmarks(self) -> Benchmarks:
        """The MSY reference points."""
        found = reference_f(self.population, self.pattern, "FMSY")
        f = np.nan_to_num(found, nan=self.max_f)
        at_msy = equilibrium(self.population, self.pattern * f[:, None])
        return Benchmarks(f, at_msy.catch, at_msy.ssb, self.population.ssb0, 1.0 * np.isnan(found))

    def quotas(self, numbers: Floats, tac: Floats) -> Floats:
        """The TAC by (replicate, fleet)."""
        if self.pattern.shape[1] == 1:
            return tac[:, None]
        if self.allocation is not None:
            return tac[:, None] * self.allocation
        caught = fish_together(self.population, numbers, tac, self.max_f, self.pattern).catch
        empty = caught.sum(axis=1, keepdims=True) <= 0
        return tac[:, None] * shares(np.where(empty, self.pattern, caught))

    def fleet_f(self, numbers: Floats, f: Floats) -> Floats:
        """F by (replicate, fleet) at an apical F, with this year's catch shared as it should be."""
        pattern = self.pattern
        if self.allocation is not None:

            def this_year(trial: Floats) -> Floats:
                return fish_at(self.population, numbers, trial * f[:, None]).catch

            pattern = _match(self.population, pattern, self.allocation, this_year)
        return pattern * f[:, None]


def _match(
    population: Population, start: Floats, allocation: Floats, catch: Callable[[Floats], Floats]
) -> Floats:
    """The pattern under which `catch` is shared as allocated. Each replicate stops by itself."""
    pattern = to_unit_f(population, start)
    for step in range(200):
        change = ratio(allocation, shares(catch(pattern)), otherwise=1.0)
        unsettled = np.abs(change - 1).max(axis=1, keepdims=True) > 1e-9
        if not unsettled.any():
            break
        damped = change if step < 30 else np.sqrt(change)
        pattern = np.where(unsettled, to_unit_f(population, pattern * damped), pattern)
    return pattern
