"""A curve for one sex, with bootstrap intervals from resamples that all the curves share."""

import warnings
from collections.abc import Callable
from types import SimpleNamespace
from typing import NamedTuple

import numpy as np
from scipy import stats

from mse.analysis.biology.mortality import natural_mortality
from mse.analysis.biology.trait_fits import CannotFit, TraitCurve
from mse.errors import InputError
from mse.numerics.arrays import Floats, Integers
from mse.tables.fish import Fish

SEXES = ("female", "male", "both")
_MOST_GROUPS = 200  # more rows than this are jackknifed in groups
Statistic = Callable[[Integers], Floats]
"""Estimates from some rows of the data; NaN if they cannot be had."""


class Intervals(NamedTuple):
    """Standard errors and 95% intervals by parameter, and the draws behind them."""

    se: Floats
    lower: Floats
    upper: Floats
    draws: Floats  # (resample, parameter), with NaN where the fit failed


def resamples(strata: Floats, count: int, rng: np.random.Generator) -> Integers:
    """Rows by (resample, row), drawn with replacement within each stratum."""
    rows = np.empty((count, strata.size), dtype=np.int64)
    for stratum in np.unique(strata):
        members = np.flatnonzero(strata == stratum)
        rows[:, members] = rng.choice(members, (count, members.size))
    return rows


def bca(statistic: Statistic, estimate: Floats, used: Integers, samples: Integers) -> Intervals:
    """Bias-corrected and accelerated intervals for a statistic of the rows `used`."""
    draws = np.array([statistic(rows) for rows in samples]).reshape(len(samples), estimate.size)
    good, unknown = draws[np.isfinite(draws).all(axis=1)], np.full(estimate.size, np.nan)
    if len(good) < max(0.5 * len(draws), 20):
        return Intervals(unknown, unknown, unknown, draws)
    groups = min(used.size, _MOST_GROUPS)
    group = np.random.default_rng(0).permutation(used.size) % groups

    def of_groups(kept: Integers) -> Floats:
        values = estimate if kept.size == groups else statistic(used[np.isin(group, kept)])
        return np.where(np.isfinite(values), values, estimate)

    with warnings.catch_warnings(), np.errstate(all="ignore"):
        warnings.simplefilter("ignore")
        found = stats.bootstrap(
            (np.arange(groups),),
            of_groups,
            n_resamples=0,
            vectorized=False,
            method="BCa",
            bootstrap_result=SimpleNamespace(bootstrap_distribution=good.T),
        )
    lower, upper = found.confidence_interval
    return Intervals(good.std(axis=0, ddof=1), lower, upper, draws)


class FittedTrait:
    """One curve for one sex. A von Bertalanffy curve also carries the estimates of M."""

    def __init__(
        self, curve: TraitCurve, sex: str, fish: Fish, samples: Integers, temperature: float | None
    ) -> None:
        """Fit and bootstrap it, or raise `CannotFit`."""
        x, y = curve.measurements(fish)
        usable = fish.of_sex(sex) & ~np.isnan(x + y)
        self.curve, self.sex, self.x, self.y = curve, sex, x[usable], y[usable]
        self.fit = fit = curve.fit(self.x, self.y)
        curve.require_determined(self.x, self.y, fit)

        def named(values: Floats) -> dict[str, float]:
            found = dict(zip(curve.parameters, values.tolist(), strict=True))
            if curve.model != "von_bertalanffy":
                return found
            try:
                return found | natural_mortality(**found, temperature=temperature)
            except InputError:
                raise CannotFit("the curve gives no positive longevity") from None

        estimates = named(fit.values)

        def statistic(rows: Integers) -> Floats:
            rows = rows[usable[rows]]
            try:
                return np.array([*named(curve.fit(x[rows], y[rows], fit.values).values).values()])
            except CannotFit:
                return np.full(len(estimates), np.nan)

        self.names, self.estimates = [*estimates], np.array([*estimates.values()])
        self.intervals = bca(statistic, self.estimates, np.flatnonzero(usable), samples)

    def predict(self, x: Floats) -> Floats:
        """The fitted curve."""
        return self.curve.predict(x, self.fit.values)


Traits = dict[tuple[str, str], FittedTrait]
"""By (model, sex)."""
