"""The arrays that the options and the data make for the default model."""

import numpy as np

from mse.estimation.case import Cases
from mse.estimation.estimates.age import require_biology, yearly
from mse.estimation.fitting.indices import chosen_indices
from mse.estimation.fitting.length_keys import (
    fleet_reach,
    length_keys,
    mid_season_ages,
    require_lengths,
)
from mse.estimation.lbvpa.by_age.layout import Model
from mse.estimation.lbvpa.options import LbVpaOptions
from mse.numerics.arrays import dense


def make_model(options: LbVpaOptions, cases: Cases) -> Model:
    """The arrays for the kernels."""
    data, biology, lengths = cases.data, require_biology(cases.biology), require_lengths(cases)
    means, kind = options.mean_lengths(cases, mid_season_ages(cases))
    keys = length_keys(cases, means)
    reach, selectivity = fleet_reach(cases, keys[kind[-1]], options.use_selectivity)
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
        natural_mortality=dense(yearly(cases).natural_mortality),
        fecundity=dense(yearly(cases).fecundity),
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
