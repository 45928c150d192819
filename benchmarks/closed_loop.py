"""Projected replicate-years per CPU second, on one core, for the procedures of workload.yaml.

Run it as `python benchmarks/closed_loop.py`. The projection is timed apart from the spin-up, which
all procedures share. With `--openmse`, each is also timed in openMSE.
"""

import subprocess
import sys
import time
from pathlib import Path

import numpy as np

from mse.simulation.loop import Run
from mse.simulation.recording import record_projection
from mse.simulation.study import Study

TARGET_RATIOS = {
    "constant_catch": 700,
    "bsp_observation_error": 500,
    "bsp_map": 800,
    "vpa": 300,
    "aspm": 300,
}
REPEATS = 3


def measure(study: Study, name: str, first: int, size: int) -> tuple[float, float, float]:
    """CPU seconds of spin-up and of projection, and the share of decisions that failed."""
    start = time.process_time()
    run = Run(study.grid_models[0].spin_up(np.arange(first, first + size)), study.procedures[name])
    run.implementation.fishery(
        run.spin_up.model.history_length
    )  # the true reference points are part of spin-up
    ready = time.process_time()
    run.project()
    status = record_projection(run)["fit_status"]
    failed = np.count_nonzero(status) / (size * len(run.manager.decisions))
    return ready - start, time.process_time() - ready, failed


def openmse(name: str) -> float:
    """Its replicate-years per CPU second. R must be able to load MSEtool and SAMtool."""
    script = Path(__file__).with_name("openmse.R")
    printed = subprocess.check_output(["Rscript", script, name], text=True)
    _, _, seconds, work, catch = printed[printed.rindex("timing,") :].split(",")
    assert float(catch) > 0
    return int(work) / float(seconds)


def main() -> None:
    """Print one row for each procedure."""
    study = Study.read(Path(__file__).with_name("workload.yaml"))
    size = study.settings.replicates
    work = REPEATS * size * study.settings.projection.years
    print("procedure               per CPU s  with spin-up  failed  openMSE  ratio  target")
    for name, target in TARGET_RATIOS.items():
        measure(study, name, 0, 2)  # load the compiled code
        blocks = [measure(study, name, repeat * size, size) for repeat in range(REPEATS)]
        spin_up, projection, failed = np.sum(blocks, axis=0)
        rate, overall = work / projection, work / (projection + spin_up)
        theirs = openmse(name) if "--openmse" in sys.argv else np.nan
        print(
            f"{name:22}{rate:11,.0f}{overall:14,.0f}{failed / REPEATS:8.1%}"
            f"{theirs:9.1f}{rate / theirs:7.0f}{target:8}",
            flush=True,
        )


if __name__ == "__main__":
    main()
