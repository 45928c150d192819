"""Settings that suit a short-lived process of our own, and so are not made from Python."""

import atexit
import gc
import os
import sys
from functools import partial

_BURST = 20  # modules


def tune_process() -> None:
    """Call it before NumPy is imported."""
    gc.set_threshold(50_000)  # at the usual 700, collecting takes a tenth of a short run
    gc.callbacks.append(partial(_spare_modules, [0]))
    atexit.register(gc.freeze)  # or Python would search every object for garbage as it ends
    os.environ.setdefault("OPENBLAS_THREAD_TIMEOUT", "16")  # or its threads spin as they start


def _spare_modules(seen: list[int], phase: str, _: object) -> None:
    """What a burst of imports has made will last, so it is not searched for garbage."""
    if phase == "start" and len(sys.modules) > seen[0] + _BURST:
        seen[0] = len(sys.modules)
        gc.freeze()


def import_xarray_alone() -> None:
    """xarray imports Dask to ask whether each array is one of Dask's, and results never are."""
    if "xarray" in sys.modules or "dask" in sys.modules:
        return
    sys.modules["dask"] = None  # type: ignore[assignment]  # as if it were not installed
    try:
        import xarray

        xarray.Variable((), 0).load()
    finally:
        del sys.modules["dask"]
