"""The twin of an estimated stock: it has the same luck in recruitment, and was never fished.

As in the operating model, it is unfished in the first year.
"""

import numpy as np

from mse.biology.assumed import Biology
from mse.biology.equilibrium import unfished
from mse.biology.life_history import KG_PER_TONNE
from mse.biology.population import Population, State
from mse.biology.production import project_biomass
from mse.biology.recruitment import expected_recruits
from mse.biology.renewal import renew
from mse.numerics.arrays import Floats, dense, ratio


def twin_at_age(
    biology: Biology, curve: Population, future: Population, ssb: Floats, recruits: Floats
) -> State:
    """The twin just after the last year of the estimates, which are by (replicate, year).

    `biology` is by year. Its last recruits are those of the `future` curve, with no deviation.
    """
    (size, years), lag = ssb.shape, biology.recruitment_lag
    parents = np.pad(ssb, ((0, 0), (lag, 0)), mode="edge")[:, :years]
    spawners = dense(parents / curve.unfished_per_recruit[:, None])
    luck = ratio(recruits, expected_recruits(spawners, curve.r0, curve.steepness, curve.curve), 1.0)

    def in_year(year: int) -> Population:
        mortality = biology.natural_mortality[..., year, None, None, :]
        return curve._replace(
            season_mortality=dense(mortality, curve.season_mortality.shape),
            fecundity=dense(biology.fecundity[year] / KG_PER_TONNE, curve.fecundity.shape),
        )

    start = unfished(in_year(0))
    past_ssb = dense((curve.r0 * start.ssb_per_recruit)[:, None], (size, lag))
    state = State(start.numbers * curve.r0[:, None, None, None], past_ssb)
    for year in range(years):
        traits = in_year(year)
        mortality, numbers = traits.natural_mortality[:, 0], state.numbers[:, 0, 0]
        spawning = numbers * np.exp(-mortality * biology.spawning_time) * traits.fecundity[:, 0]
        survivors = (numbers * np.exp(-mortality))[:, None, None]
        is_last = year + 1 == years
        entering = future if is_last else in_year(year + 1)
        deviation = np.ones(size) if is_last else luck[:, year + 1]
        state = renew(entering, state.past_ssb, survivors, spawning.sum(axis=1), deviation)
    return state


def twin_biomass(
    biomass: Floats, catch: Floats, k: Floats, r: Floats, shape: Floats, years_on: int
) -> Floats:
    """A production model's twin by (replicate, year), to so many years past the last biomass.

    Its luck is the estimated biomass over what the curve and the catch would have left.
    """

    def following(start: Floats, taken: Floats) -> Floats:
        return project_biomass(dense(start), k, r, shape, dense(taken[:, None]))[:, 1]

    twin, years = [k], catch.shape[1]
    for year in range(years + years_on):
        twin.append(following(twin[-1], np.zeros(k.size)))
        if year < years:
            twin[-1] = twin[-1] * biomass[:, year + 1] / following(biomass[:, year], catch[:, year])
    return np.stack(twin, axis=1)
