"""The options and priors of the production model."""

import math
from collections.abc import Mapping
from typing import Literal, Self

import numpy as np
from pydantic import Field, model_validator

from mse.biology.production import equilibrium_depletion
from mse.errors import SettingError, warn
from mse.estimation.bsp.laplace import Options
from mse.estimation.case import Cases
from mse.estimation.estimator import Estimator
from mse.estimation.fitting.indices import chosen_indices
from mse.numerics.arrays import Floats, dense
from mse.settings.keys import Name, PositiveNumber, Section
from mse.settings.priors import NonNegativePrior, PositivePrior, Prior

_OF_A_METHOD = {
    "mcmc": {"chains", "draws", "warmup", "max_rhat", "min_ess"},
    "laplace": {"initial_sd", "biomass_quantile"},
}

_USUAL_K = 10  # times the largest catch


class Priors(Section):
    """The priors. That of K is by default lognormal about ten times the largest catch."""

    k: PositivePrior | None = None
    r: PositivePrior = Prior("lognormal", 0.3, 0.7)
    initial_depletion: PositivePrior = Prior("fixed", 1.0)
    process_variance: PositivePrior = Prior("inverse_gamma", 3.0, 0.01)
    observation_variance: NonNegativePrior = Prior("inverse_gamma", 3.0, 0.01)
    msy: PositivePrior | None = None
    k_range: list[PositiveNumber] | None = Field(default=None, min_length=2, max_length=2)
    times_largest_catches: int | None = Field(default=None, ge=1)

    @model_validator(mode="after")
    def _do_not_overlap(self) -> Self:
        for one, other in (("msy", "r"), ("k_range", "k")):
            if {one, other} <= self.model_fields_set:
                raise SettingError(f"this takes the place of '{other}'", "keep one of them", (one,))
        if self.k_range and self.k_range[0] >= self.k_range[1]:
            raise SettingError("this is no range", "give [lowest, highest]", ("k_range",))
        if self.times_largest_catches and not (self.k or self.msy or self.k_range):
            fix = "give a prior for k or msy, or remove it"
            raise SettingError("no prior is in tonnes", fix, ("times_largest_catches",))
        return self

    def unit(self, catch: Floats) -> float:
        """The tonnes that one stands for in the priors of K and MSY."""
        count = self.times_largest_catches
        return max(float(np.sort(catch)[-count:].mean()), 1e-30) if count else 1.0

    def for_catch(self, catch: Floats) -> dict[str, Prior]:
        """Every prior, in the order that the kernels take them. A range of K gives its centre."""
        unit, k = self.unit(catch), self.k
        if self.k_range is not None:
            k = Prior("lognormal", math.sqrt(math.prod(self.k_range)), 1.0)
        size = k.scaled(unit) if k else Prior("lognormal", _USUAL_K * max(catch.max(), 1e-30), 1.0)
        growth = {"r": self.r} if self.msy is None else {"msy": self.msy.scaled(unit)}
        others = ("initial_depletion", "process_variance", "observation_variance")
        return {"k": size, **growth, **{name: getattr(self, name) for name in others}}

    def coded(self, catch: Floats) -> Floats:
        """Those of a block, by (replicate, prior, 3)."""
        alike = catch if self.times_largest_catches else catch[:1]
        rows = [[prior.coded() for prior in self.for_catch(own).values()] for own in alike]
        found = dense(rows, (len(catch), 5, 3))
        if self.k is None and self.k_range is None:
            found[:, 0, 1] = _USUAL_K * np.maximum(catch.max(axis=1), 1e-30)
        return found


class BspOptions(Estimator):
    """The keys of the production model, and their checks."""

    method: Literal["map", "mcmc", "observation_error", "laplace"] = "map"
    curve: Literal["schaefer", "fox", "pella_tomlinson"] = "schaefer"
    shape: float | None = Field(default=None, ge=0.2, le=10)
    catch_error: float = Field(default=0.0, ge=0, lt=1)
    priors: Priors = Priors()
    indices: list[Name] | None = Field(default=None, min_length=1)
    chains: int = Field(default=4, ge=2, le=64)
    draws: int = Field(default=4000, ge=20, le=200_000)
    warmup: int = Field(default=500, ge=40, le=200_000)
    max_rhat: float = Field(default=1.05, gt=1)
    min_ess: float = Field(default=100, ge=0)
    initial_sd: PositiveNumber | None = None
    biomass_quantile: float | None = Field(default=None, gt=0, lt=1)
    forecast: bool = True
    f_scale: Literal["harvest_rate", "instantaneous"] = "harvest_rate"

    @model_validator(mode="after")
    def _fits_together(self) -> Self:
        if (self.shape is None) == (self.curve == "pella_tomlinson"):
            fix = "give both 'curve: pella_tomlinson' and 'shape', or neither"
            raise SettingError("only that curve takes a shape, and it needs one", fix, ("shape",))
        for method, keys in _OF_A_METHOD.items():
            for key in sorted(self.model_fields_set & keys) if self.method != method else ():
                raise SettingError(f"this applies only to 'method: {method}'", "remove it", (key,))
        for key in ("msy", "k_range") if self.method != "laplace" else ():
            if getattr(self.priors, key) is not None:
                raise SettingError("this needs 'method: laplace'", "add that", ("priors", key))
        if self.method == "laplace" and self.catch_error > 0:
            raise SettingError(
                "'method: laplace' takes the catch as exact", "remove it", ("catch_error",)
            )
        if self.method == "mcmc" and not self.forecast:
            raise SettingError("'method: mcmc' always forecasts", "remove it", ("forecast",))
        return self

    @property
    def curve_shape(self) -> float:
        """m, which is 2 for Schaefer's curve."""
        return float(self.shape or {"schaefer": 2, "fox": 1}[self.curve])

    def laplace_options(self, catch: Floats, held: Mapping[str, float]) -> Options:
        """For one replicate's catch."""
        m, ends = self.curve_shape, None if "k" in held else self.priors.k_range
        low, high = np.log(self.priors.unit(catch) * dense(ends or [1, 1])).tolist()
        msy_per_r = float(equilibrium_depletion(1.0, m)) / m if self.priors.msy else 0.0
        return Options(msy_per_r, (self.initial_sd or 0.0) ** 2, (low + high) / 2, (high - low) / 2)

    def check(self, cases: Cases) -> None:
        indices = chosen_indices(cases.data, self.indices)
        if not indices:
            raise SettingError("a production model needs an index", "add one")
        for name, index in indices.items():
            if self.priors.observation_variance == Prior("fixed", 0.0) and index.errors is None:
                fix = "give the index a column 'se', or let the variance be above 0"
                key = ("priors", "observation_variance")
                raise SettingError(f"index '{name}' would have no error at all", fix, key)
        largest, priors = cases.data.catch.max(), self.priors.for_catch(cases.data.catch[0])
        k, fix = priors["k"], "give it in tonnes, or add times_largest_catches"
        for name, prior, least in (("msy", priors.get("msy"), 0.01), ("k_range", k, 1)):
            if prior and getattr(self.priors, name) and max(prior[1:]) < least * largest:
                raise SettingError(
                    f"this is far below the largest catch, {largest:,.0f} t", fix, ("priors", name)
                )
        if k.kind in ("fixed", "uniform", "log_uniform") and max(k[1:]) < largest:
            problem = f"K is held below the largest catch, {largest:,.0f} t"
            raise SettingError(problem, "give K in tonnes", ("priors", "k"))

        if self.method == "observation_error" and self.catch_error > 0:
            warn("catch_error has no effect with method: observation_error.")
        if (
            self.method == "observation_error"
            and "process_variance" in self.priors.model_fields_set
        ):
            warn("the prior for process_variance has no effect with method: observation_error.")
