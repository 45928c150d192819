"""Several TACs from one procedure, each for a group of fleets."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from mse.biology.fishery import Split
from mse.estimation.case import Cases
from mse.estimation.estimates.outlook import Outlooks
from mse.management.rule import Rule, as_first_seen
from mse.management.tacs import Tac
from mse.numerics.arrays import Booleans, Floats, dense, ratio, read_only, shares
from mse.settings.procedure import ProcedureSettings, TacGroup


@dataclass(frozen=True)
class Group:
    """The fleets under one TAC. It has the procedure's banking and limits on change by default."""

    name: str
    members: Booleans  # by fleet
    settings: TacGroup
    rule: Rule | None
    usual_share: float | None = None  # of the base case's last catch, if any TAC has areas

    def cases(self, cases: Cases) -> Cases:
        """As if its fleets and its TAC were the only ones. Its rule has a memory of its own."""
        caught = read_only(cases.data.fleet_catch * self.members)
        key, memories = f"mse.tacs.{self.name}", cases.memory
        if self.rule is not None:
            memories = [memory.setdefault(key, {}) for memory in memories]
        data, last_tac = replace(cases.data, fleet_catch=caught), cases.last_tacs[self.name]
        return replace(cases, data=data, last_tac=last_tac, memory=memories, truth=None)


def groups_of(
    settings: ProcedureSettings,
    fleets: Sequence[str],
    rules: Mapping[str, Rule],
    tacs: Sequence[Tac],
    usual_shares: Mapping[str, float],
) -> tuple[Group, ...]:
    """One that is not among the `tacs` stands for the catch that they leave out."""
    groups, by_name = [], {tac.name: tac.fleets for tac in tacs}
    rest = [fleet for fleet in fleets if not any(fleet in tac.fleets for tac in tacs)]
    for name, tac in settings.tacs.items():
        members = np.isin(fleets, by_name.get(name, fleets if usual_shares else rest))
        unstated = {"max_change", "min_change", "banking"} - tac.model_fields_set
        limits = tac.model_copy(update={key: getattr(settings, key) for key in unstated})
        groups.append(Group(name, members, limits, rules.get(name), usual_shares.get(name)))
    return tuple(groups)


def are_by_area(groups: Sequence[Group]) -> bool:
    """If so, the fleets' catches do not show how the TACs share the whole."""
    return any(group.usual_share is not None for group in groups)


def split_of(groups: Sequence[Group], allocation: Sequence[float] | None) -> Split | None:
    """How the catch is meant to be shared: by the TACs' shares, and within them as allocated.

    TACs with rules of their own stand together, for whatever the shares leave.
    """
    by_fleet = None if allocation is None else shares(dense(allocation))
    sharing = [group for group in groups if group.settings.share is not None]
    if not sharing or len(groups) == 1 or are_by_area(groups):
        return None if by_fleet is None else Split(tuple(by_fleet.tolist()))
    members = [group.members for group in sharing]
    parts = [group.settings.share or 0.0 for group in sharing]
    if len(sharing) < len(groups):
        members.append(~np.any(members, axis=0))
        parts.append(max(1 - sum(parts), 0.0))
    parts = shares(dense(parts)).tolist()
    teams = np.argmax(members, axis=0)
    if by_fleet is None and len(members) < teams.size:
        return Split(tuple(parts[team] for team in teams), tuple(teams.tolist()))
    within = dense(members) * (1.0 if by_fleet is None else by_fleet)
    within = np.where(within.any(axis=1, keepdims=True), within, members)
    return Split(tuple((dense(parts)[:, None] * shares(within)).sum(axis=0).tolist()))


def _stated_shares(groups: Sequence[Group]) -> Floats:
    """By group. If every one has a share, they add to exactly one, as an allocation does."""
    stated = [group.settings.share for group in groups]
    found = dense([share or 0.0 for share in stated])
    return found if None in stated else shares(found)


def first_tacs(groups: Sequence[Group], cases: Cases) -> dict[str, Floats]:
    """Before the first advice, a group has its `initial_tac`, or its share of the last TAC.

    That share is as stated, or else the allocation's, or else that of the last catch.
    """
    caught = cases.data.fleet_catch[:, -1] if cases.allocation is None else cases.allocation
    split = dense(shares(dense(caught) + 1e-300), (len(cases), len(cases.data.fleets)))
    parts = summed(split, groups)
    if are_by_area(groups):
        parts[:] = [group.usual_share for group in groups]
    if all(group.settings.share is not None for group in groups):
        parts[:] = _stated_shares(groups)
    tacs = {}
    for group, part in zip(groups, parts.T, strict=True):
        stated = group.settings.initial_tac
        tacs[group.name] = cases.last_tac * part if stated is None else np.full(len(cases), stated)
    return tacs


def first_shares(groups: Sequence[Group], cases: Cases) -> Floats:
    """By (replicate, group): the shares of the TACs that the first advice replaced."""
    tacs = np.stack([cases.last_tacs[group.name] for group in groups], axis=1)
    return as_first_seen(cases, "mse.first_shares", shares(tacs + 1e-300))


def group_shares(
    groups: Sequence[Group], cases: Cases, stocks: Outlooks | None, total: Floats
) -> Floats | None:
    """By (replicate, group): as stated, allocated or forecast. None if nothing says."""
    if len(groups) == 1:
        return np.ones((len(cases), 1))
    if any(group.settings.share is not None for group in groups):
        return dense(_stated_shares(groups), (len(cases), len(groups)))
    if are_by_area(groups):
        return None
    if cases.allocation is not None:
        return summed(dense(cases.allocation, (len(cases), cases.allocation.size)), groups)
    forecast = None if stocks is None else stocks.fleet_shares(np.nan_to_num(total).clip(0, 1e30))
    return None if forecast is None else summed(forecast, groups)


class Advice(NamedTuple):
    """What a rule gave, by replicate. The others are None unless it gave them."""

    total: Floats
    by_fleet: Floats | None = None
    by_group: Floats | None = None
    sets_split: bool = False  # if the catch is shared other than as reference points assume

    @classmethod
    def of(cls, given: Any, cases: Cases, groups: Sequence[Group]) -> "Advice":
        """From tonnes, or from tonnes under the name of each fleet or of each TAC."""
        if not isinstance(given, Mapping):
            return cls(dense(given, (len(cases),)))
        fleets, names = cases.data.fleets, [group.name for group in groups]
        keys = names if groups and given.keys() == set(names) else fleets
        if given.keys() != set(keys) or (keys is fleets and are_by_area(groups)):
            wanted = list(names or fleets)
            raise ValueError(f"the rule gave TACs for {sorted(given)}, and not for {wanted}")
        parts = np.stack([dense(given[key], (len(cases),)) for key in keys], axis=1)
        total = np.where((parts < 0).any(axis=1), -1.0, parts.sum(axis=1))
        if keys is names:
            return cls(total, None, parts, True)
        return cls(total, parts, summed(parts, groups) if groups else None, True)


def summed(by_fleet: Floats, groups: Sequence[Group]) -> Floats:
    """By (replicate, group)."""
    return np.stack([(by_fleet * group.members).sum(axis=1) for group in groups], axis=1)


def fleet_quotas(usual: Floats, advised: Floats, tacs: Floats, groups: Sequence[Group]) -> Floats:
    """Each TAC by (replicate, group) is shared as `advised`; where that is NaN, as `usual`."""
    quotas = np.zeros(usual.shape)
    every = [group.members for group in groups] or [np.ones(usual.shape[1], dtype=bool)]
    for tac, members in zip(tacs.T, every, strict=True):
        weights = np.broadcast_to(1.0 * members, usual.shape)
        for better in (usual * members, np.nan_to_num(advised) * members):
            weights = np.where(better.any(axis=1, keepdims=True), better, weights)
        quotas += tac[:, None] * ratio(weights, weights.sum(axis=1, keepdims=True))
    return quotas
