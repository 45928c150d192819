"""Compiling everything ahead of time."""

from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor, as_completed
from pathlib import Path

from mse.errors import InputError
from mse.numerics.compiler.cache import NAME_A_FOLDER, NOT_KEPT, cache_folder
from mse.numerics.cores import available_cores
from mse.running.commands import check_workers
from mse.simulation.understudy import REHEARSALS, start


def precompile(
    *, workers: int | None = None, progress: Callable[[int, int], None] | None = None
) -> Path:
    """Compile the numerical code for every method, so that no later run waits for it.

    It returns the folder of the cache.

    Args:
        workers: How many cores to use. By default they all are.
        progress: A function that is given the parts done, and those to do.

    Examples:
        >>> mse.precompile()  # doctest: +SKIP
    """
    check_workers(workers)
    if (folder := cache_folder()) is None:
        raise InputError(NOT_KEPT, NAME_A_FOLDER)
    progress = progress or (lambda *_: None)
    progress(0, len(REHEARSALS))
    threads = ThreadPoolExecutor(min(workers or available_cores(), len(REHEARSALS)))
    try:
        names = {threads.submit(lambda name: start([name]).wait(), n): n for n in REHEARSALS}
        for done, future in enumerate(as_completed(names), 1):
            if future.result():
                fix = f"to see why, run: python -m mse.simulation.rehearsal {names[future]}"
                raise InputError(f"the code for '{names[future]}' could not be compiled", fix)
            progress(done, len(REHEARSALS))
    finally:
        threads.shutdown(cancel_futures=True)
    return folder
