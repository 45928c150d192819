"""The importers, on small invented files, and on real ones if MSE_SAMPLES names their folder."""

import os
import re
import shutil
from pathlib import Path
from unittest.mock import Mock

import numpy as np
import pandas as pd
import pytest

import mse
from mse.importers.imported import Imported, ImportedIndex
from mse.importers.importer import Importer, Likeness
from mse.text.csv_text import to_csv
from tests.support import parse, write
from tests.workspace.importing import CASES

pytestmark = pytest.mark.filterwarnings("ignore::mse.InputWarning")


@pytest.fixture
def samples():
    if not Path(folder := os.environ.get("MSE_SAMPLES", "no samples")).is_dir():
        pytest.skip("MSE_SAMPLES names no folder")
    return Path(folder)


@pytest.mark.parametrize("program", ["vpa2box", "lowestoft", "ices", "frasyr", "jabba"])
def test_real_data_import_and_can_be_assessed(samples, tmp_path, program):
    mse.import_files(samples / program, tmp_path)
    assert mse.assess(tmp_path / "assessment.yaml").converged


def test_a_real_stock_synthesis_model_keeps_its_biomass_and_msy(samples, tmp_path):
    text = (samples / "ss3" / "Report.sso").read_text(encoding="utf-8")
    theirs = {
        k: float(v)
        for k, v in re.findall(r"^(SSB_\d+|SSB_Virgin|Dead_Catch_MSY) ([\d.]+)", text, re.M)
    }
    mse.import_files(samples / "ss3" / "Report.sso", tmp_path)
    model = (tmp_path / "model.yaml").read_text(encoding="utf-8")
    assert "uncertainty: true" in model
    assert "screen: false" in model
    write(tmp_path, model.replace("uncertainty: true", "uncertainty: false"), "model.yaml")
    results = mse.run(tmp_path / "scenario.yaml", tmp_path, replicates=3).squeeze()
    expected = [theirs[f"SSB_{year}"] for year in results.history_year.values]
    np.testing.assert_allclose(results.history_ssb, [expected] * 3, rtol=0.01)
    points = mse.reference_points(tmp_path / "model.yaml")
    assert points["SSB0"] == pytest.approx(theirs["SSB_Virgin"], rel=0.01)
    assert points["MSY"] == pytest.approx(theirs["Dead_Catch_MSY"], rel=0.05)


@pytest.mark.parametrize("program", ["vpa2box", "lowestoft", "ices", "ss3"])
def test_real_files_that_are_cut_short_give_an_error_or_import(samples, tmp_path, program):
    rng = np.random.default_rng(1)
    for trial in range(8):
        copy = shutil.copytree(
            samples / program, tmp_path / str(trial), copy_function=shutil.copyfile
        )
        file = rng.choice(sorted(copy.iterdir()))
        file.write_bytes(file.read_bytes()[: rng.integers(file.stat().st_size)])
        try:
            assert mse.import_files(copy, tmp_path / f"out{trial}")
        except mse.InputError as error:
            assert error.fix
            assert not (tmp_path / f"out{trial}").exists()


def lowestoft(folder):
    head = "Invented\n1 2\n2001 2003\n1 3\n"
    files = {
        "LA.DAT": head + "5\n400\n500\n600\n",
        "cn.dat": head + "1\n10 20 30\n11 21 31\n12 22 32\n",
        "sw.dat": head + "2\n1 4 12\n",
        "nm.dat": head + "3\n0.2\n",
        "mo.dat": head + "2\n0, 0.5, 1\n",
        "tun.dat": "Invented\n101\nTrawl\n2001 2003\n1 1 0.2 0.4\n1 2\n2 8 6\n2 10 0\n4 12 -1\n",
    }
    for name, text in files.items():
        write(folder, text, name)
    listed = "Invented\n1\nC:\\old\\la.dat\ncn.dat\n****\nsw.dat\nnm.dat\nmo.dat\n"
    return write(folder, listed + "****\n" * 4 + "tun.dat\n", "stock.idx")


def test_lowestoft(command, tmp_path):
    result = command("import", lowestoft(tmp_path), "-o", "out")
    found = parse((tmp_path / "out" / "assessment.yaml").read_text(encoding="utf-8"))
    assert found["stock"]["weight"] == [1, 4, 12]
    assert found["indices"] == {
        "Trawl_1": {"ages": [1, 1], "unit": "numbers", "time": pytest.approx(0.3)}
    }
    assert pd.read_csv("out/indices.csv")["value"].tolist() == [4, 5, 3]
    assert pd.read_csv("out/catch_at_age.csv")["number"][:2].tolist() == [10_000, 20_000]
    assert "Trawl_2 has under 3 values" in result.err
    write(tmp_path / "out", "mine", "indices.csv")
    assert command("import", "stock.idx", "-o", "out").code == 2
    write(tmp_path, "Invented\n1 2\n2001 2003\n1 3\n1\n10 20 30\n11 21\n", "cn.dat")
    assert "line 7: the row of 2002" in command("import", "stock.idx", "-o", "new").err


BOX = """
    # invented
    2001 2003
    1 3 3 3
    1
    3
    0 0.5 1 1
    'ONE' 0 .1
    2001 10 20 30
    2002 11 21 31
    2003 12 22 32
    -1
    1 1 2 1 6 2 3 'Trap net'
    -1
    1 2001 1.5 0.2
    1 2002 1.25 0.2
    1 2003 1.0 0.2
    -1
    -1
    -1
    2001 1 4 9
    2002 1 4 9
    2003 1 4 9
    -1
"""


def test_vpa2box(command, tmp_path):
    write(tmp_path, "'A run'\n'a.d1'\n'a.p1'\n'r'\n'e'\n's'\n'none'\n0 1\n", "a.c1")
    write(tmp_path, "$ 2 0 .2 5 1\n0 .7 5 0\n$2 0 0.1D+01 5 0\n0 .4 1 0\n$ 2 0 .9 1 -0.1\n", "a.p1")
    assert command("import", write(tmp_path, BOX, "a.d1"), "-o", "out").code == 0
    found = parse((tmp_path / "out" / "assessment.yaml").read_text(encoding="utf-8"))
    assert (found["stock"]["natural_mortality"], found["stock"]["spawning_time"]) == (
        [0.4] * 3,
        0.25,
    )
    assert found["estimator"]["plus_group_ratio"] == {2001: 0.7, 2002: 1, 2003: 1}
    assert found["indices"] == {"Trap net": {"ages": [2, 3], "unit": "biomass", "time": 0.5}}
    write(tmp_path, BOX + "    1\n    3\n", "a.d1")
    assert "two stocks or zones" in command("import", "a.c1", "-o", "two").err


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("#V3.24\n", "not a report of Stock Synthesis 3.30"),
        ("#V3.30\nN_bio_patterns: 2\n", "has 2 growth patterns"),
        ("#V3.30\nN_platoons: 3\n", "has 3 platoons"),
        ("#V3.30\nN_bio_patterns: 2\nN_platoons: 3\n", "N_Growth_Patterns"),
        ("#V3.24\n", "ss_trans"),
        ("#V3.30.08\n", "3.30.11 or later"),
        ("#V3.30\n", "report 35 in its custom list"),
    ],
)
def test_a_structure_that_cannot_be_imported_is_named(command, tmp_path, text, words):
    assert words in command("import", write(tmp_path, text, "Report.sso")).err


@pytest.mark.parametrize("within", [".", "base"])
@pytest.mark.parametrize(("release", "words"), [("3.30", "Run ss3"), ("3.24", "ss_trans")])
def test_inputs_with_no_report_are_told_how_to_make_one(tmp_path, within, release, words):
    (tmp_path / within).mkdir(exist_ok=True)
    write(tmp_path / within, f"#V{release}\ndata.ss\ncontrol.ss\n", "starter.ss")
    with pytest.raises(mse.InputError, match=f"(?s)no Report.sso.*{words}"):
        mse.import_files(tmp_path, tmp_path / "out")


def test_the_file_that_is_named_is_the_one_that_is_read(command, tmp_path):
    write(tmp_path, "#V3.30\nN_platoons: 2\n", "Report.sso")
    assert (
        "3 platoons"
        in command("import", write(tmp_path, "#V3.30\nN_platoons: 3\n", "run2.sso")).err
    )


def test_stated_numbers_recruits_and_traits_by_sex(simulate):
    """The keys that an imported model needs."""
    fish, ones = np.arange(10.0, 0, -1) * 1e4, np.ones(10)
    changes = {
        "stock.sexes.male.catch_weight": (7 * ones).tolist(),
        "fleets.longline.selectivity": {"female": (0 * ones).tolist(), "male": ones.tolist()},
        "history.fishing_mortality.longline": {1991: 0.1},
        "history.initial_numbers": {"female": fish.tolist(), "male": (2 * fish).tolist()},
        "history.recruits": {1991: 4e5, 1992: 123456},
    }
    results = simulate(changes).squeeze()
    np.testing.assert_allclose(results.history_recruitment[:, :2], [[4e5, 123456]] * 4)
    expected = 2 * fish.sum() * 0.1 / 0.5 * -np.expm1(-0.5) * 7 / 1000
    np.testing.assert_allclose(results.history_catch[:, 0], expected, rtol=1e-6)


class Toy(Importer):
    """Two lines of a file hold a catch and an index."""

    name = "toy"
    patterns = dict.fromkeys(["*.toy"], Likeness.SURE)

    def read(self, main, options):
        catch, index = (enumerate(line.split(), 2001) for line in main.read_text().splitlines())
        result = Imported(tables={"catch.csv": to_csv(("year", "catch_t"), catch)})
        values = {year: float(value) for year, value in index}
        result.add_indices({"cpue": ImportedIndex({}, values)}, list(values))
        data = {"catch": "catch.csv", "indices": "indices.csv"}
        result.documents["assessment.yaml"] = {
            "format": 1,
            "data": data,
            "estimator": {"model": "bsp"},
        }
        return result


def test_a_new_importer_is_one_class(monkeypatch, command, tmp_path):
    monkeypatch.setattr("mse.importers.jabba.Toy", Toy, raising=False)
    write(tmp_path, "90 100 120 110 95 80\n2 1.8 1.5 1.3 1.2 1.2\n", "stock.toy")
    result = command("import", tmp_path, "-o", "out")
    assert (result.code, result.err) == (
        0,
        "Wrote assessment.yaml, catch.csv, indices.csv in out\n",
    )
    assert pd.read_csv("out/catch.csv")["catch_t"].sum() == 595
    assert "toy" in command("import", "stock.toy", "--from", "other").err


@pytest.mark.parametrize("bug", [KeyError, ValueError, IndexError, TypeError])
@pytest.mark.parametrize(
    ("case", "function"),
    [
        ("ss3_control", "ss3.model.read_indices"),
        ("ices_NA", "lowestoft.read_tuning"),
        ("jabba_nominal", "jabba._read_series"),
        ("vpa2box_ratio_and_tags", "vpa2box.read_data"),
    ],
)
def test_a_bug_is_not_blamed_on_the_files(monkeypatch, tmp_path, case, function, bug):
    monkeypatch.setattr(f"mse.importers.{function}", Mock(side_effect=bug("ours")))
    with pytest.raises(bug) as raised:
        mse.import_files(CASES / case, tmp_path)
    assert raised.type is bug
