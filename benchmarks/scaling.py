"""Wall time and peak memory of whole runs, as the replicates and the workers change.

`python benchmarks/scaling.py` takes about ten minutes. It can be given the name of one part:
`sizes`, `workers`, or, which are otherwise left out, `commission` and `tuning`.
"""

import json
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

import psutil

HERE = Path(__file__).parent.resolve()
FITS = "bsp_observation_error", "bsp_map", "aspm", "integrated", "integrated_defaults"
LONG_RUNS = {"VPA": (FITS, 15_000), "no fit": ((*FITS, "vpa"), 100_000)}


def measure(title: str, verb: str, scenario: Path, *options: object, copies: int = 1) -> float:
    """The seconds that some copies of a command take. Memory is summed over all their processes."""
    with tempfile.TemporaryDirectory() as folder, tempfile.TemporaryFile("w+") as said:
        command = [sys.executable, "-m", "mse", verb, scenario, *map(str, options), "-o"]
        start, peak = time.perf_counter(), 0
        runs = [
            psutil.Popen(
                [*command, Path(folder, str(copy))], stdout=subprocess.DEVNULL, stderr=said
            )
            for copy in range(copies)
        ]
        while any(run.poll() is None for run in runs):
            with suppress(psutil.Error):
                peak = max(peak, sum(p.memory_info().rss for p in psutil.Process().children(True)))
            time.sleep(0.1)
        seconds = time.perf_counter() - start
        if any(run.returncode for run in runs):
            said.seek(0)
            sys.exit(f"{title} failed:\n{said.read()[-2000:]}")
        size = sum(file.stat().st_size for file in Path(folder).glob("*/results.nc"))
    written = f", file {size / 1e6:.0f} MB" if size else ""
    print(f"{title:44}{seconds:7.1f} s{peak / 1e6:7.0f} MB{written}", flush=True)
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


def commission() -> None:
    """432 operating models."""
    measure("commission", "run", HERE / "commission.yaml", *sys.argv[2:])


def tuning() -> None:
    """One procedure of those. Any further arguments go to the command."""
    measure("tuning the commission", "tune", HERE / "commission_tuning.yaml", *sys.argv[2:])


if __name__ == "__main__":
    parts = {part.__name__: part for part in (sizes, workers, commission, tuning)}
    for chosen in sys.argv[1:2] or ["sizes", "workers"]:
        parts[chosen]()
