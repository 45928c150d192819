"""The posterior of a stock-recruit curve, on a grid, under the likelihood of `curve_fit`.

Each curve is R = slope x shape(S, scale), with S in units of recruits, so that 1 / slope is the
spawning potential ratio at which the stock crashes. At a given scale the recruits fix the slope
closely, so the grid has scales, and at each the slopes near the best.

That ratio has the same prior in every curve: the one which makes Beverton-Holt's steepness
uniform. R0 is log-uniform.
"""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from mse.biology.curve_fit import STEEPNESS, cost_of, degrees_of_freedom
from mse.biology.population import HOCKEY_STICK, RICKER
from mse.biology.recruitment import steepness_at
from mse.numerics.arrays import Floats, Integers, dense, take

_SCALES = np.log([1e-4, 1e3])  # of the most spawners
_MOST_R0 = 10.0  # times the mean recruits
_SCALE_COUNT, _SLOPE_COUNT = 120, 41
_REACH = 6.0  # standard errors, to each side of the best slope
_NEGLIGIBLE = 12.0  # on the log scale, below the likeliest cell
_LEAST_VARIANCE = 1e-6
_MOST_VARIANCE = 9.0  # that places the grid


class Curves(NamedTuple):
    """Some curves. Those of a posterior are in order of kind and then scale, and have weights."""

    kind: Integers
    r0: Floats
    steepness: Floats
    weight: Floats

    def at(self, chances: Floats) -> "Curves":
        """The quantiles, in that order."""
        total = self.weight.cumsum()
        places = np.searchsorted(total, chances * total[-1]).clip(max=total.size - 1)
        return take(self, places)


class _Shapes(NamedTuple):
    """One kind of curve at each of some scales, with the logs of recruits over those shapes."""

    kind: int
    scales: Floats  # logs
    misses: Floats  # (scale, year)

    @classmethod
    def of(cls, kind: int, scales: Floats, spawners: Floats, recruits: Floats) -> "_Shapes":
        """The shapes are min(S, scale), S exp(-S / scale) and S / (1 + S / scale)."""
        relative = spawners / np.exp(scales)[:, None]
        if kind == HOCKEY_STICK:
            crowding = np.log(np.maximum(relative, 1.0))
        else:
            crowding = relative if kind == RICKER else np.log1p(relative)
        return cls(kind, scales, np.log(recruits / spawners) + crowding)

    def cells(self, freedom: float, mean_recruits: float) -> tuple[Floats, Floats]:
        """Log slopes and log posterior densities, by (scale, slope), for a unit of log scale."""
        mean = self.misses.mean(axis=1, keepdims=True)
        variance = np.maximum(self.misses.var(axis=1, keepdims=True), _LEAST_VARIANCE)
        usual = np.minimum(variance, _MOST_VARIANCE)
        error = np.sqrt(usual * (1 + usual / 2) / freedom)
        above = usual / 2 + error * np.linspace(-_REACH, _REACH, _SLOPE_COUNT)
        slopes = (mean + above).clip(-50, 50)
        likelihood = -(freedom + 2) / 2 * cost_of(-above, variance + above**2)
        prior = np.log(error) + slopes - 2 * np.logaddexp(np.log(4.0), slopes)
        r0, steepness = _parameters(self.kind, np.exp(self.scales)[:, None], np.exp(slopes))
        is_possible = (slopes > 0) & (r0 < _MOST_R0 * mean_recruits)
        is_possible &= (self.kind != RICKER) | (steepness <= STEEPNESS[RICKER][1])
        return slopes, np.where(is_possible, likelihood + prior, -np.inf)


def _parameters(kind: int, scale: Floats, slope: Floats) -> tuple[Floats, Floats]:
    """R0 and steepness."""
    if kind == HOCKEY_STICK:
        r0 = scale * slope
    else:
        r0 = scale * (np.log(slope) if kind == RICKER else slope - 1)
    return r0, steepness_at(1 / slope, kind)


def posterior(
    spawners: Floats,
    recruits: Floats,
    kinds: Mapping[int, float | None],
    breakpoint: float | None = None,
) -> Curves:
    """Of these kinds, each with its stated weight or else that of its evidence.

    It is empty if no curve, or none of a kind with a stated weight, can replace the spawners.
    """
    scales = np.log(spawners.max()) + np.linspace(_SCALES[0], _SCALES[1], _SCALE_COUNT)
    coarse = [_Shapes.of(kind, scales, spawners, recruits) for kind in kinds]
    misses = np.vstack([shapes.misses for shapes in coarse])
    best = misses[misses.var(axis=1).argmin()]
    freedom = float(degrees_of_freedom(best - best.mean())[0])
    parts = [_of_one_kind(shapes, spawners, recruits, freedom, breakpoint) for shapes in coarse]
    evidence = dense([_total(part.weight) for part in parts])
    stated = dense([np.nan if weight is None else weight for weight in kinds.values()])
    shifts = np.full(len(parts), evidence.max())
    if not np.isnan(stated).any():
        shifts = evidence - np.log(stated)
    if not np.isfinite(shifts).all():
        return Curves(np.zeros(0, np.int64), *np.zeros((3, 0)))
    weighted = (
        part._replace(weight=np.exp(part.weight - shift))
        for part, shift in zip(parts, shifts, strict=True)
    )
    return Curves(*map(np.concatenate, zip(*weighted, strict=True)))


def _of_one_kind(
    coarse: _Shapes, spawners: Floats, recruits: Floats, freedom: float, breakpoint: float | None
) -> Curves:
    """With the logs of the weights, which add to the kind's evidence.

    Beyond the spawners seen, every breakpoint fits alike, so a hockey stick's is kept among them.
    A stated one has the evidence of all the hockey sticks, times its own likelihood ratio.
    """
    kind = coarse.kind

    def cells(scales: Floats) -> tuple[Floats, Floats]:
        return _Shapes.of(kind, scales, spawners, recruits).cells(freedom, recruits.mean())

    def refined(scales: Floats) -> tuple[Floats, Floats, Floats]:
        for _ in range(2):
            peaks = cells(scales)[1].max(axis=1)
            ends = np.flatnonzero(peaks >= peaks.max() - _NEGLIGIBLE)[[0, -1]] + [-1, 1]
            low, high = scales[ends.clip(0, _SCALE_COUNT - 1)]
            scales = np.linspace(low, high, _SCALE_COUNT)
        return scales, *cells(scales)

    scales, slopes, density = refined(coarse.scales)
    evidence = _total(density) + np.log(scales[1] - scales[0])
    if kind == HOCKEY_STICK and breakpoint is not None:
        best = np.logaddexp.reduce(density, axis=1).max()
        slopes, density = cells(scales := np.log([breakpoint]))
        evidence += _total(density) - best if np.isfinite(best) else 0.0
    elif kind == HOCKEY_STICK:
        seen = np.log([spawners.min(), spawners.max()])
        scales, slopes, density = refined(np.linspace(seen[0], seen[1], _SCALE_COUNT))
    kept = density > density.max() - _NEGLIGIBLE
    r0, steepness = _parameters(kind, np.exp(scales[kept.nonzero()[0]]), np.exp(slopes[kept]))
    return Curves(np.full(r0.size, kind), r0, steepness, density[kept] - _total(density) + evidence)


def _total(logs: Floats) -> float:
    """The log of the sum."""
    top = logs.max(initial=-np.inf)
    return float(top + np.log(np.exp(logs - top).sum()) if np.isfinite(top) else top)


def central(curves: Curves) -> Curves:
    """One of the weightiest kind: that nearest to its median R0 and steepness."""
    kind = int(np.bincount(curves.kind, curves.weight).argmax())
    alike = take(curves, np.flatnonzero(curves.kind == kind))
    logs = np.log([alike.r0, alike.steepness])
    low, middle, high = np.quantile(
        logs, [0.16, 0.5, 0.84], axis=1, weights=alike.weight, method="inverted_cdf"
    )
    distances = (((logs.T - middle) / (high - low + 1e-9)) ** 2).sum(axis=1)
    return take(alike, distances.argmin(keepdims=True))
