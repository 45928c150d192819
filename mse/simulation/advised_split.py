"""Reference points for TACs that a rule or a limit shares in a way of its own."""

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from mse.biology.fishery import Benchmarks, Fishery
from mse.management.groups import Group, summed
from mse.management.procedure import Decision
from mse.numerics.arrays import Booleans, Floats, Integers, dense, shares

Yardstick = tuple[Fishery, Benchmarks]
_SAME_SHARE = 1e-9  # a change in a share that is only rounding
_SAME_PATTERN = 1e-6  # the same, for a fleet's share of the F


@dataclass(frozen=True)
class AdvisedSplit:
    """The shares of the last TACs that set any, as a `Fishery` has them.

    With no teams, the allocation is of F and not of catch.
    """

    is_set: Booleans  # by replicate
    allocation: Floats
    teams: Integers | None
    _yardsticks: dict[int, Yardstick] = field(default_factory=dict)

    @classmethod
    def after(
        cls,
        before: "AdvisedSplit | None",
        decision: Decision,
        quotas: Floats,
        groups: Sequence[Group],
        is_allocated: bool,
    ) -> "AdvisedSplit | None":
        """A failure or a closure leaves a replicate's shares as they were.

        TACs that are shared as was meant return it to the usual reference points.
        """
        is_advised = (decision.advice > 0) & (decision.tac > 0)
        changes = decision.sets_split & (decision.tac > 0)
        if len(groups) > 1:
            moved = np.abs(shares(decision.tacs) - shares(decision.group_advice))
            changes |= is_advised & (moved > _SAME_SHARE).any(axis=1)
        is_set = changes if before is None else changes | (before.is_set & ~is_advised)
        if not is_set.any():
            return None
        allocation = shares(quotas)
        teams = np.tile(np.arange(quotas.shape[1]), (len(quotas), 1))
        if groups and not is_allocated:
            together = np.isnan(decision.fleet_advice).all(axis=1)
            places = np.argmax([group.members for group in groups], axis=0)
            allocation[together] = summed(allocation, groups)[together][:, places]
            teams[together] = places
        if before is None:
            return cls(is_set, allocation, teams)
        assert before.teams is not None
        differs = (np.abs(allocation - before.allocation) > _SAME_SHARE) | (teams != before.teams)
        changes &= differs.any(axis=1) | ~before.is_set
        if not changes.any() and (is_set == before.is_set).all():
            return before
        allocation[~changes], teams[~changes] = before.allocation[~changes], before.teams[~changes]
        return cls(is_set, allocation, teams)

    @classmethod
    def first_of(cls, before: "AdvisedSplit | None", catch: Floats) -> "AdvisedSplit | None":
        """With the shares of a catch by (replicate, fleet), where none were set before."""
        is_new = np.asarray(catch.any(axis=1)) & (True if before is None else ~before.is_set)
        if not is_new.any():
            return before
        teams = np.tile(np.arange(catch.shape[1]), (len(catch), 1))
        if before is None:
            return cls(is_new, shares(catch), teams)
        allocation = np.where(is_new[:, None], shares(catch), before.allocation)
        return cls(before.is_set | is_new, allocation, teams)

    @classmethod
    def as_fished(
        cls, before: "AdvisedSplit | None", fleet_f: Floats, recent_f: Floats
    ) -> "AdvisedSplit | None":
        """With a year's relative F. A replicate that was not fished keeps what it had."""
        last, found = shares(recent_f) if before is None else before.allocation, shares(fleet_f)
        is_new = np.asarray(fleet_f.any(axis=1) & (abs(found - last) > _SAME_PATTERN).any(axis=1))
        if not is_new.any():
            return before
        is_set = is_new if before is None else is_new | before.is_set
        return cls(is_set, np.where(is_new[:, None], found, last), None)

    def yardstick(self, meant: Yardstick, recent_f: Floats) -> Yardstick:
        """That yardstick, with its pattern and reference points changed where shares are set."""
        if id(meant) not in self._yardsticks:
            (fishery, marks), rows = meant, np.flatnonzero(self.is_set)
            some = fishery.take(rows)
            fleet_f, allocation, teams = self.allocation[rows], None, None
            if self.teams is not None:
                fleet_f, allocation, teams = recent_f[rows], fleet_f, self.teams[rows]
            some = Fishery.of(
                some.population, fleet_f, allocation, some.max_f, teams, some.variation
            )
            pattern, *values = map(dense, (fishery.pattern, *marks))
            pattern[rows] = some.pattern
            for value, changed in zip(values, some.benchmarks(), strict=True):
                value[rows] = changed
            self._yardsticks[id(meant)] = fishery._replace(pattern=pattern), Benchmarks(*values)
        return self._yardsticks[id(meant)]
