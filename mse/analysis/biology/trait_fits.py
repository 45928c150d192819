"""The curves that are fitted to sampled fish: growth, weight and maturity (Chen 2011)."""

import math
import warnings
from dataclasses import dataclass
from typing import ClassVar, NamedTuple

import numpy as np
from scipy.optimize import leastsq

from mse.biology.curves import logistic
from mse.biology.growth import CURVES
from mse.numerics.arrays import Floats
from mse.tables.fish import Fish

_FEWEST_FISH = 10
_FASTER = 4.0  # times the fitted k
_GROWN = 0.8  # of l_inf. If the youngest fish are longer, k needs a lower limit too
_LONGEST = 10.0  # L-infinity, over the longest fish
_SIGNIFICANT = 3.84  # a likelihood ratio, at 5%


class CannotFit(Exception):
    """These fish cannot determine the curve. The message says why."""


class Fit(NamedTuple):
    """Parameters, and the sum of squared residuals or else the deviance."""

    values: Floats
    misfit: float


@dataclass(frozen=True)
class TraitCurve:
    """A curve of one measurement, y, on another, x."""

    trait: ClassVar[str]
    measured: ClassVar[tuple[str, str]]  # the fields of `Fish` that are x and y
    model: str
    parameters: tuple[str, ...]  # as the keys of an operating model name them

    def measurements(self, fish: Fish) -> tuple[Floats, Floats]:
        """x and y for every fish."""
        return getattr(fish, self.measured[0]), getattr(fish, self.measured[1])

    def title(self, sex: str) -> str:
        """What a message calls it."""
        what = f"{self.model} growth" if self.trait == "growth" else self.trait
        return f"{what} of {'both sexes' if sex == 'both' else sex + 's'}"

    def fit(self, x: Floats, y: Floats, start: Floats | None = None) -> Fit:
        """The best curve, or `CannotFit`."""
        if x.size < _FEWEST_FISH:
            raise CannotFit(f"{x.size} fish are too few; it takes {_FEWEST_FISH} or more")
        return self._fit(x, y, start)

    def _fit(self, x: Floats, y: Floats, start: Floats | None) -> Fit:
        raise NotImplementedError

    def predict(self, x: Floats, values: Floats) -> Floats:
        """The expected y."""
        raise NotImplementedError

    def classes(self, x: Floats) -> Floats:
        """Groups of fish of much the same x."""
        return np.searchsorted(np.quantile(x, np.linspace(0, 1, 11)[1:-1]), x).astype(float)

    def likelihood_ratio(self, apart: float, together: float, count: int) -> float:
        """Twice the gain in log likelihood, from the misfits of two nested models."""
        return max(count * math.log(max(together, 1e-300) / max(apart, 1e-300)), 0.0)

    def require_determined(self, x: Floats, y: Floats, fit: Fit) -> None:
        """Raise `CannotFit` if a wholly different curve would suit the fish as well."""


class GrowthCurve(TraitCurve):
    """Length at age, by least squares."""

    trait = "growth"
    measured = "age", "length"

    def predict(self, x: Floats, values: Floats) -> Floats:
        return CURVES[self.model](x, *values)

    def classes(self, x: Floats) -> Floats:
        return np.floor(x)

    def _fit(self, x: Floats, y: Floats, start: Floats | None) -> Fit:
        classes, needed = np.unique(self.classes(x)).size, len(self.parameters)
        if classes < needed:
            found = "only one age class" if classes == 1 else f"only {classes} age classes"
            raise CannotFit(f"the fish are of {found}; it takes {needed} or more")
        starts = self._starts(x, y, (1.02, 1.3, 2.0)) if start is None else [start]
        trials = [self._least_squares(x, y, values) for values in starts]
        fits = [fit for fit, converged in trials if converged and math.isfinite(fit.misfit)]
        best = min(fits, key=lambda fit: fit.misfit, default=None)
        if not (best and 0 < best.values[0] < _LONGEST * y.max() and 0 < best.values[1] < 20):
            raise CannotFit("the lengths do not rise and level off with age")
        return best

    def require_determined(self, x: Floats, y: Floats, fit: Fit) -> None:
        """L-infinity and k must each have an upper limit, beyond which the fit is worse."""

        def fits_as_well(start: Floats, held: int) -> bool:
            misfit = self._least_squares(x, y, start, held)[0].misfit
            return self.likelihood_ratio(fit.misfit, misfit, x.size) < _SIGNIFICANT

        starts = self._starts(x, y, (_LONGEST,))
        starts.append(np.r_[starts[0][0], fit.values[1:]])
        if any(fits_as_well(start, held=0) for start in starts):
            raise CannotFit(
                "the fish do not determine where growth levels off, since an l_inf of"
                f" {starts[0][0]:,.0f} cm fits them about as well as any other"
            )
        is_grown = self.predict(x.min(keepdims=True), fit.values)[0] > _GROWN * fit.values[0]
        for times in (_FASTER, 1 / _FASTER) if is_grown else (_FASTER,):
            other = fit.values.copy()  # through the same length at the youngest age
            other[1:3] = times * other[1], x.min() - (x.min() - other[2]) / times
            if fits_as_well(other, held=1):
                raise CannotFit(
                    "the fish do not determine how fast growth levels off, since a k of"
                    f" {other[1]:.2g} fits them about as well; it takes younger fish"
                )

    def _least_squares(
        self, x: Floats, y: Floats, start: Floats, held: int | None = None
    ) -> tuple[Fit, bool]:
        """The fit, and whether it converged. One parameter may be `held`."""
        every, is_free = start.astype(float), np.arange(start.size) != held

        def residuals(free: Floats) -> Floats:
            every[is_free] = free
            return self.predict(x, every) - y

        with np.errstate(all="ignore"):
            found = leastsq(residuals, start[is_free], full_output=True, ftol=1e-10)
            free, _, details, _, code = found
            return Fit(free, float(details["fvec"] @ details["fvec"])), code in (1, 2, 3, 4)

    def _starts(self, x: Floats, y: Floats, multiples: tuple[float, ...]) -> list[Floats]:
        """For a trial L-infinity, each curve is a straight line in age on the right scale."""
        starts = []
        for l_inf in y.max() * np.array(multiples):
            for r in {"von_bertalanffy": [-1.0], "gompertz": [1e-6]}.get(self.model, [-1.0, 0.3]):
                slope, level = np.polyfit(x, np.log(((y / l_inf) ** -r - 1) / r), 1)
                k = max(-slope, 0.01)
                starts.append(np.array([l_inf, k, level / k, r][: len(self.parameters)]))
        return starts


class WeightCurve(TraitCurve):
    """Weight = a x length^b, by least squares on the logs. `a` gives the mean, not the median."""

    trait = "length_weight"
    measured = "length", "weight"

    def predict(self, x: Floats, values: Floats) -> Floats:
        return values[0] * x ** values[1]

    def _fit(self, x: Floats, y: Floats, start: Floats | None) -> Fit:
        if np.unique(x).size < 3:
            raise CannotFit("the fish have fewer than 3 different lengths")
        b, level = np.polyfit(np.log(x), np.log(y), 1)
        if not 0 < b < 20:
            raise CannotFit("weight does not rise as a power of length")
        squares = float(np.sum((np.log(y) - level - b * np.log(x)) ** 2))
        return Fit(np.array([math.exp(level + 0.5 * squares / (x.size - 2)), b]), squares)


class MaturityCurve(TraitCurve):
    """The logistic ogive by length, by maximum likelihood."""

    trait = "maturity"
    measured = "length", "mature"

    def predict(self, x: Floats, values: Floats) -> Floats:
        return logistic(x, values[0], values[1])

    def likelihood_ratio(self, apart: float, together: float, count: int) -> float:
        return max(together - apart, 0.0)

    def _fit(self, x: Floats, y: Floats, start: Floats | None) -> Fit:
        from statsmodels.discrete.discrete_model import Logit

        if y.all() or not y.any():
            raise CannotFit(f"all the fish are {'mature' if y.all() else 'immature'}")
        if (immature := x[y == 0].max()) <= (mature := x[y == 1].min()):
            raise CannotFit(
                f"maturity is perfectly separated: no immature fish is over {immature:g} cm and no"
                f" mature one under {mature:g} cm, so the ogive has no finite slope"
            )
        centre, scale = x.mean(), x.std()
        with warnings.catch_warnings(), np.errstate(all="ignore"):
            warnings.simplefilter("ignore")
            model = Logit(y, np.column_stack([np.ones(x.size), (x - centre) / scale]))
            try:
                found = model.fit(disp=False, maxiter=100, skip_hessian=True)
            except np.linalg.LinAlgError:
                raise CannotFit("the ogive's fit does not converge") from None
            (level, slope), deviance = found.params, -2.0 * float(found.llf)
        if not slope > 0:
            raise CannotFit("maturity does not rise with length")
        if not (found.mle_retvals["converged"] and math.isfinite(deviance)):
            raise CannotFit("the ogive's fit does not converge")
        at50 = centre - scale * level / slope
        return Fit(np.array([at50, at50 + scale * math.log(19) / slope]), deviance)


TRAIT_CURVES = (
    GrowthCurve("von_bertalanffy", ("l_inf", "k", "t0")),
    GrowthCurve("gompertz", ("l_inf", "k", "t0")),
    GrowthCurve("richards", ("l_inf", "k", "t0", "r")),
    WeightCurve("power", ("a", "b")),
    MaturityCurve("logistic", ("at50", "at95")),
)
