"""Whole commands, in each checkout by turns: `python -m benchmarks.whole_command WHAT DIR...`.

WHAT is `workload` (five procedures and 48 replicates on one core), `first_run` (the README's study
from an empty cache of kernels) or `commission`. Each checkout runs its own files.
"""

import os
import sys
import tempfile
import time
from collections.abc import Mapping, Sequence
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

import numpy as np
import psutil
from ruamel.yaml import YAML

HERE = Path(__file__).parent.resolve()
FIVE = "constant_catch", "bsp_observation_error", "bsp_map", "vpa", "aspm"


class Usage(NamedTuple):
    """Of a command and its workers."""

    seconds: float
    cpu: float
    megabytes: float
    printed: str


def timed(command: Sequence[object], settings: Mapping[str, str] = {}) -> Usage:
    """Python keeps its bytecode, as it does for a user."""
    environment = os.environ | {"PYTHONDONTWRITEBYTECODE": ""} | dict(settings)
    with tempfile.TemporaryFile("w+") as printed:
        start, peak, of_workers = time.perf_counter(), 0, dict[int, float]()
        run = psutil.Popen([*map(str, command)], stdout=printed, stderr=printed, env=environment)
        while not os.waitid(os.P_PID, run.pid, os.WEXITED | os.WNOHANG | os.WNOWAIT):
            with suppress(psutil.Error):
                workers = run.children(recursive=True)
                peak = max(peak, sum(each.memory_info().rss for each in (run, *workers)))
                of_workers |= {each.pid: sum(each.cpu_times()[:2]) for each in workers}
            time.sleep(0.1)
        seconds, cpu = time.perf_counter() - start, sum(run.cpu_times()[:2])
        printed.seek(0)
        if run.wait():
            sys.exit(f"{command} failed:\n{printed.read()[-2000:]}")
        return Usage(seconds, cpu + sum(of_workers.values()), peak / 1e6, printed.read())


def mse(checkout: Path, *words: object, **settings: str) -> Usage:
    """One of that checkout's commands, into a new folder."""
    with tempfile.TemporaryDirectory() as folder:
        command = [sys.executable, "-P", "-m", "mse", *words, "-o", folder]
        return timed(command, {"PYTHONPATH": str(checkout)} | settings)


def workload(checkout: Path) -> Usage:
    """What openMSE is timed on."""
    scenario = YAML().load(checkout / "benchmarks" / "workload.yaml")
    scenario["procedures"] = {name: scenario["procedures"][name] for name in FIVE}
    with tempfile.TemporaryDirectory() as folder:
        YAML().dump(scenario, file := Path(folder, "five.yaml"))
        return mse(checkout, "run", file, "--replicates", 48, "--workers", 1)


def workload_seconds(checkout: Path, count: int) -> list[float]:
    """CPU seconds, once its kernels are compiled."""
    return [workload(checkout).cpu for _ in range(count + 1)][1:]


def first_run(checkout: Path) -> Usage:
    """On all the cores."""
    with tempfile.TemporaryDirectory() as cache:
        study = checkout / "scenarios" / "pacific_bluefin.yaml"
        return mse(checkout, "run", study, NUMBA_CACHE_DIR=cache)


def commission(checkout: Path) -> Usage:
    """On all the cores."""
    return mse(checkout, "run", checkout / "benchmarks" / "commission.yaml")


def main() -> None:
    """Print the medians for each checkout."""
    what, *given = sys.argv[1:]
    command, turns = {"workload": (workload, 9), "first_run": (first_run, 3)}.get(
        what, (commission, 1)
    )
    checkouts = [Path(folder).resolve() for folder in given] or [HERE.parent]
    for checkout in checkouts:
        workload(checkout)  # compiles it
    found = [[command(checkout)[:3] for checkout in checkouts] for _ in range(turns)]
    for checkout, (seconds, cpu, megabytes) in zip(
        checkouts, np.median(found, axis=0), strict=True
    ):
        print(f"{checkout.name:20}{seconds:7.1f} s{cpu:8.2f} CPU s{megabytes:7.0f} MB")


if __name__ == "__main__":
    main()
