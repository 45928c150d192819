"""Projected replicate-years per CPU second, on one core, for the procedures of workload.yaml.

Run it as `python benchmarks/closed_loop.py`. The projection is timed apart from the spin-up, which
all procedures share. With `--openmse`, each is also timed in openMSE, and ours both before
and after it. Name procedures to time only those.
"""

import subprocess
import sys
import time
from functools import cache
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
    "integrated": 200,
    "integrated_defaults": 200,
}
SECONDS = 8.0


def measure(study: Study, name: str, first: int, size: int) -> tuple[float, float, float]:
    """CPU seconds of spin-up and of projection, and the share of decisions that failed."""
    start = time.process_time()
    run = Run(study.grid_models[0].spin_up(np.arange(first, first + size)), study.procedures[name])
    run.yardsticks[0].fishery(
        run.spin_up.model.history_length
    )  # the true reference points are part of spin-up
    ready = time.process_time()
    run.project()
    status = record_projection(run)["fit_status"]
    failed = np.count_nonzero(status) / (size * len(run.manager.decisions))
    return ready - start, time.process_time() - ready, failed


def measure_for_a_while(study: Study, name: str) -> list[tuple[float, float, float]]:
    """Block after block, since a shared machine's speed changes from one second to the next."""
    size, end = study.settings.replicates, time.process_time() + SECONDS
    blocks: list[tuple[float, float, float]] = []
    while time.process_time() < end:
        blocks.append(measure(study, name, len(blocks) * size, size))
    return blocks


@cache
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
    work = study.settings.replicates * study.settings.projection.years
    print("procedure               per CPU s  with spin-up  failed  openMSE  ratio  target")
    named = [name for name in sys.argv[1:] if name in TARGET_RATIOS]
    for name in named or TARGET_RATIOS:
        target = TARGET_RATIOS[name]
        measure(study, name, 0, 2)  # load the compiled code
        blocks, theirs = measure_for_a_while(study, name), np.nan
        if "--openmse" in sys.argv:
            theirs = openmse(name.removesuffix("_defaults"))
            blocks += measure_for_a_while(study, name)
        spin_up, projection, failed = np.mean(blocks, axis=0)
        rate, overall = work / projection, work / (projection + spin_up)
        print(
            f"{name:22}{rate:11,.0f}{overall:14,.0f}{failed:8.1%}"
            f"{theirs:9.1f}{rate / theirs:7.0f}{target:8}",
            flush=True,
        )


if __name__ == "__main__":
    main()
