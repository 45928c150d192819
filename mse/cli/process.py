"""Settings that suit a short-lived process of our own, and so are not made from Python."""

import atexit
import gc
import os
import sys


def tune_process() -> None:
    """Call it before NumPy is imported."""
    gc.set_threshold(50_000, 50)  # at the usual 700, collecting takes a tenth of a short run
    atexit.register(gc.freeze)  # or Python would search every object for garbage as it ends
    os.environ.setdefault("OPENBLAS_THREAD_TIMEOUT", "16")  # or its threads spin as they start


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
