"""The arrays that the options and the data make for the default model."""

import numpy as np

from mse.biology.growth import Lengths
from mse.estimation.case import Cases
from mse.estimation.estimates.age import require_biology
from mse.estimation.fitting.indices import chosen_indices
from mse.estimation.fitting.slicing import require_lengths
from mse.estimation.fleets import fleet_selectivity, fleet_timing
from mse.estimation.lbvpa.by_age.layout import Model
from mse.estimation.lbvpa.options import LbVpaOptions
from mse.numerics.arrays import Floats, Integers, dense, ratio

_LEAST_KEY = 1e-5  # of the largest share that any age has in a bin
_LEAST_REACH = 1e-6


def make_model(options: LbVpaOptions, cases: Cases) -> Model:
    """The arrays for the kernels."""
    data, biology, lengths = cases.data, require_biology(cases.biology), require_lengths(cases)
    keys, kind = _keys(options, cases)
    reach, selectivity = _gear(options, cases, keys[kind[-1]])
    measured = np.full(data.fleet_catch.shape, float(options.max_sample_size))
    aged = np.zeros((*measured.shape, biology.ages.size))
    for fleet, name in enumerate(data.fleets):
        if (sizes := data.length_composition.get(name)) is not None:
            measured[..., fleet] = np.minimum(sizes.sample_size, options.max_sample_size)
        if (ages := data.age_composition.get(name)) is not None:
            usual = np.minimum(ages.sample_size, options.max_sample_size)[..., None]
            aged[:, :, fleet] = ages.shares * (
                usual if options.age_weight is None else options.age_weight
            )
    indices = chosen_indices(data, options.indices).values()
    return Model(
        keys=keys,
        kind=kind,
        natural_mortality=dense(biology.natural_mortality),
        fecundity=dense(biology.fecundity),
        spawning_time=float(biology.spawning_time),
        plus_group=biology.plus_group,
        catch=dense(lengths.numbers),
        reach=reach,
        selectivity=np.nan_to_num(selectivity),
        measured=measured * ~np.isnan(selectivity[..., 0]),
        aged=aged,
        indices=options.kernel_indices(cases),
        vulnerability=dense([index.vulnerability for index in indices]),
        walk_weight=options.walk_weight(cases),
    )


def _keys(options: LbVpaOptions, cases: Cases) -> tuple[Floats, Integers]:
    """Normal lengths at mid-season, by (kind, season, bin, age); and each cohort's kind.

    A bin beyond the reach of every age is given to the nearest, so that no fish goes uncounted.
    """
    biology, lengths = require_biology(cases.biology), require_lengths(cases)
    seasons, edges = lengths.times.size, lengths.bins
    ages = dense(biology.ages + (np.arange(seasons)[:, None] + 0.5) / seasons).ravel()
    means, kind = options.mean_lengths(cases, ages)
    cv = biology.length_sd_at(ages) / biology.length_at(ages)
    shape = len(means), seasons, biology.ages.size, edges.size
    keys = Lengths(means, cv * means).in_bins(edges).reshape(shape)
    keys = np.where(keys > _LEAST_KEY * keys.max(axis=2, keepdims=True), keys, 0.0)
    distance = np.abs(means[..., None] - edges).reshape(shape)
    is_nearest = distance == distance.min(axis=2, keepdims=True)
    return dense(np.maximum(keys, 1e-20 * is_nearest).swapaxes(2, 3)), kind


def _gear(options: LbVpaOptions, cases: Cases, keys: Floats) -> tuple[Floats, Floats]:
    """`Model.reach`, and the selectivity at length, which is NaN where it is not to be used.

    An age's F is its reach x the mean selectivity of its lengths. A fleet with no assumed
    selectivity has every age within its reach.
    """
    data, biology, lengths = cases.data, require_biology(cases.biology), require_lengths(cases)
    by_age, timing = fleet_selectivity(data, biology), fleet_timing(data, biology)
    stated = lengths.selectivity if options.use_selectivity else None
    by_length = dense(np.nan if stated is None else stated, (*by_age.shape[:2], lengths.bins.size))
    f = by_age[:, :, None] * np.where(timing.any(axis=3, keepdims=True), timing, 1.0)
    reach = ratio(
        ratio(f, f.max(axis=3, keepdims=True)), np.einsum("yfb,sba->yfsa", by_length, keys)
    )
    is_known = ~np.isnan(by_length[:, :, :1, None])
    reach = np.where(is_known, reach, (by_age != 0)[:, :, None] | (stated is None))
    return dense(np.maximum(reach, _LEAST_REACH)), by_length
