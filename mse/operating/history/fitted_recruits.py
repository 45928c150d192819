"""The recruitment process that a fitted history implies."""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from mse.biology.life_history import LifeHistory
from mse.biology.recruitment import expected_recruits, fit_r0, pair_with_recruits
from mse.errors import KeyPath, SettingError
from mse.numerics.arrays import Booleans, Floats, Integers, dense
from mse.operating.dynamics import Conditioning
from mse.operating.history.own_curve import with_own_curve, years_to_fit
from mse.operating.history.past_deviations import (
    FEWEST_FOR_RHO,
    FEWEST_FOR_SIGMA,
    estimated_years,
    is_rough,
    is_smoothed,
    lasting_level,
    log_residuals,
    sd_and_correlation,
)
from mse.operating.history.source import ImpossibleDraws
from mse.settings.quantities import Quantity
from mse.settings.recruitment import Recruitment

_KEY = ("stock", "recruitment")
_LEAST_SIGMA = 0.01  # below which recruits are taken not to vary
_MOST_RHO = 0.95  # so that a corrected correlation stays stationary
_SMOOTH = "the past recruits change smoothly, as in a fit that cannot tell cohorts apart"


class Recruits(NamedTuple):
    """A history's recruits, and those of its curve, by (replicate, year)."""

    r0: Floats
    fitted: Floats
    expected: Floats  # NaN where the spawners lived before the history
    spawners: Floats  # SSB x R0 / SSB0, by the year of their recruits; NaN in the same years
    life: LifeHistory  # which has the curve

    @classmethod
    def of(cls, r0: Floats, fitted: Floats, spawners: Floats, life: LifeHistory) -> "Recruits":
        """With those that the curve of `life` expects."""
        curve = life.population()
        expected = expected_recruits(np.nan_to_num(spawners), r0, curve.steepness, curve.curve)
        return cls(r0, fitted, np.where(np.isnan(spawners), np.nan, expected), spawners, life)

    def on_own_curve(self, years: Booleans) -> "Recruits":
        """Under a curve that is fitted to these years."""
        life = with_own_curve(self.life, self.spawners[:, years], self.fitted[:, years])
        return Recruits.of(life.population().r0, self.fitted, self.spawners, life)

    @property
    def residuals(self) -> Floats:
        """On the log scale."""
        return log_residuals(self.fitted, self.expected)


def fit_curve(
    life: LifeHistory,
    ssb: Floats,
    recruits: Floats,
    key: KeyPath,
    failed: ImpossibleDraws | None = None,
    r0: Floats | None = None,
) -> Recruits:
    """From SSB and recruits by (replicate, year). `failed` marks those that have no fit."""
    population, curve = life.population(), life.stock.recruitment
    assert curve is not None
    spawners, young = pair_with_recruits(population, life.spawner_lag, ssb, recruits)
    if young.shape[1] < 3:
        raise SettingError("fewer than 3 recruitments are estimated", "give more years", key)
    steepness = population.steepness
    if r0 is None:
        r0 = population.r0 if curve.r0 else fit_r0(spawners, young, steepness, population.curve)
    if failed is not None and failed.rows.any():
        raise ImpossibleDraws(failed.rows | np.isnan(r0), failed.reason)
    if np.isnan(r0).any():
        name, value, move = "steepness", steepness[np.isnan(r0)].max(), "raise"
        if not curve.steepness:
            name, value, move = "breakpoint", 0.2 / value, "lower"
        problem = f"at {name} {value:.3g}, the assessment has too many recruits for its spawners"
        reason = SettingError(problem, f"{move} the {name}, or give r0", (*_KEY, name))
        raise ImpossibleDraws(np.isnan(r0), reason)
    parents = np.full(recruits.shape, np.nan)
    parents[:, life.spawner_lag :] = spawners
    return Recruits.of(r0, recruits, parents, life)


@dataclass(frozen=True)
class Evidence:
    """What the base case's recruits say of future ones. It is worked out once for a model."""

    curve: Recruitment
    years: Integers
    base: Recruits
    is_estimated: Booleans  # the years that have a deviation of their own
    is_informed: Booleans  # those whose deviation the data determine
    is_used: Booleans  # those, or else the stated `deviation_years`
    blind: str = ""  # why no year is of use, if that is so
    unshrunk: tuple[float, float] | None = None  # sigma and rho, if not those of the residuals
    assumed: Recruitment | None = None  # an assessment's, which serves where the data cannot tell
    may_be_smoothed: bool = False
    fitted_on: Booleans | None = None  # the years to which the curve is fitted, if it is

    @classmethod
    def of(
        cls, curve: Recruitment, years: Integers, base: Recruits, is_sampled: Booleans | bool = True
    ) -> "Evidence":
        """`is_sampled` marks the years whose recruits are seen in ages or lengths."""
        found = cls._under_its_curve(curve, years, base, is_sampled)
        if not curve.fit:
            return found
        chosen = years_to_fit(found.is_used, ~np.isnan(base.residuals[0]), curve)
        found = cls._under_its_curve(curve, years, base.on_own_curve(chosen), is_sampled)
        return replace(found, fitted_on=chosen)

    @classmethod
    def _under_its_curve(
        cls, curve: Recruitment, years: Integers, base: Recruits, is_sampled: Booleans | bool
    ) -> "Evidence":
        is_estimated = estimated_years(base.fitted[0], base.expected[0])
        is_used = is_informed = is_estimated & is_sampled
        if (span := curve.deviation_years) is not None:
            first = years[np.isnan(base.expected[0]).argmin()]
            if span.first < first or span.last > years[-1] or span.last < span.first + 2:
                fix = f"give three or more years within {first}-{years[-1]}"
                problem = "these years have no deviations to go by"
                raise SettingError(problem, fix, (*_KEY, "deviation_years"))
            is_used = (years >= span.first) & (years <= span.last) & ~np.isnan(base.residuals[0])
        found = cls(curve, years, base, is_estimated, is_informed, is_used)
        if not (is_used & is_estimated).any() or found.described(base)[0][0] < _LEAST_SIGMA:
            return found.without_use("the history's recruitment has no variation to go by")
        if span is None and (count := is_used.sum()) < FEWEST_FOR_SIGMA:
            return found.without_use(f"the data inform the recruits of only {count} years")
        return found

    def without_use(self, reason: str) -> "Evidence":
        """The same recruits, of which no year tells how they vary."""
        none = np.zeros(self.years.size, dtype=bool)
        return replace(self, is_informed=none, is_used=none, blind=reason)

    def unless_smoothed(self) -> "Evidence":
        """For a fit whose penalty is not known. Stated `deviation_years` are trusted."""
        used = np.where(self.is_used, self.base.residuals[0], np.nan)
        if self.blind or self.curve.deviation_years is not None:
            return self
        if is_smoothed(used):
            return self.without_use(_SMOOTH)
        return replace(self, may_be_smoothed=not is_rough(used))

    @property
    def borrowed(self) -> dict[str, Quantity]:
        """The assessment's values of what the model does not state and the data cannot tell."""
        is_untold = {"sigma": bool(self.blind), "rho": self.is_used.sum() < FEWEST_FOR_RHO}
        return {
            name: value
            for name in is_untold
            if is_untold[name] and getattr(self.curve, name) is None
            if (value := getattr(self.assumed, name, None)) is not None
        }

    @property
    def multiplier(self) -> float:
        """Of future recruits. A fitted curve already has their level."""
        if self.curve.fit:
            return 1.0
        return lasting_level(self.base.fitted[0], self.base.expected[0], self.is_used)

    def described(self, recruits: Recruits) -> Floats:
        """The sd and the correlation of the used years' residuals, by (which, replicate)."""
        used = np.where(self.is_used, recruits.residuals, np.nan)
        return dense([*map(sd_and_correlation, used)]).T

    def conditioning(self, life: LifeHistory, recruits: Recruits, is_drawn: bool) -> Conditioning:
        """For a block. Recruits that are drawn about a fit hold its error, so the base's serve."""
        if self.fitted_on is not None:
            recruits = recruits.on_own_curve(self.fitted_on)
        size, residuals = life.draws.size, recruits.residuals
        sigma, rho = dense(self.described(self.base if is_drawn else recruits), (2, size))
        if self.unshrunk is not None:
            (sd,), (correlation,) = self.described(self.base)
            sigma = sigma * self.unshrunk[0] / sd
            rho = np.clip(rho + self.unshrunk[1] - correlation, -_MOST_RHO, _MOST_RHO)

        def drawn(name: str, given: Quantity | None, otherwise: Floats) -> Floats:
            key = f"stock.recruitment.{name}"
            return otherwise if given is None else life.draws.value(given, key)

        borrowed = self.borrowed
        sigma = drawn("sigma", borrowed.get("sigma"), sigma)
        rho = drawn("rho", borrowed.get("rho"), rho)
        stated_sigma = drawn("sigma", self.curve.sigma, sigma)
        stated_rho = drawn("rho", self.curve.rho, rho)
        last = np.zeros(size)
        if (places := np.flatnonzero(self.is_estimated)).size:
            usual = np.ma.masked_invalid(residuals[:, places if self.blind else self.is_used])
            last = np.nan_to_num(residuals[:, places[-1]] - usual.mean(axis=1).filled(np.nan))
            last *= stated_rho ** (self.years.size - 1 - places[-1])
            last /= np.maximum(np.maximum(sigma, stated_sigma), _LEAST_SIGMA)
        lack = SettingError(
            f"this key is missing, and {self.blind}",
            "add 'sigma', the log sd of recruitment, as a like stock has it or as a range",
            (*_KEY, "sigma"),
        )
        return Conditioning(
            r0=recruits.r0,
            life=recruits.life,
            sigma=lack if self.blind and "sigma" not in borrowed else sigma,
            rho=rho,
            multiplier=np.full(size, self.multiplier),
            fitted_years=self.years.size,
            last_residual=last,
        )

    def remarks(self) -> dict[str, str]:
        """What a user should know of the future that this implies, by its kind."""
        curve, found = self.curve, {}
        if (span := curve.resample) is not None:
            pool = (self.years >= span.first) & (self.years <= span.last)
            if (count := (pool & ~self.is_informed).sum()) > 0.2 * pool.sum():
                found["resample"] = (
                    f"the data do not inform the recruits of {count} of the years in"
                    " stock.recruitment.resample, so the future may vary too little"
                )
        elif self.blind == _SMOOTH and curve.rho is None and "rho" not in self.borrowed:
            found["rho"] = f"{_SMOOTH}, so stock.recruitment.rho is 0 unless you state it"
        elif curve.multiplier is None and self.multiplier != 1:
            first, last = self.years[self.is_used][[0, -1]]
            found["multiplier"] = (
                f"the recruits of {first}-{last} average {self.multiplier:.2f} of the stock-recruit"
                " curve, and so will future ones, unless you state stock.recruitment.multiplier"
            )
        if curve.resample is None and (names := " and ".join(self.borrowed)):
            found["borrowed"] = (
                f"the data cannot tell the {names} of future recruits, so the assessment's own"
                " setting is used, unless you state another under the model's stock.recruitment"
            )
        described = zip(("sigma", "rho"), self.described(self.base)[:, 0], strict=True)
        derived = {name: value for name, value in described if getattr(curve, name) is None}
        if self.may_be_smoothed and derived:
            values = " and ".join(f"{name} {value:.2f}" for name, value in derived.items())
            keys = " and ".join(f"stock.recruitment.{name}" for name in derived)
            found["smooth"] = (
                f"the past recruits give {values}, but are as smooth as those of a fit with few"
                " ages or lengths, which understates sigma and invents a rho. If they come from"
                f" such a fit, state {keys}; if not, confirm them with deviation_years"
            )
        return found
