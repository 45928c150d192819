"""Projected replicate-years per CPU second, on one core, for the procedures of workload.yaml.

Run it as `python benchmarks/closed_loop.py`. The projection is timed apart from the spin-up, which
all procedures share. docs/performance.md explains the targets.
"""

import time
from pathlib import Path

import numpy as np

from mse.simulation.loop import Run
from mse.simulation.recording import record_projection
from mse.simulation.study import Study

TARGETS = {
    "constant_catch": 62_000,
    "bsp_observation_error": 7_400,
    "bsp_map": 2_100,
    "vpa": 2_300,
    "aspm": 255,
}
REPEATS = 3


def measure(study: Study, name: str, first: int, size: int) -> tuple[float, float, float]:
    """CPU seconds of spin-up and of projection, and the share of decisions that failed."""
    start = time.process_time()
    run = Run(study.cells[0].spin_up(np.arange(first, first + size)), study.procedures[name])
    run.fishery(run.world.model.history_length)  # the true reference points are part of spin-up
    ready = time.process_time()
    run.project()
    status = record_projection(run)["fit_status"]
    failed = np.count_nonzero(status) / (size * len(run.decisions))
    return ready - start, time.process_time() - ready, failed


def main() -> None:
    """Print one row for each procedure."""
    study = Study.read(Path(__file__).with_name("workload.yaml"))
    size = study.settings.replicates
    work = REPEATS * size * study.settings.projection.years
    print("procedure               per CPU s   target  of it  with spin-up  failed")
    for name, target in TARGETS.items():
        measure(study, name, 0, 2)  # load the compiled code
        blocks = [measure(study, name, repeat * size, size) for repeat in range(REPEATS)]
        spin_up, projection, failed = np.sum(blocks, axis=0)
        rate, overall = work / projection, work / (projection + spin_up)
        print(
            f"{name:22}{rate:11,.0f}{target:9,}{rate / target:7.0%}"
            f"{overall:14,.0f}{failed / REPEATS:8.1%}"
        )


if __name__ == "__main__":
    main()
