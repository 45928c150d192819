"""Folders that hold more, or less, than one program's files."""

import shutil

import pytest

import mse
from mse.importers.importer import identify
from mse.importers.ss3.reference_set import runs_in
from tests.support import write
from tests.workspace.importing import CASES, imported, report


def lay_out(folder, *names):
    for name in names:
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        write(folder, report(), name)


@pytest.mark.parametrize(
    "case", ["ss3_control", "lowestoft_order", "zero_weights", "jabba_nominal"]
)
def test_an_earlier_import_and_stray_tables_are_passed_over(tmp_path, case):
    folder = shutil.copytree(CASES / case, tmp_path / case)
    importer, main = identify(folder, None)
    for name in ("catch_at_age.csv", "catch_weight.csv", "Catch 2020.csv", "my_caa.csv"):
        write(folder, "year,catch\n2001,1\n", name)
    found, again = identify(folder, None)
    assert (found.name, again) == (importer.name, main)


def test_a_catch_alone_still_asks_for_its_index(tmp_path):
    write(tmp_path, "year,catch\n2001,1\n2002,1\n", "catch.csv")
    with pytest.raises(mse.InputError, match=r"there is no file cpue\.csv"):
        mse.import_files(tmp_path, tmp_path / "out")


@pytest.mark.parametrize("others", [["a/Report.sso"], ["a/Report.sso", "b/Report.sso"]])
@pytest.mark.parametrize(
    "left", [["c/starter.ss"], ["c/warning.sso"], ["c/warning.sso", "c/retro/Report.sso"]]
)
def test_a_run_with_no_report_stops_a_set(tmp_path, others, left):
    lay_out(tmp_path, *others, *left)
    with pytest.raises(mse.InputError, match=r"no Report\.sso from the run in c"):
        mse.import_files(tmp_path, tmp_path / "out")


@pytest.mark.parametrize(
    ("models", "rest"),
    [
        (["Report.sso"], ["Report_2019.sso", "starter.ss", "failed/warning.sso"]),
        (["a/Report.sso", "b/Report.sso"], ["starter.ss", "a - Copy/Report.sso"]),
        (["Report.sso", "Report_low.sso"], ["Report (2).sso", "Copy of Report_low.sso"]),
    ],
)
def test_copies_are_no_models(tmp_path, models, rest):
    lay_out(tmp_path, *models, *rest)
    runs = runs_in(tmp_path)
    assert (runs.reports, runs.unfinished) == ([tmp_path / name for name in models], [])


def test_a_run_with_a_stray_copy_is_one_model(tmp_path):
    lay_out(tmp_path / "run", "Report.sso", "Report - Copy.sso")
    assert "not imported: Report - Copy.sso" in imported(tmp_path / "run", tmp_path / "out")
    assert (tmp_path / "out" / "model.yaml").exists()
