"""Compiling on the other cores, in processes of their own, since numba compiles on one thread."""

import atexit
import os
import subprocess
import sys
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from typing import Any

from mse.estimation.estimator import Estimator
from mse.numerics.compiler.notices import on_compiling
from mse.numerics.cores import available_cores

REHEARSALS: dict[str, dict[str, Any]] = {
    "model": {},
    "vpa": {"model": "vpa"},
    "bsp": {"model": "bsp"},
    "integrated": {"model": "integrated"},
    "aspm": {"model": "aspm"},
    "lbvpa": {"model": "lbvpa"},
    "lbspr": {"model": "lbspr"},
    "mcmc": {"model": "bsp", "method": "mcmc", "chains": 2, "draws": 20, "warmup": 40},
    "laplace": {"model": "bsp", "method": "laplace"},
    "lbvpa_pulses": {"model": "lbvpa", "growth_sd": 0.115},
    "slicing": {"model": "vpa", "slicing": True},
    "whole_catch_at_age": {"model": "vpa"},
    "aspm_assessment": {"model": "aspm"},
    "farms": {},
    "close_kin": {},
    "hockey_stick": {},
    "fitted_history": {},
}
"""The estimator of each tiny study, if it has one."""
_MARK = "MSE_REHEARSING"


def start(names: Sequence[str]) -> "subprocess.Popen[bytes]":
    """A process that rehearses these in turn. It ends with this one."""
    environment = os.environ | {"PYTHONPATH": os.pathsep.join(sys.path), _MARK: "1"}
    process = subprocess.Popen(
        [sys.executable, "-P", "-m", "mse.simulation.rehearsal", *names],
        env=environment,
        stdin=subprocess.DEVNULL,
        stdout=subprocess.DEVNULL,
        stderr=subprocess.DEVNULL,
    )
    atexit.register(process.kill)
    return process


@contextmanager
def compiling_ahead(estimators: Sequence[Estimator | None]) -> Iterator[None]:
    """If anything must be compiled within this, start on what these will need after it."""
    named = [estimator.name for estimator in estimators if estimator is not None]
    named += [str(getattr(estimator, "method", "")) for estimator in estimators]
    waiting = [name for name in dict.fromkeys(named[::-1]) if name in REHEARSALS]

    def notify(_: str) -> None:
        count = min(available_cores() - 1, len(waiting)) if _MARK not in os.environ else 0
        with suppress(OSError):
            for place in range(count):
                start(waiting[place::count])
        waiting.clear()

    with on_compiling(notify):
        yield
