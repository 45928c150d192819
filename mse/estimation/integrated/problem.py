"""The model that the options and a block's data make, and the ranges of its first parameters."""

from typing import NamedTuple

import numpy as np

from mse.biology.assumed import Biology
from mse.biology.equilibrium import unfished
from mse.biology.life_history import KG_PER_TONNE
from mse.biology.population import BEVERTON_HOLT, RICKER
from mse.biology.recruitment import ROUNDED_STICK, expected_recruits
from mse.estimation.case import Cases
from mse.estimation.estimates.age import require_biology
from mse.estimation.fitting.indices import chosen_indices
from mse.estimation.fitting.start import earlier_decline
from mse.estimation.fleets import combined_selectivity, steady_numbers
from mse.estimation.integrated.arrays import (
    age_samples,
    catch_gaps,
    first_catches,
    length_samples,
    make_fleets,
)
from mse.estimation.integrated.layout import (
    COHORTS,
    INITIAL,
    MORTALITY,
    NUMBER,
    SIZE,
    STEEPNESS,
    STEEPNESS_SCALE,
    WEIGHT,
    AgeModel,
    Recruitment,
    Stock,
)
from mse.estimation.integrated.matches import match_cells
from mse.estimation.integrated.options import ESTIMATED_FORMS, IntegratedOptions
from mse.estimation.integrated.priors import NO_PRIOR
from mse.numerics.arrays import Booleans, Floats, Integers, dense, shares, weighted_sum
from mse.observation.data import Observations
from mse.settings.priors import Prior

_USUAL_VARIANCE = 0.2  # of recruitment, if the stock states none; it is the source paper's
_LEAST_SIGMA = 0.2  # a tighter penalty would make every misfit the fault of the stock's size
_SIZE_SD = 1.0  # of the weak prior on log SSB0
_MORTALITY_SD = 0.3  # of the default prior on log M, about the error of a life-history estimate
_STEEPNESS_SD = 0.15  # of the default prior on steepness
_GAP_SD = 0.5  # of the log of an unknown catch, about the line between its neighbours
_MOST_RUNS = 8  # of the first year's cohorts; the time of a fit grows with its parameters
_DEVELOPED = 0.3  # the usual depletion of a stock that has long been fished
_INITIAL_SDS = {True: 1.5, False: 0.6}  # of the log F before the data, with samples and without
_YIELD_SHARE = 0.25  # MSY, roughly, over the tonnes that die naturally in an unfished stock
_INITIAL_RANGES = {
    "estimated": (0.0, -15.0, 2.5),
    "virgin": (0.0, 0.0, 0.0),
    "scaled": (0.0, -6.0, 3.0),
    "equilibrium": (-4.0, -9.0, 1.5),
}


class Problem(NamedTuple):
    """A block, ready to fit. The arrays cover the parameters that come before selectivity's."""

    options: IntegratedOptions
    cases: Cases
    model: AgeModel
    ranges: Floats  # (replicate, 3, parameter): the start and the two bounds
    centre: Floats  # (replicate, parameter): of a normal prior
    precision: Floats  # (parameter)
    sampled: Booleans  # (replicate, kind, year, fleet): whether there is a sample
    periods: list[list[tuple[int, int]]]  # by replicate: each estimated curve's fleet and start


def make_problem(options: IntegratedOptions, cases: Cases) -> Problem:
    """The arrays for the kernels."""
    data, biology = cases.data, require_biology(cases.biology)
    recruitment, cohort_precision = _recruitment(options, cases)
    gap_precision = np.full(catch_gaps(data).sum(), _GAP_SD**-2)
    precision = np.r_[np.zeros(COHORTS), cohort_precision, gap_precision]
    ranges, centre = (
        np.zeros((len(cases), 3, precision.size)),
        np.zeros((len(cases), precision.size)),
    )
    scale = np.log(np.maximum(data.catch.max(axis=1), 1e-30)) + _log_spawning_unit(biology)
    ranges[..., SIZE] = scale[:, None] + (3, -5, 10)
    ranges[..., STEEPNESS] = np.divide(_steepness(options, biology), STEEPNESS_SCALE)
    ranges[..., MORTALITY] = (0, -2.5, 2.5) if options.estimates("natural_mortality") else 0
    ranges[..., COHORTS:] = np.reshape((0, -10, 10), (3, 1))
    if "ssb0" in cases.held:
        ranges[:, 1:, SIZE] = np.log(cases.held["ssb0"])
    if "steepness" in cases.held:
        ranges[..., STEEPNESS] = cases.held["steepness"] / STEEPNESS_SCALE
    if "natural_mortality" in cases.held:
        ranges[..., MORTALITY] = np.log(cases.held["natural_mortality"] / adult_mortality(biology))

    state = options.initial_state
    ranges[..., INITIAL] = _INITIAL_RANGES[state] if isinstance(state, str) else np.log(state)
    if state == "estimated":
        centre[:, INITIAL] = np.log(np.maximum(_usual_initial_f(options, cases), 1e-5))
        ranges[:, 0, INITIAL] = centre[:, INITIAL] - 1  # clear of any crash
        precision[INITIAL] = _INITIAL_SDS[options.has_samples(data)] ** -2
    elif state == "scaled":
        precision[INITIAL] = 1 / options.initial_variance

    indices = chosen_indices(data, options.indices).values()
    vulnerability = np.zeros((2, len(indices), data.years.size, biology.ages.size))
    for place, index in enumerate(indices):
        vulnerability[0, place], vulnerability[1, place] = index.vulnerability, index.yearly_weight
    parents, siblings, tags, output = match_cells(options, data, biology)
    model = AgeModel(
        stock=_stock(data, biology, _curve(options, cases)),
        recruitment=recruitment,
        fleets=make_fleets(options, cases, COHORTS + cohort_precision.size),
        ages=age_samples(options, data, biology),
        lengths=length_samples(options, cases),
        parents=parents,
        siblings=siblings,
        tags=tags,
        output=output,
        indices=options.kernel_indices(data),
        carried=np.zeros((0, 0)),
        vulnerability=vulnerability,
        follows=_integers([_followed(index.fleet, data) for index in indices]),
        measures=_integers([NUMBER if index.unit == "numbers" else WEIGHT for index in indices]),
        equilibrium_start=state in ("estimated", "equilibrium"),
        priors=_coded_priors(options, cases),
        held_year=_held_recruitment(cases)[0],
    )
    sampled = np.stack([model.ages.size, model.lengths.size], axis=1) > 0
    periods = _periods(options, data, sampled)
    return Problem(options, cases, model, ranges, centre, precision, sampled, periods)


def _periods(
    options: IntegratedOptions, data: Observations, sampled: Booleans
) -> list[list[tuple[int, int]]]:
    """A period with no samples joins another."""
    found: list[list[tuple[int, int]]] = [[] for _ in sampled]
    for fleet, name in enumerate(data.fleets):
        if options.form(name, data) in ESTIMATED_FORMS:
            starts = data.years.searchsorted([0, *(options.period_starts(name) or ())]).tolist()
            for start, end in zip(starts, [*starts[1:], None], strict=True):
                earlier = sampled[:, :, :start, fleet].sum(axis=(1, 2))
                for row in np.flatnonzero(sampled[:, :, start:end, fleet].any(axis=(1, 2))):
                    found[row].append((fleet, start if earlier[row] else 0))
    return found


def _integers(values: list[int]) -> Integers:
    return np.array(values, dtype=np.int64)


def _followed(fleet: str | None, data: Observations) -> int:
    return data.fleets.index(fleet) if fleet in data.fleets else -1


def adult_mortality(biology: Biology) -> float:
    """The assumed M, as a mean over the unfished spawners. An estimate scales every age's alike."""
    spawners = shares(steady_numbers(biology, 1.0) * biology.fecundity)
    return float(weighted_sum(biology.natural_mortality, spawners))


def priors(options: IntegratedOptions, biology: Biology, largest_catch: float) -> dict[str, Prior]:
    """Those in force. That of SSB0 is centred on the stock whose MSY is near the largest catch."""
    found = {name: prior for name, prior in options.priors if isinstance(prior, Prior)}
    if options.priors.ssb0 == "weak":
        median = _ssb0_per_tonne(biology) * max(largest_catch, 1e-30)
        found["ssb0"] = Prior("lognormal", median, _SIZE_SD)
    if "natural_mortality" in options.estimate:
        usual = Prior("lognormal", adult_mortality(biology), _MORTALITY_SD)
        found.setdefault("natural_mortality", usual)
    if "steepness" in options.estimate:
        found.setdefault(
            "steepness", Prior("normal", _steepness(options, biology)[0], _STEEPNESS_SD)
        )
    return found


def _held_recruitment(cases: Cases) -> tuple[int, float]:
    """The place of the year that a profile holds, or -1; and its recruits."""
    for name, recruits in cases.held.items():
        if (year := name.removeprefix("recruitment_")) != name:
            return int(year) - int(cases.data.years[0]), recruits
    return -1, 1.0


def _coded_priors(options: IntegratedOptions, cases: Cases) -> Floats:
    biology = require_biology(cases.biology)
    found = priors(options, biology, 1.0)
    if "natural_mortality" in found:
        found["natural_mortality"] = found["natural_mortality"].scaled(1 / adult_mortality(biology))
    names = "ssb0", "steepness", "natural_mortality", "depletion"
    listed = [found[name].coded() if name in found else NO_PRIOR for name in names]
    listed.append(Prior("fixed", _held_recruitment(cases)[1], 0.0).coded())
    coded = dense(listed, (len(cases), len(listed), 3))
    if options.priors.ssb0 == "weak":
        coded[:, SIZE, 1] *= np.maximum(cases.data.catch.max(axis=1), 1e-30)
    return coded


def _usual_initial_f(options: IntegratedOptions, cases: Cases) -> Floats:
    """The median of the prior on the F before the data, by replicate.

    Minus the log of the SPR is about F x the mean selectivity that a spawner has lived through.
    """
    data, biology = cases.data, require_biology(cases.biology)
    met = combined_selectivity(data, biology, first_catches(data), 0)
    spawners = shares(steady_numbers(biology, 1.5) * biology.fecundity)
    lived = weighted_sum(met.cumsum(axis=1) - 0.5 * met, spawners)
    decline = earlier_decline(cases, chosen_indices(data, options.indices).values(), _DEVELOPED)
    depletion, ones = np.exp(-decline), np.ones(len(cases))
    steepness = _steepness(options, biology)[0] * ones
    curve = _curve(options, cases)
    recruits = expected_recruits(dense(depletion[:, None]), ones, steepness, curve)[:, 0]
    return np.minimum(np.log(recruits / depletion) / np.maximum(lived, 1e-3), options.max_f)


def _curve(options: IntegratedOptions, cases: Cases) -> int:
    """A flat top is fitted as Beverton-Holt's curve, from which it differs only above SSB0."""
    biology = require_biology(cases.biology)
    model = biology.recruitment_model if options.walk_weights(cases) is None else ""
    return {"ricker": RICKER, "hockey_stick": ROUNDED_STICK}.get(model, BEVERTON_HOLT)


def _log_spawning_unit(biology: Biology) -> float:
    """The log of the spawning output of a tonne of adults; 0 if that is about a tonne."""
    unit = float(biology.fecundity.max() / biology.weight.max())
    return 0.0 if 0.1 < unit < 10 else float(np.log(unit))


def _ssb0_per_tonne(biology: Biology) -> float:
    virgin = unfished(biology.population(np.ones((1, biology.ages.size))))
    dying = virgin.numbers.ravel() * -np.expm1(-biology.natural_mortality) * biology.catch_weight
    return float(virgin.ssb_per_recruit[0] / (_YIELD_SHARE * dying.sum() / KG_PER_TONNE))


def _recruitment(options: IntegratedOptions, cases: Cases) -> tuple[Recruitment, Floats]:
    """The penalty on the deviations; and the precision of each run of the first year's cohorts.

    With no such runs, the first samples would fix R0 at the level of the few cohorts in them.
    """
    data, biology = cases.data, require_biology(cases.biology)
    innovation, rho = options.recruitment_variance, options.recruitment_rho
    sigma = biology.recruitment_sigma
    if innovation is None and not np.isnan(sigma):
        rho = biology.recruitment_rho if rho is None else rho
        innovation, biased = max(sigma, _LEAST_SIGMA) ** 2 * (1 - rho**2), sigma**2
    else:
        innovation, rho = innovation or _USUAL_VARIANCE, rho or 0.0
        biased = innovation / (1 - rho**2)
    variance, is_stochastic = innovation / (1 - rho**2), options.recruitment == "stochastic"
    weights = np.full(data.years.size * is_stochastic, 1 / innovation)
    weights[:1] = 1 / variance

    ages, has_samples, precision = biology.ages.size, options.has_samples(data), []
    places = np.full(ages, -1)
    if options.initial_state == "estimated" and has_samples and is_stochastic:
        for place, run in enumerate(np.array_split(range(1, ages), min(ages - 1, _MOST_RUNS))):
            places[run] = COHORTS + place
            precision.append(1 / (variance * np.mean(rho ** np.abs(run[:, None] - run))))
    is_marginal = is_stochastic and (
        not has_samples if options.marginal is None else options.marginal
    )
    bias = 0.5 * options.bias_correction * biased
    if (walk := options.walk_weights(cases)) is not None:
        weights, rho, bias = np.r_[weights[0], walk[ages - 1 : -1]], 1.0, 0.0
    return Recruitment(weights, float(rho), variance, bias, is_marginal, places), dense(precision)


def _steepness(options: IntegratedOptions, biology: Biology) -> tuple[float, float, float]:
    """Its start and bounds."""
    if options.estimates("steepness"):
        start = 0.8 if np.isnan(biology.steepness) else biology.steepness
        return start, 0.21, 5.0 if biology.ricker else 1.0
    stated = biology.steepness if isinstance(options.steepness, str) else options.steepness
    return stated, stated, stated


def _stock(data: Observations, biology: Biology, curve: int) -> Stock:
    yearly = biology.over(data.years)
    return Stock(
        natural_mortality=dense(yearly.natural_mortality),
        fecundity=dense(yearly.fecundity / KG_PER_TONNE),
        usual_mortality=dense(biology.natural_mortality),
        usual_fecundity=biology.fecundity / KG_PER_TONNE,
        starts_apart=bool(biology.yearly),
        spawning_time=float(biology.spawning_time),
        lag=biology.recruitment_lag,
        plus_group=biology.plus_group,
        curve=curve,
    )
