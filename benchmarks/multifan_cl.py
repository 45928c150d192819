"""The time and memory of importing runs of MULTIFAN-CL, and of running the scenario of each.

That has 100 replicates of 5 procedures for 30 years.

python benchmarks/multifan_cl.py RUN_FOLDER [RUN_FOLDER ...]
"""

import os
import subprocess
import sys
import tempfile

SECONDS, MEGABYTES = 60, 2000  # the target for a run


def measure(*arguments: str) -> tuple[float, float]:
    """The CPU seconds and the peak MB of a command, on Linux."""
    command = [sys.executable, "-m", "mse", *arguments]
    process = subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL)
    _, status, used = os.wait4(process.pid, 0)
    if status:
        sys.exit(f"this failed: mse {' '.join(arguments)}")
    return used.ru_utime + used.ru_stime, used.ru_maxrss / 1024


def main(*sources: str) -> None:
    """Kernels are compiled first, by a run of two replicates. One worker does everything."""
    for source in sources:
        with tempfile.TemporaryDirectory() as out:
            run = "run", f"{out}/scenario.yaml", "--workers", "1", "-o"
            measure("import", source, "-o", out)
            measure(*run, f"{out}/warm", "--replicates", "2")
            importing, _ = measure("import", source, "-o", f"{out}/again")
            seconds, megabytes = measure(*run, f"{out}/timed")
        print(
            f"{source}: {importing:.0f} CPU s to import, and {seconds:.0f} CPU s and"
            f" {megabytes:.0f} MB to run (target: under {SECONDS} s and {MEGABYTES} MB)"
        )


if __name__ == "__main__":
    main(*sys.argv[1:])
