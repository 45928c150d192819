"""The biology that an estimator assumes: one sex and one area."""

import math
from dataclasses import dataclass, fields

import numpy as np

from mse.biology.equilibrium import unfished
from mse.biology.life_history import KG_PER_TONNE, LifeHistory
from mse.biology.population import Population
from mse.numerics.arrays import Floats, Integers, dense, read_only


@dataclass(frozen=True)
class Biology:
    """Assumed traits by age, with weights in kg."""

    ages: Integers
    plus_group: bool
    natural_mortality: Floats
    weight: Floats  # at the start of the year
    catch_weight: Floats  # at mid-year
    fecundity: Floats  # spawning biomass for each fish alive at spawning
    spawning_time: float
    recruitment_lag: int
    steepness: float  # NaN in an assessment whose stock has no `recruitment`
    ricker: bool
    length: Floats | None = None  # mean cm, by quarter years from the first age
    length_sd: Floats | None = None  # the spread about that mean
    season_weight: Floats | None = None  # (season, age), of a fish caught; None with one season
    recruitment_sigma: float = math.nan  # the sd of log recruitment, if the stock states it
    recruitment_rho: float = 0.0

    def __post_init__(self) -> None:
        for field in fields(self):
            if isinstance(value := getattr(self, field.name), np.ndarray):
                object.__setattr__(self, field.name, read_only(value))

    @property
    def catch_weights(self) -> Floats:
        """The weight of a fish that is caught, by (season, age)."""
        return self.catch_weight[None] if self.season_weight is None else self.season_weight

    def ssb(self, numbers: Floats, f: Floats, before: Floats | None = None) -> Floats:
        """Spawning biomass in tonnes, from numbers and F whose last axis is age.

        `before` is the share of F that falls before spawning. By default fishing is even all year.
        """
        time = self.spawning_time
        alive = numbers * np.exp(
            -self.natural_mortality * time - f * (time if before is None else before)
        )
        return (alive * self.fecundity).sum(axis=-1) / KG_PER_TONNE

    def length_at(self, ages: Floats) -> Floats:
        """Mean length at any ages, in years."""
        return np.interp(ages, self._quarters, dense(self.length))

    def length_sd_at(self, ages: Floats) -> Floats:
        """The standard deviation of length at any ages. It is 10% of the mean if none is given."""
        if self.length_sd is None:
            return 0.1 * self.length_at(ages)
        return np.interp(ages, self._quarters, self.length_sd)

    def most_catch(self, numbers: Floats) -> Floats:
        """The tonnes that there are to catch in a year, with each age taken at its best time."""
        weights = self.catch_weights
        starts = np.arange(len(weights))[:, None] / len(weights)
        best = (weights * np.exp(-self.natural_mortality * starts)).max(axis=0)
        return (numbers * np.maximum(best, self.weight)).sum(axis=-1) / KG_PER_TONNE

    def biomass(self, numbers: Floats) -> Floats:
        """Biomass in tonnes at the start of the year."""
        return (numbers * self.weight).sum(axis=-1) / KG_PER_TONNE

    def population(self, selectivity: Floats) -> Population:
        """The kernels' arrays for one fleet with selectivity by (replicate, age). R0 is one."""
        return self._population(selectivity[:, None, None], self.catch_weight[None])

    def seasonal_population(self, exposure: Floats) -> Population:
        """The same for fleets whose mortality is by (replicate, season, fleet, age)."""
        return self._population(exposure, self.catch_weights)

    @property
    def _quarters(self) -> Floats:
        return self.ages[0] + np.arange(4 * self.ages.size) / 4

    def _population(self, exposure: Floats, weights: Floats) -> Population:
        size, seasons, fleets, ages = exposure.shape
        population = Population(
            natural_mortality=dense(self.natural_mortality, (size, 1, ages)),
            catch_weight=dense(weights[:, None] / KG_PER_TONNE, (size, seasons, 1, ages)),
            fecundity=dense(self.fecundity / KG_PER_TONNE, (size, 1, ages)),
            exposure=dense(exposure).reshape(size, seasons, fleets, 1, 1, ages),
            movement=np.ones((size, 1, 1, ages)),
            recruit_share=np.ones((size, 1, 1)),
            r0=np.ones(size),
            steepness=np.full(size, self.steepness),
            unfished_per_recruit=np.ones(size),
            ricker=self.ricker,
            plus_group=self.plus_group,
            spawning_time=self.spawning_time,
        )
        return population._replace(unfished_per_recruit=unfished(population).ssb_per_recruit)


def pooled_biology(life: LifeHistory, replicate: int = 0) -> Biology:
    """One replicate's biology, the sexes pooled in their unfished proportions."""
    population, mix = life.population(), life.unfished_mix[replicate].sum(axis=1)
    mortality, time = population.natural_mortality[replicate], population.spawning_time
    pooled = mortality[0]
    if len(mix) > 1:
        pooled = -np.log((mix * np.exp(-mortality)).sum(axis=0))
    fecundity = population.fecundity[replicate] * np.exp((pooled - mortality) * time)
    length, length_sd, sexes = None, None, life.stock.sex_names
    if all(life.stock.trait(sex, "growth")[0] for sex in sexes):
        quarters = dense([[life.lengths(sex, q / 4) for sex in sexes] for q in range(4)])
        means, sds = quarters[:, :, 0, replicate], quarters[:, :, 1, replicate]
        mean = (means * mix).sum(axis=1)
        length = np.maximum.accumulate(mean.T.ravel())
        length_sd = np.sqrt(((sds**2 + (means - mean[:, None]) ** 2) * mix).sum(axis=1)).T.ravel()
    by_season = (mix * population.catch_weight[replicate]).sum(axis=1) * KG_PER_TONNE

    def stated(name: str, otherwise: float) -> float:
        if (given := getattr(life.stock.recruitment, name, None)) is None:
            return otherwise
        return float(life.draws.value(given, f"stock.recruitment.{name}")[replicate])

    return Biology(
        ages=life.ages,
        plus_group=population.plus_group,
        natural_mortality=pooled,
        weight=(mix * life.weight(0.0)[replicate]).sum(axis=0),
        catch_weight=(mix * life.catch_weight(0.5)[replicate]).sum(axis=0),
        fecundity=(mix * fecundity).sum(axis=0) * KG_PER_TONNE,
        spawning_time=time,
        recruitment_lag=life.recruitment_lag,
        steepness=float(population.steepness[replicate]) if life.stock.recruitment else np.nan,
        ricker=population.ricker,
        length=length,
        length_sd=length_sd,
        season_weight=by_season if len(by_season) > 1 else None,
        recruitment_sigma=stated("sigma", math.nan),
        recruitment_rho=stated("rho", 0.0),
    )
