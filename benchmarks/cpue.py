"""CPU seconds and memory of `mse cpue` for a million trips, and to refuse a table that is too long.

The trips are of 30 years, 12 months, 7 areas and 200 vessels, which make 246 parameters. Each
command is timed as a whole, from its start to its plots. This needs a Unix.
"""

import os
import subprocess
import sys
import tempfile
import time
from multiprocessing import Process
from pathlib import Path

TRIPS, YEARS, VESSELS, AREAS = 1_000_000, 30, 200, 7
DELTA = ["--model", "delta_lognormal"]


def write_tables(folder: Path) -> None:
    """About a third of the trips catch nothing."""
    import numpy as np
    import pandas as pd

    rng = np.random.default_rng(1)
    year, month, area, vessel = (rng.integers(n, size=TRIPS) for n in (YEARS, 12, AREAS, VESSELS))
    effect = (
        -0.03 * year + 0.3 * np.sin(month / 2) + 0.2 * area + rng.normal(0, 0.4, VESSELS)[vessel]
    )
    caught, effort = rng.logistic(size=TRIPS) < 0.5 + effect, rng.uniform(500, 3500, TRIPS).round(1)
    catch = caught * effort * np.exp(effect + rng.normal(0, 0.6, TRIPS))
    table = {"year": 1991 + year, "month": 1 + month, "area": np.char.add("A", area.astype(str))}
    table |= {"vessel": np.char.add("V", vessel.astype(str)), "effort": effort}
    pd.DataFrame(table | {"catch": catch.round(3)}).to_csv(folder / "trips.csv", index=False)
    rows = "year,month,area,vessel,effort,catch\n" + "2001,1,A1,V1,1500,20.5\n" * 5_000_001
    (folder / "long.csv").write_text(rows, encoding="ascii")


def measure(title: str, *arguments: object, code: int = 0) -> None:
    """Run the command in a process of its own."""
    start = time.perf_counter()
    command = [sys.executable, "-m", "mse", "cpue", *map(str, arguments)]
    _, status, used = os.wait4(subprocess.Popen(command, stdout=subprocess.DEVNULL).pid, 0)
    assert os.waitstatus_to_exitcode(status) == code, title
    megabytes = used.ru_maxrss / (1e6 if sys.platform == "darwin" else 1e6 / 1024)
    seconds, wall = used.ru_utime + used.ru_stime, time.perf_counter() - start
    print(f"{title}: {seconds:.1f} CPU s, {wall:.1f} s, {megabytes:.0f} MB", flush=True)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        writer = Process(target=write_tables, args=(folder,))  # a child inherits our peak memory
        writer.start()
        writer.join()
        trips = folder / "trips.csv"
        measure("the default model", trips, "-o", folder / "one")
        measure("delta-lognormal", trips, *DELTA, "-o", folder / "two")
        measure("refusing 5,000,001 rows", folder / "long.csv", code=2)
