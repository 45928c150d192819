"""Runs on Dask clusters, all on loopback."""

import os
import pickle
import signal
import subprocess
from contextlib import ExitStack, suppress
from functools import partial
from importlib import import_module
from pathlib import Path, PureWindowsPath
from unittest import mock

import pandas as pd
import psutil
import pytest
import xarray as xr

import mse
from mse.numerics.cores import available_cores
from mse.running import cluster as clusters
from mse.running import identity, shipping
from mse.running.blocks import Block
from mse.simulation.study import Study
from tests.running.runs import (
    STUDY,
    blocks,
    client_run,
    posix,
    started,
    wait_for,
)
from tests.support import SIMPLE, changed, write

WITHOUT = (
    "import sys, runpy; sys.modules['mse'] = None; runpy.run_module('{}', run_name='__main__')"
)
LOOPBACK = "--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"

TUNING = {
    "grid.h": STUDY["grid.h"] | {"values": [0.7, 0.9]},
    "replicates": 8,
    "tuning.only": {"range": [0.2, 3], "statistic": "least", "target": 200, "tolerance": 5},
}


class Least(mse.Statistic):
    name, unit, better = "least", "t", "higher"

    def measure(self, results):
        return results.catch.min("year")


@pytest.fixture(scope="module")
def cluster(tmp_path_factory):
    """A client of a scheduler that lacks the package, and a function that starts a worker.

    They run in a folder that has none of the study's files.
    """
    from distributed import Client

    path = tmp_path_factory.mktemp("cluster")
    file, quiet = path / "scheduler.json", {"cwd": path, "stderr": subprocess.DEVNULL}
    write(path, WITHOUT.format("distributed.cli.dask_scheduler"), "bare_scheduler.py")
    write(path, WITHOUT.format("distributed.cli.dask_worker"), "bare_worker.py")
    shared = *LOOPBACK, "--scheduler-file", file

    def worker(program="distributed.cli.dask_worker"):
        return started(program, *shared, "--nthreads", 1, "--no-nanny", **quiet)

    with (
        started("bare_scheduler", *shared, "--port", 0, **quiet),
        Client(scheduler_file=str(file), set_as_default=False, timeout=120) as client,
    ):
        yield client, worker


@pytest.fixture
def workers(cluster):
    """Start a worker, for one test."""
    with ExitStack() as stack:
        yield lambda *program: stack.enter_context(cluster[1](*program))
    wait_for(lambda: not cluster[0].nthreads())


@posix
def test_a_cluster_survives_ctrl_c_a_killed_client_and_a_killed_worker(
    study, cluster, workers, tmp_path, monkeypatch
):
    client, victim, _ = cluster[0], workers(), workers()
    address = client.scheduler.address
    for stop in (signal.SIGINT, signal.SIGKILL):
        wanted = len(blocks(tmp_path)) + 2
        with client_run(study, tmp_path, "--scheduler", address) as process:
            wait_for(lambda wanted=wanted: len(blocks(tmp_path)) >= wanted)
            process.send_signal(stop)
            assert process.wait(60) == (130 if stop == signal.SIGINT else -9)
    client.wait_for_workers(2, timeout=120)
    left, told = 48 - 4 * len(blocks(tmp_path)), []

    def kill(done, total):
        told.append(total)
        if done:
            victim.kill()

    def run_between_trials(_):
        """So the tuning loses that worker too, with the histories that it kept."""
        if not told:
            assert all(client.run(kept).values())
            found = mse.run(study[0], tmp_path, scheduler=client, plugins=study[1], progress=kill)
            xr.testing.assert_identical(found, study[2])

    kept = lambda: import_module("mse.decisions.probes")._ON_A_WORKER.size  # noqa: E731
    tune = partial(mse.tune, changed(SIMPLE, TUNING), plugins=Least)
    tuned = tune(tmp_path / "there", scheduler=client, progress=run_between_trials).tables
    for name, table in tune(tmp_path / "here", workers=1).tables.items():
        pd.testing.assert_frame_equal(tuned[name], table, check_exact=True)
    assert len(tuned["trials"]) > 2 and [*client.run(kept).values()] == [0]
    assert 8 < left == told[-1] and not (tmp_path / ".unfinished").exists()
    assert victim.wait(10) == -9

    monkeypatch.setattr(shipping, "code_hash", lambda: "other")
    monkeypatch.setattr(shipping, "versions", lambda: identity.versions() | {"numba": "0.1"})
    for command in (partial(mse.run, SIMPLE), tune):
        with pytest.raises(mse.InputError, match=r"a worker has numba .*, not 0\.1"):
            command(tmp_path / "v", scheduler=address)


def test_a_late_worker_without_the_package_is_named(scenario, cluster, workers, tmp_path):
    def join(*_):
        workers("bare_worker")

    with (
        pytest.raises(mse.InputError, match="cannot load this tuna-mse"),
        pytest.warns(mse.InputWarning, match="no workers"),
    ):
        mse.run(scenario(), tmp_path / "out", scheduler=cluster[0], progress=join)
    assert blocks(tmp_path / "out") == []


def test_workers_that_join_late_all_get_blocks(scenario, tmp_path, monkeypatch):
    sizes = []
    monkeypatch.setattr(clusters, "threads_of", lambda _: 0)
    monkeypatch.setattr(clusters, "on_cluster", lambda planned, *_: sizes.extend(planned) or 1 / 0)
    with pytest.raises(ZeroDivisionError):
        mse.run(scenario({"replicates": 1000}), tmp_path, scheduler=object())
    assert len(sizes) >= 64
    more = clusters._enough(sizes, 200)
    assert len(more) >= 200
    assert sorted(row for block in more for row in block.replicates) == list(range(1000))


def test_paths_travel_between_systems(study):
    assert pickle.loads(shipping.pickled([PureWindowsPath("C:/a/b.csv")])) == [Path("C:/a/b.csv")]
    read = Study.read(study[0], plugins=study[1])
    block = Block(0, range(2), read.grid_models[0], read.procedures, *read.row_types())
    assert b"PosixPath" not in shipping.Parcel.empty(read.plugins).holding(block).block


def test_a_local_cluster_listens_only_on_loopback(study, tmp_path, capsys):
    hosts = set()

    def look(*_):
        for process in (psutil.Process(), *psutil.Process().children(True)):
            with suppress(psutil.Error):
                hosts.update(c.laddr.ip for c in process.net_connections() if c.status == "LISTEN")

    found = mse.run(
        study[0], tmp_path, plugins=study[1], scheduler="local", workers=1, progress=look
    )
    xr.testing.assert_identical(found, study[2])
    assert hosts == {"127.0.0.1"}
    assert "dashboard is at http://127.0.0.1:" in capsys.readouterr().err


def test_cores_are_counted_by_a_containers_quota(monkeypatch):
    quota = mock.mock_open(read_data="100000 100000")
    monkeypatch.setattr(os.path, "exists", lambda path: str(path) == "/sys/fs/cgroup/cpu.max")
    with mock.patch("builtins.open", quota):
        assert available_cores() == 1


def test_a_scheduler_that_stops_waiting_for_workers_says_how_to_resume(scenario, tmp_path):
    import dask
    from distributed import Client, LocalCluster

    with (
        dask.config.set({"distributed.scheduler.no-workers-timeout": "100ms"}),
        LocalCluster(n_workers=0, host="127.0.0.1", dashboard_address="127.0.0.1:0") as empty,
        Client(empty) as client,
        pytest.raises(mse.InputError, match=r"(?s)no workers.*start some"),
    ):
        mse.run(scenario(), tmp_path / "out", scheduler=client)
