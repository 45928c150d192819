"""An openMSE operating model's parameters and arrays, by simulation."""

from functools import cached_property
from typing import Any

import numpy as np

from mse.importers.importer import Options
from mse.importers.r_objects.tables import thinned
from mse.importers.r_objects.values import Value
from mse.numerics.arrays import Floats, dense
from mse.numerics.random import Streams

_DRAWS = 500  # of the ranges, if cpars holds no simulations
_UNDATED = 1901
_ALIASES = {"h": "hs", "Perr": "procsd", "Iobs": "Isd", "Cobs": "Csd", "beta": "betas"}
_NOT_BY_SIMULATION = {
    *("CAL_bins", "CAL_binsmid", "binWidth", "nCALbins", "maxage", "n_age", "CurrentYr", "MPA"),
    *("plusgroup", "AddIUnits", "nareas", "Wa", "Wb", "maxF", "Asize", "Ind_Yrs", "Fdist"),
}
_POINTS, _SHARES = np.polynomial.hermite_e.hermegauss(31)  # of the normal lengths at an age
_LONGEST = 1000  # years


class Simulations:
    """Arrays are by (simulation, year, age), with one year if nothing changes.

    A range is drawn once for each simulation. With no simulations in `cpars`, the first draw is
    the middle of every range.
    """

    def __init__(self, om: Value, options: Options, notes: list[str]) -> None:
        self.om, self.notes, self.used = om, notes, set[str]()
        self.cpars = {name: part for name, part in om["cpars"].entries.items() if part}
        self.fish = options.numbers_in or 1000.0
        first_age = 1 if "M2" in om.slots else 0  # the mark of DLMtool before release 6
        self.ages = np.arange(first_age, self.setting("maxage").whole(2, 200) + 1)
        self.plus_group = bool(self.setting("plusgroup").number(1 - first_age))
        self.length, last = om["nyears"].whole(3, _LONGEST), self.setting("CurrentYr").number(0)
        is_dated = 1500 < last < 9000 and not options.first_year
        first = int(last) - self.length + 1 if is_dated else options.first_year or _UNDATED
        if not (is_dated or options.first_year):
            notes.append(f"the model has no dates, so it starts in {first}; see --first-year")
        self.years = first + np.arange(self.length)
        self.projected = om["proyears"].whole(1, _LONGEST)
        each = (part for name, part in self.cpars.items() if name not in _NOT_BY_SIMULATION)
        self.stated = max((len(part.numbers) for part in each), default=0)
        self.has_history = "Find" in self.cpars and "Perr_y" in self.cpars
        cells = self.ages.size * (self.length if self.has_history else 1)
        self.kept = thinned(self.stated or _DRAWS, cells, notes)
        self.count = self.kept.size

    def setting(self, name: str) -> Value:
        """The entry of `cpars` that overrides a slot, or else the slot."""
        names = [key for key in (name, _ALIASES.get(name, name)) if key in self.cpars]
        self.used.update(names)
        return self.cpars[names[0]] if names else self.om[name]

    def is_stated(self, name: str) -> bool:
        """Whether `cpars` holds it."""
        return name in self.cpars or _ALIASES.get(name) in self.cpars

    def by_simulation(self, name: str, *shape: int | None) -> Floats:
        """An entry of `cpars`, which has this shape after its first axis."""
        value = self.setting(name)
        found = value.shaped(1 if len(value.numbers) == 1 else self.stated, *shape)
        if not np.isfinite(found).all():
            raise value.error("has missing values")
        return found[self.kept % len(found)]

    def ends(self, name: str, otherwise: float | None = None) -> tuple[float, float]:
        """The range in a slot."""
        value = self.om[name]
        ends = value.numbers[np.isfinite(value.numbers)][:2]
        ends = ends if ends.size else dense([value.number(otherwise)])
        return float(ends.min()), float(ends.max())

    def parameter(self, name: str, otherwise: float | None = None) -> Floats:
        """By simulation."""
        if self.is_stated(name):
            return self.by_simulation(name)
        low, high = self.ends(name, otherwise)
        chances = Streams(0, self.kept).uniform(f"openmse/{name}")
        chances[0] = chances[0] if self.stated else 0.5
        return low + (high - low) * chances

    def array(self, name: str) -> Floats | None:
        """From `cpars`, with the projected years."""
        if name not in self.cpars:
            return None
        found = self.by_simulation(name, self.ages.size, None).swapaxes(1, 2)
        if found.shape[1] < self.length or (found < 0).any():
            raise self.cpars[name].error("lacks some years of the history, or is negative")
        return found[:, np.minimum(np.arange(self.length + self.projected), found.shape[1] - 1)]

    def past(self, values: Floats) -> Floats:
        """In each year of the history."""
        return dense(values[:, : self.length], (self.count, self.length, self.ages.size))

    @cached_property
    def natural_mortality(self) -> Floats:
        """Yearly."""
        found = self.array("M_ageArray")
        return self._by_year("M", "Marray") * np.ones(self.ages.size) if found is None else found

    @cached_property
    def lengths(self) -> Floats:
        """At the start of the year."""
        if (found := self.array("Len_age")) is not None:
            return found
        l_inf, k, t0 = self._growth
        return (l_inf * -np.expm1(-k * (self.ages - t0))).clip(min=1e-15)

    @cached_property
    def weight(self) -> Floats:
        """It serves all year."""
        if (found := self.array("Wt_age")) is not None:
            return found
        return self.om["a"].number() * self.lengths ** self.om["b"].number()

    @cached_property
    def maturity(self) -> Floats:
        """Logistic in age, through the ages at which the mean length reaches L50 and L95."""
        if (found := self.array("Mat_age")) is None:
            _, k, t0 = self._growth
            at50, at95 = self._maturing
            age50, age95 = (t0 - np.log1p(-share) / k for share in (at50, at95))
            age50, age95 = age50.clip(0, self.ages[-1] - 1), age95.clip(1, self.ages[-1])
            found = 1 / (1 + 19 ** (-(self.ages - age50) / np.maximum(age95 - age50, 1e-6)))
        if not np.isfinite(found).all():
            raise self.om.error("has no usable Linf, K, t0, L50 and L50_95")
        return found * (self.ages > 0)

    @cached_property
    def output(self) -> Floats:
        """The SSB of each fish, mature or not."""
        found = self.array("Fec_age")
        return self.weight * self.maturity if found is None else found * (self.ages > 0)

    @cached_property
    def selectivity(self) -> Floats:
        """Of the fish that come aboard."""
        return self._curve("V", "SLarray", "L5", "LFS", "Vmaxlen")

    @cached_property
    def retention(self) -> Floats:
        """The share of those that is kept."""
        has_rates = "DR_y" in self.cpars
        thrown = (
            self._by_year("DR", "DR_y") if has_rates else self.parameter("DR", 0)[:, None, None]
        )
        return self._curve("retA", "retL", "LR5", "LFR", "Rmaxlen") * (1 - thrown)

    @cached_property
    def killed(self) -> Floats:
        """F for each unit of effort."""
        dying = self.parameter("Fdisc", 0)[:, None, None]
        return self.selectivity * (self.retention + (1 - self.retention) * dying)

    @cached_property
    def spawning_time(self) -> float:
        """The median of the simulations."""
        return float(np.median(self.parameter("spawn_time_frac", 0)))

    @cached_property
    def _growth(self) -> tuple[Floats, Floats, Floats]:
        l_inf, k, t0 = (self._by_year(name, f"{name}array") for name in ("Linf", "K", "t0"))
        return l_inf, k, t0

    @cached_property
    def _maturing(self) -> tuple[Floats, Floats]:
        """L50 and L95, as shares of the greatest length."""
        l_inf, at50 = self._growth[0].mean(axis=1), self.parameter("L50")[:, None]
        at50 = np.minimum(at50, 0.95 * l_inf)
        is_stated = self.is_stated("L95")
        at95 = self.parameter("L95" if is_stated else "L50_95")[:, None] + at50 * (not is_stated)
        return (at50 / l_inf)[..., None], np.minimum(at95 / l_inf, 0.99)[..., None]

    def _by_year(self, name: str, yearly: str, otherwise: float | None = None) -> Floats:
        if yearly in self.cpars:
            return self.by_simulation(yearly, self.length + self.projected)[..., None]
        return self.parameter(name, otherwise)[:, None, None]

    def _curve(self, by_age: str, by_length: str, *names: str) -> Floats:
        """As stated by age; or else a curve by length, averaged over the lengths at each age."""
        if (found := self.array(by_age)) is not None:
            self.used.add(by_length)
            return found
        if by_length in self.cpars:
            fix = f"in R, add cpars${by_age}, as from Simulate(OM)@SampPars$Fleet"
            raise self.cpars[by_length].error("cannot be used without its form by age", fix)
        low, peak, last = (
            self._by_year(name, f"{name}_y", usual)
            for name, usual in zip(names, (0, 0, 1), strict=True)
        )
        if not peak.any() and (last >= 1).all():
            return np.ones((self.count, 1, self.ages.size))
        is_absolute = self.cpars.keys() & {"V", "retA"} or self.om["isRel"].text[:1] in (
            "f",
            "F",
            "0",
        )
        l_inf = self._growth[0].mean(axis=1, keepdims=True)
        unit = 1.0 if is_absolute else self._maturing[0] * l_inf
        low, peak, cv = low * unit, peak * unit, self.parameter("LenCV", 0.1)[:, None, None]

        def selected(lengths: Floats) -> Any:
            rising = 0.05 ** (((peak - lengths) / np.maximum(peak - low, 1e-9)) ** 2)
            falling = last.clip(1e-15, 1) ** (((lengths - peak) / (l_inf - peak + 1e-9)) ** 2)
            return np.where(lengths <= peak, rising, falling)

        points = zip(_POINTS, _SHARES / _SHARES.sum(), strict=True)
        return dense(sum(share * selected(self.lengths * (1 + cv * z)) for z, share in points))
