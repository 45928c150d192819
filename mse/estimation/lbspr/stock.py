"""What the method assumes of a stock, and what one sample then says of it."""

from collections.abc import Callable
from dataclasses import dataclass
from itertools import pairwise
from typing import Literal, NamedTuple

import numpy as np

from mse.biology.assumed import Biology
from mse.biology.growth import Lengths
from mse.estimation.lbspr.model import FLOOR, STEP, Fit, Groups, expected, fit_sample, standing
from mse.estimation.status import Status
from mse.numerics.arrays import Floats, Integers, dense, ratio, shares

REACH = 2.0  # standard deviations of Linf, either way, over which the groups are spread
_DEVIATES = np.linspace(-REACH, REACH, 13)
_STAGES = 100
_WIDEST = 0.05  # of Linf; a wider bin is divided
_STARTS = (0.5, 3.0)  # of F / M
_MOST_F_OVER_M = 50.0
_STEEPEST = 1e-2  # the gradient at which a search has not converged
_NONE_LEFT = -1e4  # the log, for a group that cannot outgrow a bin

Method = Literal["groups", "by_age", "package"]
Output = Callable[[Floats], Floats]
"""The spawning of a fish of the middle group at a length in cm, over that length cubed."""


class Traits(NamedTuple):
    """The life history. NaN where it is not known."""

    l_inf: float = np.nan
    cv: float = np.nan
    m_over_k: float = np.nan

    @classmethod
    def of(cls, biology: Biology | None) -> "Traits":
        """Those of the von Bertalanffy curve that is nearest to the stock's mean lengths.

        Each length is regressed on that of a year before. M is a mean over the unfished biomass.
        """
        if biology is None or biology.length is None:
            return cls()
        ages, mortality = dense(biology.ages + 0.5), biology.natural_mortality
        lengths = biology.length_at(ages)
        cv = float(biology.length_sd_at(ages)[-1] / lengths[-1])
        slope, intercept = np.polyfit(lengths[:-1], lengths[1:], 1) if ages.size > 2 else (1, 0)
        if not 0 < slope < 1:
            return cls(cv=cv)
        biomass = np.exp(0.5 * mortality - mortality.cumsum()) * lengths**3
        m = np.average(mortality, weights=biomass)
        return cls(float(intercept / (1 - slope)), cv, float(m / -np.log(slope)))


class SampleResult(NamedTuple):
    """What one sample says."""

    status: Status
    values: Floats  # SPR, F / M, SL50 and SL95
    fit: Fit
    observed: Floats  # shares, in the classes that were fitted
    fitted: Floats


@dataclass(frozen=True)
class SteadyStock:
    """The groups, over the bins of some samples."""

    l_inf: float
    groups: Groups
    spawners: Groups  # the same, unless the package's conventions are followed
    eggs: Floats  # (group, bin): each fish's share of the unfished output
    classes: Integers  # (bin): the samples' class, whose first and last take the tails
    bins: Floats  # the classes' lower edges, as shares of Linf

    @classmethod
    def of(cls, traits: Traits, output: Output, bins: Floats, method: Method) -> "SteadyStock":
        """For samples whose bins have these lower edges, in cm."""
        bins, sizes = bins / traits.l_inf, 1 + traits.cv * _DEVIATES[:, None]
        if method == "by_age":
            groups, sizes = (
                _by_age(traits, _edges(bins, 1 + 2 * REACH * traits.cv)),
                np.ones((1, 1)),
            )
        else:
            groups = _in_groups(traits, edges := _edges(bins, sizes.max()), sizes)
        spawners, middles = groups, groups.middles
        if method == "package":
            lower = dense(edges[:-1])
            spawners = groups._replace(fished_at=2 * lower - middles)
            groups = groups._replace(fished_at=lower, log_left=groups.log_left * (lower > 0))
        eggs = output(traits.l_inf * middles / sizes) * middles**3
        eggs = ratio(eggs, (eggs * standing(spawners, np.zeros(3))).sum(), np.nan)
        classes = np.maximum(np.searchsorted(bins, middles) - 1, 0)
        return cls(traits.l_inf, groups, spawners, eggs, classes, bins)

    def values(self, x: Floats) -> Floats:
        """SPR, F / M, SL50 and SL95."""
        sl50, spread = self.l_inf * np.exp(x[1:])
        spr = (self.eggs * standing(self.spawners, x)).sum()
        return dense([spr, np.expm1(x[0]), sl50, sl50 + spread])

    def fit(self, observed: Floats, recorded_in: Integers) -> SampleResult:
        """From a sample's shares, and the class under which each class's fish are recorded."""
        observed = dense(np.bincount(recorded_in, observed, observed.size))
        classes, rising = recorded_in[self.classes], np.argmax(observed >= 0.5 * observed.max())
        half_bin = 0.5 * np.diff(self.groups.middles).min()
        sl50 = min(self.bins[rising] + half_bin, 0.9)
        lower, upper = np.log([[1, 0.01, half_bin], [1 + _MOST_F_OVER_M, 1, 1]])
        starts = (np.log([1 + f_over_m, sl50, 0.2 * sl50]) for f_over_m in _STARTS)
        fits = [fit_sample(self.groups, observed, classes, x, lower, upper) for x in starts]
        best = min(fits, key=lambda fit: fit.objective)
        status = Status.OK if best.gradient < _STEEPEST else Status.NOT_CONVERGED
        if best.x[1] >= upper[1]:
            status = Status.AT_BOUND
        fitted = expected(self.groups, best.x, classes, observed.size)
        return SampleResult(status, self.values(best.x), best, observed, fitted)

    def errors(self, result: SampleResult, size: float) -> Floats:
        """The standard errors of its `values` from so many fish, by the delta method."""
        x, steps = result.fit.x, STEP * np.eye(3)
        slopes = dense([self.values(x + step) - self.values(x - step) for step in steps]) / STEP / 2
        covariance = np.linalg.pinv(size * result.fit.information, hermitian=True)
        return dense(np.sqrt(np.einsum("iv,ij,jv->v", slopes, covariance, slopes)))


def effective_size(result: SampleResult, counted: float) -> float:
    """The fish that a sample is worth, by its scatter about the fit. It is at most those counted.

    A sample of shares says nothing of the fish counted.
    """
    observed, fitted = result.observed, result.fitted
    is_used = fitted > 1000 * FLOOR
    scatter = ((observed - fitted)[is_used] ** 2 / fitted[is_used]).sum()
    size = max(int(is_used.sum()) - 4, 1) / max(float(scatter), 1e-12)
    return min(size, counted) if counted > 1.5 else size


def _in_groups(traits: Traits, edges: Floats, sizes: Floats) -> Groups:
    """`sizes` has each group's own Linf."""
    middles, recruits = 0.5 * (edges[:-1] + edges[1:]), shares(np.exp(-0.5 * _DEVIATES**2))
    no_key = np.zeros((0, 0))
    return Groups(recruits, _log_left(edges, sizes), middles, middles, traits.m_over_k, no_key)


def _by_age(traits: Traits, edges: Floats) -> Groups:
    stages, middles = np.linspace(0, 1, _STAGES + 1), 0.5 * (edges[:-1] + edges[1:])
    means = 0.5 * (stages[:-1] + stages[1:])
    key = dense(Lengths(means, traits.cv * means).in_bins(edges[:-1]))
    log_left = _log_left(stages, np.ones((1, 1)))
    return Groups(np.ones(1), log_left, middles, middles, traits.m_over_k, key)


def _log_left(edges: Floats, sizes: Floats) -> Floats:
    left = np.maximum(ratio(sizes - edges[1:], sizes - edges[:-1]), 1e-300)
    return np.where(edges[1:] < sizes, np.log(left), _NONE_LEFT)


def _edges(bins: Floats, top: float) -> Floats:
    """From zero to the top, with the samples' own among them."""
    stops = [0.0, *bins[(bins > 0) & (bins < top - 1e-9)], top]
    parts = [
        np.linspace(low, high, int(np.ceil((high - low) / _WIDEST - 1e-9)), endpoint=False)
        for low, high in pairwise(stops)
    ]
    return np.concatenate([*parts, [top]])
