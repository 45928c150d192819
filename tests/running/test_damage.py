"""Damaged work is done again, or else refused clearly."""

import errno
import gc
import shutil
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import h5py
import pytest
import xarray as xr

import mse
from mse.running.blocks import HISTORY
from mse.running.saved_blocks import read_part
from tests.running.runs import blocks, interrupted, resume
from tests.support import ROOT

RELEASED = next((ROOT / "tests" / "promises" / "formats").rglob("results.nc"))


def zeroed(whole, start):
    return (whole[:start] + bytes(4096) + whole[start + 4096 :])[: len(whole)]


def test_a_zeroed_label_loses_nothing(study, tmp_path):
    interrupted(study[0], tmp_path, plugins=study[1], workers=1)
    label = tmp_path / ".unfinished" / "run.json"
    label.write_bytes(bytes(label.stat().st_size))
    assert resume(study, tmp_path) == 44


@pytest.mark.parametrize("place", [0, 8, 5000, -30])
def test_a_block_with_a_flipped_byte_is_done_again(study, tmp_path, place):
    interrupted(study[0], tmp_path, plugins=study[1], workers=1)
    contents = bytearray((file := blocks(tmp_path)[0]).read_bytes())
    contents[place] ^= 0xFF
    file.write_bytes(contents)
    with pytest.warns(mse.InputWarning, match="done again"):
        assert resume(study, tmp_path) == 48


def test_zeros_anywhere_in_the_results_are_found(study, tmp_path):
    whole, file = Path(study[2].encoding["source"]).read_bytes(), tmp_path / "results.nc"
    for damaged in (
        b"",
        whole[:-9000],
        whole[:-10],
        *(zeroed(whole, i) for i in range(0, len(whole), 4000)),
    ):
        if damaged != whole:
            file.write_bytes(damaged)
            with pytest.raises(mse.InputError, match="damaged"):
                mse.compare(tmp_path)
    with pytest.warns(mse.InputWarning, match="kept as results.damaged.nc"):
        assert resume(study, tmp_path) == 48
    assert (tmp_path / "results.damaged.nc").read_bytes() == damaged


def test_damage_to_a_file_with_no_checksum_neither_hangs_nor_crashes(tmp_path):
    whole = RELEASED.read_bytes()
    heap, found = whole.index(b"GCOL"), 0
    for start in (heap + 16, *range(0, len(whole), len(whole) // 12)):
        (file := tmp_path / f"{start}.nc").write_bytes(zeroed(whole, start))
        try:
            mse.compare(file)
        except mse.InputError as error:
            found += "damaged" in error.problem
    assert found > 6


def test_results_that_another_program_has_added_to_still_open(study, tmp_path):
    file = shutil.copy(study[2].encoding["source"], tmp_path)
    with h5py.File(file, "r+") as stored:
        stored.attrs["note"] = "mine"
    with mse.open_results(tmp_path) as found:
        xr.testing.assert_equal(found, study[2])


def test_locked_or_unreadable_results_get_no_advice_to_overwrite(study, tmp_path, monkeypatch):
    file = shutil.copy(study[2].encoding["source"], tmp_path)
    program = f"import h5py; held = h5py.File({file!r}, 'r+'); print(flush=True); input()"
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
    with subprocess.Popen([sys.executable, "-c", program], **pipes) as holder:
        holder.stdout.readline()
        with pytest.raises(mse.InputError, match="another program") as refusal:
            resume(study, tmp_path)
        holder.communicate(b"\n")
    assert "overwrite" not in str(refusal.value)

    def denied(path, *given, usual=Path.open, **named):
        if path.name == "results.nc":
            raise PermissionError(errno.EACCES, "Permission denied")
        return usual(path, *given, **named)

    with monkeypatch.context() as patch, pytest.raises(mse.InputError, match="denied") as refusal:
        patch.setattr(Path, "open", denied)
        resume(study, tmp_path)
    assert "overwrite" not in str(refusal.value)
    assert resume(study, tmp_path) == 0


def test_a_whole_block_that_threads_read_at_once_is_not_taken_for_damaged(study, tmp_path):
    """Collecting garbage can let another thread in while NumPy parses a header."""

    def pause(*_):
        time.sleep(1e-4)

    def read(depth):
        return read(depth - 1) if depth else read_part(file, HISTORY, slice(2))["r0"].size

    interrupted(study[0], tmp_path, plugins=study[1], workers=1)
    (file,), usual = blocks(tmp_path), gc.get_threshold()
    gc.set_threshold(50, 10**6)
    gc.callbacks.append(pause)
    try:
        with ThreadPoolExecutor(4) as threads:
            assert set(threads.map(read, [*range(4)] * 10)) == {2}
    finally:
        gc.callbacks.remove(pause)
        gc.set_threshold(*usual)
