"""Wall time and peak memory of whole runs, as the replicates and the workers change.

`python -m benchmarks.scaling` takes about ten minutes. It can be given the name of one part:
`sizes`, `workers`, or `tuning`, which is otherwise left out.
"""

import json
import sys
import tempfile
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

from benchmarks.whole_command import HERE, mse

FITS = "bsp_observation_error", "bsp_map", "aspm", "integrated", "integrated_defaults"
LONG_RUNS = {"VPA": (FITS, 15_000), "no fit": ((*FITS, "vpa"), 100_000)}


def measure(title: str, verb: str, scenario: Path, *options: object, copies: int = 1) -> float:
    """The seconds that some copies of a command take. Memory is summed over all their processes."""
    with ThreadPoolExecutor(copies) as threads:
        runs = [*threads.map(lambda _: mse(HERE.parent, verb, scenario, *options), range(copies))]
    seconds, megabytes = max(run.seconds for run in runs), sum(run.megabytes for run in runs)
    print(f"{title:44}{seconds:7.1f} s{megabytes:7.0f} MB", flush=True)
    return seconds


def long_runs() -> Iterator[tuple[str, Path, int]]:
    """The name of each, its scenario once compiled, and its replicates."""
    with tempfile.TemporaryDirectory() as folder:
        file, base = Path(folder, "scenario.yaml"), (HERE / "workload.yaml").as_posix()
        for name, (dropped, many) in LONG_RUNS.items():
            changes = {"format": 1, "extends": base, "procedures": dict.fromkeys(dropped)}
            file.write_text(json.dumps(changes))
            measure(f"{name}: compiling, if need be", "run", file, "--replicates", 1)
            yield name, file, many


def sizes() -> None:
    """As the replicates grow."""
    for name, file, many in long_runs():
        for replicates in (50, many // 10, many):
            measure(f"{name}: {replicates:,} replicates", "run", file, "--replicates", replicates)


def workers() -> None:
    """Two processes that share nothing show what this machine's second core can give."""
    for name, file, many in long_runs():
        one, two, apart = (
            measure(title, "run", file, "--replicates", many // n, "--workers", count, copies=n)
            for title, count, n in (
                (f"{name}: {many:,} replicates, one worker", 1, 1),
                ("  two workers", 2, 1),
                ("  two processes, with half each", 1, 2),
            )
        )
        gains = f"two workers {one / two:.2f}, two processes {one / apart:.2f}"
        print(f"  speed-up: {gains}; the first is {apart / two:.0%} of the second", flush=True)


def tuning() -> None:
    """One procedure of commission.yaml. Any further arguments go to the command."""
    measure("tuning the commission", "tune", HERE / "commission_tuning.yaml", *sys.argv[2:])


if __name__ == "__main__":
    parts = {part.__name__: part for part in (sizes, workers, tuning)}
    for chosen in sys.argv[1:2] or ["sizes", "workers"]:
        parts[chosen]()
