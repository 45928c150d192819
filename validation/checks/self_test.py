"""Each estimator with its defaults, in a closed loop, on 200 stocks drawn at random.

The estimators were developed on the stocks of seed 1, though the BSP's priors were revised after
a first run on this one. Set MSE_SEED to draw others.
"""

import os
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from validation.comparison import Comparison
from validation.matrix import run_matrix
from validation.needs import BIAS, COPY, MOST_STOCKS, RARELY
from validation.stocks import (
    Settings,
    draw_model,
    scenario,
    with_collapse,
    with_poor_index,
    with_structure,
)

STOCKS, SEED = 200, int(os.environ.get("MSE_SEED", "2026"))
# On any one stock, the error must be within what the usual limit on a change in TAC holds back.
TOLERANCES = {"vpa": 0.1, "aspm": 0.1, "lbvpa": 0.15, "integrated": 0.1}
REPLICATES = {"exact": 1, "good": 10, "thin": 4}
FAR_OUT = 0.005  # one fit that is out by five can ruin a replicate, so few studies may meet one
MISLED = 0.5  # a wrong assumption must bias a fit, but beyond this a depleted stock looks healthy


def compare(data: Path) -> Iterator[Comparison]:
    """A stock's figure is the median, over its replicates and three decisions."""
    models = [draw_model(SEED, number) for number in range(STOCKS)]
    for quality, replicates in REPLICATES.items():
        scenarios = [
            scenario(model, quality, list(TOLERANCES), replicates, seed)
            for seed, model in enumerate(models)
        ]
        for name, errors in run_matrix(scenarios).items():
            title, middle = f"{name}, {quality} data:", float(np.median(errors.medians))
            allowed = COPY if quality == "exact" else BIAS
            yield Comparison.within(
                f"{title} estimated / true SSB, middle stock", middle, 1, allowed
            )
            if quality != "thin":  # a few such fits cannot tell one stock's bias from noise
                near = BIAS if quality == "exact" else TOLERANCES[name]
                yield Comparison.at_least(
                    f"{title} stocks within {near:.0%}", errors.within(near), MOST_STOCKS
                )
            yield Comparison.at_most(f"{title} fits that fail", errors.failed, RARELY)
            yield Comparison.at_most(
                f"{title} ok fits out by a factor of 5", errors.out_by(5), FAR_OUT
            )
            yield Comparison.at_most(
                f"{title} ok advice above the biomass", errors.above_biomass, RARELY
            )
    yield from with_further_structure(models[: STOCKS // 2])
    yield from with_unequal_indices(models[: STOCKS // 2])
    yield from after_collapses(models[: STOCKS // 2])


def with_unequal_indices(models: list[Settings]) -> Iterator[Comparison]:
    """A poor index beside a good one should do no harm."""
    alone = [scenario(model, "good", list(TOLERANCES), 3, n) for n, model in enumerate(models)]
    before, after = run_matrix(alone), run_matrix([*map(with_poor_index, alone)])
    for name, errors in after.items():
        added, usual = errors.mean_log_error, before[name].mean_log_error
        title = f"{name}, with a poor index too:"
        yield Comparison.at_most(f"{title} mean log error", added, 1.1 * usual, usual)
        yield Comparison.at_most(f"{title} fits that fail", errors.failed, RARELY)


def after_collapses(models: list[Settings]) -> Iterator[Comparison]:
    """A fit may fail on a collapsed stock, but one that passes must not advise more than it."""
    scenarios = [
        scenario(with_collapse(model, SEED, seed), "good", [*TOLERANCES, "bsp"], 3, seed)
        for seed, model in enumerate(models)
    ]
    for name, errors in run_matrix(scenarios).items():
        collapsed, title = errors.of_collapsed(True), f"{name}, collapsed:"
        yield Comparison.at_most(
            f"{title} ok advice above the biomass", collapsed.above_biomass, RARELY
        )
        yield Comparison.at_most(f"{title} fits that fail", collapsed.failed, RARELY)


def with_further_structure(models: list[Settings]) -> Iterator[Comparison]:
    """Good data on stocks with yearly biology, discards, several birth seasons and the like."""
    for names in (["vpa", "aspm", "integrated"], ["lbvpa"]):
        scenarios = [
            scenario(with_structure(model, SEED, seed, "lbvpa" in names), "good", names, 6, seed)
            for seed, model in enumerate(models)
        ]
        for name, errors in run_matrix(scenarios).items():
            title, middle = f"{name}, further structure:", float(np.median(errors.medians))
            yield Comparison.within(f"{title} estimated / true SSB, middle stock", middle, 1, BIAS)
            yield Comparison.at_least(
                f"{title} stocks within 15%", errors.within(0.15), MOST_STOCKS
            )
            yield Comparison.at_most(f"{title} fits that fail", errors.failed, RARELY)
            yield Comparison.at_most(
                f"{title} ok fits out by a factor of 5", errors.out_by(5), FAR_OUT
            )
