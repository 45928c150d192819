"""One replicate's problem: its samples, and fits under a choice of curves and weights."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache
from typing import NamedTuple

import numpy as np

from mse.estimation.integrated.curves import Curve, lay_out
from mse.estimation.integrated.fit import Fit, fit
from mse.estimation.integrated.layout import Samples, Setup
from mse.estimation.integrated.options import FORMS
from mse.estimation.integrated.problem import Problem
from mse.estimation.status import Status
from mse.numerics.arrays import Booleans, Floats, Integers, dense

TOLERANCE = 1e-3  # of the steepest slope; the log of SSB is then within about 1e-4 of its optimum
_RECRUITS = dense([[0.0], [-80.0], [10.0]])  # the start and bounds of log(R / R0)
_DISPERSION = dense([[0.0], [-12.0], [12.0]])  # and of the Dirichlet's log theta
_DISPERSION_SD = 2.0  # without a prior, theta has no end when samples are multinomial
_NO_CORRECTIONS = np.zeros(0)


@cache
def _recruit_ranges(years: int) -> Floats:
    return _RECRUITS.repeat(years, axis=1)


class Plan(NamedTuple):
    """The curves and weights that a replicate is fitted under."""

    curves: tuple[Curve, ...]
    setup: Setup  # its priors are only those of the parameters that the plan adds
    ranges: Floats  # of those parameters


class Solution(NamedTuple):
    """A fit, and its plan."""

    plan: Plan
    fit: Fit

    @property
    def is_ok(self) -> bool:
        """Whether it ended at a sound optimum."""
        return self.fit.status == Status.OK

    def failed(self, status: Status) -> "Solution":
        """The same, with another status."""
        return self._replace(fit=self.fit._replace(status=status.value))

    def without_history(self) -> "Solution":
        """Only what a later fit starts from."""
        return self._replace(fit=self.fit._replace(history=None, hessian=None))  # type: ignore[arg-type]

    @property
    def curves(self) -> list[Curve]:
        """Those of the plan, as they were estimated."""
        first = self.plan.setup.first
        return [
            curve._replace(x=self.fit.x[first[place] : first[place + 1]])
            for place, curve in enumerate(self.plan.curves)
        ]


@dataclass(frozen=True)
class Replicate:
    """One row of a problem."""

    problem: Problem
    row: int

    @property
    def samples(self) -> tuple[Samples, Samples]:
        """The block's ages and lengths."""
        return self.problem.model.ages, self.problem.model.lengths

    @property
    def sampled(self) -> Booleans:
        """Whether there is a sample, by (kind, year, fleet)."""
        return self.problem.sampled[self.row]

    def sampled_years(self, like: Curve, curves: Sequence[Curve]) -> Integers:
        """The places of those with a sample of either kind, in the period of one of the curves."""
        starts = (other.start for other in curves if other.fleet == like.fleet)
        end = min((start for start in starts if start > like.start), default=None)
        ages, lengths = self.sampled[:, like.start : end, like.fleet]
        return like.start + (ages | lengths).nonzero()[0]

    def sizes(self, weights: Floats) -> Floats:
        """The samples' effective sizes under these weights, by (kind, year, fleet)."""
        pairs = zip(weights, self.samples, strict=True)
        return dense(
            [np.minimum(w * kind.size[self.row], kind.most[self.row]) for w, kind in pairs]
        )

    def effective_sizes(self, solution: Solution) -> Floats:
        """The same under a fit's weights, and under any Dirichlet's theta that it estimated."""
        setup = solution.plan.setup
        sizes, place = self.sizes(setup.weights), setup.dispersion[:, None]
        theta = np.exp(solution.fit.x[place])
        return np.where(place < 0, sizes, (1 + theta * sizes) / (1 + theta))

    def plan(self, curves: Sequence[Curve], weights: Floats) -> Plan:
        """Each curve lasts until its fleet's next."""
        options, data = self.problem.options, self.problem.cases.data
        curves = tuple(sorted(curves, key=lambda curve: curve[:2]))
        which = np.full(
            (1 + max((curve.start for curve in curves), default=0), len(data.fleets)), -1
        )
        for place, curve in enumerate(curves):
            which[curve.start :, curve.fleet] = place
        for fleet, name in enumerate(data.fleets):
            if (shared := options.form(name, data)) not in FORMS:
                which[:, fleet] = which[:, data.fleets.index(shared)]
        offset = self.problem.precision.size
        setup, ranges = lay_out(curves, self.problem.model, offset, which, weights)
        if options.sample_weighting == "dirichlet":
            count = (is_sampled := self.sampled.any(axis=1)).sum()
            setup.dispersion[is_sampled] = setup.first[-1] + np.arange(count)
            setup = setup._replace(
                centre=np.r_[setup.centre, np.zeros(count)],
                precision=np.r_[setup.precision, np.full(count, _DISPERSION_SD**-2)],
            )
            ranges = np.hstack([ranges, _DISPERSION.repeat(count, axis=1)])
        return Plan(curves, setup, ranges)

    def ranges(self, plan: Plan) -> Floats:
        """The usual start of every parameter, and its two bounds."""
        recruits = _recruit_ranges(self.problem.model.recruitment.weights.size)
        return np.concatenate([self.problem.ranges[self.row], plan.ranges, recruits], axis=1)

    def solve(
        self,
        plan: Plan,
        start: Floats,
        tolerance: float = TOLERANCE,
        corrections: Floats = _NO_CORRECTIONS,
    ) -> Solution:
        """Search from `start`. Years that it lacks begin with its last recruitment."""
        problem, ranges = self.problem, self.ranges(plan)
        ranges[0, : start.size], ranges[0, start.size :] = start, start[-1]
        setup = plan.setup._replace(
            centre=np.concatenate([problem.centre[self.row], plan.setup.centre]),
            precision=np.concatenate([problem.precision, plan.setup.precision]),
        )
        return Solution(plan, fit(problem.model, setup, self.row, ranges, corrections, tolerance))

    def refit(self, before: Solution, curves: Sequence[Curve], weights: Floats) -> Solution:
        """Search under other curves and weights, from the stock of an earlier fit."""
        plan, first, x = self.plan(curves, weights), before.plan.setup.first, before.fit.x
        parts = x[: first[0]], *(curve.x for curve in plan.curves), x[first[-1] :]
        return self.solve(plan, np.concatenate(parts))
