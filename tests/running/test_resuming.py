"""Whatever breaks a run, resuming it gives the results of an unbroken serial one."""

import errno
import os
import signal
import subprocess
import sys
from pathlib import Path

import pytest
import xarray as xr

import mse
from mse.running import identity, workers
from mse.running.blocks import split
from mse.running.folder import locked
from tests.running.runs import (
    PLUGIN,
    STUDY,
    blocks,
    client_run,
    interrupted,
    posix,
    resume,
    wait_for,
)
from tests.support import SIMPLE, VPA, write


@posix
def test_a_local_run_that_is_stopped_resumes(study, tmp_path):
    for stop in (signal.SIGINT, signal.SIGKILL):
        wanted = len(blocks(tmp_path)) + 2
        with client_run(study, tmp_path, "--workers", 2) as process:
            wait_for(lambda wanted=wanted: len(blocks(tmp_path)) >= wanted)
            with pytest.raises(mse.InputError, match="another run is writing"), locked(tmp_path):
                pass
            process.send_signal(stop)
            assert "Traceback" not in process.communicate(timeout=60)[1]
    kept = blocks(tmp_path)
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
    assert starts == [1]


def test_a_full_disk_loses_no_finished_block(study, tmp_path, monkeypatch):
    save = Path.write_bytes

    def until_full(file, contents):
        if len(blocks(tmp_path)) == 5:
            save(file, b"half")
            raise OSError(errno.ENOSPC, "full")
        save(file, contents)

    with monkeypatch.context() as patch, pytest.raises(mse.InputError, match="No space left"):
        patch.setattr(Path, "write_bytes", until_full)
        mse.run(study[0], tmp_path, plugins=study[1])
    assert resume(study, tmp_path) == 28


@posix
def test_nor_does_one_that_fills_while_the_results_are_written(study, tmp_path):
    arguments = "run", study[0], "--plugin", study[1][0], "-o", tmp_path
    for share in (0.1, 0.9):
        size = int(share * os.path.getsize(study[2].encoding["source"]))  # noqa: PTH202
        program = f"import resource as r, mse.cli; r.setrlimit(r.RLIMIT_FSIZE, ({size}, {size}))"
        command = [sys.executable, "-c", f"{program}; mse.cli.main()", *arguments]
        done = subprocess.run(command, capture_output=True, text=True)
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
    interrupted(study[0], tmp_path, plugins=study[1])
    with pytest.raises(
        mse.InputError, match="of different settings or data: in the base case, seed differs"
    ):
        mse.run(scenario(STUDY, {"seed": 2}), tmp_path, plugins=study[1])
    with monkeypatch.context() as patch:
        patch.setattr(identity, "code_hash", lambda: "other")
        with pytest.raises(mse.InputError, match="other source code") as refusal:
            mse.run(study[0], tmp_path, plugins=study[1])
        assert "install" not in refusal.value.fix
        patch.setattr(identity, "__version__", "9.0")
        with pytest.raises(mse.InputError, match=r"another version: tuna-mse \S+ \(not 9.0\)"):
            mse.run(study[0], tmp_path, plugins=study[1])
    assert resume(study, tmp_path) == 44
    edited = [write(tmp_path, PLUGIN.replace("1500", "1600"), "slow.py")]
    with pytest.raises(mse.InputError, match="'slow' of these results has changed"):
        mse.run(study[0], tmp_path, plugins=edited)
    interrupted(scenario({"seed": 3}), tmp_path, overwrite=True)
    assert mse.compare(tmp_path).shape[0] == 2  # the old results stand until the new are whole
    assert mse.run(scenario({"seed": 3}), tmp_path).seed == 3


def test_a_factor_may_share_its_name_with_an_attribute_of_the_results(scenario, tmp_path):
    file = scenario({"grid.identity": STUDY["grid.m"]})
    xr.testing.assert_identical(mse.run(file, tmp_path / "out"), mse.run(file, tmp_path / "out"))


def test_a_study_past_the_limits_is_refused_at_once(scenario):
    grid = {"grid.h": {"parameter": "stock.recruitment.r0", "values": list(range(1, 500))}}
    with pytest.raises(mse.InputError, match="too large: 499,000,000"):
        mse.check(scenario(grid, {"replicates": 1_000_000}))


def test_blocks_are_even():
    assert [len(part) for part in split(range(5, 16), 4)] == [4, 3, 4]


def test_tls_with_no_certificate_is_refused_before_connecting(command, scenario):
    assert "no certificate" in command("run", scenario(), "--scheduler", "tls://127.0.0.1:1").err


EXITS = """
    import sys, mse
    {}
    class Quits(mse.Rule):
        name = "slow"
        uses_estimate = False
        def check(self, cases, estimator):
            {}
        def advise(self, case, stock):
            {}
"""


@pytest.mark.parametrize("place", range(3))
def test_a_plugin_cannot_end_the_run_quietly(command, scenario, tmp_path, place):
    lines = ["sys.exit()" if line == place else "pass" for line in range(3)]
    plugin = write(tmp_path, EXITS.format(*lines), "quits.py")
    result = command(
        "run", scenario({"procedures.only.rule": {"model": "slow"}}), "--plugin", plugin
    )
    assert result.code == (0 if place == 2 else 2)
    assert "quits.py, line" in result.err
    assert "exit" in result.err.lower()


@posix
@pytest.mark.parametrize("hang", ["while True: pass", "import time; time.sleep(999)"])
def test_one_ctrl_c_stops_a_plugin_that_hangs(study, tmp_path, hang):
    mark = tmp_path / "hanging"
    lines = "", "pass", f"open({str(mark)!r}, 'w').close(); exec({hang!r})"
    plugins = [write(tmp_path, EXITS.format(*lines), "hangs.py")]
    with client_run((study[0], plugins), tmp_path / "out", "--workers", 2) as process:
        wait_for(mark.exists)
        process.send_signal(signal.SIGINT)
        said = process.communicate(timeout=60)[1]
    assert (process.returncode, "Traceback" in said) == (130, False)
