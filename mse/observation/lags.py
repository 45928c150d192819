"""Cutting each source of data at its own lag."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from mse.numerics.arrays import Floats, read_only
from mse.observation.data import Composition, Index, Observations
from mse.settings.scenario import Projection


def shortest_lag(plan: Projection, data: Observations) -> int:
    """That of the source which reaches furthest."""
    return min([plan.data_lag, *map(plan.index_lag, data.indices)])


def at_lags(
    full: Observations, year: int, plan: Projection
) -> tuple[Observations, dict[str, Index] | None]:
    """What is known for the TAC of `year`, from a block's data that reach the shortest lag.

    The data end with the catch. If an index has another lag, each is also given to its own end.
    """
    if not plan.lags.model_fields_set:
        return full, None
    data, first = full.until(year - plan.data_lag), int(full.years[0])
    own = {name: full.until(year - plan.index_lag(name)).indices[name] for name in full.indices}
    data = replace(data, indices=to_length(data, own))
    if (plan.lags.ages or 0) > plan.data_lag:
        samples = _until(data.age_composition, year - (plan.lags.ages or 0) - first + 1)
        data = replace(data, age_composition=samples, catch_at_age=None)
    if (plan.lags.lengths or 0) > plan.data_lag:
        samples = _until(data.length_composition, year - (plan.lags.lengths or 0) - first + 1)
        data = replace(data, length_composition=samples, catch_at_length=None)
    return data, own


def to_length(data: Observations, own: Mapping[str, Index]) -> dict[str, Index]:
    """The data's indices with these values, which are cut or filled with gaps to its years."""
    return {
        name: replace(index, values=read_only(filled_to(own[name].values, data.years.size)))
        for name, index in data.indices.items()
    }


def filled_to(values: Floats, years: int) -> Floats:
    """Values by (replicate, year), cut to so many years or filled with NaN."""
    lacking = max(years - values.shape[1], 0)
    return np.pad(values[:, :years], ((0, 0), (0, lacking)), constant_values=np.nan)


def _until(samples: Mapping[str, Composition], years: int) -> dict[str, Composition]:
    return {
        fleet: replace(
            own, shares=read_only(own.shares * (np.arange(own.shares.shape[1]) < years)[:, None])
        )
        for fleet, own in samples.items()
    }
