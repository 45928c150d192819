"""The production curve that the assumed biology and selectivity imply."""

from typing import NamedTuple

import numpy as np

from mse.biology.assumed import Biology
from mse.biology.equilibrium import equilibrium
from mse.biology.fishery import Fishery
from mse.biology.production import equilibrium_depletion
from mse.estimation.case import Cases
from mse.estimation.fleets import combined_selectivity, likely_selectivity
from mse.numerics.arrays import Floats, dense, recent_mean, shares, weighted_sum

_RECENT_YEARS = 10  # of catch, by which the fleets are weighted
_SHAPES = np.round(np.arange(0.5, 4.001, 0.01), 2)  # from which the nearest is taken
_PEAKS = equilibrium_depletion(1.0, _SHAPES)  # BMSY / K at each
_MOST_HARVEST = 0.8  # at MSY, since a year's catch cannot take the whole biomass


class Production(NamedTuple):
    """By replicate."""

    shape: Floats
    r: Floats
    process_sd: Floats  # recruitment's sigma x the largest share that one age has of the biomass

    @property
    def msy_per_k(self) -> Floats:
        """MSY over the unfished biomass."""
        return equilibrium_depletion(1.0, self.shape) * self.r / self.shape


def has_curve(biology: Biology | None) -> bool:
    """Whether there is a stock with a stock-recruit curve, and so with an MSY."""
    return biology is not None and not np.isnan(biology.steepness)


def implied_production(cases: Cases) -> Production:
    """The curve with the age-structured stock's BMSY / K and harvest rate at MSY.

    Both are of the biomass that the fleets select, each weighted by its recent tonnes. Weighted
    by F, a fleet of young fish would hide the old ones that the others' indices follow.
    """
    biology, data = cases.biology, cases.data
    assert biology is not None
    catch = recent_mean(data.fleet_catch, _RECENT_YEARS)
    catch = np.where(catch.any(axis=1, keepdims=True), catch, 1.0)
    selectivity = combined_selectivity(data, biology, catch, -1)
    population = biology.population(selectivity)
    f_msy = Fishery(population, np.ones((len(cases), 1)), None, cases.max_f).benchmarks().f_msy
    at_msy, virgin = (equilibrium(population, dense(f[:, None])) for f in (f_msy, 0 * f_msy))
    selected = (catch[..., None] * likely_selectivity(data, biology, -1)).sum(axis=1)
    weight = selected / selected.max(axis=1, keepdims=True) * population.catch_weight[:, 0, 0, 0]
    b_msy, k = (
        state.recruits * weighted_sum(state.numbers[:, 0, 0], weight) for state in (at_msy, virgin)
    )
    shape = _SHAPES[np.abs(_PEAKS - (b_msy / k)[:, None]).argmin(axis=1)]
    harvest = at_msy.catch / k / equilibrium_depletion(1.0, shape)
    process_sd = biology.recruitment_sigma * shares(at_msy.numbers[:, 0, 0] * weight).max(axis=1)
    return Production(shape, shape * np.minimum(harvest, _MOST_HARVEST), process_sd)
