"""The arrays that the options of an ASPM and its data make."""

from typing import NamedTuple

import numpy as np

from mse.biology.assumed import Biology
from mse.biology.equilibrium import unfished
from mse.biology.life_history import KG_PER_TONNE
from mse.biology.population import BEVERTON_HOLT, RICKER
from mse.biology.recruitment import expected_recruits
from mse.estimation.aspm import layout
from mse.estimation.aspm.layout import INITIAL, SELECTIVITY, SIZE, STEEPNESS_SCALE
from mse.estimation.aspm.options import AspmOptions
from mse.estimation.aspm.priors import NO_PRIOR
from mse.estimation.case import Cases
from mse.estimation.estimates.age import require_biology
from mse.estimation.fitting.indices import chosen_indices
from mse.estimation.fitting.start import earlier_decline
from mse.estimation.fleets import (
    combined_selectivity,
    fleet_selectivity,
    fleet_timing,
    fleet_weights,
    steady_numbers,
)
from mse.numerics.arrays import Floats, Integers, dense, shares, weighted_sum
from mse.observation.data import Observations
from mse.settings.priors import Prior

_FORMS = {"given": layout.GIVEN, "logistic": layout.LOGISTIC, "by_age": layout.BY_AGE}
_USUAL_VARIANCE, _LEAST_SIGMA = 0.2, 0.2
_SIZE_SD = 1.0
_MOST_RUNS = 8  # of the first year's cohorts; the time of a fit grows with its parameters
_DEVELOPED = 0.3  # the usual depletion of a stock that has long been fished
_INITIAL_SDS = {True: 1.5, False: 0.6}  # of the log F before the data, with ages and without
_YIELD_SHARE = 0.25  # MSY, roughly, over the tonnes that die naturally in an unfished stock


class Problem(NamedTuple):
    """A block, ready to fit. The last three are by (replicate, parameter)."""

    model: layout.Model
    names: list[str]  # of the parameters before the deviations
    start: Floats
    lower: Floats
    upper: Floats


def make_problem(options: AspmOptions, cases: Cases) -> Problem:
    """The arrays for the kernels."""
    data, biology = cases.data, require_biology(cases.biology)
    curves, names, bounds = _curves(options, data, biology)
    deviations = data.years.size if options.recruitment == "stochastic" else 0
    variance, rho, stationary = _recruitment(options, biology)
    has_cohorts = options.initial_state == "estimated" and options.has_ages(data) and deviations > 0
    runs, cohort_weights = _cohort_runs(biology.ages.size, has_cohorts, variance, rho)
    first_cohorts = np.where(runs < 0, -1, SELECTIVITY + len(bounds) + runs)
    bounds += [(0.0, -10.0, 10.0)] * (runs.max() + 1)
    names += ["a cohort of the first year"] * (runs.max() + 1)
    rows = [(0.0, 0.0, 0.0), _steepness(options, cases), _initial(options), *bounds]
    rows += [(0.0, -80.0, 10.0)] * deviations
    start, lower, upper = (dense(part, (len(cases), len(rows))) for part in zip(*rows, strict=True))
    scale = np.log(np.maximum(data.catch.max(axis=1), 1e-30)) + _log_spawning_unit(biology)
    start[:, SIZE], lower[:, SIZE], upper[:, SIZE] = scale + 3, scale - 5, scale + 10
    if "ssb0" in cases.held:
        lower[:, SIZE] = upper[:, SIZE] = np.log(cases.held["ssb0"])

    indices, centre = chosen_indices(data, options.indices).values(), np.zeros(len(cases))
    if options.initial_state == "estimated":
        centre = np.log(np.maximum(_usual_initial_f(options, cases), 1e-5))
        start[:, INITIAL] = centre - 1  # clear of any crash
    initial_sd = _INITIAL_SDS[options.has_ages(data)]
    initial_variances = {"estimated": initial_sd**2, "scaled": options.initial_variance}
    follows = [
        data.fleets.index(i.fleet) if i.fleet and options.form(i.fleet) != "given" else -1
        for i in indices
    ]
    seen = [
        i.vulnerability if fleet < 0 else i.weight if i.yearly_weight is None else i.yearly_weight
        for i, fleet in zip(indices, follows, strict=True)
    ]
    model = layout.Model(
        stock=_stock(data, biology),
        curves=curves._replace(anchor=start[0, : SELECTIVITY + len(bounds)].copy()),
        catch=dense(data.fleet_catch),
        timing=fleet_timing(data, biology),
        aged=_aged(options, data, biology.ages.size),
        indices=options.kernel_indices(data),
        vulnerability=dense([dense(part, (data.years.size, biology.ages.size)) for part in seen]),
        follows=np.array(follows, dtype=np.int64),
        deviations=deviations,
        recruitment_variance=float(variance),
        rho=float(rho),
        bias=0.5 * options.bias_correction * stationary,
        is_marginal=deviations > 0 and _is_marginal(options, data),
        equilibrium_start=options.initial_state in ("estimated", "equilibrium"),
        initial_centre=centre,
        initial_weight=1 / initial_variances.get(str(options.initial_state), np.inf),
        first_cohorts=first_cohorts,
        cohort_weights=cohort_weights,
        max_f=float(options.max_f),
        priors=_priors(options, cases),
    )
    names = ["ssb0", "steepness", "the initial state", *names]
    return Problem(model, names, start, lower, upper)


def ssb0_prior(options: AspmOptions, biology: Biology, largest_catch: float) -> Prior | None:
    """By default it is weak, and centred on the stock whose MSY would be near the largest catch."""
    if (given := options.priors.ssb0) != "weak":
        return given if isinstance(given, Prior) else None
    return Prior("lognormal", _ssb0_per_tonne(biology) * max(largest_catch, 1e-30), _SIZE_SD)


def _usual_initial_f(options: AspmOptions, cases: Cases) -> Floats:
    """The median of the prior on the F before the data, by replicate.

    Minus the log of the SPR is about F x the mean selectivity that a spawner has lived through.
    """
    data, biology = cases.data, require_biology(cases.biology)
    first_catch = data.fleet_catch[np.arange(len(cases)), (data.catch > 0).argmax(axis=1)]
    met = combined_selectivity(data, biology, first_catch, 0)
    spawners = shares(steady_numbers(biology, 1.5) * biology.fecundity)
    lived = weighted_sum(met.cumsum(axis=1) - 0.5 * met, spawners)
    decline = earlier_decline(cases, chosen_indices(data, options.indices).values(), _DEVELOPED)
    depletion, ones = np.exp(-decline), np.ones(len(cases))
    steepness = STEEPNESS_SCALE * _steepness(options, cases)[0] * ones
    recruits = expected_recruits(dense(depletion[:, None]), ones, steepness, _curve(biology))[:, 0]
    return np.minimum(np.log(recruits / depletion) / np.maximum(lived, 1e-3), options.max_f)


def _cohort_runs(
    ages: int, are_estimated: bool, variance: float, rho: float
) -> tuple[Integers, Floats]:
    """By age, the run of the first year's cohorts that share a deviation, or -1; and its weight.

    With none, the first samples would fix R0 at the level of the few cohorts that they hold.
    """
    runs, weights = np.full(ages, -1), np.zeros(ages)
    if are_estimated:
        for place, run in enumerate(np.array_split(range(1, ages), min(ages - 1, _MOST_RUNS))):
            of_mean = np.mean(rho ** np.abs(run[:, None] - run)) * variance / (1 - rho**2)
            runs[run], weights[run] = place, 1 / of_mean / run.size
    return runs, weights


def _curve(biology: Biology) -> int:
    """A flat top is fitted as Beverton-Holt's curve, from which it differs only above SSB0."""
    return RICKER if biology.ricker else BEVERTON_HOLT


def _log_spawning_unit(biology: Biology) -> float:
    """The log of the spawning output of a tonne of adults; 0 if that is about a tonne."""
    unit = float(biology.fecundity.max() / biology.weight.max())
    return 0.0 if 0.1 < unit < 10 else float(np.log(unit))


def _ssb0_per_tonne(biology: Biology) -> float:
    virgin = unfished(biology.population(np.ones((1, biology.ages.size))))
    dying = virgin.numbers.ravel() * -np.expm1(-biology.natural_mortality) * biology.catch_weight
    return float(virgin.ssb_per_recruit[0] / (_YIELD_SHARE * dying.sum() / KG_PER_TONNE))


def _priors(options: AspmOptions, cases: Cases) -> Floats:
    given = (
        ssb0_prior(options, require_biology(cases.biology), 1.0),
        options.priors.steepness,
        options.priors.depletion,
    )
    coded = dense([prior.coded() if prior else NO_PRIOR for prior in given], (len(cases), 3, 3))
    if options.priors.ssb0 == "weak":
        coded[:, 0, 1] *= np.maximum(cases.data.catch.max(axis=1), 1e-30)
    return coded


def _is_marginal(options: AspmOptions, data: Observations) -> bool:
    """By default, only if no fleet's ages are fitted. Ages determine each recruitment well."""
    if options.marginal is not None:
        return options.marginal
    return not options.has_ages(data)


def _recruitment(options: AspmOptions, biology: Biology) -> tuple[float, float, float]:
    """The innovation variance, the correlation, and the stationary variance of log recruitment."""
    variance, rho, sigma = (
        options.recruitment_variance,
        options.recruitment_rho,
        biology.recruitment_sigma,
    )
    if variance is None and not np.isnan(sigma):
        rho = biology.recruitment_rho if rho is None else rho
        return max(sigma, _LEAST_SIGMA) ** 2 * (1 - rho**2), rho, sigma**2
    variance, rho = variance or _USUAL_VARIANCE, rho or 0.0
    return variance, rho, variance / (1 - rho**2)


def _steepness(options: AspmOptions, cases: Cases) -> tuple[float, ...]:
    """The parameter's start and bounds."""
    biology = require_biology(cases.biology)
    stated = "estimated" if options.priors.steepness else options.steepness
    h = cases.held.get("steepness", biology.steepness if stated == "assumed" else stated)
    values = (0.8, 0.21, 5.0 if biology.ricker else 1.0) if isinstance(h, str) else (h, h, h)
    return tuple(value / STEEPNESS_SCALE for value in values)


def _initial(options: AspmOptions) -> tuple[float, ...]:
    if isinstance(options.initial_state, float):
        return (float(np.log(options.initial_state)),) * 3
    forms = {
        "estimated": (0.0, -15.0, 2.5),
        "virgin": (0.0, 0.0, 0.0),
        "scaled": (0.0, -6.0, 3.0),
        "equilibrium": (-4.0, -9.0, 1.5),
    }
    return forms[options.initial_state]


def _curves(
    options: AspmOptions, data: Observations, biology: Biology
) -> tuple[layout.Curves, list[str], list[tuple[float, ...]]]:
    """The curves, and the name, start and bounds of each of their parameters."""
    ages, which = biology.ages.size, np.zeros((data.years.size, len(data.fleets)), np.int64)
    forms: list[int] = []
    firsts: list[int] = []
    given: list[Floats] = []
    names: list[str] = []
    bounds: list[tuple[float, ...]] = []
    for fleet, name in enumerate(data.fleets):
        form, assumed = options.form(name), fleet_selectivity(data, biology)[:, fleet]
        if form == "given":
            distinct, period = np.unique(assumed, axis=0, return_inverse=True)
        else:
            reached = (assumed != 0).any(axis=0) | ~np.isnan(assumed).any()  # its `ages`, or all
            distinct = dense(reached, (1 + len(options.period_starts(name)), ages))
            period = np.searchsorted(options.period_starts(name), data.years, side="right")
        which[:, fleet] = len(forms) + period.ravel()
        for curve in distinct:
            forms.append(_FORMS[form])
            firsts.append(SELECTIVITY + len(bounds))
            given.append(curve)
            own = {
                "given": [],
                "logistic": [(0.2 * ages, -5.0, ages + 5.0), (0.5, -4.0, 5.0)],
                "by_age": [(0.0, -30.0, 30.0)] * np.count_nonzero(curve),
            }[form]
            bounds += own
            names += [f"the selectivity of {name}"] * len(own)
    curves = layout.Curves(which, np.array(forms), np.array(firsts), dense(given), np.zeros(0))
    return curves, names, bounds


def _aged(options: AspmOptions, data: Observations, ages: int) -> Floats:
    aged = np.zeros((*data.fleet_catch.shape, ages))
    for fleet, name in enumerate(data.fleets):
        if options.fits_ages(name, data):
            sample = data.age_composition[name]
            size = np.minimum(sample.sample_size, options.max_sample_size)
            aged[:, :, fleet] = sample.shares * size[..., None]
    return aged


def _stock(data: Observations, biology: Biology) -> layout.Stock:
    yearly, shape = biology.over(data.years), fleet_timing(data, biology).shape
    return layout.Stock(
        natural_mortality=dense(yearly.natural_mortality),
        catch_weight=dense(fleet_weights(data, biology) / KG_PER_TONNE, shape),
        fecundity=dense(yearly.fecundity / KG_PER_TONNE),
        starts_apart=bool(biology.yearly),
        unfished_per_recruit=float(
            biology.population(np.ones((1, biology.ages.size))).unfished_per_recruit[0]
        ),
        spawning_time=biology.spawning_time,
        lag=biology.recruitment_lag,
        plus_group=biology.plus_group,
        curve=_curve(biology),
    )
