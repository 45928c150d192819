"""The length-based VPA on southern bluefin: its speed, and its bias beside the sliced VPA's.

Run it as `python benchmarks/length_vpa.py`. The fits are those of the scenario's first decisions.
"""

import time
from dataclasses import replace
from pathlib import Path

import numpy as np

from mse.simulation.loop import Run
from mse.simulation.study import Study

SCENARIO = Path(__file__).parents[1] / "scenarios" / "southern_bluefin.yaml"
REPLICATES = 60


def main() -> None:
    """Print estimated over true SSB in the last year of data, then CPU time for each fit."""
    study = Study.read(SCENARIO)
    lbvpa, sliced = (study.procedures[name].estimator for name in ("lbvpa_f01", "sliced_f01"))
    estimators = {
        "LB-VPA": lbvpa,
        "LB-VPA, growth_sd 0.17": lbvpa.model_copy(update={"growth_sd": 0.17}),
        "sliced VPA": sliced,
        "sliced VPA, plus group at 12": sliced.model_copy(update={"plus_group_age": 12}),
    }
    for grid_model in study.grid_models:
        spin_up = grid_model.spin_up(np.arange(REPLICATES))
        cases = Run(spin_up, study.procedures["lbvpa_f01"]).manager.cases(
            spin_up.model.history_length
        )
        true = spin_up.model.history[cases.data.years.size - 1].ssb
        print(f"{grid_model.variant.name}: median (10%, 90%), failed")
        for name, estimator in estimators.items():
            fit = estimator.fit_block(replace(cases, memory=[{} for _ in true]))
            errors = (fit.series(cases)["ssb"][:, -1] / true)[fit.status == 0]
            low, median, high = np.quantile(errors, [0.1, 0.5, 0.9])
            print(
                f"  {name:30}{median:.2f} ({low:.2f}, {high:.2f}), {np.count_nonzero(fit.status)}"
            )

    run = Run(study.grid_models[0].spin_up(np.arange(10)), study.procedures["lbvpa_f01"])
    run.project()
    memory, seconds = [{} for _ in range(10)], []
    for year in run.manager.decisions:
        cases, start = replace(run.manager.cases(year), memory=memory), time.process_time()
        lbvpa.fit_block(cases)
        seconds.append((time.process_time() - start) / 10)
    print(f"CPU ms a fit: {1000 * seconds[0]:.0f} cold, {1000 * np.mean(seconds[1:]):.0f} warm")


if __name__ == "__main__":
    main()
