"""Invented runs of MULTIFAN-CL, whose truth is known."""

import gzip
import re
from contextlib import suppress

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import mse
from mse.importers.importer import Options, identify
from tests.support import parse
from tests.workspace.importing import imported, run
from tests.workspace.mfcl_runs import YEARS, write_run

REPORT = "plot-09.par.rep"


def read(source, **options):
    """What would be written, with no trial of it."""
    importer, main = identify(source, None)
    return importer.read(main, Options(**options))


def edit(file, change):
    file.write_text(change(file.read_text()))


@pytest.mark.filterwarnings("ignore::mse.InputWarning")
@pytest.mark.parametrize(("steps", "first_month"), [(4, 1), (1, 10)])
def test_the_history_is_the_runs(tmp_path, steps, first_month):
    truth, out = write_run(tmp_path / "run", steps, first_month), tmp_path / "out"
    assert "DOES NOT" not in imported(tmp_path / "run", out)
    both = run(out)
    results = both.isel(replicate=0)
    ssb, twin = (at.reshape(YEARS, -1).sum(axis=1) / steps for at in (truth.ssb, truth.twin))
    assert_allclose(results.history_ssb, ssb, rtol=1e-3)
    assert_allclose(results.history_unfished_ssb, twin, rtol=5e-3)
    assert_allclose(results.history_fleet_catch.T, truth.tonnes[:3], rtol=1e-3)
    assert_allclose(results.ssb0, truth.ssb0, rtol=1e-3)
    index = results.sel(index_name="F4_s3")
    assert_allclose(index.history_observed_index, truth.cpue[3, :, 2], rtol=1e-4)
    assert_allclose(index.history_expected_index, truth.cpue[3, :, 2], rtol=0.01)

    samples = pd.read_csv(out / "length_samples.csv").groupby("fleet")["number"].sum()
    assert samples.to_dict() == {"F1": truth.samples[0].sum(), "F3": truth.samples[2].sum()}
    table, status = mse.compare(out / "run"), both.ssb / both.unfished_ssb
    assert table["dynamic_depletion"].item() == pytest.approx(status.mean().item(), rel=1e-5)


@pytest.mark.parametrize(("steps", "first_month"), [(4, 1), (1, 10)])
def test_the_report_tells_what_missing_files_would(tmp_path, steps, first_month):
    write_run(tmp_path, steps, first_month)
    whole = read(tmp_path)
    (tmp_path / "toy.frq").write_text("version https://git-lfs.github.com/spec/v1\n")
    (tmp_path / "selblocks.dat").unlink()
    bare = read(tmp_path)
    assert "toy.frq, is MISSING" in " ".join(bare.notes)
    assert whole.tables.keys() - bare.tables.keys() == {"length_samples.csv"}
    for name in ("f.csv", "catch.csv", "selectivity.csv", "movement.csv"):
        assert bare.tables[name] == whole.tables[name]


def test_our_msy_is_set_beside_the_reports(tmp_path):
    write_run(tmp_path / "run", 1)
    edit(tmp_path / "run" / REPORT, lambda text: f"{text}\n# MSY\n2000\n")
    notes = imported(tmp_path / "run", tmp_path / "out")
    ours, gap = re.search(r"MSY is 2,000 t a year, and OURS IS ([\d,]+) t \((\S+)%", notes).groups()
    assert float(ours.replace(",", "")) / 2000 - 1 == pytest.approx(float(gap) / 100, abs=0.006)


def test_files_as_they_are_saved(tmp_path):
    write_run(tmp_path, 1)
    plain = read(tmp_path)
    for name in (REPORT, "09.par", "toy.frq"):
        text = (tmp_path / name).read_text().replace("\n", " \r\n").rstrip()
        (tmp_path / name).unlink()
        (tmp_path / f"{name.upper()}.gz").write_bytes(gzip.compress(text.encode("utf-8-sig")))
    assert read(tmp_path).tables == plain.tables == read(tmp_path / "09.PAR.gz").tables


def test_years_of_projection_are_left_out(tmp_path):
    write_run(tmp_path)
    edit(tmp_path / "toy.frq", lambda text: text.replace("0 0 0 0\n", "2003 2003 2003 2003\n", 1))
    found = read(tmp_path)
    assert found.documents["model.yaml"]["history"]["years"] == {"first": 1990, "last": 2002}


def test_merged_fleets_keep_their_catch_and_samples(tmp_path):
    truth = write_run(tmp_path, 1)
    found = read(tmp_path, groups={"all": ["F*"]})
    assert_allclose(found.proof.dead_catch["all_area_1"], truth.tonnes[:2].sum(axis=0), rtol=1e-3)
    assert {*re.findall(r"all\w+", found.tables["length_samples.csv"])} == {*found.proof.dead_catch}


def test_a_folder_of_runs_is_a_reference_set(tmp_path):
    for steepness in (0.65, 0.95):
        write_run(tmp_path / "grid" / f"h{steepness}" / "MFCL", 1, steepness=steepness, phase="10")
    (tmp_path / "grid" / "h0.65" / "MFCL" / REPORT).write_text("an earlier phase")
    assert "h0.65/MFCL/plot-09.par.rep" in imported(tmp_path / "grid", tmp_path / "out")
    scenario = parse((tmp_path / "out" / "scenario.yaml").read_text(encoding="utf-8"))
    assert scenario["performance"]["relative_to"] == "unfished"
    for model in scenario["grid"]["fit"]["models"].values():
        curve = parse((tmp_path / "out" / model["file"]).read_text())["stock"]["recruitment"]
        assert curve["steepness"] == pytest.approx(model["factors"]["h"], rel=1e-4)

    (tmp_path / "grid" / "h0.95" / "MFCL" / "plot-10.par.rep").unlink()
    with pytest.raises(mse.InputError, match=r"no plot-\*\.par\.rep from the run in h0\.95"):
        read(tmp_path / "grid")


@pytest.mark.parametrize(
    ("name", "change", "message"),
    [
        (REPORT, lambda text: text[: len(text) // 2], "cut short.*has [0-9,]+ numbers|no heading"),
        (REPORT, lambda text: text[: text.index("# alpha")], "cut short.*unfished"),
        (REPORT, lambda text: text[:-40], "Adult biomass in absence"),
        (REPORT, lambda text: text.replace("species\n1", "species\n2"), "several species or sexes"),
        (REPORT, lambda text: text.replace("age\n0.7", "age\n-nan"), "line .*-nan.*not a number"),
        (REPORT, lambda _: "<html>Not found</html>\n", "not a report.*<html>"),
        ("09.par", lambda text: text.replace("classes\n8", "classes\n9"), "has 9 age classes"),
        (
            "09.par",
            lambda text: text.replace("fish flags\n", "fish flags\n" + "0 " * 100 + "\n"),
            "has 5 fisheries.*another run",
        ),
        ("09.par", lambda text: text[: len(text) // 2], r"09\.par.*cut short"),
        (
            "toy.frq",
            lambda text: text[: text.rindex("\n2005")],
            "ends before the end of record.*move it away",
        ),
        ("toy.frq", lambda text: text.replace("1991 2 1 1 ", "1991 2 1 1 9"), "does not fit plot"),
    ],
)
def test_a_damaged_file_is_named_with_its_fault(tmp_path, name, change, message):
    write_run(tmp_path, 1)
    edit(tmp_path / name, change)
    with pytest.raises(mse.InputError, match=f"(?s){message}"):
        read(tmp_path)


def test_a_missing_file_is_named(tmp_path):
    write_run(tmp_path, 1)
    (tmp_path / "09.par").unlink()
    with pytest.raises(mse.InputError, match=r"09\.par, is not beside it"):
        read(tmp_path)
    (tmp_path / REPORT).unlink()
    with pytest.raises(mse.InputError, match=r"(?s)input of MULTIFAN-CL.*plot-"):
        read(tmp_path)


def test_any_word_may_be_wrong(tmp_path):
    write_run(tmp_path, 1)
    random, odd = np.random.default_rng(1), ["", "0", "-1", "1e30", "x", "0.5", "99", "#", "\n"]
    for name in (REPORT, "09.par", "toy.frq") * 10:
        text = (tmp_path / name).read_text()
        words = list(re.finditer(r"\S+", text))
        word = words[int(len(words) * random.random() ** 3)]
        (tmp_path / name).write_text(text[: word.start()] + random.choice(odd) + text[word.end() :])
        with suppress(mse.InputError):
            assert not re.search("nan|inf", "".join(read(tmp_path).tables.values()))
        (tmp_path / name).write_text(text)
