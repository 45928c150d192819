"""Running blocks on this machine's cores.

A local run starts on threads, which cost nothing to start, since kernels release the GIL. If the
blocks turn out to wait for it, and enough work is left, one thread goes on and the other workers
become processes.
"""

import gc
import signal
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import FIRST_COMPLETED, BrokenExecutor, Future, wait
from contextlib import ExitStack, suppress
from typing import Any, TypeVar

from mse.errors import InputError
from mse.numerics.cores import available_cores
from mse.running.blocks import RESUME, Block, Outcome, simulate_block
from mse.running.shipping import Parcel
from mse.running.threads import Threads
from mse.settings.plugins import Plugins

_Task = TypeVar("_Task")
_Result = TypeVar("_Result")
_SECONDS_TO_START_PROCESSES = 3.0  # which they must save, to be worth it
_BUSY_ENOUGH = 0.96  # the share of its time that a thread works, if it does not wait for others


def as_finished(
    submit: Callable[[_Task], Future[_Result]], tasks: Iterable[_Task], most: int
) -> Iterator[_Result]:
    """Results in any order, with few enough tasks under way that they cannot fill the memory."""
    waiting, running = iter(tasks), set[Future[_Result]]()
    try:
        while True:
            while len(running) < most and (task := next(waiting, None)) is not None:
                running.add(submit(task))
            if not running:
                return
            for future in wait(running, 1.0, FIRST_COMPLETED).done:  # Windows needs the timeout
                running.remove(future)
                yield future.result()
    finally:
        for future in running:
            future.cancel()


def on_this_machine(blocks: list[Block], workers: int, plugins: Plugins) -> Iterator[Outcome]:
    """The outcome of each block."""
    if workers == 1:
        yield from map(simulate_block, blocks)
        return
    parcel, sent = Parcel.empty(plugins), list[Future[Outcome]]()
    processes: Any = None
    cpu, seconds = 0.0, 0.0

    def submit(block: Block) -> Future[Outcome]:
        sent[:] = [future for future in sent if not future.done()]
        if processes is None or len(sent) >= 2 * (workers - 1):
            return threads.submit(simulate_block, block, threads.stop)
        sent.append(processes.submit(Parcel.simulate, parcel.holding(block)))
        return sent[-1]

    with ExitStack() as stack:
        threads = stack.enter_context(Threads(workers))
        try:
            for done, outcome in enumerate(as_finished(submit, blocks, 2 * workers), 1):
                yield outcome
                # The first round does not count, since it loads the compiled code.
                if processes is not None or done <= workers or workers > available_cores():
                    continue
                cpu, seconds = cpu + outcome.cpu_seconds, seconds + outcome.seconds
                # Threads that wait for each other also slow each other, by about as much.
                lost = 2 * (seconds - cpu) / (done - workers) * (len(blocks) - done) / workers
                if cpu < _BUSY_ENOUGH * seconds and lost > _SECONDS_TO_START_PROCESSES:
                    with suppress(InputError):  # a plugin that cannot be sent stays on threads
                        parcel.holding(blocks[-1])
                        processes = _start_processes(workers - 1)
                        stack.callback(processes.shutdown, kill_workers=True)
                        threads = stack.enter_context(Threads(1))
        except BrokenExecutor:
            raise InputError("a worker was killed, perhaps for want of memory", RESUME) from None


def _start_processes(workers: int) -> Any:
    """Unlike those of the standard library, loky's do not run the user's script again."""
    import loky

    alone = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1")
    return loky.ProcessPoolExecutor(workers, timeout=30, initializer=_prepare, env=alone)


def _prepare() -> None:
    """A worker leaves Ctrl-C to its parent, and seldom collects garbage."""
    gc.set_threshold(50_000)
    signal.signal(signal.SIGINT, signal.SIG_IGN)
