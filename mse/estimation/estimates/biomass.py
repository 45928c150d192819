"""An estimate of biomass and a production curve, and its forecast."""

from dataclasses import dataclass, replace
from functools import cache
from typing import Self

import numpy as np

from mse.biology.production import equilibrium_depletion, project_biomass, tenth_slope_harvest
from mse.estimation.case import Cases
from mse.estimation.estimates.base import Estimate, all_possible
from mse.estimation.estimates.outlook import Latest, Outlooks, Twin, Yardstick, twin_rows
from mse.estimation.estimates.twin import twin_biomass
from mse.numerics.arrays import Booleans, Floats, Integers, dense

MOST_OVER_K = 5.0  # the biomass of any year, as a multiple of the unfished one
_tenth = cache(tenth_slope_harvest)


@dataclass(frozen=True)
class BiomassOutlooks(Outlooks):
    """Biomass stands for SSB here, and the harvest rate, catch over starting biomass, for F."""

    biomass: Floats  # at the start of the TAC year
    k: Floats
    r: Floats
    shape: Floats
    last_biomass: Floats
    last_catch: Floats
    instantaneous: bool  # if so, a rule's F is -log(1 - harvest rate)
    twin: Twin
    posterior: "BiomassOutlooks | None" = None

    def reference_f(self, target: str | float) -> Floats:
        if not isinstance(target, str):
            return np.full_like(self.r, target)
        rate = self._harvest_rate(target)
        return -np.log1p(-np.where(rate < 1, rate, np.nan)) if self.instantaneous else rate

    def _harvest_rate(self, target: str) -> Floats:
        if target == "MSY/K":
            return self.r / self.shape * self._b_msy() / self.k
        if target == "F0.1":
            shapes, which = np.unique(self.shape, return_inverse=True)
            return self.r / self.shape * dense([_tenth(shape) for shape in shapes])[which]
        return self.r / self.shape * (1.0 if target == "FMSY" else np.nan)

    def catch_at(self, f: Floats) -> Floats:
        return (-np.expm1(-f) if self.instantaneous else f) * self.biomass

    def status(self, relative_to: Yardstick, f: Floats) -> Floats:
        ones = np.ones(self.k.size)
        fixed = {"SSB0": self.k, "SSBMSY": self._b_msy(), "RP0": np.nan * ones, "tonnes": ones}
        return self.biomass / (self.twin() if relative_to == "unfished" else fixed[relative_to])

    def latest(self) -> Latest:
        biomass, rate = self.last_biomass, self.last_catch / self.last_biomass
        ratios = biomass / self._b_msy(), rate / self._harvest_rate("FMSY"), biomass / self.k
        return Latest(biomass, rate, *ratios, np.full(rate.shape, np.nan))

    def take(self, rows: Integers) -> "BiomassOutlooks":
        posterior = self.posterior
        if posterior is not None:
            draws = np.arange(posterior.k.size).reshape(self.k.size, -1)
            posterior = posterior.take(draws[rows].ravel())
        arrays = {name: part[rows] for name, part in vars(self).items() if np.ndim(part)}
        return replace(self, **arrays, twin=twin_rows(self.twin, rows), posterior=posterior)

    def last_f(self) -> Floats:
        rate = self.last_catch / self.last_biomass
        return -np.log1p(-np.where(rate < 1, rate, np.nan)) if self.instantaneous else rate

    def most_catch(self) -> Floats:
        return self.biomass

    def draws(self) -> Outlooks:
        return self.posterior or self

    def _b_msy(self) -> Floats:
        return self.k * equilibrium_depletion(1.0, self.shape)


@dataclass(frozen=True, kw_only=True)
class BiomassEstimate(Estimate):
    """A stock that grows by r / (shape - 1) x B (1 - (B / K)^(shape - 1)) a year.

    Attributes:
        biomass: Tonnes at the start of each year of the data, and of the next.
        k: The unfished biomass.
        r: The rate of increase.
        shape: 2 for Schaefer's curve, and 1 for Fox's.
        status: A `Status`, to report a failed fit.

    Examples:
        >>> import numpy as np
        >>> mse.BiomassEstimate(biomass=np.linspace(9e4, 5e4, 17), k=1e5, r=0.3)
    """

    biomass: Floats  # tonnes at the start of each year of the data, and of the next
    k: Floats | float
    r: Floats | float
    shape: Floats | float = 2.0
    posterior: Floats | None = None  # (draw, 3): the last entry of `biomass`, K and r
    advised_biomass: Floats | None = None  # what rules are given in place of `biomass`
    forecasts: bool = True  # if not, they are given that at the start of the last year of data
    instantaneous: bool = False  # as in `BiomassOutlooks`

    def without_last(self, years: int) -> Self:
        return replace(self, biomass=self.biomass[:, :-years], advised_biomass=None, posterior=None)

    def is_usable(self, cases: Cases) -> Booleans:
        if self.biomass.shape != (len(cases), cases.data.years.size + 1):
            raise ValueError("biomass needs a value for each year of the data, and one more")
        values = np.column_stack([self.biomass, *self._parameters()])
        return all_possible(values) & (values > 0).all(axis=1)

    def catchable(self, cases: Cases) -> Floats:
        return self.biomass[:, :-1]

    def is_plausible(self, biomass: Floats, cases: Cases) -> Booleans:
        within_k = biomass.max(axis=1) <= MOST_OVER_K * self._parameters()[0]
        return super().is_plausible(biomass, cases) & within_k

    def abundances(self, cases: Cases) -> dict[str, Floats]:
        start, growth = self.biomass[:, :-1], self.biomass[:, 1:] / self.biomass[:, :-1]
        return {name: start * growth**index.time for name, index in cases.data.indices.items()}

    def series(self, cases: Cases) -> dict[str, Floats]:
        k, r, shape = (part[:, None] for part in self._parameters())
        return biomass_series(self.biomass[:, :-1], cases.data.catch, k, r, shape)

    def quantities(self, cases: Cases) -> dict[str, Floats]:
        k, r, shape = self._parameters()
        msy = k * equilibrium_depletion(1.0, shape) * r / shape
        return {"k": k, "r": r, "msy": msy, "depletion": self.biomass[:, -2] / k}

    def outlook(self, cases: Cases) -> BiomassOutlooks:
        k, r, shape = self._parameters()
        last_year = self.biomass[:, -2], cases.data.catch[:, -1]
        instantaneous = bool(np.all(self.instantaneous))

        advised = self.biomass if self.advised_biomass is None else self.advised_biomass

        @cache
        def twin_over_k() -> Floats:
            twin = twin_biomass(advised, cases.data.catch, k, r, shape, cases.interim_tac.shape[1])
            return twin[:, -1 if np.all(self.forecasts) else cases.data.years.size - 1] / k

        def forecast(start: Floats, k: Floats, r: Floats, draws: int) -> BiomassOutlooks:
            shapes, tacs = np.repeat(shape, draws), np.repeat(cases.interim_tac, draws, axis=0)
            biomass = project_biomass(dense(start), k, r, shapes, dense(tacs))[:, -1] * (start > 0)
            last_biomass, last_catch = (np.repeat(part, draws) for part in last_year)
            stock = biomass, k, r, shapes, last_biomass, last_catch, instantaneous
            return BiomassOutlooks(*stock, lambda: k * np.repeat(twin_over_k(), draws))

        point = forecast(advised[:, -1], k, r, 1)
        if not np.all(self.forecasts):
            return replace(point, biomass=advised[:, -2])
        if self.posterior is None:
            return point
        start, ks, rs = dense(self.posterior.reshape(-1, 3).T)
        return replace(point, posterior=forecast(start, ks, rs, self.posterior.shape[1]))

    def _parameters(self) -> tuple[Floats, Floats, Floats]:
        size = self.biomass.shape[:1]
        return dense(self.k, size), dense(self.r, size), dense(self.shape, size)


def biomass_series(
    biomass: Floats, catch: Floats, k: Floats, r: Floats, shape: Floats | float
) -> dict[str, Floats]:
    """The series that a production model reports."""
    return {
        "biomass": biomass,
        "harvest_rate": catch / biomass,
        "depletion": biomass / k,
        "biomass_ratio": biomass / (k * equilibrium_depletion(1.0, shape)),
        "f_ratio": catch / biomass * shape / r,
    }
