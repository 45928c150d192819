"""Cutting each source of data at its own lag."""

from mse.observation.data import Index, Observations
from mse.observation.samplers.sampler import sampler_kinds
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
    data, lagged = full, None
    if plan.lags.model_fields_set:
        lagged = {
            name: index.first_years(max(year - plan.index_lag(name) - int(full.years[0]) + 1, 0))
            for name, index in full.indices.items()
        }
        data = full.until(year - plan.data_lag).with_index_values(lagged)
    for kind in sampler_kinds():
        data = kind.at_lag(data, year, plan)
    return data, lagged
