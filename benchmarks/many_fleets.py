"""CPU time of a first fit as the fleets grow in number: `python benchmarks/many_fleets.py`."""

import time
from dataclasses import replace

import numpy as np

from mse.simulation.loop import Run
from mse.simulation.study import Study

REPLICATES = 6
CASES = {
    "aspm, index alone": ("aspm", None),
    "aspm, ages": ("aspm", "age_composition"),
    "integrated, lengths": ("integrated", "length_composition"),
}


def scenario(count: int, estimator: str, sampled: str | None) -> dict:
    """Fleets with different curves, which together fish as hard whatever their number."""
    curves = {
        f"fleet_{i}": {"model": "logistic", "by": "age", "at50": 2 + 2 * i / count, "at95": 5}
        for i in range(count)
    }
    stock = {
        "ages": {"first": 0, "last": 14},
        "natural_mortality": 0.3,
        "growth": {"model": "von_bertalanffy", "l_inf": 128, "k": 0.19, "t0": -1.6},
        "length_weight": {"a": 1.34e-5, "b": 3.1066},
        "maturity": {"model": "logistic", "by": "age", "at50": 3, "at95": 5},
        "recruitment": {"model": "beverton_holt", "r0": 1e6, "steepness": 0.75, "sigma": 0.4},
    }
    rates = {name: {1981: 0.02 / count, 2020: 0.25 / count} for name in curves}
    indices = {name: {"fleet": name, "sigma": 0.2} for name in list(curves)[:2]}
    samples = {sampled: {name: {"sample_size": 100} for name in curves}} if sampled else {}
    rule = {"model": "constant_f", "target": "FMSY"}
    return {
        "name": "fleets",
        "replicates": REPLICATES,
        "operating_model": {
            "stock": stock,
            "fleets": {name: {"selectivity": curve} for name, curve in curves.items()},
            "history": {"years": {"first": 1981, "last": 2020}, "fishing_mortality": rates},
        },
        "projection": {"years": 1},
        "observation": {"indices": indices, **samples},
        "procedures": {"only": {"estimator": {"model": estimator}, "rule": rule}},
    }


def first_fit(count: int, estimator: str, sampled: str | None) -> float:
    """Milliseconds, after the compiled code is loaded."""
    study = Study.read(scenario(count, estimator, sampled))
    run = Run(study.base_model.spin_up(np.arange(REPLICATES)), study.procedures["only"])
    cases = run.manager.cases(40)
    run.procedure.estimator.fit_block(cases.copies(1))
    start = time.process_time()
    fit = run.procedure.estimator.fit_block(replace(cases, memory=[{} for _ in cases.memory]))
    assert not fit.status.any()
    return 1000 * (time.process_time() - start) / REPLICATES


if __name__ == "__main__":
    for title, case in CASES.items():
        few, many = first_fit(4, *case), first_fit(40, *case)
        print(f"{title:22}{few:6.0f} ms with 4 fleets,{many:6.0f} with 40: {many / few:.0f} times")
