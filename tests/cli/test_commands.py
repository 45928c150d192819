import csv
import json

import pytest

import mse
from tests.support import BLUEFIN, IDEAL, ROOT, SIMPLE, bluefin_scenario, write


def test_run_prints_what_compare_repeats(command, scenario):
    first = command("run", scenario({"procedures.ideal": IDEAL, "name": "../my study"}))
    assert first.code == 0
    assert "100%" in first.err
    assert "ideal (sees the truth)" in first.out
    assert command("compare", "outputs/_my_study").out == first.out


def test_formats_agree_and_names_stay_text(command, scenario):
    procedures = dict.fromkeys(["=1+1", "[red]x[/blue]"], SIMPLE["procedures"]["only"])
    table = command("run", scenario({"procedures": procedures}), "-o", "out").out
    records = json.loads(command("compare", "out", "--format", "json").out)
    rows = list(csv.DictReader(command("compare", "out", "--format", "csv").out.splitlines()))
    assert "[red]x[/blue]" in table
    assert [records[0]["procedure"], rows[0]["procedure"]] == ["=1+1", "'=1+1"]
    assert float(rows[0]["mean_catch"]) == records[0]["mean_catch"] == 1500


def test_a_finished_run_is_reused_and_another_is_never_overwritten_unasked(
    command, scenario, tmp_path
):
    same, other, file = scenario(), scenario({"seed": 2}), tmp_path / "out" / "results.nc"
    first, stored = command("run", same, "-o", "out"), file.read_bytes()
    again = command("run", same, "-o", "out", "--workers", 1)
    assert (again.out, "already finished" in again.err) == (first.out, True)
    for arguments in ([other], [same, "--replicates", 3]):
        refused = command("run", *arguments, "-o", "out")
        assert (refused.code, "--overwrite" in refused.err) == (2, True)
    assert file.read_bytes() == stored
    assert command("run", other, "-o", "out", "--overwrite").code == 0
    with mse.open_results(file) as results:
        assert results.seed == 2


def test_changed_data_count_as_another_scenario(command, bluefin):
    file, table = bluefin_scenario(bluefin, bluefin / "model.yaml"), bluefin / "catch_at_age.csv"
    assert command("run", file).code == 0
    table.write_text(table.read_text().replace("243793", "243794"))
    assert "different settings or data" in command("run", file).err


def test_a_file_that_is_not_ours_is_left_alone(command, scenario, tmp_path):
    file = write(tmp_path, "precious", "results.nc")
    assert command("run", scenario(), "-o", tmp_path).code == 2
    assert command("run", scenario(), "-o", file).code == 2
    assert command("compare", tmp_path).code == 2
    assert file.read_text() == "precious"


def test_check_says_how_large_the_run_is(command):
    result = command("check", ROOT / "scenarios" / "pacific_bluefin.yaml", "--format", "json")
    size = json.loads(result.out)
    assert size["replicate_years"] == 9 * size["procedures"] * 30 * 30
    assert size["fits"] % (9 * 30 * 10) == 0 < size["fits"]
    assert size["minutes"] > 0 < size["results_megabytes"]
    assert len(size["estimators"]) >= 2
    assert "assessment" in command("check", BLUEFIN / "vpa.yaml").out
    assert "operating model" in command("check", BLUEFIN / "model.yaml").out


def test_refpoints(command):
    points = json.loads(command("refpoints", BLUEFIN / "model.yaml", "--format", "json").out)
    assert list(points) == "F0.1 Fmax F20% F25% F30% F40% FMSY MSY SSBMSY SSB0".split()  # noqa: SIM905
    assert points["F0.1"] < points["FMSY"] < points["Fmax"]
    assert "F35%" in command("refpoints", BLUEFIN / "model.yaml", "--spr", 35).out
    assert command("refpoints", BLUEFIN / "model.yaml", "--spr", 0.35).code == 2


def test_assess(command):
    fit = json.loads(command("assess", BLUEFIN / "vpa.yaml", "--format", "json").out)
    assert fit["converged"] is True
    assert fit["series"]["year"] == list(range(1952, 2005))
    assert all(0 < value["sd"] < value["estimate"] for value in fit["parameters"].values())
    ssb = fit["series"]["ssb"][8:]  # Hsu's stays between 9 and 43 kt from 1960
    assert (min(ssb), max(ssb)) == pytest.approx((9000, 43000), rel=0.02)
    assert command("assess", BLUEFIN / "vpa.yaml", "--format", "csv").out.startswith("year,ssb,")


def test_a_failed_assessment_says_so(command, bluefin):
    file = write(bluefin, (BLUEFIN / "vpa.yaml").read_text() + "  max_cv: 0.01\n", "strict.yaml")
    result = command("assess", file, "--format", "json")
    assert json.loads(result.out)["converged"] is False
    assert "Do not use" in result.err
