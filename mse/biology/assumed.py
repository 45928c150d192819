"""The biology that an estimator assumes: one sex, one area, one season."""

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

    def __post_init__(self) -> None:
        for field in fields(self):
            if isinstance(value := getattr(self, field.name), np.ndarray):
                object.__setattr__(self, field.name, read_only(value))

    def ssb(self, numbers: Floats, f: Floats) -> Floats:
        """Spawning biomass in tonnes, from numbers and F whose last axis is age."""
        alive = numbers * np.exp(-(self.natural_mortality + f) * self.spawning_time)
        return (alive * self.fecundity).sum(axis=-1) / KG_PER_TONNE

    def length_at(self, ages: Floats) -> Floats:
        """Mean length at any ages, in years."""
        return np.interp(ages, self.ages[0] + np.arange(4 * self.ages.size) / 4, dense(self.length))

    def biomass(self, numbers: Floats) -> Floats:
        """Biomass in tonnes at the start of the year."""
        return (numbers * self.weight).sum(axis=-1) / KG_PER_TONNE

    def population(self, selectivity: Floats) -> Population:
        """The kernels' arrays for one fleet with selectivity by (replicate, age). R0 is one."""
        size, ages = selectivity.shape
        population = Population(
            natural_mortality=dense(self.natural_mortality, (size, 1, ages)),
            catch_weight=dense(self.catch_weight / KG_PER_TONNE, (size, 1, 1, ages)),
            fecundity=dense(self.fecundity / KG_PER_TONNE, (size, 1, ages)),
            exposure=dense(selectivity).reshape(size, 1, 1, 1, 1, ages),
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
    length, sexes = None, life.stock.sex_names
    if all(life.stock.trait(sex, "growth")[0] for sex in sexes):
        means = dense(
            [[life.lengths(sex, q / 4).mean[replicate] for sex in sexes] for q in range(4)]
        )
        length = np.maximum.accumulate((means * mix).sum(axis=1).T.ravel())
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
    )
