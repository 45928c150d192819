"""Each estimator with its defaults, when it is told a wrong selectivity, M or growth."""

import os
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path

import numpy as np

from validation.comparison import Comparison
from validation.matrix import Errors, run_matrix
from validation.needs import BIAS, MOST_STOCKS
from validation.stocks import (
    Settings,
    draw_model,
    scenario,
    with_wrong_biology,
    with_wrong_selectivity,
)

STOCKS, SEED = 100, int(os.environ.get("MSE_SEED", "2026"))
NAMES = ["vpa", "aspm", "lbvpa", "integrated", "bsp"]
FAULTS: dict[str, Callable[[Settings], Settings]] = {
    "nothing wrong": dict,
    "curves 10% too young": partial(with_wrong_selectivity, stretch=0.9),
    "curves 20% too young": partial(with_wrong_selectivity, stretch=0.8),
    "curves 25% too old": partial(with_wrong_selectivity, stretch=1.25),
    "M 20% too low": partial(with_wrong_biology, mortality=0.8),
    "M 25% too high": partial(with_wrong_biology, mortality=1.25),
    "lengths 5% too short": partial(with_wrong_biology, length=0.95),
    "lengths 5% too long": partial(with_wrong_biology, length=1.05),
}
MOST_FAILURES = 0.2  # a fit may fail by name here, but a procedure must still mostly have one
OUT_BY = {2.0: 0.05, 1.5: 0.1}  # the share of ok fits that may be out by each factor


def compare(data: Path) -> Iterator[Comparison]:
    """One decision in each of two replicates. The BSP has no SSB, so it is set beside itself."""
    studies = [scenario(draw_model(SEED, n), "good", NAMES, 2, n) for n in range(STOCKS)]
    for study in studies:
        study["projection"] = {"years": 1}
        free = {"estimator": {"model": "integrated", "estimate": ["natural_mortality"]}}
        study["procedures"]["with M estimated"] = study["procedures"]["integrated"] | free
    told_truly = None
    for fault, told in FAULTS.items():
        found = run_matrix([*map(told, studies)])
        told_truly = found["bsp"].ratios if told_truly is None else told_truly
        found["bsp"] = found["bsp"]._replace(ratios=found["bsp"].ratios / told_truly)
        for name, errors in found.items():
            yield from _judged(name, fault, errors)


def _judged(name: str, fault: str, errors: Errors) -> Iterator[Comparison]:
    title = f"{name}, {fault}:"
    yield Comparison.within(f"{title} median", float(np.nanmedian(errors.ratios)), 1, BIAS)
    yield Comparison.at_most(f"{title} failed", errors.failed, MOST_FAILURES)
    for factor, share in OUT_BY.items():
        yield Comparison.at_most(f"{title} out by {factor:g}", errors.out_by(factor), share)
    if name == "vpa" and fault.startswith("curves"):
        yield Comparison.at_least(f"{title} stocks within 50%", errors.within(0.5), MOST_STOCKS)
