"""Importing what FLR, SAM and openMSE save. `cases/r_objects/make.R` wrote the files."""

import bz2
import gzip
import lzma
import os
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import mse
from mse.operating.screening import base_model
from mse.simulation.study import Study
from tests.support import ROOT, by_year, parse
from tests.workspace.importing import CASES, imported, run

pytestmark = pytest.mark.usefixtures("no_figure")
FILES = CASES / "r_objects"
SSB = pd.read_csv(FILES / "ssb.csv").pivot(
    index=["name", "iteration"], columns="year", values="ssb"
)


def model_of(out, replicates):
    level = Study.read(out / "scenario.yaml").grid_models[0]
    return level.spin_up(np.arange(replicates)).model


def document(out, name):
    return parse((out / f"{name}.yaml").read_text(encoding="utf-8"))


@pytest.mark.parametrize(
    ("file", "objects"),
    [
        ("plain.RData", None),
        ("boot.rds", None),
        ("structured.rds", None),
        ("workspace.rda", "rates"),
        ("conditioned.rds", None),
    ],
)
def test_each_replicate_has_the_ssb_of_its_iteration(tmp_path, file, objects):
    assert "DOES NOT" not in imported(FILES / file, tmp_path, objects=objects)
    expected = SSB.loc[objects or Path(file).stem].to_numpy()
    ssb = by_year(model_of(tmp_path, 4).history, "ssb")
    assert_allclose(ssb, np.resize(expected, ssb.shape), rtol=1e-4)
    assert (pd.read_csv(tmp_path / "checks.csv")["matches"] == "yes").all()


def test_an_flstock_takes_the_indices_beside_it_and_runs(tmp_path):
    imported(FILES / "plain.RData", tmp_path)
    indices = document(tmp_path, "scenario")["observation"]["indices"]
    assert indices["Trawl_3"] == {"ages": [3, 3], "unit": "numbers", "time": 0.5}
    assert document(tmp_path, "model")["stock"]["f_ages"] == [2, 4]
    assert (run(tmp_path, every_procedure=True).catch.isel(year=0) > 0).all()


def test_another_stocks_indices_are_not_taken(tmp_path):
    assert "no FLIndices were found" in imported(FILES / "boot.rds", tmp_path)


def test_sexes_are_kept_whatever_their_order(tmp_path):
    imported(FILES / "structured.rds", tmp_path)
    m = model_of(tmp_path, 1).life.population().season_mortality[0, 0]
    assert_allclose(m, [[0.25] * 5, [0.4] * 5])


def test_an_flstock_of_data_alone_is_fitted(tmp_path):
    assert "holds only data" in imported(FILES / "workspace.rda", tmp_path, objects="inputs")
    ssb = by_year(base_model(model_of(tmp_path, 1).inputs).history, "ssb")[0]
    assert_allclose(ssb[:12], SSB.loc["rates"].to_numpy()[0, :12], rtol=0.25)


def test_a_sam_fit_gives_its_states_errors_and_surveys(tmp_path):
    notes = imported(FILES / "sam.RData", tmp_path)
    assert "DOES NOT" not in notes
    assert "2 fleets are merged" in notes
    assert "dead catch" in {*pd.read_csv(tmp_path / "checks.csv")["quantity"]}
    model = model_of(tmp_path, 40)
    base = by_year(base_model(model.inputs).history, "ssb")
    assert_allclose(base, SSB.loc["sam"], rtol=1e-4)
    assert 0.05 < np.log(model.history[-1].ssb).std() < 0.15
    indices = document(tmp_path, "scenario")["observation"]["indices"]
    assert (indices["Survey_3"]["ages"], indices["Eggs"]["unit"]) == ([3, 5], "ssb")


def test_a_conditioned_model_keeps_its_curve_under_a_later_biology(tmp_path):
    imported(FILES / "conditioned.rds", tmp_path)
    model = model_of(tmp_path, 2)
    population, steepness, r0 = model.life.population(), np.r_[0.7, 0.8], np.r_[9e5, 1.2e6]
    assert_allclose(  # the curve's asymptote
        4 * population.steepness * model.r0 / (5 * population.steepness - 1),
        4 * steepness * r0 / (5 * steepness - 1),
        rtol=1e-4,
    )
    odds = population.steepness / (1 - population.steepness)
    assert_allclose(odds, 1.3 * steepness / (1 - steepness), rtol=1e-4)
    assert document(tmp_path, "model")["fleets"]["all"]["discard_mortality"] == 0.5


def test_a_model_of_ranges_draws_within_them(tmp_path):
    assert "NOT CARRIED OVER: Esd" in imported(FILES / "ranges.rds", tmp_path, first_year=1951)
    model = model_of(tmp_path, 60)
    population = model.life.population()
    depletion = model.history[-1].ssb / (model.r0 * population.unfished_per_recruit)
    first_length = (model.life.weight(0.0)[:, 0, 0] / 1e-5) ** (1 / 3)
    for drawn, low, high in (
        (depletion, 0.2, 0.5),
        (population.season_mortality[:, 0, 0, 0], 0.3, 0.4),
        (population.steepness, 0.7, 0.9),
        (first_length, 50 * -np.expm1(-0.4), 60 * -np.expm1(-0.5)),
    ):
        assert low <= drawn.min() < low + (high - low) / 4
        assert high - (high - low) / 4 < drawn.max() <= high * 1.001
    assert model.years[0] == 1951
    assert (run(tmp_path).catch.isel(year=0) > 0).all()


@pytest.mark.parametrize(
    ("file", "objects", "message"),
    [
        ("other.rds", None, r"holds other \(list of catch: data.frame, note: text\)"),
        ("plain_indices.rds", None, "1: FLIndex"),
        ("workspace.rda", None, r"several stocks: runs\$rates \(FLStock\), runs\$plain"),
        ("workspace.rda", "cod", "no stock or indices are called 'cod'"),
        ("make.R", None, "not a file that R saved: it starts with '# Writes"),
    ],
)
def test_an_error_names_what_the_file_holds(tmp_path, file, objects, message):
    with pytest.raises(mse.InputError, match=message):
        mse.import_files(FILES / file, tmp_path, program="r", objects=objects)


@pytest.mark.parametrize("pack", [bytes, gzip.compress])
def test_a_file_that_is_cut_short_is_refused(tmp_path, pack):
    whole = pack(gzip.decompress((FILES / "boot.rds").read_bytes()))
    for size in (len(whole) // 2, len(whole) - 3):
        (tmp_path / "cut.rds").write_bytes(whole[:size])
        with pytest.raises(mse.InputError, match=r"cut short or damaged.*an FLR object"):
            mse.import_files(tmp_path / "cut.rds", tmp_path / "out")


@pytest.mark.parametrize("packer", [gzip, bz2, lzma])
def test_a_file_that_unpacks_past_the_limit_is_refused(tmp_path, monkeypatch, packer):
    monkeypatch.setattr("mse.importers.packed.MOST_BYTES", 1_000_000)
    (tmp_path / "large.rds").write_bytes(packer.compress(b"X\n" + bytes(1_000_000)))
    with pytest.raises(mse.InputError, match="too large once unpacked: it is over 1 MB"):
        mse.import_files(tmp_path / "large.rds", tmp_path / "out")


@pytest.mark.skipif(not shutil.which("Rscript"), reason="R is not installed")
def test_a_sequence_that_would_fill_the_memory_is_refused(tmp_path):
    subprocess.run(["Rscript", "-e", "saveRDS(1:2e9, 'long.rds')"], cwd=tmp_path, check=True)
    with pytest.raises(mse.InputError, match="too large once unpacked"):
        mse.import_files(tmp_path / "long.rds", tmp_path / "out")


def test_other_imports_do_not_load_the_reader_of_r():
    code = (
        "import sys, mse.importers.importer as i; i.importers(); assert 'rdata' not in sys.modules"
    )
    subprocess.run(
        [sys.executable, "-c", code], env=os.environ | {"PYTHONPATH": str(ROOT)}, check=True
    )
