"""Fitting a history of catches with the integrated model, under each replicate's own biology."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from mse.biology.life_history import LifeHistory
from mse.biology.pooling import yearly_biology
from mse.errors import SettingError
from mse.estimation.case import Cases
from mse.estimation.integrated import Integrated, choosing
from mse.estimation.integrated.layout import INITIAL, SIZE
from mse.estimation.integrated.options import FEWEST_FISH, of_fleet
from mse.estimation.integrated.posterior import Posterior
from mse.estimation.integrated.problem import make_problem
from mse.estimation.integrated.replicate import Replicate, Solution
from mse.estimation.status import Status
from mse.numerics.arrays import Floats, dense, shares
from mse.numerics.random import Streams
from mse.observation.data import Observations
from mse.observation.real import RealData
from mse.settings.document import Document
from mse.settings.draws import Draws
from mse.settings.model import ModelSettings

KEY = ("history", "fit")
_DECIDED = {
    "estimate": "give M or steepness a distribution or a grid, and see grid_weights",
    "steepness": "set it under stock.recruitment",
    "recruitment": "set stock.recruitment.sigma, to 0 for no variation",
    "marginal": "remove it",
    "bias_correction": "remove it",
}
_LEAST_SIGMA = 0.01  # of recruitment; with less, it follows the curve
_LEAST_F = 1e-9
_LEEWAY = 2.0  # in log evidence, which is the edge of a 95% interval
_RULED_OUT = 4.0  # the same, at which the base case is remarked on
_TRIALS, _GOOD_TRIAL = 20, 2  # draws of the biology, and the place of one among their costs
_MOST_TRIES = 5  # of one replicate's draw


class Evidence(NamedTuple):
    """What one biology makes of the real data."""

    data: Observations
    initial_f: Floats | None  # (fleet), if the history states it


class Drawn(NamedTuple):
    """One replicate's fit."""

    replicate: Replicate
    solution: Solution


class _Base(NamedTuple):
    posterior: Posterior
    drawn: dict[str, Any]  # the parameters of the fit that differ among replicates
    good_rise: float  # in cost, of one of the best trial draws; so enough pass to redraw the rest


def read_options(settings: ModelSettings, document: Document) -> Integrated:
    """Those under `history.fit`. A fleet that states its past selectivity keeps it."""
    assert settings.history is not None
    given = document.section(*KEY)
    options = replace(given, data=given.data or {}).validate(Integrated)
    with given.locating():
        if key := min(_DECIDED.keys() & options.model_fields_set, default=""):
            raise SettingError("the operating model decides this", _DECIDED[key], (key,))
        if named := [
            name for name in ("steepness", "natural_mortality") if options.estimates(name)
        ]:
            problem = "the operating model decides this"
            raise SettingError(problem, _DECIDED["estimate"], ("priors", named[0]))
        if settings.history.initial_f and "initial_state" in options.model_fields_set:
            raise SettingError("history.initial_f decides this", "remove one", ("initial_state",))
        stated = [name for name in settings.fleets if name not in settings.fitted_fleets]
        forms: dict[str, str] = dict.fromkeys(settings.fitted_fleets, str(options.selectivity))
        if isinstance(options.selectivity, dict):
            forms = options.selectivity
        for name in stated if settings.history.source == "catch" else ():
            if forms.get(name, "given") != "given":
                fix = "remove the fleet's own selectivity, to have it fitted"
                raise SettingError("this fleet states its curve", fix, ("selectivity", name))
            forms = forms | {name: "given"}
    return options.model_copy(update={"selectivity": forms})


def sized(real: RealData, options: Integrated) -> RealData:
    """A sample that is given as shares takes its `sample_size`, which procedures then see too."""

    def fish(samples: Floats) -> Floats:
        totals = samples.reshape(*samples.shape[:2], -1).sum(axis=2).max(axis=0)
        sizes = dense([of_fleet(options.sample_size, name) or 1.0 for name in real.fleets])
        return dense((samples.T * np.where(totals < FEWEST_FISH, sizes, 1.0)[:, None]).T)

    ages, lengths = real.age_samples, real.length_samples
    lengths = lengths and lengths._replace(numbers=fish(lengths.numbers))
    return replace(real, age_samples=None if ages is None else fish(ages), length_samples=lengths)


@dataclass(frozen=True)
class Fitting:
    """The base case's fit, which settles the forms of the curves and the weights of the samples."""

    settings: ModelSettings
    options: Integrated
    evidence: Callable[[LifeHistory], Evidence]  # for a block of one

    def draw(self, life: LifeHistory) -> list[Drawn | None]:
        """A fit for each replicate of a block, or None if the data rule out its biology.

        One that fits clearly worse than the better draws do is kept in proportion to its evidence.
        """
        base, varies, good_rise = self._base
        if (streams := life.draws.streams) is None:
            return [Drawn(base.replicate, base.draw())] * life.draws.size
        found = []
        for row, seed in enumerate(streams.generators("history.fit", 0)[:, 0]):
            rng, posterior, is_kept = np.random.default_rng(seed), base, True
            if varies:
                posterior, rise = self._under(base, life, row, rng.uniform())
                most = good_rise + _LEEWAY + rng.exponential()
                is_kept = rise < (most if self._is_screened else np.inf)
            tries = (posterior.draw(rng) for _ in range(_MOST_TRIES * is_kept))
            fit = next((fit for fit in tries if fit.is_ok), None)
            found.append(fit and Drawn(posterior.replicate, fit))
        return found

    def remarks(self) -> dict[str, str]:
        """Whether the data rule out the base case's own values."""
        if self._base.good_rise > -_RULED_OUT:
            return {}
        return {
            "median": f"the data fit other values of {', '.join(self.drawn)} far better than the"
            " median, which the base case has and procedures assume. Move the distribution"
        }

    def cost(self, like: "Fitting") -> float:
        """Minus the log of the evidence for this model, under the curves and weights of another."""
        return _like(self._base.posterior.replicate, like._base.posterior).cost

    @property
    def drawn(self) -> dict[str, Any]:
        """The parameters of the fit that differ among replicates."""
        return self._base.drawn

    @property
    def _is_screened(self) -> bool:
        return not (self.settings.history and "screen" in self.settings.history.model_fields_set)

    @cached_property
    def _base(self) -> _Base:
        """Curves can hide a wrong biology, so they are chosen again under any far better draw."""
        life = LifeHistory(self.settings.stock, Draws())
        replicate, drawn = self._replicate(life), life.draws.drawn
        try:
            replicate.problem.options.check_data(replicate.problem.cases)
        except SettingError as error:
            raise SettingError(error.problem, error.fix, (*KEY, *error.key)) from None
        base = Posterior(replicate, best := choosing.first_fit(replicate))
        if not np.isfinite(best.fit.objective) or not base.cost < np.inf:
            status = Status(best.fit.status or Status.NOT_CONVERGED)
            fix = "check the catches, the samples, the indices and what each follows"
            raise SettingError(f"no history can be fitted: {status.meaning}", fix, ("history",))
        if not drawn:
            return _Base(base, drawn, 0.0)
        (better, rise), *_ = trials = self._trials(base)
        if rise < -_LEEWAY and best.plan.curves:
            better = Posterior(better.replicate, choosing.first_fit(better.replicate))
            if better.best.is_ok and (again := _like(replicate, better)).cost < np.inf:
                base, trials = again, self._trials(again)
        if not trials[_GOOD_TRIAL][1] < np.inf:
            problem = f"hardly any draw of {', '.join(drawn)} can be fitted to the data"
            raise SettingError(problem, "narrow those distributions", ("history",))
        return _Base(base, drawn, trials[_GOOD_TRIAL][1])

    def _trials(self, base: Posterior) -> list[tuple[Posterior, float]]:
        """Some draws of the biology, the best first."""
        life = LifeHistory(self.settings.stock, Draws(Streams(0, np.arange(_TRIALS))))
        found = [self._under(base, life, row, 0.5) for row in range(_TRIALS)]
        return sorted(found, key=lambda trial: trial[1])

    def _under(
        self, base: Posterior, life: LifeHistory, row: int, chance: float
    ) -> tuple[Posterior, float]:
        """One replicate's posterior, and its cost over the base case's under the same errors."""
        alone = LifeHistory(life.stock, life.draws.smooth_copies(np.array([row])))
        usual = base.with_drawn_errors(chance)
        posterior = replace(_like(self._replicate(alone), base), errors=usual.errors)
        return posterior, posterior.cost - usual.cost

    def _replicate(self, life: LifeHistory) -> Replicate:
        data, initial_f = self.evidence(life)
        biology = yearly_biology(life, data.years, int(data.years[-1]))
        sigma, rho = np.nan_to_num(biology.recruitment_sigma), biology.recruitment_rho
        penalty = {"recruitment_variance": sigma**2 * (1 - rho**2), "recruitment_rho": rho}
        if sigma < _LEAST_SIGMA:
            penalty = {"recruitment": "deterministic"}
        stated = {key: getattr(self.options, key) for key in self.options.model_fields_set}
        options = self.options.model_copy(update=penalty | stated | {"marginal": True})
        problem = make_problem(options, Cases.of_data(data, biology))
        if initial_f is not None:
            problem.ranges[..., INITIAL] = np.log(max(initial_f.sum(), _LEAST_F))
            problem.model.fleets.initial[:], problem.precision[INITIAL] = shares(initial_f), 0.0
        return Replicate(problem, 0)


def _like(replicate: Replicate, base: Posterior) -> Posterior:
    """The posterior under another fit's plan. If that fit's stock is too small, a larger starts."""
    plan = replicate.plan(base.best.plan.curves, base.best.plan.setup.weights)
    for larger in (0.0, 1.0, 2.5):
        start = dense(base.best.fit.x)
        start[SIZE] += larger
        if (best := replicate.solve(plan, start, corrections=base.best.fit.corrections)).is_ok:
            break
    return Posterior(replicate, best)
