"""A results folder holds only what was read, and replays from that."""

import json
import os
import shutil
import zipfile

import pandas as pd
import pytest
import xarray as xr

import mse
from mse.running.kept_inputs import keep_inputs
from mse.simulation.study import Study
from tests.support import (
    BLUEFIN,
    REMOVE,
    ROOT,
    SIMPLE,
    bluefin_scenario,
    changed,
    files_in,
    parse,
    write,
)

YEARS = range(1991, 2021)
PLUGIN = """
    import mse
    class Opens(mse.Rule):
        name = "opens"
        uses_estimate = False
        def advise(self, case, stock):
            return {advice}
"""


def stored_text(folder):
    with zipfile.ZipFile(folder / "inputs.zip") as archive:
        parts = [name.encode() + archive.read(name) for name in archive.namelist()]
    return b"".join([*parts, *files_in(folder).values()])


@pytest.fixture
def confidential(tmp_path):
    """A scenario that names its files by absolute paths. All that it does not read is SECRET."""
    (folder := tmp_path / "SECRET_home").mkdir()
    rows = [(year, kind, 500 + year % 7, "SECRET") for year in YEARS for kind in ("tuna", "SECRET")]
    catch = pd.DataFrame(rows, columns=["year", "species", "catch_t", "notes"])
    with pd.ExcelWriter(book := folder / "fishery.xlsx") as writer:
        catch.to_excel(writer, sheet_name="catch", index=False)
        pd.DataFrame({"skipper": ["SECRET"]}).to_excel(writer, sheet_name="logbooks")
    draws = "h,who\n" + "".join(f"0.{70 + n},SECRET\n" for n in range(20))
    mortality = []
    for name, value in (("low", 0.35), ("high", 0.45)):
        text = "age,M,notes\n" + "".join(f"{age},{value},SECRET\n" for age in range(10))
        mortality.append(str(write(folder, text, f"{name}.csv")))
    settings = changed(
        SIMPLE,
        {
            "history.fishing_mortality": REMOVE,
            "history.catch": {"file": str(book), "sheet": "catch", "where": {"species": "tuna"}},
            "stock.recruitment.steepness": {
                "draws": str(write(folder, draws, "d.csv")),
                "column": "h",
            },
            "grid.m": {"parameter": "stock.natural_mortality", "values": mortality},
            "procedures.only.rule": {"model": "index_slope"},
        },
    )
    model = write(folder, settings["operating_model"], "model.yaml")
    model.write_text(model.read_text() + "# SECRET\n")
    write(folder, settings | {"operating_model": str(model)}, "base.yaml")
    return write(folder, {"format": 1, "extends": str(folder / "base.yaml"), "seed": 3})


def test_nothing_unread_and_no_folder_is_stored(confidential, tmp_path):
    rule = f"open({str(confidential.parent / 'absent')!r})"
    plugin = write(confidential.parent, PLUGIN.format(advice=rule), "opens.py")
    failing = {"procedures.failing.rule.model": "opens"}
    write(confidential.parent, changed(parse(confidential.read_text()), failing))
    results = mse.run(confidential, out := tmp_path / "out", plugins=plugin)
    assert "absent" in results.first_error.sel(procedure="failing").item()
    mse.evaluate(out).save(out)
    mse.report(out, plugins=plugin)
    assert b"SECRET" not in stored_text(out) and os.fsencode(tmp_path) not in stored_text(out)


def test_the_folder_alone_replays_and_runs_again(confidential, tmp_path):
    results = mse.run(confidential, tmp_path / "out")
    shutil.rmtree(confidential.parent)
    found = mse.explain(results, "only", 2, 2024, operating_model="m=high.csv")
    assert found.summary["tac"] == results.tac.sel(year=2024)[1, 0, 2].item()
    shutil.unpack_archive(tmp_path / "out" / "inputs.zip", tmp_path / "unpacked")
    again = mse.run(tmp_path / "unpacked" / "scenario.yaml", tmp_path / "again")
    xr.testing.assert_equal(again, results)


def test_unused_rows_of_tables_by_age_are_not_stored(tmp_path):
    """Each row that nothing uses has the digits 7771."""

    def table(name, by_year):
        rows = "".join(f"{year},{row}\n" for year, row in by_year.items())
        return str(write(tmp_path, f"year,1,2,3\n{rows}", name))

    past = range(2001, 2011)
    weights = {1980: "1,2,3.7771", 1985: "1,2,4", 1995: "1,2,3", 2012: "1,2,5", 2040: "1,2,3.7771"}
    numbers = {2000: "7771,7771,7771", **dict.fromkeys(past, "9000,6000,9000"), 2011: "7771,1,1"}
    f = {**dict.fromkeys(past, "0.2,0.3,0.3"), 2011: "0.7771,1,1"}
    curves = "fleet,1,2,3\nnet,0.5,1,1\nSECRET,0.7771,1,1\n"
    stock = {
        "ages": {"first": 1, "last": 3},
        "natural_mortality": 0.205,
        "weight": table("w.csv", weights),
        "maturity": [0, 1, 1],
        "recruitment": {"model": "beverton_holt", "steepness": 0.8, "sigma": 0.3},
    }
    model = {
        "stock": stock | {"reference_years": {"first": 1990, "last": 2003}},
        "fleets": {"net": {"selectivity": str(write(tmp_path, curves, "s.csv"))}},
        "history": {
            "years": {"first": 2001, "last": 2010},
            "at_age": {"numbers": table("n.csv", numbers), "f": table("f.csv", f)},
        },
    }
    settings = {
        "name": "by_age",
        "replicates": 2,
        "operating_model": model,
        "projection": {"years": 4},
        "procedures": {"only": {"rule": {"model": "constant_catch", "catch": 5}}},
    }
    results = mse.run(settings, tmp_path / "out")
    shutil.unpack_archive(tmp_path / "out" / "inputs.zip", unpacked := tmp_path / "unpacked")
    kept = b"".join(file.read_bytes() for file in unpacked.glob("table-*"))
    assert b"7771" not in kept and b"SECRET" not in kept
    xr.testing.assert_equal(mse.run(unpacked / "scenario.yaml", tmp_path / "again"), results)


def test_an_assessed_history_replays_without_its_tables(bluefin, tmp_path):
    results = mse.run(bluefin_scenario(bluefin, bluefin / "model.yaml"), tmp_path / "out")
    shutil.rmtree(bluefin)
    assert mse.explain(results, "only", 1, int(results.year[0])).summary["tac"] == 5000
    assert os.fsencode(BLUEFIN.name + os.sep) not in stored_text(tmp_path / "out")


def test_a_data_frame_is_kept_as_it_was_read(tmp_path):
    catch = pd.DataFrame({"year": YEARS, "catch_t": 500.0, "notes": "SECRET"})
    settings = changed(SIMPLE, {"history.fishing_mortality": REMOVE, "history.catch": catch})
    assert mse.explain(mse.run(settings, tmp_path), "only", 0, 2021).summary["tac"] == 1500
    assert b"SECRET" not in stored_text(tmp_path)


def test_another_studys_inputs_or_another_plugin_is_refused(scenario, tmp_path):
    file = scenario({"procedures.only.rule": {"model": "opens"}})
    plugin = write(tmp_path, PLUGIN.format(advice=900), "opens.py")
    results = mse.run(file, tmp_path / "out", plugins=plugin)
    edited = write(tmp_path, PLUGIN.format(advice="900 * (case.year < 2025)"), "edited.py")
    with pytest.raises(mse.InputError, match="has changed"):
        mse.explain(results, "only", 0, 2021, plugins=edited)
    keep_inputs(Study.read(file, plugins=plugin), "other", tmp_path / "out" / "inputs.zip")
    with pytest.raises(mse.InputError, match="has changed"):
        mse.explain(results, "only", 0, 2021, plugins=plugin)


def test_a_replay_names_the_release_that_took_a_key_which_is_now_refused(
    scenario, tmp_path, monkeypatch
):
    mse.run(scenario(), out := tmp_path / "out")
    file = scenario({"procedures.only.estimator": {"model": "aspm", "max_cv": 1}})
    with zipfile.ZipFile(out / "inputs.zip", "w") as archive:
        archive.comment = json.dumps({"format": 1, "scenario": file.name}).encode()
        archive.write(file, file.name)
    monkeypatch.setattr("mse.decisions.explaining.__version__", "9.0")
    with pytest.raises(mse.InputError, match=r"refuses .*max_cv\nFix: explain it with tuna-mse 0"):
        mse.explain(out, "only", 0, 2021)


def test_a_released_folder_replays_and_can_be_overwritten(scenario, tmp_path):
    """Its inputs.zip has the files whole, and no list says which files are ours."""
    mse.run(file := scenario(), out := tmp_path / "out")
    with zipfile.ZipFile(out / "inputs.zip", "w") as archive:
        archive.comment = json.dumps({"format": 1, "scenario": file.name}).encode()
        archive.write(file, file.name)
    assert mse.explain(out, "only", 0, 2021).summary["tac"] == 1500
    shutil.copy(ROOT / "tests" / "promises" / "formats" / "1" / "results.nc", out)
    assert mse.run(scenario({"seed": 2}), out, overwrite=True).seed == 2
    assert [*files_in(out)] == ["inputs.zip", "results.nc"]
