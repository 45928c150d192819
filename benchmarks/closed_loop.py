"""The speed of workload.yaml on one core: the whole command, and each procedure's projection.

Run it as `python -m benchmarks.closed_loop`. A projection is given in replicate-years per CPU
second, apart from the spin-up, which all procedures share. With `--openmse`, the same is timed in
openMSE, and ours both before and after it. Name procedures to time only those projections.
"""

import sys
import time
from collections import defaultdict
from pathlib import Path

import numpy as np

from benchmarks.whole_command import FIVE, HERE, timed, workload_seconds
from mse.simulation.loop import Run
from mse.simulation.recording import record_projection
from mse.simulation.study import Study

TARGET_RATIOS = {
    "constant_catch": 1000,
    "bsp_observation_error": 700,
    "bsp_map": 1200,
    "vpa": 500,
    "aspm": 500,
    "integrated": 200,
    "integrated_defaults": 200,
}
WAYS = {"usual": (250, False), "equal": (48, False), "cold": (48, True)}
"""The replicates, and whether each fit starts afresh, as openMSE's do."""
SECONDS = 3.0


def measure(study: Study, name: str, rows: range, is_cold: bool = False) -> tuple[float, float]:
    """CPU seconds of projection, and the share of decisions that failed."""
    run = Run(study.grid_models[0].spin_up(np.array(rows)), study.procedures[name])
    model = run.spin_up.model
    run.yardsticks[0].fishery(model.history_length)  # the true reference points are of the spin-up
    start = time.process_time()
    for year in run.manager.calendar if is_cold else ():
        run.project(until=year + 1)
        for memory in run.manager.memory:
            memory.clear()
    run.project()
    status = record_projection(run)["fit_status"]
    failed = np.count_nonzero(status) / (len(rows) * len(run.manager.decisions))
    return time.process_time() - start, failed


def measure_for_a_while(study: Study, name: str, way: str) -> list[tuple[float, float]]:
    """Block after block, since a shared machine's speed changes from one second to the next."""
    (size, is_cold), end = WAYS[way], time.process_time() + SECONDS
    blocks: list[tuple[float, float]] = []
    while time.process_time() < end:
        first = len(blocks) * size
        blocks.append(measure(study, name, range(first, first + size), is_cold))
    return blocks


def openmse(names: list[str]) -> tuple[float, dict[str, float]]:
    """The CPU seconds of its whole process, and its rates. R must have MSEtool and SAMtool."""
    usage, rates = timed(["Rscript", HERE / "openmse.R", *names]), {}
    for line in usage.printed.split("timing,")[1:]:
        name, seconds, work, catch = line.splitlines()[0].split(",")
        assert float(catch) > 0
        rates[name] = int(work) / float(seconds)
    return usage.cpu, rates


def main() -> None:
    """Print one row for each procedure, and a line for the whole command."""
    study, years = Study.read(Path(HERE, "workload.yaml")), 30
    named = [name for name in sys.argv[1:] if name in TARGET_RATIOS]
    names, blocks, wholes = named or [*TARGET_RATIOS], defaultdict(list), []

    def time_ours() -> None:
        for name in names:
            measure(study, name, range(2))  # load the compiled code
            for way in WAYS:
                blocks[name, way] += measure_for_a_while(study, name, way)
        wholes.extend([] if named else workload_seconds(HERE.parent, 5))

    time_ours()
    their_whole, theirs = np.nan, {}
    if "--openmse" in sys.argv:
        their_whole, theirs = openmse([name for name in names if name in FIVE])
        time_ours()
        if any(name.startswith("integrated") for name in names):
            theirs |= openmse(["integrated"])[1]
            time_ours()
    print("procedure               per CPU s  failed  openMSE  ratio  target  equal   cold")
    for name in names:
        means = [np.mean(blocks[name, way], axis=0) for way in WAYS]
        rates = [
            size * years / mean[0] for (size, _), mean in zip(WAYS.values(), means, strict=True)
        ]
        usual, equal, cold = np.array(rates) / (peer := theirs.get(name.split("_def")[0], np.nan))
        print(
            f"{name:22}{rates[0]:11,.0f}{means[0][1]:8.1%}{peer:9.1f}{usual:7.0f}"
            f"{TARGET_RATIOS[name]:8}{equal:7.0f}{cold:7.0f}"
        )
    if wholes:
        ours = np.mean(wholes)
        print(f"whole command, CPU s{ours:13.2f}{their_whole:17.0f}{their_whole / ours:7.0f}")


if __name__ == "__main__":
    main()
