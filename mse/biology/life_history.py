"""From the `stock` settings to arrays for a block of replicates."""

from collections.abc import Sequence
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from mse.biology.curves import evaluate
from mse.biology.equilibrium import unfished
from mse.biology.growth import CURVES, Lengths, listed
from mse.biology.population import Population
from mse.biology.renewal import recruitment_lag
from mse.errors import KeyPath, SettingError, warn
from mse.numerics.arrays import Floats, dense, ratio
from mse.settings.curves import BySex, Selectivity
from mse.settings.draws import Draws
from mse.settings.stock import ListedGrowth, Stock

KG_PER_TONNE = 1000.0
_LEAST_MATURITY = 0.05


def dotted(*key: str | int) -> str:
    """A key as it names a random stream."""
    return ".".join(map(str, key))


class LifeHistory:
    """A stock's traits by (replicate, sex, age). A time is a fraction of the year.

    `mortality` and `length` multiply each replicate's M and length at age.
    """

    def __init__(
        self, stock: Stock, draws: Draws, mortality: ArrayLike = 1.0, length: ArrayLike = 1.0
    ) -> None:
        self.stock, self.draws = stock, draws
        self._mortality, self._length = dense(mortality).reshape(-1, 1, 1), dense(length)[..., None]
        self.ages = np.arange(stock.ages.first, stock.ages.last + 1)
        self.mid_seasons = [(season + 0.5) / stock.seasons for season in range(stock.seasons)]
        self.recruitment_lag = recruitment_lag(stock.ages.first, stock.spawning_time)

    def lengths(self, sex: str, time: float) -> Lengths:
        """One sex's lengths."""
        growth, (cv,) = self.stock.trait(sex, "growth")[0], self._parameters(sex, "growth", ["cv"])
        if isinstance(growth, ListedGrowth):
            mean = listed(self.ages + time, self.ages + growth.time, growth.lengths)
            mean = dense(mean, (self.draws.size, self.ages.size))
        else:
            names = [name for name in type(growth).model_fields if name != "cv"]
            parameters = self._parameters(sex, "growth", names)
            mean = CURVES[growth.curve](dense(self.ages + time), *parameters)
        return Lengths(self._length * mean, self._length * cv * mean)

    def mean_lengths(self, time: float) -> Floats:
        """Mean length in cm."""
        return self._stack([self.lengths(sex, time).mean for sex in self.stock.sex_names])

    def weight(self, time: float) -> Floats:
        """Weight in kg: as listed, or that of a fish of mean length."""
        by_sex = []
        for sex in self.stock.sex_names:
            weights = self.stock.trait(sex, "weight")[0]
            if weights is None:
                a, b = self._parameters(sex, "length_weight", ("a", "b"))
                weights = a * self.lengths(sex, time).mean ** b
            else:
                weights = dense(weights) * self._length**3
            by_sex.append(weights)
        return self._stack(by_sex)

    def catch_weight(self, time: float) -> Floats:
        """The weight in kg of a fish that is caught."""
        weights = self.weight(time)
        for place, sex in enumerate(self.stock.sex_names):
            if (stated := self.stock.trait(sex, "catch_weight")[0]) is not None:
                weights[:, place] = dense(stated) * self._length**3
        return weights

    def at_age(self, curve: Selectivity, key: KeyPath, time: float) -> Floats:
        """A curve for each sex."""
        return self._stack([self._at_age(curve, key, sex, time) for sex in self.stock.sex_names])

    def population(self, exposure: Floats | None = None) -> Population:
        """The arrays for the kernels. With no exposure there is one idle fleet."""
        return self._idle if exposure is None else self._idle._replace(exposure=dense(exposure))

    @cached_property
    def unfished_mix(self) -> Floats:
        """How the unfished fish of each age are shared, by (replicate, sex, area, age)."""
        numbers = unfished(self._idle).numbers
        return ratio(numbers, numbers.sum(axis=(1, 2), keepdims=True))

    @cached_property
    def _idle(self) -> Population:
        stock, draws, curve = self.stock, self.draws, self.stock.recruitment
        mortality = [stock.trait(sex, "natural_mortality") for sex in stock.sex_names]
        mortality_by_sex = [
            draws.by_age(value, dotted("stock", *key), self.ages.size) for value, key in mortality
        ]
        weights = np.stack([self.catch_weight(time) for time in self.mid_seasons], axis=1)
        recruit_share = self._recruit_share()
        population = Population(
            natural_mortality=self._mortality * self._stack(mortality_by_sex),
            catch_weight=dense(weights / KG_PER_TONNE),
            fecundity=self._fecundity(),
            exposure=np.zeros((draws.size, stock.seasons, 1, *recruit_share.shape, self.ages.size)),
            movement=self._movement(),
            recruit_share=dense(recruit_share, (draws.size, *recruit_share.shape)),
            r0=draws.value((curve and curve.r0) or 1.0, "stock.recruitment.r0"),
            steepness=draws.value(curve.steepness if curve else 1.0, "stock.recruitment.steepness"),
            unfished_per_recruit=np.ones(draws.size),
            ricker=curve is not None and curve.model == "ricker",
            plus_group=stock.ages.plus_group,
            spawning_time=float(stock.spawning_time),
        )
        per_recruit = unfished(population).ssb_per_recruit
        if not np.all(per_recruit > 0):
            key = ("stock", *stock.trait(stock.sex_names[0], "maturity")[1])
            raise SettingError("no fish ever spawns", "check maturity and weight at age", key)
        return population._replace(unfished_per_recruit=per_recruit)

    def _parameters(self, sex: str, trait: str, names: Sequence[str]) -> list[Floats]:
        section, key = self.stock.trait(sex, trait)
        return [
            self.draws.value(getattr(section, name), dotted("stock", *key, name))[:, None]
            for name in names
        ]

    def _stack(self, by_sex: Sequence[Any]) -> Floats:
        return np.stack([dense(part, (self.draws.size, self.ages.size)) for part in by_sex], axis=1)

    def _at_age(self, curve: Selectivity, key: KeyPath, sex: str, time: float) -> Floats:
        """A curve by length is averaged over the lengths at each age."""
        if isinstance(curve, list):
            return dense(curve)
        if isinstance(curve, BySex):
            return dense(getattr(curve, sex))
        if curve.by == "age":
            return evaluate(curve, dense(self.ages[None]), self.draws, dotted(*key))
        lengths, weights = self.lengths(sex, time).quadrature()
        values = (evaluate(curve, lengths, self.draws, dotted(*key)) * weights).sum(axis=-1)
        if values.min() > 0.999:
            warn(f"{dotted(*key)} is 1 at every length of the stock. Should it be by age?")
        return values

    def _fecundity(self) -> Floats:
        stock, by_sex = self.stock, []
        for sex in stock.sex_names:
            curve, key = stock.trait(sex, "maturity")
            counts = (
                stock.sexes is None or sex == "female" or stock.sexes.spawning_biomass == "both"
            )
            mature = self._at_age(curve, ("stock", *key), sex, stock.spawning_time)
            if counts and np.any(mature.max(axis=-1) < _LEAST_MATURITY):
                fix = "check the curve, and whether it is by age or by length"
                raise SettingError("next to no fish ever spawns", fix, ("stock", *key))
            by_sex.append(counts * mature)
        return self._stack(by_sex) * self.weight(stock.spawning_time) / KG_PER_TONNE

    def _recruit_share(self) -> Floats:
        sexes = self.stock.sexes
        by_sex = [1.0] if sexes is None else [sexes.female_share, 1.0 - sexes.female_share]
        by_area = np.array([area.recruitment_share for area in self.stock.areas.values()] or [1.0])
        return np.outer(by_sex, by_area / by_area.sum())

    def _movement(self) -> Floats:
        names, count = list(self.stock.areas), max(len(self.stock.areas), 1)
        movement = np.zeros((self.draws.size, count, count, self.ages.size))
        for source, area in enumerate(self.stock.areas.values()):
            for target, share in area.moves_to.items():
                key = dotted("stock", "areas", names[source], "moves_to", target)
                moving = self.draws.by_age(share, key, self.ages.size)
                movement[:, source, names.index(target)] = moving
        for source in range(count):
            movement[:, source, source] = np.maximum(1.0 - movement[:, source].sum(axis=1), 0.0)
        return movement
