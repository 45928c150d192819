"""Fishing for quotas that are charged with what the farms declare."""

from collections.abc import Callable, Sequence

import numpy as np

from mse.biology.harvest import Quotas
from mse.biology.mixture import Fished, Mixture
from mse.numerics.arrays import Floats, ratio
from mse.observation.true_stock import Declared
from mse.operating.farms.fleets import Farms, Plan

_TOLERANCE = 1e-9  # a share of the catch
_MOST_STEPS = 50  # a few suffice, since the sample's error hardly depends on the catch


def fish_declaring(
    year: int,
    mixture: Mixture,
    solve: Callable[[Quotas], Fished],
    quotas: Quotas,
    farms: Sequence[Farms],
    plans: Sequence[Plan],
) -> tuple[Fished, list[Declared]]:
    """A year in which each fleet fishes until its declared catch fills a quota.

    The samples come from the catch that the expected excess would bring. Their error then changes
    how many fish the quota allows. `farms` and `plans` are by stock.
    """
    if not any(plans):
        fished = solve(quotas)
        return fished, [Declared(record, {}) for record in fished.records]

    def allowed(true: Sequence[Floats], told: Sequence[Floats]) -> Floats:
        sums = (mixture.by_quota(catches, quotas.counted) for catches in (true, told))
        return quotas.tonnes * ratio(next(sums), next(sums), 1.0)

    ones = [np.ones(stock.unit_f.shape) for stock in mixture.stocks]
    expected = [*map(_expected, ones, plans)]
    fished = solve(quotas._replace(tonnes=(sought := allowed(expected, ones))))
    if quotas.counted.sum(axis=1).max() > 1:  # each stock's excess counts as its catch does
        true = [record.catch for record in fished.records]
        sought = allowed(true, [*map(np.divide, true, expected)])
        fished = solve(quotas._replace(tonnes=sought))
    by_stock = list(zip(farms, plans, strict=True))
    samples = [
        farm.samples(year, record, plan)
        for (farm, plan), record in zip(by_stock, fished.records, strict=True)
    ]
    for _ in range(_MOST_STEPS):
        declared = [
            farm.declared(year, record, sample, plan)
            for (farm, plan), record, sample in zip(by_stock, fished.records, samples, strict=True)
        ]
        if not any(samples):
            break
        true = [record.catch for record in fished.records]
        wanted = allowed(true, [told.record.catch for told in declared])
        is_off = np.abs(wanted - sought) > _TOLERANCE * np.abs(sought)
        if not (unsettled := is_off.any(axis=(1, 2), keepdims=True)).any():
            break
        sought = np.where(unsettled, wanted, sought)
        fished = solve(quotas._replace(tonnes=sought))
    return fished, declared


def _expected(ones: Floats, plan: Plan) -> Floats:
    """The true catch over the declared, by (replicate, fleet)."""
    times = ones.copy()
    for place, weighing in plan.items():
        times[:, place] += weighing.net_excess
    return times
