"""ICES's rules for stocks that have an index and no assessment (Fischer and others 2021, 2022)."""

from collections.abc import Mapping
from functools import partial
from typing import Literal, Self

import numpy as np
from pydantic import Field, model_validator

from mse.errors import SettingError
from mse.estimation.case import Cases
from mse.estimation.estimator import Estimator
from mse.estimation.fitting.catch_lengths import catch_lengths
from mse.management.effort import effort_to_take
from mse.management.index_levels import base_in, check_base, mean_of_known, recent_over, series
from mse.management.index_rules import IndexRule
from mse.management.rule import Curve, as_first_seen
from mse.numerics.arrays import Booleans, Floats, ratio
from mse.observation.data import LENGTHS, filled_to
from mse.settings.keys import Name, NonNegativeNumber, PositiveNumber, Years

_SLOW_GROWTH = 0.2  # the k below which rfb's multiplier is 0.95, and not 0.9
_FASTEST_GROWTH = 0.32  # from this k on, ICES does not use rfb
_RECENT = 2  # years, whose mean index the trend compares with that of
_EARLIER = 3  # so many years before them
_ROUNDING = 1e-6  # cm, so that a bin which ends at `lc` is left out


def _earlier_mean(values: Floats) -> Floats:
    return mean_of_known(values[:, -_RECENT - _EARLIER : -_RECENT])


class _Safeguarded(IndexRule):
    """b = min(1, the last index / (`trigger` x its lowest in the `base_years`))."""

    trigger: PositiveNumber = 1.4
    base_years: Years | None = None

    def check(self, cases: Cases, estimator: Estimator | None) -> None:
        super().check(cases, estimator)
        check_base(cases, self.indices, self.base_years)

    def check_sampling(self, sampled: Mapping[str, Booleans]) -> str | None:
        if any(sampled[name][-1] for name in self.indices or sampled):
            return None
        return "no index has a value in its last year; sample more often"

    def inner_values(self, cases: Cases, stocks: object) -> dict[str, Floats]:
        return {"trend_r": self.trend(cases), "safeguard_b": self.safeguard(cases)}

    def as_curve(self) -> Curve:
        labels = "Last index / its lowest (ratio)", "Safeguard on the advice (ratio)"
        return Curve([0, self.trigger, 2 * self.trigger], [0, 1, 1], *labels)

    def safeguard(self, cases: Cases) -> Floats:
        lowest = partial(base_in, cases, self.base_years, lowest=True)
        return np.minimum(recent_over(lowest, cases, self.indices, 1) / self.trigger, 1.0)

    def safeguarded(self, advice: Floats, cases: Cases) -> Floats:
        """The advice x b. It is zero where b is, even if the rest is not known."""
        safeguard = self.safeguard(cases)
        return np.where(safeguard == 0, 0.0, advice * safeguard)

    def trend(self, cases: Cases) -> Floats:
        """r: the mean index of the last two years, over that of the three before."""
        return recent_over(_earlier_mean, cases, self.indices, _RECENT)


class _ByLength(_Safeguarded):
    """One that sets the mean length above `lc` against the length that F = M would give."""

    lc: PositiveNumber | None = None
    l_inf: PositiveNumber | None = None
    reference_length: PositiveNumber | None = None
    fleets: list[Name] | None = Field(default=None, min_length=1)
    bin_length: Literal["middle", "lower"] = "middle"

    def samples_read(self) -> frozenset[str]:
        return LENGTHS

    def check_lengths(self, cases: Cases) -> None:
        """Refuse lengths that are not stated, or that are not those of the catch."""
        if self.lc is None:
            fix = "add the length at first capture, in cm"
            raise SettingError("this key is missing", fix, ("lc",))
        if (self.l_inf is None) == (self.reference_length is None):
            raise SettingError("the rule needs one reference", "give 'l_inf' or 'reference_length'")
        if (self.l_inf or self.reference_length or 0) <= self.lc:
            raise SettingError("this is not below the reference length", "give both in cm", ("lc",))
        if not 0.3 < mean_of_known(self.length_ratio(cases).ravel()) < 3:
            problem = "the lengths of the catch are nowhere near these"
            raise SettingError(problem, "give the rule's lengths and the table's in cm", ("lc",))

    def length_ratio(self, cases: Cases) -> Floats:
        """f, by (replicate, year). The reference length is 0.75 Lc + 0.25 Linf by default."""
        sample = catch_lengths(cases.data, self.fleets)
        lc, bins, fish = self.lc or 0.0, sample.bins, sample.shares
        width = bins[1] - bins[0]
        lengths = bins + 0.5 * width if self.bin_length == "middle" else bins
        fish = fish * (bins + width > lc + _ROUNDING)
        mean = ratio((fish * lengths).sum(axis=2), fish.sum(axis=2), np.nan)
        return mean / (self.reference_length or 0.75 * lc + 0.25 * (self.l_inf or 0.0))


class Rb(_Safeguarded):
    """ICES's rb rule: the last TAC x the index's trend x the safeguard x `multiplier`."""

    name = "rb"

    multiplier: NonNegativeNumber = 0.5

    def advise_block(self, cases: Cases, stocks: object) -> Floats:
        return self.safeguarded(cases.last_tac * self.trend(cases), cases) * self.multiplier


class Rfb(_ByLength):
    """ICES's rfb rule: as rb, and also times the latest mean length over its reference."""

    name = "rfb"

    k: PositiveNumber | None = None
    multiplier: NonNegativeNumber | None = None

    @model_validator(mode="after")
    def _has_a_multiplier(self) -> Self:
        if self.multiplier is None and (self.k is None or self.k >= _FASTEST_GROWTH):
            fix = f"give 'multiplier', or a growth rate 'k' below {_FASTEST_GROWTH}"
            raise SettingError("nothing sets the rule's multiplier", fix)
        return self

    def check(self, cases: Cases, estimator: Estimator | None) -> None:
        super().check(cases, estimator)
        self.check_lengths(cases)

    @property
    def multiplier_in_force(self) -> float:
        """As stated, or else by the growth rate."""
        usual = 0.95 if (self.k or 0.0) < _SLOW_GROWTH else 0.9
        return usual if self.multiplier is None else self.multiplier

    def advise_block(self, cases: Cases, stocks: object) -> Floats:
        change = self.safeguarded(self.trend(cases) * self._latest_ratio(cases), cases)
        return cases.last_tac * change * self.multiplier_in_force

    def inner_values(self, cases: Cases, stocks: object) -> dict[str, Floats]:
        return super().inner_values(cases, stocks) | {"length_ratio_f": self._latest_ratio(cases)}

    def _latest_ratio(self, cases: Cases) -> Floats:
        ratios = self.length_ratio(cases)
        return ratios[np.arange(len(cases)), -1 - (~np.isnan(ratios))[:, ::-1].argmax(axis=1)]


class Chr(_ByLength):
    """ICES's chr rule: the last index x a target harvest rate x the safeguard x `multiplier`."""

    name = "chr"
    scales_last_tac = False
    reads_effort = True

    multiplier: NonNegativeNumber = 0.5
    harvest_years: Years | None = None

    def check(self, cases: Cases, estimator: Estimator | None) -> None:
        super().check(cases, estimator)
        if len(series(cases, self.indices)) > 1:
            fix = "name one under 'indices', or a composite"
            raise SettingError("this rule takes one index", fix)
        if self.harvest_years is None:
            self.check_lengths(cases)
        elif self.harvest_years.last > cases.data.years[-1]:
            fix = f"end them by {cases.data.years[-1]}"
            raise SettingError("the first decision cannot see these years", fix, ("harvest_years",))
        if np.isnan(self.harvest_rate(cases)).all():
            problem = "no year has an index"
            if self.harvest_years is None:
                problem += " and a mean length above the reference"
            raise SettingError(problem, "name the years of a sound harvest under harvest_years")

    def inner_values(self, cases: Cases, stocks: object) -> dict[str, Floats]:
        return {"harvest_rate_h": self.harvest_rate(cases), "safeguard_b": self.safeguard(cases)}

    def effort_block(self, cases: Cases, stocks: object) -> Floats:
        return effort_to_take(cases, self.advise_block(cases, stocks))

    def harvest_rate(self, cases: Cases) -> Floats:
        """The mean catch over index; by default, of the years with fish above the reference."""
        (index,) = series(cases, self.indices).values()
        rates = ratio(cases.data.catch, filled_to(index, cases.data.years.size), np.nan)
        if self.harvest_years is None:
            rates = np.where(self.length_ratio(cases) > 1, rates, np.nan)
        return as_first_seen(cases, "harvest_rate", base_in(cases, self.harvest_years, rates))

    def advise_block(self, cases: Cases, stocks: object) -> Floats:
        (index,) = series(cases, self.indices).values()
        return index[:, -1] * self.harvest_rate(cases) * self.safeguard(cases) * self.multiplier
