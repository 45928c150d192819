"""Tiny studies give the same numbers compiled, as plain Python, and with every index checked."""

import os
import pickle
import subprocess
import sys
import tempfile
import warnings
from pathlib import Path
from typing import Any

import numpy as np

import mse
from mse.settings.plugins import built_in
from mse.simulation.rehearsal import tiny_scenario
from mse.simulation.understudy import REHEARSALS

MODES = "NUMBA_DISABLE_JIT", "NUMBA_BOUNDSCHECK"
OPTIONS = {"separable_vpa": {"reference_age": 3, "terminal_f": 0.3}}  # it has no defaults
TOLERANCE = 1e-6  # of a variable's largest value. A fit stops at a gradient of 1e-5


def studies() -> dict[str, dict[str, Any]]:
    """Those that compile the kernels, one for each other estimator, and one with more structure."""
    found = {name: tiny_scenario(name) for name in REHEARSALS}
    for name in sorted(built_in(mse.Estimator).keys() - found.keys()):
        found[name] = tiny_scenario("model")
        found[name]["procedures"]["only"]["estimator"] = {"model": name} | OPTIONS.get(name, {})
    found["areas"] = tiny_scenario("model")
    found["areas"]["operating_model"]["stock"] |= {
        "ages": {"first": 0, "last": 10, "plus_group": True},
        "maturity": {"model": "logistic", "by": "age", "at50": 2, "at95": 4},
        "areas": {
            "east": {"recruitment_share": 0.7, "moves_to": {"west": 0.2}},
            "west": {"recruitment_share": 0.3, "moves_to": {"east": 0.1}},
        },
    }
    return found


def record(folder: Path) -> None:
    """Run every study, and keep its numbers."""
    warnings.simplefilter("ignore")
    numbers = {}
    for study, scenario in studies().items():
        results = mse.run(scenario, folder / study, replicates=2, workers=1)
        for name, variable in results.variables.items():
            if variable.dtype.kind in "fiub":
                numbers[study, name] = variable.values.astype(float)
    (folder / "numbers").write_bytes(pickle.dumps(numbers))


def run_with(setting: dict[str, str]) -> dict[tuple[str, str], Any]:
    """The numbers by study and variable, from a process of its own."""
    with tempfile.TemporaryDirectory() as folder:
        subprocess.run([sys.executable, __file__, folder], env=os.environ | setting, check=True)
        return pickle.loads((Path(folder) / "numbers").read_bytes())


def main() -> bool:
    """Print each mode's largest gap in each study. True if all are within the tolerance."""
    compiled, agrees = run_with({}), True
    for mode in MODES:
        found, worst = run_with({mode: "1"}), {}
        for (study, name), wanted in compiled.items():
            largest = np.abs(wanted).max(initial=1e-3)
            gap = np.abs(found[study, name] - wanted).max(initial=0) / largest
            worst[study] = max(worst.get(study, (0.0, "")), (gap, name))
            agrees &= bool(gap <= TOLERANCE)
        for study, (gap, name) in worst.items():
            print(f"{mode:18} {study:20} {gap:8.1e} {name if gap else ''}")
    return agrees


if __name__ == "__main__":
    sys.exit(record(Path(sys.argv[1])) if sys.argv[1:] else not main())
