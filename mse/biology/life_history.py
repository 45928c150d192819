"""From the `stock` settings to arrays for a block of replicates."""

from functools import cached_property, partial
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from mse.biology.age_classes import Group
from mse.biology.curves import evaluate
from mse.biology.equilibrium import unfished
from mse.biology.eras import Era
from mse.biology.growth import CURVES, Lengths, listed
from mse.biology.population import STOCK_RECRUIT_CURVES, Population
from mse.biology.renewal import recruitment_lag
from mse.biology.spread import movement, recruit_shares
from mse.biology.traits import TraitValues
from mse.errors import KeyPath, SettingError, warn
from mse.numerics.arrays import Booleans, Floats, dense, ratio, weighted_sum
from mse.settings.curves import Dome, Logistic, Points, is_by_length
from mse.settings.draws import Draws
from mse.settings.keys import dotted
from mse.settings.stock import Stock
from mse.settings.traits import Fecundity, ListedGrowth
from mse.settings.varying import Periods
from mse.tables.by_age import Values

KG_PER_TONNE = 1000.0
_LEAST_MATURITY = 0.05  # below which an age is as good as immature


class LifeHistory:
    """A stock's traits by (replicate, group, age). A time is a fraction of the year.

    They are those of the reference years, unless another `era` is given. `mortality` and `length`
    multiply each replicate's M and length at age.
    """

    def __init__(
        self,
        stock: Stock,
        draws: Draws,
        mortality: ArrayLike = 1.0,
        length: ArrayLike = 1.0,
        era: Era | None = None,
    ) -> None:
        self.stock, self.draws, self.era = stock, draws, era or Era.of_reference(stock)
        self._mortality, self._length = dense(mortality).reshape(-1, 1, 1), dense(length)[..., None]
        self._traits = TraitValues(stock, draws, self.era)
        self.classes, self.mid_seasons = self._traits.classes, self._traits.mid_seasons
        self.ages = self.classes.ages
        self.recruitment_lag = recruitment_lag(stock.ages.first, stock.spawning_time)
        is_same_year = stock.recruitment is not None and stock.recruitment.same_year
        self.spawner_lag = 0 if is_same_year else self.recruitment_lag  # years from SSB to recruits
        self.shape = draws.size, len(self.classes.groups), self.ages.size
        self._lengths: dict[float, Lengths] = {}
        self._others: dict[object, LifeHistory] = {}

    @property
    def varies_by_year(self) -> bool:
        """Whether any trait is given by year."""
        return bool(self._dated)

    @property
    def has_curve(self) -> bool:
        """Whether it has a stock-recruit curve. One that is yet to be fitted stands as level."""
        curve = self.stock.recruitment
        return curve is not None and (not curve.fit or bool(self.draws.fitted))

    def in_year(self, year: int, last_past: int) -> "LifeHistory":
        """The traits of a past or projected year. Years that are alike share one object."""
        if not self._dated:
            return self
        era = Era.of_year(self.stock, year, last_past)
        if (mix := era.mix(self._dated)) not in self._others:
            is_usual = mix == self.era.mix(self._dated)
            self._others[mix] = self if is_usual else LifeHistory(self.stock, self.draws, era=era)
        return self._others[mix]

    def lengths(self, time: float) -> Lengths:
        """The distribution of each class's lengths."""
        if time not in self._lengths:

            def of_group(group: Group) -> Floats:
                known = self._traits.periods(group.sex, "growth")
                return self._traits.mean(known, partial(self._grown, group=group, time=time))

            mean, sd = np.moveaxis(self._traits.by_group(of_group), 3, 0)
            self._lengths[time] = Lengths(dense(mean, self.shape), dense(sd, self.shape))
        return self._lengths[time]

    def weight(self, time: float) -> Floats:
        """Weight in kg: as listed, or at the mean length, or averaged over the lengths."""
        weights = self._traits.by_group(lambda group: self._weight(group, time))
        return dense(weights * self.classes.present(time), self.shape)

    def catch_weight(self, time: float) -> Floats:
        """The weight in kg of a fish that is caught."""
        weights, present = self.weight(time), self.classes.present(time)
        for group in self.classes.groups:
            if known := self._traits.periods(group.sex, "catch_weight"):
                stated = self._traits.by_age(known, group, time)
                weights[:, group.place] = stated * self._length**3 * present[group.place]
        return weights

    def stated_weight(self, given: Any, time: float) -> Floats:
        """A list or a table of kg."""
        return self.at_age(given, (), time) * self._length[..., None] ** 3

    def relative_weights(self, time: float) -> Floats:
        """At each point of the lengths' quadrature, a fish's weight over its class's mean."""
        points, shares = self.lengths(time).quadrature()
        raised = np.maximum(points, 0.0) ** self.weight_power[..., None]
        return raised / (raised * shares).sum(axis=-1, keepdims=True)

    def selected_over_usual(self, selected: Floats, time: float) -> Floats:
        """The mean weight of fish in these numbers at the quadrature's points, over `catch_weight`.

        A `catch_weight` that the stock states is already that of the fish selected.
        """
        lengths = self.lengths(time)
        points, shares = lengths.quadrature()
        points /= lengths.mean[..., None]
        raised = np.power(np.maximum(points, 0.0, out=points), self.weight_power[..., None], points)
        found = weighted_sum(selected, raised) / selected.sum(axis=-1)
        mean = weighted_sum(shares, raised)
        for sex, _, place in self.classes.groups:
            if self._traits.periods(sex, "catch_weight") and not self.stock.weigh_by_length:
                found[:, place] = 1.0
            elif self._traits.periods(sex, "weight") or self.stock.weigh_by_length:
                found[:, place] /= mean[:, place]
        return found

    def at_age(self, curve: Any, key: KeyPath, time: float) -> Floats:
        """A curve, a list or a table. It leads with 1 if the replicates are alike."""
        values = self._traits.by_group(lambda group: self._at_age(curve, key, group, time))
        return values * self.classes.present(time)

    def output_at_length(self, replicate: int) -> Floats:
        """Some lengths of the first sex, and a fish's spawning at each over its length cubed.

        What is given by age is placed at that age's mean length.
        """
        group, time, traits = self.classes.groups[0], self.stock.spawning_time, self._traits
        means = np.maximum.accumulate(self.lengths(time).mean[replicate, group.place].clip(1e-6))
        lengths = np.linspace(0, 2 * means[-1], 801)

        def joined(by_age: Floats) -> Floats:
            return np.interp(lengths, means, by_age[min(replicate, len(by_age) - 1)])

        def mature(curve: Any, key: KeyPath) -> Floats:
            if not is_by_length(curve):
                return joined(self._at_age(curve, key, group, time))
            found = evaluate(curve, lengths[None], self.draws, dotted(*key))
            return dense(found[min(replicate, len(found) - 1)])

        relative = self.relative_weights(time) if self.stock.weigh_by_length else None
        output = self._output(group, time, self.weight(time)[:, group.place], relative)[0]
        maturity = traits.mean(traits.periods(group.sex, "maturity"), mature)
        cubes = (
            np.maximum(means, 0.2 * means[-1]) ** 3
        )  # a listed weight may have next to no length
        return np.stack([lengths, maturity * joined(output / cubes)])

    @property
    def listed_catch_weight(self) -> KeyPath:
        """The key that lists the weights of the catch. It is empty if they come from growth."""
        sexes, names = self.stock.sex_names, ("catch_weight", "weight")
        traits = (self.stock.trait(sex, name) for name in names for sex in sexes)
        return next((("stock", *key) for value, key in traits if value is not None), ())

    def refuse_weightless(self, is_gap: Booleans, why: str, key: KeyPath) -> None:
        """A weight of 0 at an age that counts is a gap. Age is the last axis of `is_gap`."""
        if is_gap.any():
            age = self.ages[np.nonzero(is_gap)[-1].min()]
            fix = "give its weight in kg; where none was sampled, take it from the ages beside it"
            raise SettingError(f"fish of age {age} are {why}, but their weight is 0", fix, key)

    def population(self, exposure: Floats | None = None) -> Population:
        """The arrays for the kernels. With no exposure there is one idle fleet."""
        return self._idle if exposure is None else self._idle._replace(exposure=dense(exposure))

    @cached_property
    def unfished_mix(self) -> Floats:
        """How the unfished fish of each age are shared, by (replicate, group, area, age)."""
        numbers = unfished(self._idle).numbers
        return ratio(numbers, numbers.sum(axis=(1, 2), keepdims=True))

    @cached_property
    def parental_output(self) -> Floats:
        """Spawning output, males included. Males that are given none spawn as the females do."""
        if (sexes := len(self.stock.sex_names)) == 1:
            return self._idle.fecundity
        output = self._fecundity(of_males=True).reshape(self.draws.size, sexes, -1)
        return np.where(output.any(axis=2, keepdims=True), output, output[:, :1]).reshape(
            self.shape
        )

    @cached_property
    def weight_power(self) -> Floats:
        """That of length, by (replicate, group, 1). Listed weights go with its cube."""
        traits = self._traits

        def power(group: Group) -> Floats:
            if known := traits.periods(group.sex, "length_weight"):
                return traits.mean(known, lambda given, key: traits.parameters(given, key, "b")[0])
            return np.full((1, 1), 3.0)

        return traits.by_group(power)

    @cached_property
    def _dated(self) -> list[Periods]:
        return [known for _, known in self.stock.dated]

    @cached_property
    def _idle(self) -> Population:
        stock, draws, curve = self.stock, self.draws, self.stock.recruitment
        weights = np.stack([self.catch_weight(time) for time in self.mid_seasons], axis=1)
        recruit_share = recruit_shares(self._traits)
        steepness = draws.value((curve and curve.steepness) or 1.0, "stock.recruitment.steepness")
        if curve is not None and curve.breakpoint is not None:
            steepness = 0.2 / draws.value(curve.breakpoint, "stock.recruitment.breakpoint")
        kinds = np.full(
            draws.size,
            STOCK_RECRUIT_CURVES.index(curve.models[0]) if curve and not curve.fit else 0,
        )
        if curve and curve.fit and draws.fitted:
            kinds, steepness = draws.fitted["curve"].astype(np.int64), draws.fitted["steepness"]
        population = Population(
            season_mortality=self._season_mortality(),
            catch_weight=dense(weights[:, :, None] / KG_PER_TONNE),
            fecundity=self._fecundity(),
            season_fecundity=self._season_fecundity(),
            exposure=np.zeros((draws.size, stock.seasons, 1, *recruit_share.shape, self.ages.size)),
            movement=movement(self._traits),
            recruit_share=dense(recruit_share, (draws.size, *recruit_share.shape)),
            r0=draws.value((curve and curve.r0) or 1.0, "stock.recruitment.r0"),
            steepness=steepness,
            unfished_per_recruit=np.ones(draws.size),
            curve=kinds,
            plus_group=stock.ages.plus_group,
            spawning_time=float(stock.spawning_time),
        )
        per_recruit = unfished(population).ssb_per_recruit
        if not np.all(per_recruit > 0):
            key = self._key(self.classes.groups[0], "maturity")
            raise SettingError("no fish ever spawns", "check maturity and weight at age", key)
        return population._replace(unfished_per_recruit=per_recruit)

    def _season_mortality(self) -> Floats:
        traits = self._traits
        known = {sex: traits.periods(sex, "natural_mortality") for sex in self.stock.sex_names}
        varies = traits.varies_within_year(known.values())

        def at(time: float) -> Floats:
            rates = traits.by_group(lambda group: traits.by_age(known[group.sex], group, time))
            return dense(self._mortality * rates * self.classes.present(time), self.shape)

        return np.stack([at(time) for time in (self.mid_seasons if varies else [0.0])], axis=1)

    def _key(self, group: Group, trait: str) -> KeyPath:
        return "stock", *self.stock.trait(group.sex, trait)[1]

    def _lengths_of(self, group: Group, time: float) -> Lengths:
        return Lengths(*(part[:, group.place] for part in self.lengths(time)))

    def _grown(self, growth: Any, key: KeyPath, group: Group, time: float) -> Floats:
        """The mean and the sd of length, by (replicate, age, which)."""
        ages = self.classes.exact(group, time)
        cv = self._traits.plain(growth.cv, (*key, "cv"), group, time)
        if not isinstance(growth, ListedGrowth):
            names = [name for name in type(growth).model_fields if name != "cv"]
            mean = CURVES[growth.curve](ages, *self._traits.parameters(growth, key, names))
        elif isinstance(growth.lengths, Values):
            known, lengths = self.classes.series(growth.lengths, group)
            mean = listed(ages, known + growth.time, lengths)[None]
        else:
            mean = listed(ages, self.ages + growth.time, growth.lengths)[None]
        return np.stack(np.broadcast_arrays(self._length * mean, self._length * cv * mean), axis=-1)

    def _weight(self, group: Group, time: float) -> Floats:
        traits = self._traits
        if known := traits.periods(group.sex, "weight"):
            return traits.by_age(known, group, time) * self._length**3
        lengths = self._lengths_of(group, time)

        def weight(relation: Any, key: KeyPath) -> Floats:
            a, b = traits.parameters(relation, key, "ab")
            if not self.stock.weigh_by_length:
                return a * lengths.mean**b
            points, shares = lengths.quadrature()
            return a * (np.maximum(points, 0.0) ** b[..., None] * shares).sum(axis=-1)

        return traits.mean(traits.periods(group.sex, "length_weight"), weight)

    def _at_age(self, curve: Any, key: KeyPath, group: Group, time: float, by: Any = 1.0) -> Floats:
        """A curve by length is averaged over the lengths at each age, each weighted `by` this."""
        if not isinstance(curve, Logistic | Dome | Points):
            return self._traits.plain(curve, key, group, time)
        if not is_by_length(curve):
            ages = self.classes.at_season if curve.by == "exact_age" else self.classes.whole
            return evaluate(curve, ages(group, time)[None], self.draws, dotted(*key))
        lengths, weights = self._lengths_of(group, time).quadrature()
        values = weighted_sum(evaluate(curve, lengths, self.draws, dotted(*key)), weights * by)
        if values.min() > 0.999:
            warn(f"{dotted(*key)} is 1 at every length of the stock. Should it be by age?")
        return values

    def _fecundity(self, of_males: bool = False) -> Floats:
        """For spawning in each season, that at `spawning_time` which gives as much if unfished."""
        time, seasons = self.stock.spawning_time, self.stock.seasons
        if not self.stock.spawns_each_season:
            return self._fecundity_at(time, of_males)
        by_season = self._season_fecundity(of_males)
        deaths = dense(self._season_mortality() / seasons, by_season.shape)
        passed = np.clip(time * seasons - np.arange(seasons), 0.0, 1.0)[:, None, None]
        spared = (deaths * passed).sum(axis=1, keepdims=True) - (deaths.cumsum(axis=1) - deaths)
        return dense((by_season * np.exp(spared)).sum(axis=1))

    def _season_fecundity(self, of_males: bool = False) -> Floats:
        seasons = self.stock.seasons
        if not self.stock.spawns_each_season:
            return np.zeros((self.shape[0], 0, *self.shape[1:]))
        each = [self._fecundity_at(season / seasons, of_males) for season in range(seasons)]
        return dense(np.stack(each, axis=1) / seasons)

    def _fecundity_at(self, time: float, of_males: bool) -> Floats:
        stock, traits = self.stock, self._traits
        weights, found = self.weight(time), np.zeros(self.shape)
        relative = self.relative_weights(time) if stock.weigh_by_length else None
        for group in self.classes.groups:
            known = traits.periods(group.sex, "maturity")
            output, by = self._output(group, time, weights[:, group.place], relative)
            mature = traits.mean(known, partial(self._at_age, group=group, time=time, by=by))
            if stock.sexes and group.sex == "male" and stock.sexes.spawning_biomass == "female":
                found[:, group.place] = of_males * mature * output
                continue
            if np.any(mature.max(axis=-1) < _LEAST_MATURITY):
                fix = "check the curve, and whether it is by age or by length"
                raise SettingError("next to no fish ever spawns", fix, self._key(group, "maturity"))
            if self.draws.streams is None:
                self._check_spawners(group, time, mature)
            found[:, group.place] = mature * output
        return found * self.classes.present(time) / KG_PER_TONNE

    def _check_spawners(self, group: Group, time: float, mature: Floats) -> None:
        """Listed fecundity may have maturity in it, so that `mature` says nothing."""
        traits = self._traits
        outputs = traits.periods(group.sex, "fecundity").values()
        if any(not isinstance(output, Fecundity) for output, _ in outputs):
            return
        present = self.classes.present(time)[group.place]
        for name in ("weight", "catch_weight"):
            if known := traits.periods(group.sex, name):
                is_gap = (traits.by_age(known, group, time) == 0) & (mature >= _LEAST_MATURITY)
                self.refuse_weightless(is_gap & present, "mature", self._key(group, name))

    def _output(
        self, group: Group, time: float, weight: Floats, relative: Floats | None
    ) -> tuple[Floats, Any]:
        """A mature fish's mean spawning output by age, and that at each length over the mean."""
        traits = self._traits
        by = 1.0 if relative is None else relative[:, group.place]
        if not (known := traits.periods(group.sex, "fecundity")):
            return weight, by
        sizes, shares = {"weight": weight[..., None] * by}, np.ones(1)
        if traits.periods(group.sex, "growth"):
            lengths = self._lengths_of(group, time)
            at_mean = lengths.mean[..., None], shares
            points, shares = at_mean if relative is None else lengths.quadrature()
            sizes["length"] = np.maximum(points, 0.0)

        def output(given: Any, key: KeyPath) -> Floats:
            if not isinstance(given, Fecundity):
                return (traits.plain(given, key, group, time) * self._length**3)[..., None] * by
            a, b = traits.parameters(given, key, "ab")
            return a[..., None] * sizes[given.by] ** b[..., None]

        at_points = traits.mean(known, output)
        mean = (at_points * shares).sum(axis=-1)
        return mean, ratio(at_points, mean[..., None], 1.0)
