"""A first assessment: choosing each fleet's curve and its samples' weight, and fitting under them.

Shapes are compared on the stock of the last fit, and the whole is then refitted. That cannot tell a
dome from a high F, so if no fleet's curve is flat, a flat one is also tried in a whole fit.
"""

import numpy as np

from mse.estimation.estimates.age import require_biology
from mse.estimation.fleets import steady_numbers
from mse.estimation.integrated.curves import Curve
from mse.estimation.integrated.layout import SIZE
from mse.estimation.integrated.replicate import Replicate, Solution
from mse.estimation.integrated.trials import allowed_forms, on_fitted_stock, try_forms
from mse.estimation.integrated.weighting import francis_weights
from mse.numerics.arrays import Integers, dense, ratio, weighted_sum

_SIZES = (0.0, 2.0, -1.5)  # added to the usual log SSB0: a middling, a large and a small start
_ROUNDS = 4  # the choices seldom change after three
_SPLIT = 30.0  # the gain in log likelihood that a new period needs; strong cohorts give less
_FEWEST_IN_PERIOD = 3  # sampled years
_MAJOR = 0.05  # of the catch; a change in a smaller fleet's curve does little to the stock


def first_fit(replicate: Replicate) -> Solution:
    """Fit from nothing. Any curve that is to be chosen starts as a dome, the less biased guess."""
    problem, weights = replicate.problem, np.ones(replicate.sampled.shape[::2])
    _, years, _, seasons, ages = problem.model.fleets.timing.shape
    mean = dense(
        steady_numbers(require_biology(problem.cases.biology), 1.5), (years, seasons, ages)
    )
    curves, periods = [], [Curve(*period) for period in problem.periods[replicate.row]]
    for period in periods:
        forms, years = (
            allowed_forms(replicate, period.fleet),
            replicate.sampled_years(period, periods),
        )
        forms = [form for form in forms if form.name == "dome"] if len(forms) > 2 else forms
        tried = try_forms(replicate, forms, period, years, mean, weights)
        curves.append(tried[0].curve)
    plan, found = replicate.plan(curves, weights), []
    for offset in _SIZES:
        x = replicate.ranges(plan)[0]
        x[SIZE] += offset
        found.append(replicate.solve(plan, x))
        if found[-1].is_ok:
            break
    solution = found[-1] if found[-1].is_ok else min(found, key=lambda each: each.fit.objective)
    return review(replicate, solution)


def review(replicate: Replicate, solution: Solution) -> Solution:
    """Choose the curves and weights again, starting from a fit."""
    options = replicate.problem.options
    francis_rounds = options.francis_rounds * (options.sample_weighting == "francis")
    has_tried_flat = False
    if not replicate.sampled.any():
        return solution
    for done in range(max(_ROUNDS, francis_rounds)):
        if not np.isfinite(solution.fit.objective):
            return solution
        before, weights = solution, solution.plan.setup.weights
        if done < francis_rounds:
            weights = francis_weights(replicate, solution)
        curves = [new for curve in solution.curves for new in _better(replicate, solution, curve)]
        is_same = [curve.form for curve in curves] == [curve.form for curve in before.plan.curves]
        if not is_same or weights is not solution.plan.setup.weights:
            solution = replicate.refit(solution, curves, weights)
        if before.is_ok and not (solution.is_ok or is_same):  # new curves are not worth a failure
            return replicate.refit(before, before.curves, weights)
        if not has_tried_flat and (done or solution is before):
            solution, has_tried_flat = _with_a_flat_curve(replicate, solution), True
        if solution is before:
            break
    return solution if solution.is_ok else replicate.solve(solution.plan, solution.fit.x)


def _better(replicate: Replicate, solution: Solution, curve: Curve) -> list[Curve]:
    """The best curve for a period, or two if its samples show that it changed."""
    options, data = replicate.problem.options, replicate.problem.cases.data
    forms, name = allowed_forms(replicate, curve.fleet), data.fleets[curve.fleet]
    if len(forms) == 1:
        return [curve]
    years = replicate.sampled_years(curve, solution.plan.curves)
    best = on_fitted_stock(replicate, solution, forms, curve, years)[0]
    if best.curve.form != curve.form:
        return [best.curve]
    if options.form(name, data) != "chosen" or options.period_starts(name) is not None:
        return [curve]
    if cut := _likeliest_change(replicate, solution, curve.fleet, years, best.dispersion):
        later = curve._replace(start=int(years[cut]))
        early = on_fitted_stock(replicate, solution, forms, curve, years[:cut])[0]
        late = on_fitted_stock(replicate, solution, forms, later, years[cut:])[0]
        if early.score + late.score + _SPLIT * best.dispersion < best.score:
            return [early.curve, late.curve]
    return [curve]


def _likeliest_change(
    replicate: Replicate, solution: Solution, fleet: int, years: Integers, dispersion: float
) -> int:
    """Where the residuals before and after differ most, by chi-square; or 0 if they hardly do."""
    history, row = solution.fit.history, replicate.row
    catch = replicate.problem.model.fleets.catch[row, years[0] : years[-1] + 1]
    if years.size < 2 * _FEWEST_IN_PERIOD or catch[:, fleet].sum() < _MAJOR * catch.sum():
        return 0
    gain = np.zeros(years.size)
    for kind, size in enumerate(replicate.sizes(solution.plan.setup.weights)[:, years, fleet]):
        if size.any():
            observed = size[:, None] * replicate.samples[kind].shares[row, years, fleet]
            fitted = size[:, None] * (history.ages, history.lengths)[kind][years, fleet]
            before, gaps = size.cumsum() / size.sum(), (observed - fitted).cumsum(axis=0)
            gaps -= before[:, None] * gaps[-1]
            squares = weighted_sum(gaps**2, 2 / ((observed + fitted).sum(axis=0) + 1))
            gain += 0.5 * ratio(squares, before * (1 - before) - 1e-9)
    inner = gain[_FEWEST_IN_PERIOD - 1 : -_FEWEST_IN_PERIOD]
    return _FEWEST_IN_PERIOD + int(inner.argmax()) if inner.max() > _SPLIT * dispersion else 0


def _with_a_flat_curve(replicate: Replicate, solution: Solution) -> Solution:
    """Flatten the curve that falls least, unless the whole fit is then clearly worse."""
    curves, history = solution.curves, solution.fit.history
    if any(curve.form.is_flat for curve in curves) or not np.isfinite(solution.fit.objective):
        return solution
    flat_forms = [
        [form for form in allowed_forms(replicate, curve.fleet) if form.is_flat] for curve in curves
    ]
    if not any(flat_forms):
        return solution
    spawners = history.numbers.mean(axis=0) * replicate.problem.model.stock.usual_fecundity

    def reach(place: int) -> float:
        f = history.f[replicate.sampled_years(curves[place], curves), curves[place].fleet].sum(
            axis=0
        )
        return float(weighted_sum(ratio(f, f.max()), spawners * np.arange(f.size)))

    place = max((place for place, forms in enumerate(flat_forms) if forms), key=reach)
    curve, years = curves[place], replicate.sampled_years(curves[place], curves)
    tried = on_fitted_stock(replicate, solution, [*flat_forms[place], curve.form], curve, years)
    flat = next(each for each in tried if each.curve.form.is_flat)
    domed = next(each for each in tried if not each.curve.form.is_flat)
    curves[place] = flat.curve
    trial = replicate.refit(solution, curves, solution.plan.setup.weights)
    is_as_good = trial.fit.objective - solution.fit.objective < domed.cost - flat.cost
    return trial if trial.is_ok and (is_as_good or not solution.is_ok) else solution
