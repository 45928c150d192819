"""Tuning one parameter on any part of the replicates, from one set of simulations.

A procedure is simulated at some values of the parameter, and its statistics are taken to be
straight between them. Each estimate is a row: that of the replicates themselves, and then those of
their bootstrap samples, in each of which the procedure is tuned again.
"""

import itertools
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from mse.numerics.arrays import Booleans, Floats, Integers, dense, ratio
from mse.results.bootstrap import resampled
from mse.results.statistics.statistic import Statistic

_SCAN = 5  # values across the range, with which a search starts
_HALVINGS = 9  # of the gap between those, at most
_EXACT = 1e-9  # a miss that is only rounding, in tolerances


class Bound(NamedTuple):
    """What a statistic must meet. A target is a bound whose ends are the same."""

    statistic: str
    low: float
    high: float
    tolerance: float
    sign: int  # 1 if the worst model is the one with the lowest value, and otherwise -1


@dataclass(frozen=True)
class Goal:
    """The most `catch` within the bounds, which hold on average or `in_each` model."""

    catch: str
    bounds: list[Bound]
    statistics: Mapping[str, Statistic]
    in_each: bool
    range: tuple[float, float]
    is_whole: bool


@dataclass(frozen=True, eq=False)
class Level:
    """Some of the operating models, and perhaps only some of their replicates."""

    name: str
    weights: Floats  # by model, as shares of the whole reference set
    models: Booleans  # those in which a bound may have to hold
    counts: Integers  # by (sample, replicate): how often each is counted
    kept: Booleans | None = None  # by (model, replicate)

    @property
    def share(self) -> Floats:
        """Its part of the reference set, by sample."""
        kept = np.ones(self.counts.shape[1]) if self.kept is None else self.kept
        by_replicate = (self.weights[:, None] * kept).sum(axis=0)
        return dense(self.counts @ by_replicate / self.counts.shape[1])


class Tuned(NamedTuple):
    """By sample."""

    value: Floats
    catch: Floats
    held: Floats  # by (sample, bound): the statistics
    misses: Floats  # likewise: how far each lies beyond its bound, with the sign


@dataclass
class Response:
    """How a procedure's statistics follow its parameter."""

    goal: Goal
    simulate: Callable[[float], dict[str, Floats]]  # gives values by (model, replicate)
    tried: dict[float, dict[str, Floats]] = field(default_factory=dict)
    _known: dict[tuple[Level, float], Floats] = field(default_factory=dict)

    def add(self, values: Iterable[float]) -> None:
        """Simulate those that are new."""
        for value in values:
            value = round(value) if self.goal.is_whole else float(f"{value:.7g}")
            if value not in self.tried:
                self.tried[value] = self.simulate(value)

    def refine(self, level: Level) -> None:
        """Halve the gaps at this level's solution, until they are lost in the error."""
        self.add(np.linspace(*self.goal.range, _SCAN))
        for _ in range(_HALVINGS):
            value, values = self.tuned(level).value[0], sorted(self.tried)
            gaps = [gap for gap in itertools.pairwise(values) if gap[0] <= value <= gap[1]]
            self.add(sum(gap) / 2 for gap in gaps if self._is_wide(level, *gap))
            if len(self.tried) == len(values):
                break

    def _is_wide(self, level: Level, left: float, right: float) -> bool:
        first, second = self._estimates(level, left), self._estimates(level, right)
        steps, errors = np.abs(first[0] - second[0]), np.nan_to_num(first).std(axis=0)
        for column, bound in enumerate(self.goal.bounds, 1):
            least, most = sorted((first[0, column], second[0, column]))
            if least <= bound.low <= most or least <= bound.high <= most:
                return bool(steps[column] > max(errors[column], 2 * bound.tolerance))
        is_free = all(bound.low < bound.high for bound in self.goal.bounds)
        return is_free and bool(steps[0] > max(errors[0], 0.01 * abs(first[0, 0])))

    def _estimates(self, level: Level, value: float) -> Floats:
        """By (sample, column): the catch, and then each bound's statistic."""
        if (level, value) in self._known:
            return self._known[level, value]

        def estimate(name: str, used: Integers, weights: Floats) -> Floats:
            values = self.tried[value][name][used].astype(float)
            if level.kept is not None:
                values[~level.kept[used]] = np.nan
            return resampled(self.goal.statistics[name], values, weights, level.counts)

        together = np.flatnonzero(level.weights), level.weights[level.weights > 0]
        alone = ((model, np.ones(1)) for model in np.argwhere(level.models))
        places = list(alone) if self.goal.in_each else [together]
        columns = [estimate(self.goal.catch, *together)]
        for name, *_, sign in self.goal.bounds:
            columns.append(sign * np.min([sign * estimate(name, *at) for at in places], axis=0))
        return self._known.setdefault((level, value), np.column_stack(columns))

    def tuned(self, level: Level, values: Iterable[float] = (), eased: Floats | float = 0) -> Tuned:
        """The most catch within the bounds, or else nearest to them.

        It uses these `values`, or all that were tried. The bounds are moved by `eased`.
        """
        values, bounds = sorted(values or self.tried), self.goal.bounds
        found = np.stack([self._estimates(level, value) for value in values], axis=1)
        curve = np.dstack([np.broadcast_to(values, found.shape[:2]), found])
        shift = np.broadcast_to(eased, (len(curve), len(bounds)))[:, None]
        low, high = (dense([bound[end] for bound in bounds]) + shift for end in (1, 2))
        points = np.hstack([curve, *_crossings(curve, low), *_crossings(curve, high)])
        misses = points[..., 2:] - points[..., 2:].clip(low, high)
        missed = (np.abs(misses) / [bound.tolerance for bound in bounds]).sum(axis=2)
        missed = np.where(np.isnan(missed + points[..., 1]), np.inf, missed)
        is_nearest = missed <= missed.min(axis=1, keepdims=True) + _EXACT
        best = np.arange(len(points)), np.where(is_nearest, points[..., 1], -np.inf).argmax(axis=1)
        return Tuned(points[best][:, 0], points[best][:, 1], points[best][:, 2:], misses[best])


def _crossings(curve: Floats, ends: Floats) -> Iterable[Floats]:
    """For each bound, the point nearest to its end in each gap, by (sample, gap, column)."""
    start, step = curve[:, :-1], np.diff(curve, axis=1)
    with np.errstate(divide="ignore", invalid="ignore"):
        along = np.nan_to_num((ends - start[..., 2:]) / step[..., 2:]).clip(0, 1)
    return (start + share[..., None] * step for share in np.moveaxis(along, 2, 0))


def pooled(levels: list[Level], values: list[Floats]) -> Floats:
    """The average of the levels' values by (sample, ...), with their shares as the weights."""
    shares = dense([level.share for level in levels])
    shares = ratio(shares, shares.sum(axis=0))
    return dense(np.einsum("ls,ls...->s...", shares, dense(values)))
