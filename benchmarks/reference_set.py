"""The time of the whole command that builds nine fitted models, and compares three procedures.

python benchmarks/reference_set.py ALBACORE_FOLDER [OUTPUT_FOLDER]
"""

import os
import shutil
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import pandas as pd

TARGET = 300  # seconds, on two cores


def prepare(source: Path, folder: Path) -> Path:
    """Copy the real tables and the scenario, and split the biology into tables by age."""
    for name in ("catch", "index", "lengths"):
        shutil.copyfile(source / f"{name}.csv", folder / f"{name}.csv")
    biology = pd.read_csv(source / "biology.csv")
    tables = {
        "lengths_at_age": biology.length.rename("length"),
        "cv": (biology.length_sd / biology.length).rename("cv"),
        "weight": biology.weight,
        "maturity": biology.maturity,
        **{f"m_{times:g}": (times * biology.natmort).rename("M") for times in (0.8, 1, 1.2)},
    }
    for name, values in tables.items():
        values.to_csv(folder / f"{name}.csv", index_label="age")
    return Path(shutil.copy(Path(__file__).with_suffix(".yaml"), folder / "scenario.yaml"))


def main(source: str, output: str = "") -> None:
    """Kernels are compiled first, by a run of two replicates."""
    with tempfile.TemporaryDirectory() as scratch:
        scenario = prepare(Path(source), Path(scratch))
        command = [sys.executable, "-m", "mse", "run", str(scenario), "--workers", "2", "-o"]
        subprocess.run(
            [*command, f"{scratch}/warm", "--replicates", "2"], check=True, capture_output=True
        )
        start, before = time.perf_counter(), sum(os.times()[2:4])
        subprocess.run([*command, output or f"{scratch}/timed"], check=True)
    seconds, used = time.perf_counter() - start, sum(os.times()[2:4]) - before
    print(f"{seconds:.0f} s, and {used:.0f} CPU s (target: under {TARGET} s on two cores)")


if __name__ == "__main__":
    main(*sys.argv[1:])
