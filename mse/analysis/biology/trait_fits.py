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

FEWEST_FISH = 10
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
    model: str

    @property
    def parameters(self) -> tuple[str, ...]:
        """Their names, as the keys of an operating model have them."""
        raise NotImplementedError

    def measurements(self, fish: Fish) -> tuple[Floats, Floats]:
        """x and y for every fish."""
        raise NotImplementedError

    def fit(self, x: Floats, y: Floats, start: Floats | None = None) -> Fit:
        """The best curve, or `CannotFit`."""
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

    def require_fish(self, x: Floats) -> None:
        """Refuse a sample that is too small to say anything."""
        if x.size < FEWEST_FISH:
            raise CannotFit(f"{x.size} fish are too few; it takes {FEWEST_FISH} or more")


class GrowthCurve(TraitCurve):
    """Length at age, by least squares."""

    trait = "growth"

    @property
    def parameters(self) -> tuple[str, ...]:
        return ("l_inf", "k", "t0", "r")[: 4 if self.model == "richards" else 3]

    def measurements(self, fish: Fish) -> tuple[Floats, Floats]:
        return fish.age, fish.length

    def predict(self, x: Floats, values: Floats) -> Floats:
        return CURVES[self.model](x, *values)

    def classes(self, x: Floats) -> Floats:
        return np.floor(x)

    def fit(self, x: Floats, y: Floats, start: Floats | None = None) -> Fit:
        self.require_fish(x)
        classes, needed = np.unique(self.classes(x)).size, len(self.parameters)
        if classes < needed:
            found = "only one age class" if classes == 1 else f"only {classes} age classes"
            raise CannotFit(f"the fish are of {found}; it takes {needed} or more")
        fits = [
            self._from(x, y, own)
            for own in ([start] if start is not None else self._starts(x, y, (1.02, 1.3, 2.0)))
        ]
        best = min(fits, key=lambda fit: fit.misfit)
        l_inf, k = best.values[:2]
        if not (math.isfinite(best.misfit) and 0 < l_inf < _LONGEST * y.max() and 0 < k < 20):
            raise CannotFit("the lengths do not rise and level off with age")
        return best

    def require_determined(self, x: Floats, y: Floats, fit: Fit) -> None:
        """L-infinity and k must each have an upper limit, beyond which the fit is worse."""
        starts = self._starts(x, y, (_LONGEST,))
        starts.append(np.r_[starts[0][0], fit.values[1:]])
        with np.errstate(all="ignore"):
            fits = [self._least_squares(x, y, start, held=0)[1] for start in starts]
        misfit = min((own for own in fits if math.isfinite(own)), default=math.inf)
        if self.likelihood_ratio(fit.misfit, misfit, x.size) < _SIGNIFICANT:
            raise CannotFit(
                "the fish do not determine where growth levels off, since an l_inf of"
                f" {starts[0][0]:,.0f} cm fits them about as well as any other"
            )
        is_grown = self.predict(x.min(keepdims=True), fit.values)[0] > _GROWN * fit.values[0]
        for times in (_FASTER, 1 / _FASTER)[: 1 + bool(is_grown)]:
            other = fit.values.copy()  # through the same length at the youngest age
            other[1:3] = times * other[1], x.min() - (x.min() - other[2]) / times
            with np.errstate(all="ignore"):
                misfit = self._least_squares(x, y, other, held=1)[1]
            if self.likelihood_ratio(fit.misfit, misfit, x.size) < _SIGNIFICANT:
                raise CannotFit(
                    "the fish do not determine how fast growth levels off, since a k of"
                    f" {other[1]:.2g} fits them about as well; it takes younger fish"
                )

    def _least_squares(
        self, x: Floats, y: Floats, start: Floats, held: int | None = None
    ) -> tuple[Floats, float, bool]:
        """The parameters, the sum of squares, and whether it converged. One may be `held`."""
        every, is_free = start.astype(float), np.arange(start.size) != held

        def residuals(free: Floats) -> Floats:
            every[is_free] = free
            return self.predict(x, every) - y

        values, _, found, _, code = leastsq(residuals, start[is_free], full_output=True, ftol=1e-10)
        return values, float(found["fvec"] @ found["fvec"]), code in (1, 2, 3, 4)

    def _from(self, x: Floats, y: Floats, start: Floats) -> Fit:
        with np.errstate(all="ignore"):
            values, misfit, converged = self._least_squares(x, y, start)
        return Fit(values, misfit if converged and misfit >= 0 else math.inf)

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

    @property
    def parameters(self) -> tuple[str, ...]:
        return "a", "b"

    def measurements(self, fish: Fish) -> tuple[Floats, Floats]:
        return fish.length, fish.weight

    def predict(self, x: Floats, values: Floats) -> Floats:
        return values[0] * x ** values[1]

    def fit(self, x: Floats, y: Floats, start: Floats | None = None) -> Fit:
        self.require_fish(x)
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

    @property
    def parameters(self) -> tuple[str, ...]:
        return "at50", "at95"

    def measurements(self, fish: Fish) -> tuple[Floats, Floats]:
        return fish.length, fish.mature

    def predict(self, x: Floats, values: Floats) -> Floats:
        return logistic(x, values[0], values[1])

    def likelihood_ratio(self, apart: float, together: float, count: int) -> float:
        return max(together - apart, 0.0)

    def fit(self, x: Floats, y: Floats, start: Floats | None = None) -> Fit:
        from statsmodels.discrete.discrete_model import Logit

        self.require_fish(x)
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
