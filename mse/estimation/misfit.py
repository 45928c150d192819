"""The one test of fit: how far an estimate is from its own indices and samples.

A miss is measured against the data's own noise, and never against an error that the fit estimated,
since that grows to cover any miss.
"""

import math
from collections.abc import Mapping
from typing import Literal, NamedTuple

import numpy as np

from mse.numerics.arrays import Booleans, Floats, dense, ratio, shares
from mse.numerics.compile import kernel
from mse.numerics.lanes import across, spans, zeros
from mse.observation.data import Observations

Sampled = tuple[Literal["ages", "lengths"], str]
"""What was sampled, and from which fleet."""

_LEAST_NOISE = 0.2  # on the log scale
# The misses are in multiples of the noise.
_MOST_INDEX_MISS = 3.0  # above which the pooled indices fail a fit
_MOST_LATE_MISS = 5.0  # the same, for their last values
_MOST_SAMPLE_MISS = 2.5  # the same, for the pooled samples
_NOTABLE_MISS = 1.5  # above which one series is remarked on
_NOTABLE_LATE_MISS = 2.5  # the same, for its last values
_LEAST_SHARE = 0.01  # of the catch, that the samples of a survey or a tiny fleet count for
_LATE_VALUES = 3
_FEWEST_VALUES = 3


class Miss(NamedTuple):
    """One series against its fit, by replicate. The last two are in multiples of its noise."""

    weight: Floats  # the years compared, or 0 if they are too few; for samples, x the catch's share
    noise: Floats
    overall: Floats  # the root mean square
    late: Floats  # the mean log(observed / fitted) of an index's last values


class Misfit(NamedTuple):
    """Each index by name, and each fleet's samples."""

    indices: dict[str, Miss]
    samples: dict[Sampled, Miss]

    @classmethod
    def of(
        cls, data: Observations, indices: Mapping[str, Floats], samples: Mapping[Sampled, Floats]
    ) -> "Misfit":
        """From what a fit expects of each series, in any unit."""
        found = cls({}, {})
        for name, expected in indices.items():
            index = data.indices[name]
            stated = dense(0.0 if index.errors is None else index.errors, data.years.shape)
            with np.errstate(all="ignore"):  # a failed fit may hold anything
                logs = dense(np.log(index.values)), dense(np.log(expected))
            found.indices[name] = Miss(*_index_miss(*logs, stated))
        for (kind, fleet), expected in samples.items():
            sampled = data.age_composition if kind == "ages" else data.length_composition
            observed = sampled[fleet].shares
            years, *miss = _sample_miss(_roots(observed), _roots(expected))
            caught = shares(data.fleet_catch.sum(axis=1))[:, data.fleets.index(fleet)]
            found.samples[kind, fleet] = Miss(years * np.maximum(caught, _LEAST_SHARE), *miss)
        return found

    def is_poor(self, size: int, leeway: float = 1.0) -> Booleans:
        """Whether each replicate's indices or its samples contradict it.

        They must do so when pooled, and half of them must be notably missed, so that one series
        which disagrees with several others does not fail a fit to those.
        """
        poor = np.zeros(size, dtype=bool)
        for misses, most in ((self.indices, _MOST_INDEX_MISS), (self.samples, _MOST_SAMPLE_MISS)):
            if misses:
                count, _, overall, late = dense([*misses.values()]).swapaxes(0, 1)
                pooled = _mean_square(overall, count) > (leeway * most) ** 2
                pooled |= _mean_square(late, np.sign(count)) > (leeway * _MOST_LATE_MISS) ** 2
                missed = (overall > _NOTABLE_MISS) | (np.abs(late) > _NOTABLE_LATE_MISS)
                poor |= pooled & (2 * missed.sum(axis=0) >= np.count_nonzero(count, axis=0))
        return poor

    def remarks(self) -> tuple[str, ...]:
        """For a block of one, each series that is missed by clearly more than its noise."""
        named = {f"the index {name}": miss for name, miss in self.indices.items()}
        named |= {f"the {kind} of {fleet}": miss for (kind, fleet), miss in self.samples.items()}
        found = []
        for name, miss in named.items():
            _, noise, overall, late = (float(part[0]) for part in miss)
            if overall > _NOTABLE_MISS:
                found.append(
                    f"the fit misses {name} by {overall * noise:.2f} on the log scale, which is"
                    f" {overall:.1f} times the noise in those data ({noise:.2f})"
                )
            if abs(late) > _NOTABLE_LATE_MISS:
                found.append(
                    f"the last {_LATE_VALUES} values of {name} are"
                    f" {math.exp(min(late * noise, 700)):.2g} times those of the fit"
                )
        return tuple(found)


def _mean_square(values: Floats, weights: Floats) -> Floats:
    return ratio((weights * values**2).sum(axis=0), weights.sum(axis=0))


def _roots(numbers: Floats) -> Floats:
    with np.errstate(all="ignore"):
        return np.sqrt(ratio(numbers, np.einsum("...i->...", numbers)[..., None]))


@kernel
def _index_miss(observed: Floats, expected: Floats, stated: Floats) -> Floats:
    """The fields of a `Miss`, from logs by (replicate, year) and each year's stated error.

    Whatever the trend, a value less the mean of its two neighbours has an sd of sqrt(3 / 2) x the
    noise, and so a mean size of sqrt(3 / pi) x it. A year's stated error counts if it is larger.
    """
    size, years = observed.shape
    found, seen = np.zeros((4, size)), np.zeros(years, np.int64)
    residual, error = np.zeros(years), np.zeros(years)
    for row in range(size):
        count, roughness = 0, 0.0
        for year in range(years):
            if math.isfinite(observed[row, year] - expected[row, year]):
                seen[count], residual[count] = year, observed[row, year] - expected[row, year]
                count += 1
        if count < _FEWEST_VALUES:
            continue
        for i in range(1, count - 1):
            neighbours = observed[row, seen[i - 1]] + observed[row, seen[i + 1]]
            roughness += abs(observed[row, seen[i]] - 0.5 * neighbours) / (count - 2)
        noise = max(roughness * math.sqrt(math.pi / 3.0), _LEAST_NOISE)
        log_q = precision = squares = late = 0.0
        for i in range(count):
            error[i] = max(noise, stated[seen[i]])
            log_q, precision = log_q + residual[i] / error[i] ** 2, precision + error[i] ** -2
        for i in range(count):
            standard = (residual[i] - log_q / precision) / error[i]
            squares += standard**2
            late += standard / _LATE_VALUES if i >= count - _LATE_VALUES else 0.0
        found[0, row], found[1, row] = count, math.sqrt(count / precision)
        found[2, row], found[3, row] = math.sqrt(squares / count), late
    return found


@kernel
def _sample_miss(observed: Floats, expected: Floats) -> Floats:
    """The fields of a `Miss`, from the square roots of shares by (replicate, year, class).

    4 x the sum of (root o - root e)^2 is near the mean squared log(o / e) of a fish, but no empty
    class can swamp it. Between one sample and the next, it is twice the squared noise. The
    mean sample is compared too, and the worse miss in multiples of its own noise is kept.
    """
    size, years, classes = observed.shape
    found, sums = np.zeros((4, size)), np.zeros((2, classes))
    for row in range(size):
        sums.fill(0.0)
        count, before, squares, changes = 0, 0, 0.0, 0.0
        for year in range(years):
            overlap, miss, change = zeros(), zeros(), zeros()
            for i in spans(0, classes):
                sample, fitted = observed[row, year, i], expected[row, year, i]
                overlap += sample * sample + fitted * fitted
                miss += (sample - fitted) * (sample - fitted)
                change += (sample - observed[row, before, i]) * (sample - observed[row, before, i])
            if across(overlap) > 1.5:  # neither is empty
                squares += 4.0 * across(miss)
                changes += 4.0 * across(change) if count else 0.0
                count, before = count + 1, year
                for i in spans(0, classes):
                    sums[0, i] += observed[row, year, i] * observed[row, year, i]
                    sums[1, i] += expected[row, year, i] * expected[row, year, i]
        if count >= _FEWEST_VALUES:
            noise = max(math.sqrt(0.5 * changes / (count - 1)), _LEAST_NOISE)
            yearly, lasting = math.sqrt(squares / count) / noise, 0.0
            for kind in range(classes):
                lasting += 4.0 * (math.sqrt(sums[0, kind]) - math.sqrt(sums[1, kind])) ** 2 / count
            mean_noise = max(noise / math.sqrt(count), _LEAST_NOISE)
            lasting = math.sqrt(lasting) / mean_noise
            found[0, row], found[2, row] = count, max(yearly, lasting)
            found[1, row] = noise if yearly > lasting else mean_noise
    return found
