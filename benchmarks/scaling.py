"""Wall time and peak memory of whole runs, as the replicates and the workers change.

`python benchmarks/scaling.py` takes about ten minutes; with `commission`, it runs that study alone.
"""

import subprocess
import sys
import tempfile
import time
from contextlib import suppress
from pathlib import Path

import psutil

HERE = Path(__file__).parent.resolve()
DROPPED = "bsp_observation_error: null, bsp_map: null, aspm: null"


def measure(title: str, scenario: Path, *options: object) -> None:
    """Memory is summed over the command and its worker processes."""
    with tempfile.TemporaryDirectory() as folder:
        command = [sys.executable, "-m", "mse", "run", scenario, "-o", folder, *map(str, options)]
        start, peak = time.perf_counter(), 0
        run = psutil.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL)
        while run.poll() is None:
            with suppress(psutil.Error):
                peak = max(peak, sum(p.memory_info().rss for p in (run, *run.children(True))))
            time.sleep(0.1)
        seconds, size = time.perf_counter() - start, Path(folder, "results.nc").stat().st_size
    print(f"{title:44}{seconds:7.1f} s{peak / 1e6:7.0f} MB, file {size / 1e6:.0f} MB", flush=True)


def main() -> None:
    """Print a row for each run."""
    if sys.argv[1:] == ["commission"]:
        measure("commission", HERE / "commission.yaml")
        return
    with tempfile.TemporaryDirectory() as folder:
        for name, dropped, many in (
            ("VPA", DROPPED, 15_000),
            ("no fit", f"{DROPPED}, vpa: null", 100_000),
        ):
            file = Path(folder, "scenario.yaml")
            base = (HERE / "workload.yaml").as_posix()
            file.write_text(f"{{format: 1, extends: '{base}', procedures: {{{dropped}}}}}")
            measure(f"{name}: compiling, if need be", file, "--replicates", 1)
            for replicates in (50, many // 10, many):
                measure(f"{name}: {replicates:,} replicates", file, "--replicates", replicates)
                if replicates != many // 10:
                    measure("  with one worker", file, "--replicates", replicates, "--workers", 1)


if __name__ == "__main__":
    main()
