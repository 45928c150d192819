"""Running blocks on a dask.distributed cluster."""

import pickle
import sys
import threading
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import CancelledError
from contextlib import contextmanager, suppress
from importlib.util import find_spec
from types import ModuleType
from typing import Any

from distributed import Client, KilledWorker, LocalCluster, Security
from distributed.scheduler import NoWorkerError

from mse.errors import InputError, warn
from mse.numerics.cores import available_cores
from mse.running.blocks import RESUME, split
from mse.running.shipping import Parcel, Work, pickled
from mse.settings.plugins import Plugins

_LOOPBACK = "127.0.0.1"
_LIKELY_THREADS = 64  # workers often join after a run starts, so blocks are sized for this many
SMALLEST_BLOCK = 4  # replicates; with fewer, sending a block takes longer than its work


@contextmanager
def connected(scheduler: str | Client, workers: int | None) -> Iterator[Client]:
    """A client for an address, or for "local". One that the user passed is left open."""
    if not isinstance(scheduler, str):
        yield scheduler
        return
    if scheduler == "local":
        with _local_cluster(workers) as cluster, Client(cluster, set_as_default=False) as client:
            missing = "" if find_spec("bokeh") else " It needs 'pip install bokeh'."
            print(f"Dask's dashboard is at {client.dashboard_link}.{missing}", file=sys.stderr)
            yield client
        return
    if scheduler.startswith("tls://") and Security().tls_ca_file is None:
        fix = "set DASK_DISTRIBUTED__COMM__TLS__CA_FILE, and its CLIENT__CERT and CLIENT__KEY"
        raise InputError("no certificate is set for TLS", fix, key="scheduler")
    try:
        client = Client(scheduler, set_as_default=False)
    except (OSError, ValueError, TypeError, RuntimeError, ImportError) as error:
        fix = "check the address, that the scheduler is running, and any TLS settings"
        raise InputError(f"cannot connect to {scheduler} ({error})", fix, key="scheduler") from None
    try:
        yield client
    finally:
        with suppress(OSError):  # the scheduler may be gone
            client.close(timeout=5)


def _local_cluster(workers: int | None) -> LocalCluster:
    """Its workers would run the user's script again, if they were told of it."""
    script, sys.modules["__main__"] = sys.modules["__main__"], ModuleType("__main__")
    try:
        return LocalCluster(
            n_workers=workers or available_cores(),
            threads_per_worker=1,
            host=_LOOPBACK,
            dashboard_address=f"{_LOOPBACK}:8787",  # Dask's usual port
            worker_dashboard_address=f"{_LOOPBACK}:0",
            memory_limit=None,
            silence_logs=50,
        )
    finally:
        sys.modules["__main__"] = script


def threads_of(client: Client) -> int:
    """How many blocks the cluster can work on at once, for now."""
    return sum(client.nthreads().values())


def likely_threads(client: Client, scheduler: str | Client) -> int:
    """How many threads to size the blocks for."""
    return max(threads_of(client), 1 if scheduler == "local" else _LIKELY_THREADS)


def tell_workers(client: Client, function: Callable[[], None]) -> None:
    """Have each one call it, as far as they can still be reached."""
    if client.status == "running":
        with suppress(CancelledError, OSError):
            client.run(function, on_error="ignore", callback_timeout=5)


def _task() -> Callable[[bytes], bytes | str]:
    """A function that travels with its code, so that a machine without the package can say so."""

    def tuna_mse_block(parcel: bytes) -> bytes | str:
        import socket

        try:
            from mse.running.shipping import serve
        except Exception as error:
            return f"a worker on {socket.gethostname()} cannot load this tuna-mse ({error!r})"
        return serve(parcel)

    return tuna_mse_block


def _opened(reply: bytes | str) -> Any:
    if isinstance(reply, str):
        raise InputError(reply, f"install the client's version on every worker, and {RESUME}")
    if isinstance(found := pickle.loads(reply), InputError):
        raise found
    return found


def on_cluster(
    blocks: Sequence[Work],
    client: Client,
    plugins: Plugins,
    homes: dict[tuple[int, range], list[str]] | None = None,
) -> Iterator[Any]:
    """The outcome of each block. The scheduler hands a lost worker's blocks to another.

    `homes` remembers where each was simulated, so that it goes there again unless others are idle.
    """
    parcel, waiting, task = Parcel.empty(plugins), [*reversed(blocks)], _task()
    running, had_threads, has_ended = dict[Any, tuple[int, range]](), True, threading.Event()
    try:
        for reply in client.run(task, pickled(parcel), on_error="ignore").values():
            _opened(reply)
        while waiting or running:
            if not (threads := threads_of(client)) and had_threads:
                warn("the cluster has no workers just now; the run waits for them.")
            had_threads = threads > 0
            waiting = _enough(waiting, threads - len(running))
            while waiting and len(running) < 2 * max(threads, 1):
                block = waiting.pop()
                place, sent = (block.position, block.replicates), pickled(parcel.holding(block))
                home = (homes or {}).get(place) or None
                future = client.submit(
                    task, sent, pure=False, workers=home, allow_other_workers=bool(home)
                )
                future.add_done_callback(lambda _: has_ended.set())
                running[future] = place
            has_ended.wait(1.0)  # or look again for workers that have joined
            has_ended.clear()
            for future in [future for future in running if future.done()]:
                yield _opened(future.result())
                place = running.pop(future)
                if homes is not None:
                    homes[place] = client.who_has([future]).get(future.key)
    except KilledWorker:
        fix = f"give them more memory, and {RESUME}"
        raise InputError("one block keeps killing workers", fix) from None
    except NoWorkerError:
        problem = "the cluster had no workers for longer than its scheduler waits"
        raise InputError(problem, f"start some, and {RESUME}") from None
    except (CancelledError, OSError) as error:
        raise InputError(f"the cluster was lost ({error})", RESUME) from None
    finally:
        for future in running:
            future.release()


def _enough(blocks: list[Any], idle: int) -> list[Any]:
    """Halve them until there is one for each idle thread."""
    while 0 < len(blocks) < idle:
        if (size := max(len(block.replicates) for block in blocks) // 2) < SMALLEST_BLOCK:
            break
        blocks = [b._replace(replicates=rows) for b in blocks for rows in split(b.replicates, size)]
    return blocks
