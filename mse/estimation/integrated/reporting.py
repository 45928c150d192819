"""What is said of a fit to real data: its choices, its fits to the samples, and its doubts."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np

from mse.estimation.estimates.age import require_biology
from mse.estimation.fitting.cautions import stale_indices, vague_size
from mse.estimation.fitting.start import start_source, unknown_start
from mse.estimation.integrated.arrays import length_edges
from mse.estimation.integrated.curves import Curve
from mse.estimation.integrated.layout import (
    BY_AGE,
    COHORTS,
    INITIAL,
    PARTS,
)
from mse.estimation.integrated.matches import match_fits, match_remarks
from mse.estimation.integrated.options import FORMS
from mse.estimation.integrated.problem import priors
from mse.estimation.integrated.replicate import Replicate, Solution
from mse.estimation.integrated.weighting import FEWEST_SAMPLES
from mse.estimation.report import Assessment, SampleFit
from mse.estimation.status import Status
from mse.numerics.arrays import dense, ratio
from mse.observation.data import Observations
from mse.tables.account import figure
from mse.tables.length_classes import OPEN

_VAGUE_CV = 0.25  # low, since the fits that are too low have the smaller CVs


def described(report: Assessment, replicate: Replicate, solution: Solution) -> Assessment:
    """The report, with all that is particular to this model."""
    options, cases = replicate.problem.options, replicate.problem.cases
    in_force = priors(options, require_biology(cases.biology), float(cases.data.catch.max()))
    report = replace(
        report,
        priors=in_force,
        indices=options.index_fits(cases.data, solution.fit.history.abundance),
        samples=_sample_fits(replicate, solution),
        matches=match_fits(replicate.problem.model, cases, solution.fit.history),
        details=_details(replicate, solution),
    )
    warnings = report.warnings + _remarks(replicate, solution)
    return replace(
        report,
        choices=report.choices | _choices(report, replicate, solution),
        warnings=warnings + _doubts(report, replicate, solution) if report.converged else warnings,
    )


def _sample_fits(replicate: Replicate, solution: Solution) -> tuple[SampleFit, ...]:
    data, history = replicate.problem.cases.data, solution.fit.history
    sizes, found = replicate.effective_sizes(solution), []
    for kind, fleet in np.argwhere(replicate.sampled.any(axis=1)):
        name, years = data.fleets[fleet], replicate.sampled[kind, :, fleet]
        sample = (data.age_composition, data.length_composition)[kind][name]
        size = sizes[kind, years, fleet]
        fitted = (history.ages, history.lengths)[kind][years, fleet]
        observed = sample.shares[0, years]
        found.append(
            SampleFit(PARTS[kind], name, data.years[years], sample.bins, size, observed, fitted)
        )
    return tuple(found)


def _details(replicate: Replicate, solution: Solution) -> dict[str, Any]:
    model, cases = replicate.problem.model, replicate.problem.cases
    data, biology, history = cases.data, require_biology(cases.biology), solution.fit.history
    selectivity = ratio(history.f, history.f.max(axis=2, keepdims=True)).swapaxes(0, 1)
    at_length = ratio(history.at_length, history.at_length.max(axis=2, keepdims=True))
    by_length = sorted(
        {curve.fleet for curve in solution.plan.curves if curve.form.basis != BY_AGE}
    )
    return {
        "objective_parts": dict(zip(PARTS, history.parts, strict=True)),
        "fleets": data.fleets,
        "ages": biology.ages,
        "numbers_at_age": history.numbers,
        "f_at_age": history.f.sum(axis=1),
        "selectivity": dict(zip(data.fleets, selectivity, strict=True)),
        "length_bins": length_edges(data, biology)[:-1] if by_length else None,
        "selectivity_at_length": {data.fleets[fleet]: at_length[:, fleet] for fleet in by_length},
        "catch_not_taken": (-np.expm1(-history.shortfall) * model.fleets.catch[0]).sum(axis=1),
    }


def _choices(report: Assessment, replicate: Replicate, solution: Solution) -> dict[str, str]:
    problem, data = replicate.problem, replicate.problem.cases.data
    options, recruitment, found = problem.options, problem.model.recruitment, {}

    def in_words(curve: Curve) -> str:
        return f"{curve.form}" + f" from {data.years[curve.start]}" * (curve.start > 0)

    curves = []
    for fleet, name in enumerate(data.fleets):
        words = [in_words(curve) for curve in solution.plan.curves if curve.fleet == fleet]
        form = options.form(name, data)
        stated = "as given" if form in FORMS else f"as {form}"
        curves.append(f"{name} {', then '.join(words) or stated}")
    if solution.plan.curves:
        found["selectivity"] = "; ".join(curves)
    if report.samples:
        sizes = [
            f"{figure(float(f'{fit.size.mean():.3g}'))} for the {fit.kind} of {fit.fleet}"
            for fit in report.samples
        ]
        found["sample_size"] = f"{', '.join(sizes)} ({options.sample_weighting})"
    if open_classes := [words for fit in report.samples for words in _open_classes(fit, data)]:
        found["open_classes"] = "; ".join(open_classes)
    if "initial_state" not in options.model_fields_set:
        found["initial_state"] = (
            f"estimated, as an equilibrium under the F before {data.years[0]}, with a prior about"
            f" {np.exp(problem.centre[0, INITIAL]):.2g} from {start_source(problem.cases)}"
        )
    if recruitment.weights.size and options.recruitment_variance is None and recruitment.rho < 1:
        variance = 1 / recruitment.weights[-1]
        found["recruitment_variance"] = (
            f"{variance:.2g}, with a correlation of {recruitment.rho:.2g}"
        )
    if recruitment.is_marginal and options.marginal is None:
        found["marginal"] = "true, since no samples are fitted"
    return found


def _open_classes(fit: SampleFit, data: Observations) -> Iterator[str]:
    """Each class that is taken to hold all the fish beyond it, with its years."""
    sample = (data.age_composition if fit.kind == "ages" else data.length_composition)[fit.fleet]
    pooled = dense(0.0 if sample.pooled is None else sample.pooled, sample.shares.shape)[0]
    for side, beyond, inner in ((OPEN, "over", np.s_[:-1]), (-OPEN, "under", np.s_[1:])):
        for edge, is_open in zip(sample.bins[inner], (pooled == side).T[inner], strict=True):
            if (years := data.years[is_open]).size:
                span = f"{years[0]}" + f"-{years[-1]}" * (years.size > 1)
                yield f"{edge:g} and {beyond} for the {fit.kind} of {fit.fleet} in {span}"


def _doubts(report: Assessment, replicate: Replicate, solution: Solution) -> tuple[str, ...]:
    """What a converged fit rests on."""
    options, cases = replicate.problem.options, replicate.problem.cases
    has_samples, advice = bool(report.samples), ""
    if options.priors.ssb0 == "weak":
        median = report.priors["ssb0"].first
        advice = f", so it rests in part on a default prior with a median of {median:,.0f} t"
    if has_samples:
        advice += ", which puts a lightly fished stock too low" * bool(advice)
        advice += "; add a prior of your own"
    else:
        advice += ". An index alone can put the stock far too low, or too high; add samples or a"
        advice += " prior of your own"
    if replicate.problem.model.recruitment.rho < 1:
        ssb0 = report.parameters["ssb0"]
        found = vague_size((ssb0.sd or 0.0) / ssb0.estimate, "ssb0", advice, _VAGUE_CV)
    else:
        found = vague_size(solution.fit.last_sd, "the last SSB", "")
    if options.initial_state == "estimated" and not has_samples:
        found += unknown_start(cases, "initial_state")
    few = [
        f"the {fit.kind} of {fit.fleet}"
        for fit in report.samples
        if fit.years.size < FEWEST_SAMPLES
    ]
    if few and options.sample_weighting == "francis":
        found += (f"too few years are sampled to weight {', '.join(few)}, which keep their size",)
    found += tuple(match_remarks(replicate.problem.model, report.matches))
    return found + stale_indices(cases.data, options.indices)


def _remarks(replicate: Replicate, solution: Solution) -> tuple[str, ...]:
    """Each bound that is reached, each catch that is not taken, and each period with no samples."""
    options, data = replicate.problem.options, replicate.problem.cases.data
    x, (_, lower, upper), plan = solution.fit.x, replicate.ranges(solution.plan), solution.plan
    names = ["ssb0", "steepness", "natural_mortality", "the initial state"]
    names += ["a cohort of the first year, or an unknown catch,"] * (plan.setup.first[0] - COHORTS)
    names += [
        f"the selectivity of {data.fleets[curve.fleet]}" for curve in plan.curves for _ in curve.x
    ]
    names += ["a sample's weight"] * np.count_nonzero(plan.setup.dispersion >= 0)
    names += ["a recruitment"] * (x.size - len(names))
    bounded = [names[i] for i in np.flatnonzero((lower < upper) & ((x <= lower) | (x >= upper)))]
    found = [f"{name} lies on a bound" for name in dict.fromkeys(bounded)]
    if solution.fit.status == Status.AT_BOUND and not bounded:
        found = ["depletion lies on a bound of its prior"]
    shortfall = solution.fit.history.shortfall
    for year, fleet in np.argwhere(shortfall > 1e-3):
        lost, name = -np.expm1(-shortfall[year, fleet]), data.fleets[fleet]
        found.append(
            f"in {data.years[year]} the stock could not supply {lost:.1%} of the catch of {name}"
        )
    for fleet in sorted({curve.fleet for curve in plan.curves}):
        starts = {data.years[curve.start] for curve in plan.curves if curve.fleet == fleet}
        for year in sorted(set(options.period_starts(name := data.fleets[fleet]) or ()) - starts):
            found.append(f"{name} has no samples on one side of {year}, so no period starts then")
    return tuple(found)
