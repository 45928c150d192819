"""What a command imports, since that is most of a short run."""

import os
import subprocess
import sys

from tests.support import ROOT

PROGRAM = """
import sys
from mse.cli import main
try:
    main()
finally:
    print(*sys.modules, file=open("modules.txt", "w"))
"""
SLOW = {"dask", "h5netcdf", "matplotlib", "numba.np.linalg", "scipy.special", "scipy.linalg"}


def test_a_plain_run_imports_no_slow_library_that_it_does_not_need(scenario, simulate, tmp_path):
    simulate()  # compiling does need some
    command = [sys.executable, "-c", PROGRAM, "run", scenario(), "-o", "out"]
    environment = os.environ | {"PYTHONPATH": str(ROOT)}
    subprocess.run(command, cwd=tmp_path, env=environment, check=True, capture_output=True)
    modules = set((tmp_path / "modules.txt").read_text().split())
    assert "mse.simulation.loop" in modules
    assert not modules & SLOW
