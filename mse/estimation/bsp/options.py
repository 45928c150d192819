"""The options and priors of the production model."""

import math
from typing import Literal, Self

import numpy as np
from pydantic import Field, model_validator

from mse.biology.production import equilibrium_depletion
from mse.errors import SettingError, warn
from mse.estimation.bsp.from_biology import has_curve, implied_production
from mse.estimation.bsp.model import INITIAL, OBSERVATION, PROCESS, K, R
from mse.estimation.case import Cases
from mse.estimation.estimator import Estimator
from mse.estimation.fitting.indices import chosen_indices
from mse.estimation.fitting.start import earlier_decline, start_source, told_depletion
from mse.numerics.arrays import Floats, dense
from mse.settings.keys import Name, PositiveNumber, Section
from mse.settings.priors import NonNegativePrior, PositivePrior, Prior

_OF_A_METHOD = {
    "mcmc": {"chains", "draws", "warmup", "max_rhat", "min_ess"},
    "laplace": {"initial_sd", "biomass_quantile"},
}

_SHAPES = {"schaefer": 2.0, "fox": 1.0, None: 1.0}  # m; with no curve and no biology, Fox's
_USUAL_K = 10  # times the largest catch
_USUAL_R = 0.3, 0.7  # its median and log sd
_DEFAULT = Prior("lognormal", math.nan)  # each default is of this kind, and is filled in later
_IMPLIED_R_SD = 0.3  # on the log scale, about the r that the assumed biology gives
_IMPLIED_K_SD = 0.5  # about the K at which the largest catch would be MSY
_VARIANCE_SHAPE = 3.0  # of the inverse gamma priors
_DEVELOPED = 0.25  # low, since a catch that follows the stock makes this model lean high
_LEAST_INITIAL_SD = 0.1  # even an unfished stock strays from K
_TOLD_INITIAL_SD = 0.3  # the most, about the base case's depletion
_GUESSED_INITIAL_SD = 0.7  # the most, about one guessed from the first catches


class Priors(Section):
    """The priors. Those of K, r and the first depletion have defaults that follow the data."""

    k: PositivePrior | None = None
    r: PositivePrior | None = None
    initial_depletion: PositivePrior | None = None
    process_variance: PositivePrior = Prior("inverse_gamma", _VARIANCE_SHAPE, 0.01)
    observation_variance: NonNegativePrior = Prior("inverse_gamma", _VARIANCE_SHAPE, 0.01)
    msy: PositivePrior | None = None
    k_range: list[PositiveNumber] | None = Field(default=None, min_length=2, max_length=2)
    times_largest_catches: int | None = Field(default=None, ge=1)

    @model_validator(mode="after")
    def _do_not_overlap(self) -> Self:
        for key, other in (("msy", "r"), ("k_range", "k")):
            if {key, other} <= self.model_fields_set:
                raise SettingError(f"this takes the place of '{other}'", "keep one of them", (key,))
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

    def stated(self, catch: Floats) -> list[Prior | None]:
        """In the kernels' order, in tonnes; None if left to the data. A range gives its centre."""
        unit, k = self.unit(catch), self.k
        if self.k_range is not None:
            k = Prior("lognormal", math.sqrt(math.prod(self.k_range)), 1.0)
        growth = self.msy.scaled(unit) if self.msy else self.r
        variances = self.process_variance, self.observation_variance
        return [k.scaled(unit) if k else None, growth, self.initial_depletion, *variances]


class BspOptions(Estimator):
    """The keys of the production model, and their checks."""

    method: Literal["map", "mcmc", "observation_error", "laplace"] = "map"
    curve: Literal["schaefer", "fox", "pella_tomlinson"] | None = None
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
            if self.method != method and (key := min(self.model_fields_set & keys, default=None)):
                raise SettingError(f"this applies only to 'method: {method}'", "remove it", (key,))
        if self.method != "laplace" and (self.priors.msy or self.priors.k_range):
            key = "msy" if self.priors.msy else "k_range"
            raise SettingError("this needs 'method: laplace'", "add that", ("priors", key))
        if self.method == "laplace" and self.catch_error > 0:
            problem = "'method: laplace' takes the catch as exact"
            raise SettingError(problem, "remove it", ("catch_error",))
        if self.method == "mcmc" and not self.forecast:
            raise SettingError("'method: mcmc' always forecasts", "remove it", ("forecast",))
        return self

    def shape_and_priors(self, cases: Cases) -> tuple[Floats, Floats]:
        """Each replicate's m, which is 2 for Schaefer's curve, and its coded priors."""
        catch, indices = dense(cases.data.catch), chosen_indices(cases.data, self.indices)
        implied = None if self.curve or not has_curve(cases.biology) else implied_production(cases)
        shape = implied.shape if implied else np.full(len(cases), self.shape or _SHAPES[self.curve])
        alike = catch if self.priors.times_largest_catches else catch[:1]
        stated = [self.priors.stated(row) for row in alike]
        rows = [[(prior or _DEFAULT).coded() for prior in row] for row in stated]
        coded = dense(rows, (len(cases), OBSERVATION + 1, 3))
        if stated[0][K] is None:
            times, sd = (1 / implied.msy_per_k, _IMPLIED_K_SD) if implied else (_USUAL_K, 1.0)
            coded[:, K, 1], coded[:, K, 2] = times * np.maximum(catch.max(axis=1), 1e-30), sd
        if stated[0][R] is None:
            coded[:, R, 1], coded[:, R, 2] = (implied.r, _IMPLIED_R_SD) if implied else _USUAL_R
        if stated[0][INITIAL] is None:
            decline = earlier_decline(cases, indices.values(), _DEVELOPED)
            widest = _GUESSED_INITIAL_SD if told_depletion(cases) is None else _TOLD_INITIAL_SD
            coded[:, INITIAL, 1] = np.exp(-decline)
            coded[:, INITIAL, 2] = np.clip(np.sqrt(decline), _LEAST_INITIAL_SD, widest)
        if implied is not None and "process_variance" not in self.priors.model_fields_set:
            scale = _VARIANCE_SHAPE * implied.process_sd**2
            coded[:, PROCESS, 2] = np.fmax(coded[:, PROCESS, 2], scale)
        return shape, dense(coded[:, [K, R, INITIAL, PROCESS] + [OBSERVATION] * len(indices)])

    def choices(self, cases: Cases) -> dict[str, str]:
        (shapes, coded), found = self.shape_and_priors(cases), {}
        if self.curve is None and has_curve(cases.biology):
            peak = float(equilibrium_depletion(1.0, shapes[0]))
            found["curve"] = (
                f"pella_tomlinson with a shape of {shapes[0]:g}, since the assumed biology puts"
                f" BMSY at {peak:.2f} of K"
            )
        elif self.curve is None:
            found["curve"] = "fox, since no stock-recruit curve is assumed"
        stated = self.priors.stated(cases.data.catch[0])
        for row, name in enumerate(("k", "r", "initial_depletion")):
            if stated[row] is None:
                _, median, sd = coded[0, row]
                about = f"{median:,.0f} t" if name == "k" else f"{median:.2g}"
                found[f"priors.{name}"] = f"lognormal about {about}, with a log sd of {sd:.2g}"
        if "process_variance" not in self.priors.model_fields_set:
            _, shape, scale = coded[0, PROCESS]
            found["priors.process_variance"] = f"inverse gamma of {shape:g} and {scale:.2g}"
        if stated[INITIAL] is None:
            found["priors.initial_depletion"] += f", from {start_source(cases)}"
        return found

    def check(self, cases: Cases) -> None:
        indices = chosen_indices(cases.data, self.indices)
        if not indices:
            raise SettingError("a production model needs an index", "add one")
        for name, index in indices.items():
            if self.priors.observation_variance == Prior("fixed", 0.0) and index.errors is None:
                fix = "give the index a column 'se', or let the variance be above 0"
                key = ("priors", "observation_variance")
                raise SettingError(f"index '{name}' would have no error at all", fix, key)
        largest, (k, growth, *_) = cases.data.catch.max(), self.priors.stated(cases.data.catch[0])
        for name, prior, least in (("msy", growth, 0.01), ("k_range", k, 1)):
            if prior and getattr(self.priors, name) and max(prior[1:]) < least * largest:
                problem = f"this is far below the largest catch, {largest:,.0f} t"
                fix = "give it in tonnes, or add times_largest_catches"
                raise SettingError(problem, fix, ("priors", name))
        if k and k.kind in ("fixed", "uniform", "log_uniform") and max(k[1:]) < largest:
            problem = f"K is held below the largest catch, {largest:,.0f} t"
            raise SettingError(problem, "give K in tonnes", ("priors", "k"))
        if self.method == "observation_error":
            if self.catch_error > 0:
                warn("catch_error has no effect with method: observation_error.")
            if "process_variance" in self.priors.model_fields_set:
                warn("the prior for process_variance has no effect with method: observation_error.")
