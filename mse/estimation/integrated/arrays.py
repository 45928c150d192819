"""What is known of the fleets and their samples, as the kernels take it."""

import numpy as np

from mse.biology.assumed import Biology, LengthGroups
from mse.biology.growth import Lengths
from mse.biology.life_history import KG_PER_TONNE
from mse.estimation.case import Cases
from mse.estimation.estimates.age import require_biology
from mse.estimation.fleets import fleet_selectivity, fleet_timing
from mse.estimation.integrated.layout import AGES, LENGTHS, Fleets, Samples
from mse.estimation.integrated.options import IntegratedOptions
from mse.numerics.arrays import Booleans, Floats, Integers, dense, ratio, shares
from mse.observation.ageing import ageing_key
from mse.observation.data import Observations
from mse.observation.pooling import recorded_in

_FIRST_SIZE = 100.0  # the most that a sample counts for before it is weighted
_MOST_FISH = 1e4  # and after; beyond this, the errors of the model outweigh those of sampling
_BINS = 40  # over which a curve by length is evaluated, if no lengths are sampled


def length_edges(data: Observations, biology: Biology) -> Floats:
    """The lower edge of each bin, and then the top of the last."""
    for sample in data.length_composition.values():
        return np.append(sample.bins, 2 * sample.bins[-1] - sample.bins[-2])
    if (groups := biology.length_groups) is None:
        return np.arange(2.0)
    return np.linspace(0, (groups.mean + 3 * groups.sd).max(), _BINS + 1)


def reachable(data: Observations, biology: Biology) -> Floats:
    """By (fleet, age), 0 where a fleet with no stated curve is said to take no fish, or else 1."""
    told = fleet_selectivity(data, biology)
    is_stated = ~np.isnan(told).any(axis=(0, 2), keepdims=True)
    return dense(((told != 0) | is_stated).any(axis=0))


def first_catches(data: Observations) -> Floats:
    """By (replicate, fleet), those of the first year that has any."""
    return data.fleet_catch[np.arange(len(data.catch)), (data.catch > 0).argmax(axis=1)]


def catch_gaps(data: Observations) -> Booleans:
    """Whether a catch is unknown, by (year, fleet). One that is guessed at zero is left so."""
    is_gap = False if data.catch_gaps is None else data.catch_gaps > 0
    return is_gap & (data.fleet_catch[0] > 0)


def make_fleets(options: IntegratedOptions, cases: Cases, first_gap: int) -> Fleets:
    """A curve by length sets each age's seasons, so it takes only those of the peak age as told.

    `first_gap` is the place of the first unknown catch among the parameters.
    """
    data, biology = cases.data, require_biology(cases.biology)
    told, timing = np.nan_to_num(fleet_selectivity(data, biology)), fleet_timing(data, biology)
    reach, edges = reachable(data, biology)[:, None], length_edges(data, biology)
    last_peak = biology.ages.size - 1 - told[..., ::-1].argmax(axis=2)
    at_peak = np.take_along_axis(timing, last_peak[..., None, None], axis=3)
    weight = dense(options.catch_weights(cases), timing.shape)
    usual = biology.over(data.years).catch_weights[:, None]
    has_usual = np.asarray((np.abs(weight - usual) <= 1e-9 * usual).all(axis=(0, 2, 3)))
    at_length = np.ones((*told.shape[:2], edges.size - 1))
    for name, sample in data.length_composition.items():
        if sample.selectivity is not None:
            at_length[:, data.fleets.index(name)] = np.nan_to_num(sample.selectivity, nan=1.0)
    ages, positions = biology.ages.size, np.zeros((2, max(biology.ages.size, edges.size - 1)))
    positions[AGES, :ages] = (np.arange(ages) + 0.5) / ages
    positions[LENGTHS, : edges.size - 1] = (edges[1:] + edges[:-1]) / 2 / edges[-1]
    is_gap, limited = (
        catch_gaps(data),
        dense(1 if data.limited is None else data.limited, told.shape),
    )
    is_limited = (limited != 1).any(axis=2, keepdims=True)
    before = at_length[max(int(is_limited.any(axis=(1, 2)).argmax()) - 1, 0)]
    unlimited = dense([timing * reach, at_peak * reach])
    return Fleets(
        catch=dense(data.fleet_catch),
        initial=dense(shares(first_catches(data))),
        gap=np.where(is_gap, first_gap + is_gap.cumsum().reshape(is_gap.shape) - 1, -1),
        timing=dense([*(unlimited * limited[:, :, None]), timing * told[:, :, None]]),
        unlimited=unlimited,
        cut=np.where(is_limited, np.maximum(ratio(at_length, before, 1.0), 1e-20), 1.0),
        weight=weight / KG_PER_TONNE,
        weighs_by_length=has_usual & bool(biology.length_groups and biology.length_groups.power),
        at_length=np.maximum(at_length, 1e-20),
        positions=positions,
        max_f=float(options.max_f),
    )


def age_samples(options: IntegratedOptions, data: Observations, biology: Biology) -> Samples:
    """The key is that of the ageing error, which by default is none."""
    ages, seasons = biology.ages.size, len(biology.catch_weights)
    key = ageing_key(biology.ages, options.ageing_error)[: ages * (options.ageing_error > 0)]
    keys = dense(key, (1, 1, seasons, *key.shape))
    return _samples(options, data, AGES, keys, np.zeros(data.years.size, np.int64))


def length_samples(options: IntegratedOptions, cases: Cases) -> Samples:
    """There is a key for each distinct growth, and a new one when a size limit starts."""
    data, biology = cases.data, require_biology(cases.biology)
    edges, key = length_edges(data, biology), np.zeros(data.years.size, np.int64)
    if biology.length_groups is None:
        keys = np.ones((1, 2, *biology.catch_weights.shape, 1))
        return _samples(options, data, LENGTHS, keys, key)
    distinct: dict[tuple[bytes, bool], tuple[int, LengthGroups]] = {}
    for year, groups in enumerate(options.growth_by_year(cases)):
        era = groups.mean.tobytes(), data.limited is not None and (data.limited[year] != 1).any()
        key[year] = distinct.setdefault(era, (len(distinct), groups))[0]
    keys = dense([_length_keys(groups, edges) for _, groups in distinct.values()])
    return _samples(options, data, LENGTHS, keys, key)


def _length_keys(groups: LengthGroups, edges: Floats) -> tuple[Floats, Floats]:
    """An age's share in each bin, by (season, age, bin): of its fish, and of their weight."""
    in_bins = Lengths(groups.mean, groups.sd).in_bins(edges[:-1])
    fish = (groups.share[..., None] * in_bins).sum(axis=1)
    weight = fish * ((edges[1:] + edges[:-1]) / 2) ** groups.power
    return fish, weight * (ratio(fish.sum(axis=2), weight.sum(axis=2)) * groups.excess)[..., None]


def _samples(
    options: IntegratedOptions, data: Observations, kind: int, keys: Floats, key: Integers
) -> Samples:
    """Weighting starts from a stated size, or else from a modest one that cannot swamp the rest.

    It may then raise a sample to its own number of fish, but no further unless a size was stated.
    """
    observed = np.zeros((*data.fleet_catch.shape, keys.shape[-1]))
    size, most = np.zeros((2, *data.fleet_catch.shape))
    pooled = None
    highest = options.max_sample_size or (
        _FIRST_SIZE if options.sample_weighting == "given" else _MOST_FISH
    )
    first = _FIRST_SIZE if options.sample_weighting == "francis" else np.inf
    for fleet, name in enumerate(data.fleets):
        if (sample := options.samples(name, data)[kind]) is None:
            continue
        observed[:, :, fleet], stated = sample.shares, options.stated_size(kind, name)
        if sample.pooled is not None:
            pooled = np.zeros(observed.shape) if pooled is None else pooled
            pooled[:, :, fleet] = sample.pooled
        most[..., fleet] = np.inf if stated else np.minimum(sample.sample_size, highest)
        size[..., fleet] = (stated or np.minimum(most[..., fleet], first)) * sample.shares.any(
            axis=2
        )
    into = np.zeros((*size.shape, 0), np.int64) if pooled is None else recorded_in(pooled)
    return Samples(observed, size, most, keys, dense(keys.swapaxes(3, 4)), key, into)
