"""Running blocks on a dask.distributed cluster."""

from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import Any

from distributed import Client, KilledWorker, Security, as_completed
from distributed.client import FutureCancelledError

from mse.errors import InputError, warn
from mse.running.blocks import Block, Outcome
from mse.running.shipping import Shipper, check_worker, unpack_and_simulate
from mse.running.workers import RESUME
from mse.settings.plugins import Plugins


@contextmanager
def connected(scheduler: str | Client) -> Iterator[Client]:
    """A client for an address. One that the user passed is left open."""
    if not isinstance(scheduler, str):
        yield scheduler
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


def threads_of(client: Client) -> int:
    """How many blocks the cluster can work on at once, for now."""
    return sum(client.nthreads().values())


def on_cluster(blocks: list[Block], client: Client, plugins: Plugins) -> Iterator[Outcome]:
    """The outcome of each block. The scheduler hands a lost worker's blocks to another."""
    shipper, waiting = Shipper(plugins), blocks[::-1]
    running: Any = as_completed(loop=client.loop)
    futures = set[Any]()

    def top_up() -> None:
        for _ in range(min(2 * max(threads_of(client), 4) - len(futures), len(waiting))):
            future = client.submit(unpack_and_simulate, shipper.pack(waiting.pop()), pure=False)
            futures.add(future)
            running.add(future)

    try:
        if not threads_of(client):
            warn("the cluster has no workers yet; the run waits for them.")
        _check_workers(client, shipper)
        top_up()
        for future in running:
            yield future.result()
            futures.remove(future)
            top_up()
    except KilledWorker:
        raise InputError(
            "one block keeps killing workers", f"give them more memory, and {RESUME}"
        ) from None
    except (FutureCancelledError, OSError) as error:
        raise InputError(f"the cluster was lost ({error})", RESUME) from None
    finally:
        for future in futures:
            future.release()


def _check_workers(client: Client, shipper: Shipper) -> None:
    for address, error in client.run(check_worker, shipper.label, on_error="return").items():
        if isinstance(error, InputError):
            raise InputError(f"{error.problem} ({address})", error.fix)
        if isinstance(error, Exception) and not isinstance(error, OSError):
            problem = f"the worker at {address} cannot load this tuna-mse ({error!r})"
            raise InputError(problem, "install the client's version on every worker")
