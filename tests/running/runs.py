"""A study that is slow enough to interrupt, and ways to run it."""

import os
import signal
import subprocess
import sys
import time
from contextlib import contextmanager

import pytest
import xarray as xr

import mse

posix = pytest.mark.skipif(os.name != "posix", reason="sends signals")
PLUGIN = """
    import os, time, mse
    class Slow(mse.Rule):
        name = "slow"
        uses_estimate = False
        def advise(self, case, stock):
            time.sleep(float(os.environ.get("SLOW", 0)))
            if case.random.random() < 0.05:
                raise ValueError(f"in {case.year}")
            return case.random.uniform(500, 1500)
"""
STUDY = {
    "grid.h": {
        "parameter": "stock.recruitment.steepness",
        "values": [0.6, 0.65, 0.7, 0.75, 0.8, 0.9],
    },
    "grid.m": {"parameter": "stock.natural_mortality", "values": [0.35, 0.4]},
    "procedures.slow": {"rule": {"model": "slow"}},
}


def blocks(folder):
    return list((folder / ".unfinished").glob("*.npz"))


def wait_for(condition, seconds=120):
    deadline = time.monotonic() + seconds
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.02)


def resume(study, folder, **options):
    """Finish the run, check it, and say how many replicates were left."""
    told = [(0, 0)]
    found = mse.run(
        study[0], folder, plugins=study[1], progress=lambda *n: told.append(n), **options
    )
    xr.testing.assert_identical(found, study[2])
    assert not (folder / ".unfinished").exists()
    return told[-1][1]


@contextmanager
def started(*arguments, **options):
    environment = os.environ | {"SLOW": "0.04"}
    process = subprocess.Popen(
        [sys.executable, "-m", *map(str, arguments)], env=environment, **options
    )
    try:
        yield process
    finally:
        process.kill()
        process.wait()


def client_run(study, folder, *more):
    arguments = "mse", "run", study[0], "--plugin", study[1][0], "-o", folder, *more
    # A shell's background job passes on its deafness to Ctrl-C.
    heed = lambda: signal.signal(signal.SIGINT, signal.default_int_handler)  # noqa: E731
    return started(*arguments, stderr=subprocess.PIPE, text=True, preexec_fn=heed)


def interrupted(file, folder, **options):
    """Leave one block of an unfinished run."""

    def interrupt(done, total):
        if done:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        mse.run(file, folder, progress=interrupt, **options)
