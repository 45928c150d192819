"""The time that a fit to the lengths of southern bluefin takes, by each method.

Run it as `python benchmarks/length_vpa.py`. The fits are those of the scenario's decisions.
"""

import time
from dataclasses import replace
from pathlib import Path

import numpy as np

from mse.estimation.lbvpa import LbVpa
from mse.estimation.vpa import Vpa
from mse.simulation.loop import Run
from mse.simulation.study import Study

SCENARIO = Path(__file__).parents[1] / "scenarios" / "southern_bluefin.yaml"
REPLICATES = 16


def main() -> None:
    """Print the CPU time of the first fit, and of the later ones that start from the last."""
    study = Study.read(SCENARIO)
    spin_up = study.grid_models[0].spin_up(np.arange(REPLICATES))
    run = Run(spin_up, study.procedures["lbvpa"])
    run.project()
    decisions = [run.manager.cases(year) for year in run.manager.decisions]
    for name, estimator in {
        "LB-VPA": LbVpa(),
        "the paper's LB-VPA": LbVpa(growth_sd=0.17, weighting="equal"),
        "sliced VPA": Vpa(slicing=True),
    }.items():
        estimator.fit_block(decisions[0].copies(1))  # load the compiled code
        memory, seconds = [{} for _ in range(REPLICATES)], []
        for cases in decisions:
            start = time.process_time()
            estimator.fit_block(replace(cases, memory=memory))
            seconds.append((time.process_time() - start) / REPLICATES)
        print(f"{name}: {1e3 * seconds[0]:.0f} CPU ms cold, {1e3 * np.mean(seconds[1:]):.0f} warm")


if __name__ == "__main__":
    main()
