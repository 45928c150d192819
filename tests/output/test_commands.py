"""Every command that writes: on a full disk, among a user's files, and with no reader."""

import errno
import os
import shutil
import signal
import subprocess
import sys
import tempfile
from contextlib import contextmanager
from pathlib import Path

import filelock
import numpy as np
import pandas as pd
import pytest

import mse
from mse.cli import output
from mse.output.places import OutputFolder
from tests.running.runs import posix
from tests.support import ALBACORE, BLUEFIN, ROOT, SIMPLE, changed, files_in, write

CASES = ROOT / "tests" / "workspace" / "cases"
GOAL = {"statistic": "p_green", "target": 0.5, "tolerance": 0.3}
TUNING = {"tuning.only": {"parameter": "rule.catch", "range": [100, 9000], **GOAL}}
DECISION = "--procedure", "only", "--replicate", 0, "--year", 2021
FARM = ROOT / "operating_models" / "southern_bluefin" / "farm.yaml"

# The arguments, the kind of work, and a file that it writes.
COMMANDS = {
    "advise": (["{}/advice.yaml", "-o"], "advice", "advice.csv"),
    "assess": ([BLUEFIN / "vpa.yaml", "-o"], "assessment", "assessment.json"),
    "biology": (
        [ALBACORE / "simulated_fish.csv", "--bootstrap", 0, "-o"],
        "parameters",
        "stock.yaml",
    ),
    "check": (["{}/scenario.yaml", "-o"], "histories", "histories.csv"),
    "compare": (["{}/run", "-o"], "comparison", "comparison.csv"),
    "cpue": (["{}/trips.csv", "-o"], "index", "index.csv"),
    "explain": (["{}/run", *DECISION, "-o"], "decision", "decision.csv"),
    "farm": ([FARM, "-o"], "years", "years.csv"),
    "import": ([CASES / "ices_prefix", "-o"], "import", "assessment.yaml"),
    "init": ([], "example", "scenario.yaml"),
    "review": (["{}/advice.yaml", "-o"], "checks", "review.html"),
    "tune": (["{}/scenario.yaml", "--workers", 1, "-o"], "tuning", "tuned.yaml"),
}


@pytest.fixture(scope="module")
def study(tmp_path_factory):
    """A folder with a scenario, its run, report and export, and files for the other commands."""
    folder = tmp_path_factory.mktemp("study")
    mse.run(write(folder, changed(SIMPLE, TUNING)), folder / "run")
    mse.report(folder / "run")
    mse.export(folder / "run")
    write(folder, "year,catch_t\n" + "".join(f"{y},900\n" for y in range(1991, 2021)), "c.csv")
    advice = {"format": 1, "scenario": "scenario.yaml", "procedure": "only"}
    write(folder, "year,cpue\n" + "".join(f"{y},1.{y % 7}\n" for y in range(1991, 2021)), "i.csv")
    write(folder, advice | {"data": {"catch": "c.csv", "indices": "i.csv"}}, "advice.yaml")
    catch = np.random.default_rng(1).lognormal(size=200)
    trips = pd.DataFrame({"year": 2001 + np.arange(200) % 5, "catch": catch, "effort": 1.0})
    trips.to_csv(folder / "trips.csv", index=False)
    return folder


@contextmanager
def no_room():
    """No file can grow past a few bytes, once the one writer has begun."""
    import resource

    usual, limits = Path.write_bytes, resource.getrlimit(resource.RLIMIT_FSIZE)

    def write_bytes(file, contents):
        is_output = file.absolute().is_relative_to(Path("out").absolute())
        resource.setrlimit(resource.RLIMIT_FSIZE, (100 if is_output else limits[0], limits[1]))
        try:
            return usual(file, contents)
        finally:
            resource.setrlimit(resource.RLIMIT_FSIZE, limits)

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(Path, "write_bytes", write_bytes)
        yield


def fails_plainly(command, *arguments):
    before = files_in("out")
    with no_room():
        starved = command(*arguments)
    assert starved.code == 2 and "free some disk space" in starved.err, starved.err
    assert ("--output" in starved.err) == (arguments[0] != "init")
    assert files_in("out") == before


@posix
@pytest.mark.parametrize("name", COMMANDS)
def test_a_full_disk_leaves_the_old_files_and_a_retry_works(command, study, name):
    arguments, work, file = COMMANDS[name]
    arguments = name, *(str(word).format(study) for word in arguments), "out", "--overwrite"
    OutputFolder(Path("out"), work, False).write({file: b"old", "stale.csv": b"old"})
    Path("out/mine.csv").write_bytes(b"mine")
    fails_plainly(command, *arguments)
    retried, files = command(*arguments), files_in("out")
    assert retried.code == 0 and "Removed stale.csv" in retried.err
    assert (files[file] != b"old", files["mine.csv"], "stale.csv" in files) == (
        True,
        b"mine",
        False,
    )
    stored = [contents for name, contents in files.items() if name != "tuned.yaml"]
    assert not any(os.fsencode(root) in text for root in (study, ROOT) for text in stored)


@posix
@pytest.mark.parametrize("name", ["report", "export"])
def test_and_so_for_a_single_file(command, study, name):
    shutil.copytree(study / "run", "out")
    fails_plainly(command, name, "out")
    assert command(name, "out").code == 0
    assert not list(Path("out").glob("*.partial"))


@posix
def test_a_run_that_is_killed_as_it_writes_leaves_the_old_one(command, study, scenario):
    before, other = files_in(shutil.copytree(study / "run", "out")), scenario({"seed": 2})
    size = len(before["results.nc"]) // 2
    program = f"""if True:
        import resource, signal, mse.cli
        signal.signal(signal.SIGXFSZ, signal.SIG_DFL)
        resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
        resource.setrlimit(resource.RLIMIT_FSIZE, ({size}, {size}))
        mse.cli.main()"""
    arguments = "run", other, "-o", "out", "--overwrite"
    killed = subprocess.run([sys.executable, "-Bc", program, *arguments], capture_output=True)
    assert killed.returncode == -signal.SIGXFSZ and Path("out/.tuna-mse.writing").exists()
    assert files_in("out") == before
    assert command(*arguments[:-1]).code == 0
    assert [*files_in("out")] == ["inputs.zip", "results.nc"] and mse.open_results("out").seed == 2


def test_what_was_made_from_results_goes_with_them(command, study):
    shutil.copytree(study / "run", "out")
    assert command("compare", "out", "-o", "out").code == 0
    shutil.copy("out/report.html", "out/for_the_meeting.html")
    before = files_in("out")
    assert "already finished" in command("run", study / "scenario.yaml", "-o", "out").err
    assert files_in("out") == before
    said = command("run", study / "scenario.yaml", "-o", "out", "--replicates", 5).err
    assert [*files_in("out")] == ["for_the_meeting.html", "inputs.zip", "results.nc"]
    assert all(name in said for name in ("report.html", "results.slick", "comparison.csv"))


def test_an_edited_report_outlasts_a_longer_run_and_a_new_report(command, study):
    shutil.copytree(study / "run", "out")
    edited = (page := Path("out/report.html")).read_bytes() + b"<p>My own remarks</p>"
    page.write_bytes(edited)
    said = command("run", study / "scenario.yaml", "-o", "out", "--replicates", 5).err
    assert "still holds report.html" in said
    assert "replaced-1" in command("report", "out").err
    assert Path("out/replaced-1/report.html").read_bytes() == edited != page.read_bytes()


def test_a_tuning_of_one_parameter_removes_the_frontier_of_several(command, study, scenario):
    plan = {"parameters": {"rule.catch": [100, 4000]}, "objectives": {"p_green": {"at_least": 0.5}}}
    command("tune", scenario({"tuning.only": plan | {"trials": 20}}), "-o", "out", "--workers", 1)
    assert {"candidates.csv", "frontier.png"} < files_in("out").keys()
    command("tune", study / "scenario.yaml", "-o", "out", "--workers", 1, "--overwrite")
    assert [*files_in("out")] == ["analysis.json", "trials.csv", "tuned.yaml", "tuning.csv"]


@pytest.mark.parametrize("flags", [[], ["--overwrite"]])
@pytest.mark.parametrize("name", ["inputs.zip", "results.nc"])
def test_a_run_is_refused_before_it_would_replace_a_users_file(command, study, name, flags):
    Path("mine").mkdir()
    Path(shutil.make_archive("packed", "zip", study, "c.csv")).rename(Path("mine", name))
    before = files_in("mine")
    refused = command("run", study / "scenario.yaml", "-o", "mine", *flags)
    assert refused.code == 2 and "did not write this file" in refused.err
    assert "Simulating" not in refused.err and files_in("mine") == before


def test_an_assessment_leaves_a_users_figures(command, tmp_path):
    mine = [write(tmp_path, "mine", n) for n in ("retrospective.png", "profiles.png", "draws.nc")]
    assert command("assess", BLUEFIN / "vpa.yaml", "-o", ".", "--overwrite").code == 0
    assert {file.read_text() for file in mine} == {"mine"}


def test_an_import_is_never_mixed_with_an_earlier_one(command):
    assert command("import", CASES / "ss3_control", "-o", "out").code == 0
    said = command("import", CASES / "ices_prefix", "-o", "out", "--overwrite").err
    assert command("import", CASES / "ices_prefix", "-o", "alone").code == 0
    assert files_in("out") == files_in("alone") and "model.yaml" in said


def test_an_import_replaces_nothing_in_its_source_and_says_so(command):
    arguments = "import", "source/catchX.csv", "-o", "source"
    shutil.copytree(CASES / "jabba_nominal", "source")
    assert command(*arguments).code == 0
    Path("source/assessment.yaml").write_text("# my note")
    refused = command(*arguments, "--overwrite")
    assert "source's own folder" in refused.err and "--overwrite" not in refused.err


@pytest.mark.parametrize("name", ["report", "export"])
def test_a_read_only_folder_is_found_before_the_work(command, study, monkeypatch, name):
    def denied(**_):
        raise PermissionError(errno.EACCES, "Permission denied")

    monkeypatch.setattr(tempfile, "TemporaryFile", denied)
    monkeypatch.delattr("mse.results.scores.Scores.of")
    assert "Fix: name another file with --output" in command(name, study / "run").err


@posix
def test_a_runs_lock_is_open_to_other_users(study):
    assert (study / "run" / ".lock").stat().st_mode & 0o666 == 0o666


@pytest.mark.parametrize("error", [PermissionError(errno.EACCES, "denied"), filelock.Timeout("")])
def test_a_lock_that_nobody_may_hold_is_named(command, study, monkeypatch, error):
    """That of another user, or of a job that was killed on a disk with no locks."""

    def acquire(*_):
        raise error

    monkeypatch.setattr(filelock.FileLock, "acquire", acquire)
    refused = command("run", study / "scenario.yaml", "-o", "out")
    assert refused.code == 2 and "remove" in refused.err and ".lock" in refused.err


@pytest.mark.skipif(sys.platform != "linux", reason="other systems refuse such a name")
def test_a_name_that_is_not_utf8(command, study):
    name = shutil.copy(study / "scenario.yaml", os.fsdecode(b"esc\xe9nario.yaml"))
    assert command("run", name, "-o", "out").code == 0
    assert command("explain", "out", *DECISION).code == 0
    assert command("tune", name, "-o", "tuned", "--workers", 1).code == 0
    assert command("run", "tuned/tuned.yaml", "-o", "again").code == 0


@posix
def test_a_closed_pipe_is_quiet_and_the_files_are_still_written(study, tmp_path):
    reader, writer = os.pipe()
    os.close(reader)
    arguments = sys.executable, "-m", "mse", "compare", study / "run", "-o", tmp_path
    done = subprocess.run(arguments, stdout=writer, stderr=subprocess.PIPE, text=True)
    os.close(writer)
    said = [line for line in done.stderr.splitlines() if not line.startswith(("Warning", "Wrote"))]
    assert (done.returncode, said) == (0, []) and (tmp_path / "comparison.csv").exists()


@pytest.mark.skipif(sys.platform != "linux", reason="needs /dev/full")
def test_printed_results_that_are_lost_are_an_error():
    with Path("/dev/full").open("w") as full:
        arguments = sys.executable, "-m", "mse", "--version"
        done = subprocess.run(arguments, stdout=full, stderr=subprocess.PIPE, text=True)
    assert done.returncode == 2 and "No space" in done.stderr and "Traceback" not in done.stderr


def test_running_out_of_memory_is_said_plainly(command, monkeypatch):
    monkeypatch.setattr(mse, "export", lambda *_, **__: bytes(2**62))
    result = command("export", "anywhere")
    assert result.code == 2 and "ran out of memory" in result.err


def test_a_log_gets_a_line_at_each_tenth_and_each_minute(capsys, monkeypatch):
    clock = [0.0]
    monkeypatch.setattr(output.time, "monotonic", lambda: clock[0])
    with output.progress_bar("Simulating") as show:
        for done in range(0, 1001, 5):
            clock[0] += 61 * (done == 15)
            show(done, 1000)
            if done == 15:
                assert capsys.readouterr().err.endswith("15 of 1,000 (1%) after 0:01:01\n")
    assert len(capsys.readouterr().err.splitlines()) == 10
