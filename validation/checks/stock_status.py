"""The ASPM's and the production model's status of drawn stocks, however their records began.

Each history is fitted once as a procedure fits it, which knows its base case's first year, and once
as `mse assess` does, from the data alone.
"""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np

from mse.biology.equilibrium import unfished
from mse.numerics.arrays import Floats
from mse.operating.model import OperatingModel
from mse.simulation.loop import Run
from validation.checks.self_test import SEED
from validation.comparison import Comparison
from validation.matrix import COLLAPSED, measure_all, run_matrix
from validation.needs import BIAS, RARELY
from validation.stocks import Settings, draw_model, scenario, with_start

STOCKS, REPLICATES = 100, 2
STARTS = {"gradual": None, "abrupt": False, "fished": True}  # whether fishing came before


def compare(data: Path) -> Iterator[Comparison]:
    """Each figure is over the fits that passed, of all stocks and replicates."""
    for start, is_fished in STARTS.items():
        models = [draw_model(SEED, number) for number in range(STOCKS)]
        if is_fished is not None:
            models = [with_start(model, SEED, n, is_fished) for n, model in enumerate(models)]
        scenarios = [_scenario(model, seed) for seed, model in enumerate(models)]
        for use in ("loop", "assess"):
            found = measure_all(scenarios, partial(_first_fits, use == "loop"))
            for name, figures in found.items():
                yield from _judged(name, f"{name}, {start} start, {use}:", figures)
        for name, errors in run_matrix(scenarios).items():
            title, failed = f"{name}, {start} start, loop:", errors.of_collapsed(False).failed
            yield Comparison.at_most(f"{title} decisions that fail", failed, RARELY)
            yield Comparison.at_most(f"{title} advice above biomass", errors.above_biomass, RARELY)


def _scenario(model: Settings, seed: int) -> Settings:
    settings = scenario(model, "good", ["bsp", "aspm"], REPLICATES, seed)
    no_ages = {"estimator": {"model": "aspm", "use_ages": False}}
    settings["procedures"]["aspm_no_ages"] = settings["procedures"]["aspm"] | no_ages
    return settings


def _judged(name: str, title: str, figures: Floats) -> Iterator[Comparison]:
    depletion, msy, covered, true_depletion = figures
    middle, failed = (
        np.nanmedian(depletion),
        np.isnan(depletion[true_depletion >= COLLAPSED]).mean(),
    )
    yield Comparison.within(f"{title} estimated / true depletion", middle, 1, BIAS)
    if name == "bsp":
        yield Comparison.coverage(f"{title} 80% interval holds it", np.nanmean(covered), 0.8)
        yield Comparison.within(f"{title} estimated / true MSY", np.nanmedian(msy), 1, BIAS)
    yield Comparison.at_most(f"{title} first fits that fail", failed, RARELY)


def _first_fits(is_told: bool, run: Run) -> Floats:
    """By replicate: depletion and MSY over the truth, whether the interval holds, and the truth."""
    model, estimator = run.spin_up.model, run.procedure.estimator
    cases = run.procedure.prepared(run.manager.cases(model.history_length))
    assert estimator is not None and cases.biology is not None
    if not is_told:
        cases = replace(cases, biology=replace(cases.biology, start=None))
    year, (_, marks) = cases.data.years.size - 1, run.yardsticks[0].fishery(model.history_length)
    spawning = model.history[year].ssb / marks.ssb0
    truth = _fishable_depletion(model, year) if estimator.name == "bsp" else spawning
    found = np.full((4, len(cases)), np.nan)
    found[3] = spawning
    for row in range(len(cases)):
        if (fit := estimator.assess(cases.take(np.array([row])))).converged:
            found[0, row] = fit.parameters["depletion"].estimate / truth[row]
            found[1, row] = fit.parameters["msy"].estimate / marks.msy[row]
            if fit.draws:
                low, high = np.quantile(fit.draws["depletion"], [0.1, 0.9])
                found[2, row] = low <= truth[row] <= high
    return found


def _fishable_depletion(model: OperatingModel, year: int) -> Floats:
    """The biomass that the recent mix of fleets selects, on the first day, over that unfished."""
    population = model.population(year)
    fleet_f = np.mean([record.fleet_f for record in model.history[-10:]], axis=0)
    exposure = population.exposure * population.catch_weight[:, :, :, :, None]
    selected = np.einsum("rsfgpa,rf->rgpa", exposure, fleet_f)
    virgin = unfished(population).numbers * population.r0[:, None, None, None]
    now = model.history[year].numbers[:, 0]
    return np.asarray(
        (now * selected).sum(axis=(1, 2, 3)) / (virgin * selected).sum(axis=(1, 2, 3))
    )
