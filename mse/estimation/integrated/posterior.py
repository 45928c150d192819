"""Drawing whole fits from their posterior.

The indices' errors and the stock's size are drawn from their marginal posterior. The rest is a
refit at that size, to data and priors that have fresh error (randomised maximum likelihood). So
every draw takes the catches, and follows the data as closely as their errors imply.
"""

import math
from dataclasses import dataclass
from functools import cached_property, partial

import numpy as np

from mse.estimation.estimates.age import require_biology
from mse.estimation.integrated.fit import Fit
from mse.estimation.integrated.index_errors import IndexErrors, likely_errors
from mse.estimation.integrated.layout import MATCHES, SIZE, TRIALS, AgeModel
from mse.estimation.integrated.priors import NO_PRIOR
from mse.estimation.integrated.problem import adult_mortality
from mse.estimation.integrated.profile import Profile, at_size
from mse.estimation.integrated.replicate import Replicate, Solution
from mse.numerics import priors
from mse.numerics.arrays import Floats, dense, shares

_DEPLETION = 3  # its place among the model's priors
_TILT = 3  # values, with which a fit's corrections start
_USUAL_F, _F_SD = 0.7, 1.25  # of the lognormal prior on the peak F over M
_FOLLOWING = 0.3, 0.9  # for the smoothest catch and a rough one; set on simulated stocks
_UNLIKELY = 6.0  # a cost above the best, at which an account of the errors is passed over
_MEDIAN = np.full(3, 0.5)


@dataclass(frozen=True)
class Posterior:
    """That of a block of one, about a fit. By default, the indices' errors are uncertain too."""

    replicate: Replicate
    best: Solution
    errors: IndexErrors | None = None

    @property
    def cost(self) -> float:
        """Minus the log of the evidence. It compares biologies under one plan."""
        problem = self.replicate.problem
        precisions = np.r_[problem.precision, problem.model.recruitment.weights]
        return float(
            -np.logaddexp.reduce(-self._costs) - 0.5 * np.log(precisions[precisions > 0]).sum()
        )

    def with_drawn_errors(self, chance: float) -> "Posterior":
        """Under one account of them, which is drawn by its posterior probability."""
        chosen = self._profiles[self._chosen(chance)]
        found = Posterior(self.replicate, self.best, chosen[0])
        vars(found)["_profiles"] = [chosen]
        return found

    def draw(self, rng: np.random.Generator | None = None) -> Solution:
        """With no generator, it is the best fit at the median size, under the likeliest errors."""
        chances = _MEDIAN if rng is None else rng.uniform(size=3)
        place = int(self._costs.argmin()) if rng is None else self._chosen(chances[2])
        profile = self._profiles[place][1]
        size, depletion, near = profile.quantile(chances)
        replicate, corrections = profile.replicate, profile.corrections
        if rng is not None:
            replicate, corrections = _perturbed(replicate, near, rng), _drawn_recruits(profile, rng)
            setup = near.plan.setup
            setup = setup._replace(centre=setup.centre + _errors(setup.precision, rng))
            near = near._replace(plan=near.plan._replace(setup=setup))
        if depletion is not None:
            fixed = priors.FIXED, depletion, 0.0
            replicate = _with(replicate, _with_prior(replicate.problem.model, _DEPLETION, fixed))
        return at_size(replicate, near, size, corrections)

    def _chosen(self, chance: float) -> int:
        below = shares(np.exp(self._costs.min() - self._costs)).cumsum()
        return int(below[:-1].searchsorted(chance))

    @cached_property
    def _costs(self) -> Floats:
        return dense([profile.cost for _, profile in self._profiles])

    @cached_property
    def _profiles(self) -> list[tuple[IndexErrors, Profile]]:
        """A range on depletion is left to the profiles, since fits would pile up at its ends."""
        problem, fitted = self.replicate.problem, self.best.fit.corrections
        model, (kind, low, high), ends = problem.model, problem.model.priors[0, _DEPLETION], None
        if kind in (priors.UNIFORM, priors.LOG_UNIFORM):
            model, ends = _with_prior(model, _DEPLETION, NO_PRIOR), np.log([max(low, 1e-9), high])
        if problem.options.priors.ssb0 == "weak":
            model = _with_prior(model, SIZE, NO_PRIOR)
        years, count = problem.cases.data.years.size, len(model.indices.weight)
        ramp = fitted[_TILT : _TILT + years] if fitted.size else np.ones(years)
        corrections, found = np.r_[np.zeros(_TILT), ramp, np.zeros(years + count)], []
        for errors in [self.errors] if self.errors else likely_errors(model, self._variances):
            trial, cost = errors.applied(model)
            added = partial(self._added_cost, cost)
            found.append(
                (errors, Profile(_with(self.replicate, trial), self.best, corrections, added, ends))
            )
        least = min(profile.start.cost for _, profile in found)
        return [each for each in found if each[1].start.cost <= least + _UNLIKELY]

    @property
    def _variances(self) -> Floats:
        """Of the indices, as the fit has them."""
        indices, fit = self.replicate.problem.model.indices, self.best.fit
        if fit.corrections.size:
            held = fit.corrections[fit.corrections.size - len(indices.weight) :]
            return np.where(held > 0, held, 1.0)
        residuals = np.ma.masked_invalid(indices.log_value[0] - np.log(fit.history.abundance))
        squares = (indices.weight * residuals.anom(axis=1) ** 2).mean(axis=1).filled(1.0)
        return np.maximum(squares, np.where(indices.is_stated, 1.0, indices.min_sigma**2))

    def _added_cost(self, constant: float, fit: Fit) -> float:
        """The default prior is on the peak F, taken as the fourth root of the mean of F^4."""
        problem, cost = self.replicate.problem, constant + self._following * fit.log_jacobian
        if problem.options.priors.ssb0 != "weak":
            return cost
        peak = np.mean(fit.history.f.sum(axis=1).max(axis=1) ** 4) ** 0.25
        usual = _USUAL_F * adult_mortality(require_biology(problem.cases.biology))
        return cost + 0.5 * (math.log(peak / usual) / _F_SD) ** 2

    @cached_property
    def _following(self) -> float:
        """The weight of the term for a catch that follows the stock, as it does under set effort.

        A catch that is smoother than recruitment would make it must have been set in advance.
        """
        model, history = self.replicate.problem.model, self.best.fit.history
        caught = history.f.sum(axis=1) * (history.mean * model.fleets.weight.mean(axis=1)).sum(
            axis=1
        )
        by_age = shares(caught.sum(axis=0))
        by_age[-1] = by_age[-2:].min()  # a plus group is many cohorts
        bends = np.diff(np.pad(by_age, 2), 2)
        apart = np.abs(np.subtract.outer(*[np.arange(bends.size)] * 2))
        expected = math.sqrt(
            model.recruitment.variance * (bends @ model.recruitment.rho**apart @ bends)
        )
        seen = np.diff(np.ma.log(model.fleets.catch[0].sum(axis=1)), 2).compressed()
        if seen.size == 0 or model.recruitment.weights.size == 0:
            return 0.0
        roughness = np.median(np.abs(seen)) / (0.6745 * expected)
        return float(np.interp(roughness, (0, 1), _FOLLOWING))


def _perturbed(replicate: Replicate, near: Solution, rng: np.random.Generator) -> Replicate:
    """The indices and priors get normal error, and samples and counts a Bayesian bootstrap's."""
    problem = replicate.problem
    model, indices, kinds = problem.model, problem.model.indices, []
    logs = indices.log_value + _errors(indices.weight, rng)
    for effective, kind in zip(replicate.effective_sizes(near), replicate.samples, strict=True):
        drawn = rng.gamma(np.maximum(effective - 1, 0.5)[..., None] * kind.shares)
        kinds.append(kind._replace(shares=dense(shares(drawn + 1e-12 * kind.shares))))
    counts = {name: getattr(model, name).copy() for name in ("parents", "siblings", "tags")}
    for cells in counts.values():
        cells[..., MATCHES] = np.minimum(rng.gamma(cells[..., MATCHES]), cells[..., TRIALS])
    model = model._replace(**counts)
    kind, centre, sd = model.priors[0, _DEPLETION]
    shock = sd * rng.normal()
    if kind in (priors.NORMAL, priors.LOGNORMAL):
        centre = centre + shock if kind == priors.NORMAL else centre * math.exp(shock)
        model = _with_prior(model, _DEPLETION, (kind, centre, sd))
    model = model._replace(
        indices=indices._replace(log_value=logs), ages=kinds[0], lengths=kinds[1]
    )
    centres = problem.centre + _errors(problem.precision, rng)
    return Replicate(problem._replace(model=model, centre=centres), 0)


def _drawn_recruits(profile: Profile, rng: np.random.Generator) -> Floats:
    """Corrections that move the penalty. Recruits then vary fully, so their bias needs no ramp."""
    model, corrections = profile.replicate.problem.model, profile.corrections.copy()
    weights, years = model.recruitment.weights, model.fleets.catch.shape[1]
    ramp, shocks = corrections[_TILT : _TILT + 2 * years].reshape(2, years)
    ramp[:], shocks[: weights.size] = 1.0, _errors(weights, rng)
    return corrections


def _errors(precision: Floats, rng: np.random.Generator) -> Floats:
    return rng.normal(size=precision.shape) / np.sqrt(np.where(precision > 0, precision, np.inf))


def _with(replicate: Replicate, model: AgeModel) -> Replicate:
    return Replicate(replicate.problem._replace(model=model), replicate.row)


def _with_prior(model: AgeModel, place: int, prior: tuple[float, float, float]) -> AgeModel:
    coded = model.priors.copy()
    coded[:, place] = prior
    return model._replace(priors=coded)
