"""A fleet's gear in one period: the fish that it meets, what they weigh, and which it keeps."""

from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from mse.biology.curves import evaluate
from mse.biology.discards import Fates, Sorting, legal_share, sort_catch
from mse.biology.life_history import KG_PER_TONNE, LifeHistory
from mse.errors import KeyPath, SettingError, warn
from mse.numerics.arrays import Booleans, Floats, dense, ratio
from mse.settings.curves import is_by_length
from mse.settings.fleet import Fleet, MinimumSize
from mse.settings.keys import dotted

Setting = tuple[Any, KeyPath]
_MOST_TIMES = 30  # the stock's weight, beyond which a fleet's is likely in another unit
_FISHED = 0.05  # of the highest F
_WHOLE = Sorting(np.ones((1, 1, 1)), np.ones((1, 1, 1)))


class Assumed(NamedTuple):
    """A gear as an estimator is told of it, with the groups and areas pooled."""

    selectivity: Floats  # (age)
    timing: Floats  # (season, age): the share of its F
    weight: Floats  # (season, age): kg of catch for each fish killed


class _Haul(NamedTuple):
    """The fish caught at one time of year, by (replicate, group, age)."""

    weight: Floats  # kg
    by_number: Sorting
    by_weight: Sorting


@dataclass(frozen=True, eq=False)
class Gear:
    """An array by replicate may lead with 1 instead.

    A selectivity from a fitted history is an array: by (replicate, age), or else F by (replicate,
    season, group, area, age). `counted` is the part of `Fates` that a TAC limits. Where a history
    has settled what the fish weighed, `fitted_weight` is that over the stock's catch weight, by
    (replicate, age). Where it has settled when and where the fleet fished, `spread` multiplies its
    F, by (replicate, season, area).
    """

    name: str
    settings: Fleet
    life: LifeHistory
    selectivity: Setting
    retention: Setting | None
    catch_weight: Setting | None
    limit: MinimumSize | None
    counted: str
    fitted_weight: Floats | None = None
    spread: Floats | None = None
    _selected: dict[float, Floats] = field(default_factory=dict, init=False, repr=False)
    _hauls: dict[tuple[float, bool], _Haul] = field(default_factory=dict, init=False, repr=False)

    @property
    def has_own_weights(self) -> bool:
        """Whether the fish that it catches differ in weight from those of other fleets."""
        is_fitted = self.fitted_weight is not None and bool(np.any(self.fitted_weight != 1))
        sorts = self.retention or self.limit
        return bool(self.catch_weight or sorts or self._weighs_by_length or is_fitted)

    def available(self, time: float) -> Floats:
        """What its catch rates follow, by (replicate, group, area, age). No size limit does."""
        if self.retention is None:
            return self._met(time)
        return self._met(time) * self._haul(time, None).by_number.landed[:, :, None]

    def kept_over_killed(self, time: float) -> Floats:
        """The fish that its catch rates follow for each one killed, by (replicate, group, age)."""
        sorting = _WHOLE if self.retention is None else self._haul(time, None).by_number
        return sorting.landed / sorting.dead

    def kept_weight(self, time: float) -> Floats | None:
        """The kg of those fish, if it is not the stock's."""
        if not replace(self, limit=None).has_own_weights:
            return None
        weight, by_number, by_weight = self._haul(time, None)
        return weight * ratio(by_weight.landed, by_number.landed, 1.0)

    def at_length(self, lengths: Floats) -> Floats:
        """How readily fish of one age are killed, by (replicate, length) at even steps."""
        met = self._by_length(self.selectivity, lengths[None])
        if self.retention is None and self.limit is None:
            return met
        retained = self._by_length(self.retention, lengths[None])
        legal = legal_share(lengths, self.limit.length) if self.limit else 1.0
        return met * sort_catch(retained, legal, *self._mortalities[..., None]).dead

    @cached_property
    def exposure(self) -> Floats:
        """F by (replicate, season, group, area, age). With no size limit, its apex is one."""
        exposure = self._killed(None)
        highest = exposure.sum(axis=1).max(axis=(1, 2, 3))
        if (key := self.selectivity[1]) and not np.all(highest > 1e-6):
            if self.retention and np.all(self._met(0.5).max(axis=(1, 2, 3)) > 1e-6):
                raise SettingError("the fleet kills no fish", "check this curve", self.retention[1])
            raise SettingError("this selects no fish", "check it against ages and lengths", key)
        if self.life.draws.streams is None and (key or isinstance(self.selectivity[0], np.ndarray)):
            self._refuse_weightless(exposure.max(axis=3) > _FISHED * exposure.max())
        exposure = exposure if self.limit is None else self._killed(self.limit)
        return ratio(exposure, highest[:, None, None, None, None])

    @cached_property
    def apex(self) -> Floats:
        """By replicate: the highest F of its curves as they are stated, which `exposure` scales."""
        return np.asarray(self._killed(None).sum(axis=1).max(axis=(1, 2, 3)))

    @cached_property
    def fates(self) -> Fates:
        """What goes with each fish that it kills."""
        hauls = [self._haul(time, self.limit) for time in self.life.mid_seasons]
        by_season = [Fates.of(weight / KG_PER_TONNE, *sorted_) for weight, *sorted_ in hauls]
        return Fates(*map(_by_season, zip(*by_season, strict=True)))

    @property
    def counted_weight(self) -> Floats:
        """The tonnes that a TAC counts for each fish killed, by (replicate, season, group, age)."""
        if not self.has_own_weights:
            return self.life.population().catch_weight[:, :, 0]
        return getattr(self.fates, self.counted)

    def assumed(self, row: int) -> Assumed:
        """For one replicate, with the groups and areas in their unfished shares."""
        mix, seasons = self.life.unfished_mix[row], self._seasons[:, None]
        exposure, weight = _row(self.exposure, row), _row(self.counted_weight, row)
        selected = (exposure.sum(axis=0) * mix).sum(axis=(0, 1))
        by_group, by_season = (exposure * mix).sum(axis=2), (exposure * mix).sum(axis=(1, 2))
        total = by_season.sum(axis=0)
        timing = np.where(total > 0, ratio(by_season, total), seasons)
        by_group = np.where(by_season[:, None] > 0, by_group, mix.sum(axis=1) * (weight > 0))
        kg = KG_PER_TONNE * ratio((by_group * weight).sum(axis=1), by_group.sum(axis=1))
        return Assumed(selected / selected.max(), timing, kg)

    def limited(self, row: int) -> Floats:
        """Its F at each age, over that with no size limit."""
        if self.limit is None:
            return np.ones(self.life.ages.size)
        mix = self.life.unfished_mix[row]
        killed = (_row(self._killed(limit), row) * mix for limit in (self.limit, None))
        with_limit, without = (f.sum(axis=(0, 1, 2)) for f in killed)
        return ratio(with_limit, without, 1.0)

    @property
    def _weighs_by_length(self) -> bool:
        """Whether its selectivity decides what its fish weigh."""
        is_settled = self.catch_weight or self.fitted_weight is not None
        is_allowed = self.life.stock.weigh_by_length is not False
        return is_allowed and is_by_length(self.selectivity[0]) and not is_settled

    @cached_property
    def _seasons(self) -> Floats:
        seasons = dense(self.settings.seasons or [1.0] * self.life.stock.seasons)
        return seasons / seasons.sum()

    @cached_property
    def _mortalities(self) -> Floats:
        """By (2, replicate): of the fish that it discards by choice, and of the undersized."""
        key = f"fleets.{self.name}.discard_mortality"
        usual = self.life.draws.value(self.settings.discard_mortality or 0.0, key)
        stated = self.limit and self.limit.discard_mortality
        return dense([usual, usual if stated is None else np.full_like(usual, stated)])

    def _met(self, time: float) -> Floats:
        """Relative vulnerability by (replicate, group, area, age)."""
        (curve, key), given = self.selectivity, self.settings.areas
        if isinstance(curve, np.ndarray) and curve.ndim > 2:
            f = curve[:, self.life.classes.season(time)]
            f = np.where(f.any(axis=(1, 2, 3), keepdims=True), f, curve.sum(axis=1))
            return f / f.max(axis=(1, 2, 3), keepdims=True)
        areas = [1.0 if given is None else given.get(name, 0.0) for name in self.life.stock.areas]
        is_fitted = isinstance(curve, np.ndarray)
        if time not in self._selected:
            self._selected[time] = (
                curve[:, None] if is_fitted else self.life.at_age(curve, key, time)
            )
        return self._selected[time][:, :, None] * dense(areas or [1.0])[:, None]

    def _killed(self, limit: MinimumSize | None) -> Floats:
        curve, times = self.selectivity[0], self.life.mid_seasons
        if not (isinstance(curve, np.ndarray) and curve.ndim > 2):
            curve = _by_season([self._met(t) for t in times]) * self._seasons[:, None, None, None]
        if self.spread is not None:
            curve = curve * self.spread[:, :, None, :, None]
        if self.retention is None and limit is None:
            return dense(curve)
        dead = _by_season([self._haul(time, limit).by_number.dead for time in times])
        return dense(curve * dead[:, :, :, None])

    def _refuse_weightless(self, is_fished: Booleans) -> None:
        """`is_fished` is by (replicate, season, group, age). Weights from growth are no data."""
        life = self.life
        if key := self.catch_weight[1] if self.catch_weight else life.listed_catch_weight:
            for season, time in enumerate(life.mid_seasons):
                is_gap = is_fished[:, season] & (self._kg(time) == 0) & life.classes.present(time)
                life.refuse_weightless(is_gap, f"caught by '{self.name}'", key)

    def _kg(self, time: float) -> Floats:
        """The weight of a fish that is caught, as the fleet or else the stock states it."""
        if self.catch_weight is None:
            return self.life.catch_weight(time)
        return self.life.stated_weight(self.catch_weight[0], time)

    def _check_weights(self, stated: Floats, usual: Floats) -> None:
        both = (stated[0] > 0) & (usual[0] > 0)
        times = np.median(stated[0][both] / usual[0][both]) if both.any() else 1.0
        if not 1 / _MOST_TIMES < times < _MOST_TIMES:
            warn(
                f"the catch_weight of '{self.name}' is about {times:.1g} times the stock's"
                " weight. Is it in kg?"
            )

    def _by_length(self, setting: Setting | None, lengths: Floats) -> Floats:
        if setting is None or not is_by_length(setting[0]):
            return np.ones((1, *lengths.shape[1:]))
        return evaluate(setting[0], lengths, self.life.draws, dotted(*setting[1]))

    def _haul(self, time: float, limit: MinimumSize | None) -> _Haul:
        """`limit` is the gear's own, or None."""
        if (key := (time, limit is None)) not in self._hauls:
            self._hauls[key] = self._new_haul(time, limit)
        return self._hauls[key]

    def _new_haul(self, time: float, limit: MinimumSize | None) -> _Haul:
        """Whatever goes by length is averaged over the lengths that the gear selects."""
        life, retention, weight = self.life, self.retention, self._kg(time)
        if self.catch_weight and life.draws.streams is None:
            self._check_weights(weight, life.weight(time))
        if self.fitted_weight is not None and not self.catch_weight:
            weight = weight * self.fitted_weight[:, None]
        by_length = retention is not None and is_by_length(retention[0])
        retained = np.ones((1, 1, 1, 1))
        if retention is not None and not by_length:
            retained = life.at_age(*retention, time)[..., None]
        legal, numbers, weights = np.ones(1), np.ones(1), np.ones(1)
        if limit or by_length or self._weighs_by_length:
            points, shares = life.lengths(time).quadrature()
            numbers = shares * np.maximum(self._by_length(self.selectivity, points), 1e-100)
            if self._weighs_by_length:
                weight = weight * life.selected_over_usual(numbers, time)
            if retention or limit:
                weights = numbers * life.relative_weights(time)
            retained = self._by_length(retention, points) if by_length else retained
            legal = legal_share(points, limit.length) if limit else legal
        if retention is None and limit is None:
            return _Haul(weight, _WHOLE, _WHOLE)
        each = sort_catch(retained, legal, *self._mortalities[..., None, None, None])
        by_number, by_weight = (
            Sorting(*((share * by).sum(axis=-1) / by.sum(axis=-1) for share in each))
            for by in (numbers, weights)
        )
        return _Haul(weight, by_number, by_weight)


def _row(values: Floats, row: int) -> Floats:
    return values[min(row, len(values) - 1)]


def _by_season(parts: Any) -> Floats:
    return np.stack(np.broadcast_arrays(*parts), axis=1)
