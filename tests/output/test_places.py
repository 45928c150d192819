"""The one way in which files are written."""

import itertools
import json
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pytest

import mse
from mse.output.paths import without_folders
from mse.output.places import LIST, OutputFile, OutputFolder
from tests.running.runs import posix
from tests.support import ROOT, files_in

OLD = {"a.csv": b"old a", "deep/b.csv": b"old b", "gone/stale.csv": b"old c"}
NEW = {"a.csv": b"new a", "deep/b.csv": b"new b", "added.csv": b"new d"}
REPORT = b'<meta name="generator" content="tuna-mse">'


def save(folder, files, overwrite=True, work="tables", **options):
    return OutputFolder(folder, work, overwrite, **options).write(files)


def test_new_work_takes_the_place_of_its_own_kind_only(tmp_path, caplog):
    save(tmp_path, OLD)
    save(tmp_path, {"other.csv": b"other"}, False, "figures")
    (tmp_path / "mine.csv").write_bytes(b"mine")
    save(tmp_path, OLD, overwrite=False)
    for files in (NEW, {"a.csv": OLD["a.csv"]}):
        with pytest.raises(mse.InputError, match="overwrite=True"):
            save(tmp_path, files, overwrite=False)
    with caplog.at_level("INFO", "mse"):
        save(tmp_path, NEW)
    assert files_in(tmp_path) == NEW | {"other.csv": b"other", "mine.csv": b"mine"}
    assert "Removed gone/stale.csv" in caplog.text and not (tmp_path / "gone").exists()


@pytest.mark.parametrize("overwrite", [False, True])
@pytest.mark.parametrize("make", [Path.mkdir, Path.touch])
def test_what_is_the_users_is_never_replaced(tmp_path, overwrite, make):
    save(tmp_path, OLD)
    make(tmp_path / "added.csv")
    before = files_in(tmp_path)
    with pytest.raises(mse.InputError, match=r"added\.csv") as refusal:
        save(tmp_path, NEW, overwrite)
    assert "overwrite" not in refusal.value.fix and files_in(tmp_path) == before


def test_no_edit_is_lost(tmp_path):
    save(tmp_path, OLD)
    for name in ("a.csv", "gone/stale.csv"):
        (tmp_path / name).write_bytes(b"edited")
    with pytest.warns(mse.InputWarning) as raised:
        save(tmp_path, NEW)
    assert files_in(tmp_path) == NEW | {"replaced-1/a.csv": b"edited", "gone/stale.csv": b"edited"}
    assert "gone/stale.csv" in str(raised[0].message) and "replaced-1" in str(raised[1].message)


def test_an_input_is_never_removed(tmp_path):
    save(tmp_path, OLD)
    save(tmp_path, NEW, inputs=[tmp_path / "gone" / "stale.csv"])
    assert "gone/stale.csv" in files_in(tmp_path)


def test_work_with_no_list_is_kept_aside(tmp_path):
    earlier = {"analysis.json": b'{\n  "format": 1,\n  "name": "x"}', "a.csv": b"old a"}
    save(tmp_path, earlier)
    (tmp_path / LIST).unlink()
    save(tmp_path, new := {"analysis.json": b"{}", "a.csv": b"new a"})
    assert files_in(tmp_path) == new | {f"replaced-1/{name}": earlier[name] for name in earlier}


def test_a_list_cannot_reach_outside_its_folder(tmp_path):
    save(tmp_path, {"a.csv": b"a"})
    entry = json.loads((tmp_path / LIST).read_bytes())["files"]["a.csv"]
    (inner := tmp_path / "inner").mkdir()
    listed = dict.fromkeys(["../a.csv", str(tmp_path / "a.csv")], entry)
    (inner / LIST).write_text(json.dumps({"files": listed}))
    save(inner, NEW)
    assert (tmp_path / "a.csv").exists()


@pytest.mark.parametrize("fault", [PermissionError(13, "held open"), KeyboardInterrupt()])
def test_a_fault_at_any_step_leaves_the_old_files(tmp_path, monkeypatch, fault):
    save(tmp_path, OLD)
    for step in range(8):  # four files go, with the list, and four come

        def move(source, target, steps=itertools.count(), step=step, usual=Path.replace):  # noqa: B008
            if next(steps) == step:
                raise fault
            return usual(source, target)

        with monkeypatch.context() as patch, pytest.raises((mse.InputError, KeyboardInterrupt)):
            patch.setattr(Path, "replace", move)
            save(tmp_path, NEW)
        assert files_in(tmp_path) == OLD
    save(tmp_path, NEW)
    assert files_in(tmp_path) == NEW


KILLED = """
import itertools, os, pathlib, sys
from mse.output.places import OutputFolder
import filelock
usual, steps = os.replace, itertools.count()
for step in range(8):
    if not os.fork():
        os.replace = lambda *paths: os._exit(9) if next(steps) == step else usual(*paths)
        OutputFolder(pathlib.Path(sys.argv[1], str(step)), "tables", True).write({new})
        os._exit(0)
    assert os.wait()[1]
"""


@posix
def test_a_kill_at_any_step_mixes_nothing_and_is_undone(tmp_path):
    folders = [tmp_path / str(step) for step in range(8)]
    for folder in folders:
        save(folder, OLD)
    subprocess.run([sys.executable, "-c", KILLED.format(new=NEW), tmp_path], check=True, cwd=ROOT)
    for folder in folders:
        left = files_in(folder).items()
        assert left <= OLD.items() or left <= NEW.items()
        OutputFolder(folder, "tables", True).check(NEW)
        assert files_in(folder) == OLD
        save(folder, NEW)
        assert files_in(folder) == NEW


def test_writers_at_once_all_succeed_and_one_of_them_wins(tmp_path):
    sets = [{"a.csv": b"%d" % n, "b.csv": b"%d" % n, f"{n}.csv": b""} for n in range(12)]
    pages = [REPORT + bytes([n]) * 500_000 for n in range(12)]
    with ThreadPoolExecutor(4) as threads:
        list(threads.map(lambda files: save(tmp_path / "set", files), sets))
        list(threads.map(OutputFile(tmp_path / "one" / "r.html", "report").write, pages))
    assert files_in(tmp_path / "set") in sets
    assert [page in pages for page in files_in(tmp_path / "one").values()] == [True]


@pytest.mark.parametrize("is_listed", [True, False])
def test_an_edited_report_is_kept(tmp_path, is_listed):
    for page in (b"first", b"second"):
        file = OutputFile(tmp_path / "r.html", "report").write(REPORT + page)
    file.write_bytes(REPORT + b"my words")
    if not is_listed:
        (tmp_path / LIST).unlink()
    with pytest.raises(mse.InputError, match="earlier work"):
        OutputFile(file, "report", overwrite=False).write(REPORT)
    with pytest.warns(mse.InputWarning, match="replaced-1"):
        OutputFile(file, "report").write(REPORT)
    assert file.read_bytes() == REPORT
    assert (tmp_path / "replaced-1" / "r.html").read_bytes() == REPORT + b"my words"


@pytest.mark.parametrize(
    ("given", "kept"),
    [
        ("/home/a b/my catch.xlsx", "my catch.xlsx"),
        ("C:\\Users\\me\\c.csv", "c.csv"),
        ("\\\\server\\share\\data\\c.csv", "c.csv"),
        (
            "No such file: '/home/a b/c.csv' (rule.py, line 3)",
            "No such file: 'c.csv' (rule.py, line 3)",
        ),
        ("/data/c.csv: F/FMSY is over 1", "c.csv: F/FMSY is over 1"),
        ("/data/a.csv and /data/b.csv differ", "a.csv and b.csv differ"),
        *((text, text) for text in ("../c.csv", "SSB / SSBMSY / 2", "https://a.org/b/c", "/")),
    ],
)
def test_a_path_is_cut_to_its_name(given, kept):
    assert without_folders({"key": [given, 1]}) == {"key": [kept, 1]}
