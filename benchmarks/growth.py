"""How the cost of a first fit grows with the years and the indices, for every built-in estimator.

Run it as `python benchmarks/growth.py`, and name estimators to time only those. Ten times the
indices should cost under 30 times as much. Ten times the years should cost under 20 times as much,
or under 50 for an estimator with a parameter for each year. All data are simulated.
"""

import sys
import time
from dataclasses import replace
from typing import Any

import numpy as np

from mse.estimation.case import Cases
from mse.estimation.estimator import Estimator
from mse.simulation.loop import Run
from mse.simulation.study import Study

AGES, LENGTHS = "age_composition", "length_composition"
ESTIMATORS = {  # the options, the samples that it is given, and the replicates in a block
    "observation_error": ({"model": "bsp", "method": "observation_error"}, None, 50),
    "map": ({"model": "bsp"}, None, 50),
    "laplace": ({"model": "bsp", "method": "laplace"}, None, 4),
    "mcmc": ({"model": "bsp", "method": "mcmc", "chains": 2, "draws": 500}, None, 1),
    "vpa": ({"model": "vpa"}, AGES, 50),
    "sliced_vpa": ({"model": "vpa", "slicing": True}, LENGTHS, 4),
    "separable_vpa": ({"model": "separable_vpa", "reference_age": 6, "terminal_f": 0.3}, AGES, 2),
    "lbspr": ({"model": "lbspr"}, LENGTHS, 4),
    "lbvpa": ({"model": "lbvpa"}, LENGTHS, 2),
    "lbvpa_pulses": ({"model": "lbvpa", "growth_sd": 0.15}, LENGTHS, 2),
    "aspm": ({"model": "aspm"}, AGES, 2),
    "aspm_with_no_ages": ({"model": "aspm"}, None, 2),
    "integrated": ({"model": "integrated"}, LENGTHS, 2),
}
SIZES = (40, 2), (400, 2), (40, 20), (40, 40)  # years and indices
SECONDS = 0.5  # for which a fit is repeated


def scenario(name: str, years: int, indices: int) -> dict[str, Any]:
    """Two fleets whose F rises sixfold. The indices follow each in turn."""
    estimator, sampled, replicates = ESTIMATORS[name]
    fleets, first = ("young", "old"), 2021 - years
    stock = {
        "ages": {"first": 0, "last": 14, "plus_group": "growth_sd" not in estimator},
        "natural_mortality": 0.3,
        "growth": {"model": "von_bertalanffy", "l_inf": 128, "k": 0.19, "t0": -1.6, "cv": 0.1},
        "length_weight": {"a": 1.34e-5, "b": 3.1066},
        "maturity": {"model": "logistic", "by": "age", "at50": 3, "at95": 5},
        "recruitment": {"model": "beverton_holt", "r0": 1e6, "steepness": 0.75, "sigma": 0.4},
    }
    curves = {
        fleet: {"selectivity": {"model": "logistic", "by": "age", "at50": at50, "at95": 5}}
        for at50, fleet in enumerate(fleets, 2)
    }
    rates = {fleet: {first: 0.025, 2020: 0.15} for fleet in fleets}
    seen = {f"index_{i}": {"fleet": fleets[i % 2], "sigma": 0.2} for i in range(indices)}
    samples = {sampled: {fleet: {"sample_size": 200} for fleet in fleets}} if sampled else {}
    rule = {"model": "spr_target"} if name == "lbspr" else {"model": "constant_f", "target": "F0.1"}
    return {
        "name": "growth",
        "replicates": replicates,
        "operating_model": {
            "stock": stock,
            "fleets": curves,
            "history": {"years": {"first": first, "last": 2020}, "fishing_mortality": rates},
        },
        "projection": {"years": 1},
        "observation": {"indices": seen, **samples},
        "procedures": {"only": {"estimator": estimator, "rule": rule}},
    }


def first_decision(name: str, years: int, indices: int) -> tuple[Estimator, Cases]:
    """The estimator, and the block that it is given."""
    study = Study.read(scenario(name, years, indices))
    spin_up = study.base_model.spin_up(np.arange(study.settings.replicates))
    run = Run(spin_up, study.procedures["only"])
    return run.procedure.estimator, run.manager.cases(years)


def measure(estimator: Estimator, cases: Cases) -> tuple[float, int]:
    """The least CPU milliseconds of a fit, and how many replicates failed."""
    seconds: list[float] = []
    while sum(seconds) < SECONDS:
        start = time.process_time()
        fit = estimator.fit_block(replace(cases, memory=[{} for _ in cases.memory]))
        seconds.append(time.process_time() - start)
    return 1000 * min(seconds) / len(cases), np.count_nonzero(fit.status)


def main() -> None:
    """Print a row for each estimator."""
    print(f"{'CPU ms a fit':18}{'40 years,':>10}")
    print(f"{'':18} 2 indices  400 years ratio 20 indices ratio 40 indices ratio  failed")
    for name in sys.argv[1:] or ESTIMATORS:
        blocks = [first_decision(name, *size) for size in SIZES]
        measure(*blocks[0])  # load the compiled code
        (least, *others), failed = zip(*(measure(*block) for block in blocks), strict=True)
        columns = "".join(f"{cost:11.2f}{cost / least:6.1f}" for cost in others)
        fits = sum(len(cases) for _, cases in blocks)
        print(f"{name:18}{least:10.2f}{columns}  {sum(failed)} of {fits}", flush=True)


if __name__ == "__main__":
    main()
