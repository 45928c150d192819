"""From fits to an estimate, and to its errors."""

from collections.abc import Sequence
from typing import Literal

import numpy as np

from mse.biology.life_history import KG_PER_TONNE
from mse.estimation.estimates.age import AgeEstimate, require_biology
from mse.estimation.fitting.indices import by_index
from mse.estimation.integrated.fit import Fit
from mse.estimation.integrated.layout import (
    INITIAL,
    MORTALITY,
    NUMBER,
    PARTS,
    SIZE,
    STEEPNESS,
    STEEPNESS_SCALE,
    WEIGHT,
)
from mse.estimation.integrated.problem import Problem, adult_mortality
from mse.estimation.integrated.replicate import Replicate, Solution
from mse.estimation.misfit import Sampled
from mse.estimation.report import Parameter
from mse.numerics.arrays import Floats, dense, ratio

_KINDS: tuple[Literal["ages", "lengths"], ...] = ("ages", "lengths")
_NUDGE = 1e-4  # in standard errors, for the delta method
_AT_ONCE = 32  # directions, which bounds the memory of a fit with many fleets


def as_estimate(problem: Problem, fits: Sequence[Fit]) -> AgeEstimate:
    """A block's estimate, with the indices and samples that it expects."""
    options, data, fleets = problem.options, problem.cases.data, problem.model.fleets

    def stacked(name: str) -> Floats:
        return dense([getattr(fit.history, name) for fit in fits])

    x, f, weights = dense([fit.x[:INITIAL] for fit in fits]), stacked("f"), None
    samples: dict[Sampled, Floats] = {}
    for place, kind in enumerate(_KINDS):
        if sampled := [name for name in data.fleets if options.samples(name, data)[place]]:
            expected = stacked(kind)
            samples |= {(kind, name): expected[:, :, data.fleets.index(name)] for name in sampled}
    if samples and fleets.weighs_by_length.any():
        selected = stacked("selected")
        heavier = ratio(selected[:, :, WEIGHT], selected[:, :, NUMBER], 1.0)
        weights = KG_PER_TONNE * fleets.weight[-1] * heavier
    is_scaled = options.estimates("natural_mortality") or "natural_mortality" in problem.cases.held
    has_curve = problem.model.recruitment.rho < 1
    return AgeEstimate(
        status=np.array([fit.status for fit in fits]),
        objective=dense([fit.objective for fit in fits]),
        objective_parts=dict(zip(PARTS, stacked("parts").T, strict=True)),
        numbers=stacked("numbers"),
        fishing_mortality=f.sum(axis=2),
        fleet_mortality=f,
        r0=np.exp(x[:, SIZE]) / stacked("per_recruit")[:, 0] if has_curve else None,
        steepness=STEEPNESS_SCALE * x[:, STEEPNESS] if has_curve else None,
        mortality_scale=np.exp(x[:, MORTALITY]) if is_scaled else None,
        catch_weight=weights,
        fitted_indices=by_index(data, options.indices, stacked("abundance")),
        fitted_samples=samples,
    )


def projected(replicate: Replicate, solution: Solution, points: Floats) -> list[Fit]:
    """The stock under each row of parameters."""
    plan, corrections = solution.plan, solution.fit.corrections
    return [replicate.solve(plan, x, np.inf, corrections).fit for x in points]


def spread(replicate: Replicate, solution: Solution) -> Floats:
    """A square root of the covariance, by (parameter, direction); NaN if there is none."""
    x, (_, lower, upper) = solution.fit.x, replicate.ranges(solution.plan)
    hessian = replicate.solve(solution.plan, x, 1e100, solution.fit.corrections).fit.hessian
    free = np.flatnonzero((x > lower) & (x < upper))
    root = np.zeros((x.size, free.size))
    try:
        root[free] = np.linalg.inv(np.linalg.cholesky(hessian[np.ix_(free, free)])).T
    except np.linalg.LinAlgError:
        root[:] = np.nan
    return root


def with_errors(
    replicate: Replicate, solution: Solution
) -> tuple[dict[str, Parameter], dict[str, Floats]]:
    """Every output with a lognormal interval, by the delta method."""
    x, root = solution.fit.x, spread(replicate, solution).T
    values = {name: found[0] for name, found in _outputs(replicate, solution, x[None]).items()}
    variances = dict.fromkeys(values, 0.0 * root.sum())
    for steps in np.array_split(_NUDGE * np.nan_to_num(root), 1 + len(root) // _AT_ONCE):
        for key, nudged in _outputs(replicate, solution, np.r_[x + steps, x - steps]).items():
            up, down = np.split(nudged, 2)
            variances[key] = variances[key] + (((up - down) / (2 * _NUDGE)) ** 2).sum(axis=0)
    parameters: dict[str, Parameter] = {}
    series: dict[str, Floats] = {}
    for (name, is_series), value in values.items():
        sd = np.sqrt(variances[name, is_series])
        factor = np.exp(1.96 * np.minimum(ratio(sd, value), 20))
        if is_series:
            series |= {
                name: value,
                f"{name}_lower": value / factor,
                f"{name}_upper": value * factor,
            }
        else:
            parameters[name] = Parameter(*map(float, (value, sd, value / factor, value * factor)))
    return parameters, series


def _outputs(
    replicate: Replicate, solution: Solution, points: Floats
) -> dict[tuple[str, bool], Floats]:
    """Under each row of parameters: each quantity by its name, and whether it is a series."""
    problem = replicate.problem
    estimate = as_estimate(problem, projected(replicate, solution, points))
    block, state = problem.cases.copies(len(points)), problem.options.initial_state
    single = estimate.quantities(block)
    if state in ("estimated", "scaled", "equilibrium"):
        single["initial_scale" if state == "scaled" else "initial_f"] = np.exp(points[:, INITIAL])
    assumed = adult_mortality(require_biology(block.biology))
    single["natural_mortality"] = assumed * np.exp(points[:, MORTALITY])
    for year, fleet in np.argwhere((gap := problem.model.fleets.gap) >= 0):
        name = f"catch_{block.data.fleets[fleet]}_{block.data.years[year]}"
        single[name] = block.data.fleet_catch[:, year, fleet] * np.exp(points[:, gap[year, fleet]])
    found = {(name, False): values for name, values in single.items()}
    return found | {(name, True): values for name, values in estimate.series(block).items()}
