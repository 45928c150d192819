"""Small invented reports of Stock Synthesis, from `cases` and changes to them."""

import gzip
import re

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import mse
from tests.support import parse, write
from tests.workspace.importing import CASES, imported, report, run

pytestmark = pytest.mark.filterwarnings("ignore::mse.InputWarning")


@pytest.mark.parametrize(
    "case",
    [
        *("control", "false_eggs", "glued_column", "hash_settlements", "indented"),
        *("live_discards", "old_biology_heading", "proxy_msy", "q_block", "small_eggs"),
    ],
)
def test_each_case_gives_the_reports_own_results(tmp_path, no_figure, case):
    notes = imported(CASES / f"ss3_{case}", tmp_path)
    theirs = dict(re.findall(r"(?m)^ ?SSB_(\w+) (\S+)", report(case)))
    ssb = [float(theirs[str(year)]) for year in range(2001, 2011)]
    assert_allclose(run(tmp_path).history_ssb, [ssb] * 2, rtol=1e-4)
    found = mse.reference_points(tmp_path / "model.yaml")["SSB0"]
    assert found == pytest.approx(float(theirs["Virgin"]), rel=1e-4)
    assert set(pd.read_csv(tmp_path / "checks.csv")["matches"]) == {"yes"}
    assert ("in eggs" in notes) == (case == "small_eggs")
    assert ("proxy" in notes) == (case == "proxy_msy")


def test_an_index_goes_on_at_its_last_catchability(tmp_path, no_figure):
    for case in ("control", "q_block"):
        imported(CASES / f"ss3_{case}", tmp_path / case)
    plain, tripled = (run(tmp_path / case).observed_index for case in ("control", "q_block"))
    assert_allclose(tripled, 3 * plain, rtol=1e-3)


def test_a_catch_that_does_not_match_is_shown_with_a_cause(command, tmp_path):
    file = tmp_path / "Report.sso.gz"
    file.write_bytes(gzip.compress(report().replace("2003 1276.62", "2003 1500").encode()))
    result = command("import", file, "-o", "out")
    assert re.search(r"dead catch +Nets +2003 +1,500 +1,277 +14.89% +1.00% +NO", result.out)
    assert "The likely cause is" in result.err
    assert (tmp_path / "out" / "checks.png").read_bytes().startswith(b"\x89PNG")


@pytest.mark.parametrize(
    ("section", "number"),
    [("NUMBERS_AT_AGE", 35), ("AGE_SELEX", 32), ("CATCH", 15), ("F_AT_AGE", 39)],
)
def test_a_missing_section_names_the_setting_that_writes_it(tmp_path, section, number):
    text = re.sub(rf"(?s)\n{section} .*?\n\n", "\n", report())
    with pytest.raises(mse.InputError, match=rf"(?s){section}.*starter\.ss.*report {number} "):
        mse.import_files(write(tmp_path, text, "Report.sso"), tmp_path / "out")


def test_a_report_that_unpacks_past_the_limit_is_refused(tmp_path):
    file = tmp_path / "Report.sso.gz"
    file.write_bytes(gzip.compress(report().encode()) + gzip.compress(b"0 " * 500_000) * 401)
    with pytest.raises(mse.InputError, match="too large once unpacked: it is over 400 MB"):
        mse.import_files(file, tmp_path / "out")


def test_a_report_that_is_cut_anywhere_is_refused_or_right(tmp_path, no_figure):
    text = report()
    for trial, size in enumerate(np.random.default_rng(1).integers(20, len(text), 12)):
        file, out = write(tmp_path, text[:size], "Report.sso"), tmp_path / str(trial)
        try:
            mse.import_files(file, out)
            said = (out / "checks.csv").read_text()
        except mse.InputError as error:
            said = error.fix
        assert "starter.ss" in said or ",NO," not in said


def test_a_folder_of_reports_is_a_grid(tmp_path, no_figure):
    names = [f"h{h}_M{m}" for h in (0.7, 0.8) for m in ("low", "high")]
    for name in names:
        (folder := tmp_path / "set" / name).mkdir(parents=True)
        write(folder, report().replace("steep 0.8", f"steep {name[1:4]}"), "Report.sso")
    notes = imported(tmp_path / "set", out := tmp_path / "out")
    assert "in h0.7_Mhigh, h0.7_Mlow, beside the report's, MSY DOES NOT MATCH" in notes
    results = run(out, every_procedure=True)
    assert results["h"].values.tolist() == [0.7, 0.7, 0.8, 0.8]
    assert results["M"].values.tolist() == ["high", "low"] * 2
    assert_allclose(results.msy[2:], 920.6, rtol=1e-3)
    assert (results.msy[:2] < 900).all()


def test_grouped_fleets_keep_the_catch(command, tmp_path):
    options = "--group", "coastal=n*", "--first-year", 1981
    assert command("import", CASES / "ss3_control", "-o", "out", *options).code == 0
    model = parse((tmp_path / "out" / "model.yaml").read_text(encoding="utf-8"))
    assert list(model["fleets"]) == ["coastal"]
    catch = run(tmp_path / "out").history_catch.sel(history_year=1983)
    assert_allclose(catch, 1276.62, rtol=1e-4)
    assert "called 'x'" in command("import", CASES / "ss3_control", "--group", "a=x").err
