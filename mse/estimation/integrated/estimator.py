"""The `integrated` plugin."""

from dataclasses import replace
from typing import Any, NamedTuple, Self

import numpy as np

from mse.estimation.case import Cases
from mse.estimation.estimates.age import AgeEstimate
from mse.estimation.integrated import choosing, reporting
from mse.estimation.integrated.fit import MOST_SHORTFALL
from mse.estimation.integrated.layout import AGES, LENGTHS, SIZE
from mse.estimation.integrated.options import IntegratedOptions
from mse.estimation.integrated.problem import make_problem
from mse.estimation.integrated.replicate import Replicate, Solution
from mse.estimation.integrated.uncertainty import as_estimate, projected, spread, with_errors
from mse.estimation.report import Assessment
from mse.estimation.status import Status
from mse.numerics.random import Streams

_REVIEW_GROWTH = 1.3  # in the years sampled, after which the curves and weights are chosen again
_REVIEW_MISFIT = 1.5  # or sooner, if the new samples' misfit is this times the earlier ones'
_NEAR_BOUND = 1e-3  # relative


class _Review(NamedTuple):
    """What a replicate's curves and weights were last chosen from."""

    periods: list[tuple[int, int]]
    samples: int
    misfit: float

    @classmethod
    def of(cls, replicate: Replicate, solution: Solution) -> "_Review":
        parts, periods = solution.fit.history.parts, replicate.problem.periods[replicate.row]
        return cls(periods, int(np.count_nonzero(replicate.sampled)), parts[AGES] + parts[LENGTHS])

    def is_outdated(self, now: "_Review") -> bool:
        usual = self.misfit / max(self.samples, 1) * (now.samples - self.samples)
        is_missed = now.samples > self.samples and now.misfit - self.misfit > _REVIEW_MISFIT * usual
        return is_missed or now.samples > _REVIEW_GROWTH * self.samples


class _Remembered(NamedTuple):
    """A replicate's last sound fit. It is never changed, so a copy of the memory may share it."""

    solution: Solution
    review: _Review

    def __deepcopy__(self, _: Any) -> "_Remembered":
        return self


class Integrated(IntegratedOptions):
    """A projection by age, fitted to indices, lengths and ages, that estimates selectivity."""

    name = "integrated"
    fits_past_the_catch = True
    estimates_catch_gaps = True

    def profilable(self, cases: Cases) -> list[str]:
        return ["ssb0", "steepness", "natural_mortality"]

    def for_bootstrap(self, cases: Cases) -> Self:
        """No resampling of the data shows the error that comes from recruitment itself."""
        return self

    def fit_block(self, cases: Cases) -> AgeEstimate:
        problem = make_problem(self, cases)
        replicates = (Replicate(problem, row) for row in range(len(cases)))
        fits = (self.solve(replicate).fit for replicate in replicates)
        return as_estimate(problem, [fit._replace(hessian=None) for fit in fits])  # type: ignore[arg-type]

    def assess(self, cases: Cases) -> Assessment:
        replicate = Replicate(problem := make_problem(self, cases), 0)
        solution = self.solve(replicate)
        report = self.report(as_estimate(problem, [solution.fit]), cases)
        if not np.isfinite(solution.fit.objective):
            return report
        parameters, series = with_errors(replicate, solution)
        report = replace(report, parameters=parameters, series=series)
        return reporting.described(report, replicate, solution)

    def draw_block(self, cases: Cases, streams: Streams) -> AgeEstimate:
        """Parameters from the normal approximation. A draw fails if it cannot take the catches."""
        replicate = Replicate(make_problem(self, cases), 0)
        solution = self.solve(replicate)
        root, (_, lower, upper) = spread(replicate, solution), replicate.ranges(solution.plan)
        shocks = streams.normal("history/parameters", np.arange(root.shape[1]))
        drawn = solution.fit.x + (shocks[:, None] * root).sum(axis=2)
        fits = projected(replicate, solution, np.clip(drawn, lower, upper))
        is_taken = [
            np.isfinite(fit.objective) and fit.history.shortfall.max() <= MOST_SHORTFALL
            for fit in fits
        ]
        status = np.where(is_taken, solution.fit.status, Status.CATCH_NOT_TAKEN)
        status[~((drawn >= lower) & (drawn <= upper)).all(axis=1)] = Status.AT_BOUND
        estimate = as_estimate(replicate.problem, fits)
        return replace(estimate, status=status, fitted_indices={}, fitted_samples={})

    def solve(self, replicate: Replicate) -> Solution:
        """As assessors do: update the last fit, but now and then review its curves and weights."""
        cases, memory = replicate.problem.cases, replicate.problem.cases.memory[replicate.row]
        if cases.held or cases.jitter:
            return self._vary(replicate, memory)
        solution, review = None, None
        if (last := memory.get(self.name)) is not None:
            solution, review = replicate.solve(last.solution.plan, last.solution.fit.x), last.review
            now = _Review.of(replicate, solution)
            if now.periods != review.periods:
                solution = None
            elif review.is_outdated(now):
                solution, review = choosing.review(replicate, solution), None
        if solution is None or not solution.is_ok:
            solution, review = choosing.first_fit(replicate), None
        if self._is_depletion_at_bound(solution):
            return solution.failed(Status.AT_BOUND)
        if solution.is_ok:
            review = review or _Review.of(replicate, solution)
            memory[self.name] = _Remembered(solution.without_history(), review)
        return solution

    def _vary(self, replicate: Replicate, memory: dict[str, Any]) -> Solution:
        """A profile or a jitter, which must keep the objective of the fit that it tests."""
        cases, last = replicate.problem.cases, memory.get(self.name)
        usual = choosing.first_fit(replicate) if last is None else last.solution
        start = replicate.ranges(usual.plan)[0] if cases.jitter else usual.fit.x
        start = start + cases.jitters(start.size)[replicate.row]
        solution = replicate.solve(usual.plan, start, corrections=usual.fit.corrections)
        if last is not None and solution.is_ok:
            memory[self.name] = last._replace(solution=solution.without_history())
        return solution

    def _is_depletion_at_bound(self, solution: Solution) -> bool:
        """Whether a uniform prior holds the depletion at one of its ends."""
        if (prior := self.priors.depletion) is None or "uniform" not in prior.kind:
            return False
        depletion = solution.fit.history.ssb[-1] / np.exp(solution.fit.x[SIZE])
        is_inside = prior.first * (1 + _NEAR_BOUND) < depletion < prior.second * (1 - _NEAR_BOUND)
        return solution.is_ok and not is_inside
