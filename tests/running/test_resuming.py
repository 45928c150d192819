"""Whatever breaks a run, resuming it gives the results of an unbroken serial one."""

import errno
import json
import os
import signal
import subprocess
import sys
import time
from contextlib import contextmanager

import numpy as np
import pytest
import xarray as xr

import mse
from mse.running import ensemble, provenance, shipping, workers
from mse.running.folder import locked
from tests.support import SIMPLE, VPA, changed, write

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


@pytest.fixture(scope="module")
def study(tmp_path_factory):
    """The scenario, its plugin, and its unbroken results."""
    path = tmp_path_factory.mktemp("study")
    file, plugins = write(path, changed(SIMPLE, STUDY)), [write(path, PLUGIN, "slow.py")]
    return file, plugins, mse.run(file, path / "serial", workers=1, plugins=plugins)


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


@pytest.fixture(scope="module")
def cluster(tmp_path_factory, study):
    """A scheduler and two workers on loopback, in a folder that has none of the study's files."""
    from distributed import Client

    path = tmp_path_factory.mktemp("cluster")
    file, quiet = path / "scheduler.json", {"cwd": path, "stderr": subprocess.DEVNULL}
    shared = "--host", "127.0.0.1", "--scheduler-file", file, "--no-dashboard"
    shared += "--dashboard-address", "127.0.0.1:0"
    worker = "distributed.cli.dask_worker", *shared, "--nthreads", 1, "--no-nanny"
    with (
        started("distributed.cli.dask_scheduler", *shared, "--port", 0, **quiet),
        started(*worker, **quiet),
        started(*worker, **quiet) as victim,
        Client(scheduler_file=str(file), set_as_default=False, timeout=120) as client,
    ):
        client.wait_for_workers(2, timeout=120)
        yield json.loads(file.read_text())["address"], client, victim


@posix
def test_a_cluster_survives_ctrl_c_a_killed_client_and_a_killed_worker(
    study, cluster, tmp_path, monkeypatch
):
    address, client, victim = cluster
    for stop in (signal.SIGINT, signal.SIGKILL):
        folder = tmp_path / stop.name
        with client_run(study, folder, "--scheduler", address) as process:
            wait_for(lambda folder=folder: len(blocks(folder)) >= 2)
            process.send_signal(stop)
            assert process.wait(60) == (130 if stop == signal.SIGINT else -9)
        kept = len(blocks(folder))
        assert 0 < resume(study, folder, scheduler=address) == 48 - 4 * kept

    def kill(done, total):
        if done >= 8:
            victim.kill()

    found = mse.run(study[0], tmp_path / "k", scheduler=client, plugins=study[1], progress=kill)
    xr.testing.assert_identical(found, study[2])
    assert victim.poll() == -9

    monkeypatch.setattr(shipping, "_own_code", lambda: "other")
    monkeypatch.setattr(shipping, "versions", lambda: provenance.versions() | {"numba": "0.1"})
    with pytest.raises(mse.InputError, match=r"a worker has numba .*, not 0\.1"):
        mse.run(study[0], tmp_path / "v", scheduler=address, plugins=study[1])


@posix
@pytest.mark.parametrize("stop", ["SIGINT", "SIGKILL"])
def test_a_local_run_that_is_stopped_resumes(study, tmp_path, stop):
    with client_run(study, tmp_path, "--workers", 2) as process:
        wait_for(lambda: len(blocks(tmp_path)) >= 2)
        with pytest.raises(mse.InputError, match="another run is writing here"), locked(tmp_path):
            pass
        process.send_signal(signal.Signals[stop])
        assert "Traceback" not in process.communicate(timeout=60)[1]
    damaged, *kept = blocks(tmp_path)
    damaged.write_bytes(damaged.read_bytes()[:1000])
    assert resume(study, tmp_path) == 48 - 4 * len(kept)


def test_a_block_needs_none_of_the_clients_files(study, tmp_path, monkeypatch):
    """Processes are sent the same parcels as a cluster's workers."""
    plugin = write(tmp_path, PLUGIN, "slow.py")
    monkeypatch.setenv("SLOW", "0.003")  # so the threads seem to wait on each other
    monkeypatch.setattr(workers, "_SECONDS_TO_START_PROCESSES", 0)
    monkeypatch.setattr(workers, "available_cores", lambda: 2)
    starts, start = [], workers._start_processes
    monkeypatch.setattr(workers, "_start_processes", lambda n: starts.append(n) or start(n))
    options = {"workers": 2, "plugins": [plugin], "progress": lambda *_: plugin.unlink(True)}
    xr.testing.assert_equal(mse.run(study[0], tmp_path, **options), study[2])
    assert starts == [2]


def test_a_full_disk_loses_no_finished_block(study, tmp_path, monkeypatch):
    save = np.savez

    def until_full(stream, **arrays):
        if len(blocks(tmp_path)) == 5:
            stream.write(b"half")
            raise OSError(errno.ENOSPC, "full")
        save(stream, **arrays)

    with monkeypatch.context() as patch, pytest.raises(mse.InputError, match="No space left"):
        patch.setattr(np, "savez", until_full)
        mse.run(study[0], tmp_path, plugins=study[1])
    assert resume(study, tmp_path) == 28


@posix
@pytest.mark.parametrize("share", [0.1, 0.9])
def test_nor_does_one_that_fills_while_the_results_are_written(study, tmp_path, share):
    size = int(share * os.path.getsize(study[2].encoding["source"]))  # noqa: PTH202
    program = f"import resource as r, mse.cli; r.setrlimit(r.RLIMIT_FSIZE, ({size}, {size}))"
    program += "; mse.cli.main()"
    arguments = "run", study[0], "--plugin", study[1][0], "-o", tmp_path
    done = subprocess.run(
        [sys.executable, "-c", program, *arguments], capture_output=True, text=True
    )
    assert (done.returncode, "Traceback" in done.stderr) == (2, False), done.stderr
    assert "finished work is kept" in done.stderr
    assert resume(study, tmp_path) == 0


def test_replicates_and_procedures_are_added_without_redoing_the_rest(
    scenario, tmp_path, monkeypatch
):
    done, simulate = [], workers.simulate_block
    monkeypatch.setattr(workers, "simulate_block", lambda b: done.append(b) or simulate(b))
    larger = scenario({"procedures": {"vpa": VPA, **SIMPLE["procedures"]}, "replicates": 300})
    mse.run(scenario(), tmp_path / "grown")
    done.clear()
    grown = mse.run(larger, tmp_path / "grown", workers=1)
    assert sum(len(block.replicates) * len(block.procedures) for block in done) == 600 - 4
    xr.testing.assert_identical(grown, mse.run(larger, tmp_path / "whole", workers=1))


def test_changes_are_never_mixed_in(study, scenario, tmp_path, monkeypatch):
    def interrupt(done, total):
        if done:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        mse.run(study[0], tmp_path, plugins=study[1], progress=interrupt)
    with pytest.raises(mse.InputError, match="unfinished run of different settings"):
        mse.run(scenario(STUDY, {"seed": 2}), tmp_path, plugins=study[1])
    with monkeypatch.context() as patch, pytest.raises(mse.InputError, match="another version"):
        patch.setattr(provenance, "code_hash", lambda: "other")
        mse.run(study[0], tmp_path, plugins=study[1])
    assert resume(study, tmp_path) == 44
    edited = [write(tmp_path, PLUGIN.replace("1500", "1600"), "slow.py")]
    with pytest.raises(mse.InputError, match="'slow' of these results has changed"):
        mse.run(study[0], tmp_path, plugins=edited)
    with pytest.raises(KeyboardInterrupt):
        mse.run(scenario({"seed": 3}), tmp_path, overwrite=True, progress=interrupt)
    assert mse.compare(tmp_path).shape[0] == 2  # the old results stand until the new are whole
    assert mse.run(scenario({"seed": 3}), tmp_path).seed == 3


def test_a_study_past_the_limits_is_refused_at_once(scenario):
    grid = {"grid.h": {"parameter": "stock.recruitment.r0", "values": list(range(1, 500))}}
    with pytest.raises(mse.InputError, match="too large: 499,000,000"):
        mse.check(scenario(grid, {"replicates": 1_000_000}))


def test_blocks_are_even():
    assert [len(part) for part in ensemble.split(range(5, 16), 4)] == [4, 3, 4]


def test_tls_with_no_certificate_is_refused_before_connecting(command, scenario):
    assert "no certificate" in command("run", scenario(), "--scheduler", "tls://127.0.0.1:1").err
