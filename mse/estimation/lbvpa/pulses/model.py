"""The arrays that the options and the data make for the paper's model."""

import numpy as np

from mse.biology.assumed import Biology
from mse.estimation.case import Cases
from mse.estimation.estimates.age import require_biology
from mse.estimation.fitting.indices import chosen_indices
from mse.estimation.fitting.length_keys import require_lengths
from mse.estimation.lbvpa.options import LbVpaOptions
from mse.estimation.lbvpa.pulses.dynamics import Pulses
from mse.estimation.lbvpa.pulses.transitions import transitions
from mse.numerics.arrays import Floats, dense
from mse.observation.data import CatchAtLength, Index

_AGE_WEIGHT = 10.0  # of each age sample, unless age_weight is given
_TRACE = 1e-9  # of a pulse's catch. Exact lengths have less in bins that no fish reaches


def make_model(options: LbVpaOptions, cases: Cases) -> Pulses:
    """The arrays for the kernels."""
    data, biology, lengths = cases.data, require_biology(cases.biology), require_lengths(cases)
    ages, m, start = biology.ages.size, biology.natural_mortality, float(lengths.times[0])
    means, kind = options.mean_lengths(cases, biology.ages[0] + start + 0.5 * np.arange(2 * ages))
    second = m * (0.5 - start) + np.r_[m[1:], m[-1]] * start
    catch = np.pad(lengths.numbers, ((0, 0),) * 3 + ((0, 2 - lengths.times.size), (0, 0)))
    catch = np.where(catch > _TRACE * catch.sum(axis=4, keepdims=True), catch, 0.0)
    age_weight = _AGE_WEIGHT if options.age_weight is None else float(options.age_weight)
    aged = [name for name in data.age_composition if age_weight > 0]
    samples = dense([data.age_composition[name].shares for name in aged])
    indices = chosen_indices(data, options.indices).values()
    return Pulses(
        growth=transitions(means, lengths.bins, float(options.growth_sd or 0.0)),
        kind=kind,
        survival=np.exp(-np.column_stack([0.5 * m, second])).ravel(),
        fecundity=dense(biology.fecundity),
        catch=dense(catch.sum(axis=2)),
        aged_catch=dense(catch[:, :, [data.fleets.index(name) for name in aged]]),
        age_shares=dense(np.moveaxis(samples.reshape(len(aged), *catch.shape[:2], ages), 0, 2)),
        age_weight=age_weight,
        indices=options.kernel_indices(data),
        index_season=np.array([i.time > start + 0.25 for i in indices], dtype=np.int64),
        index_ages=dense([_by_age(index, biology) for index in indices]),
        index_bins=dense([_by_bin(index, lengths) for index in indices]),
        walk_weight=options.walk_weight(cases),
    )


def _by_age(index: Index, biology: Biology) -> Floats:
    """An index of a length group is told apart by bin, so its ages count only by their weight."""
    seen = dense(index.vulnerability)
    per_fish = biology.catch_weight if index.unit == "biomass" else 1.0
    return dense(per_fish, seen.shape) if index.lengths else seen


def _by_bin(index: Index, lengths: CatchAtLength) -> Floats:
    low, high = (*(index.lengths or [-np.inf]), np.inf)[:2]
    return dense((lengths.bins >= low) & (lengths.bins < high))
