"""The keys of a table, wherever one is named, and the account of what was read."""

import json
import os
import re
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest

import mse
from mse.running.identity import Identity
from mse.running.provenance import input_files
from mse.simulation.study import Study
from tests.support import ROOT, SIMPLE, changed, write
from tests.tables.support import catch, indices, read, saved, suggested, total


def export():
    """Nominal catches as a commission gives them, with a row only where something was caught."""
    rng = np.random.default_rng(0)
    levels = {"Species": ["ALB", "BET"], "YearC": range(2001, 2007), "Quarter": [1, 2, 3, 4]}
    levels |= {"Flag": ["Japan", "EU-España", "Korea, Rep."], "GearGrp": ["LL", "PS"]}
    table = pd.MultiIndex.from_product(levels.values(), names=levels).to_frame(index=False)
    table = table.sample(frac=0.8, random_state=1).query("YearC > 2001 or GearGrp == 'LL'")
    table = table.assign(RecID=range(len(table)), Decade=2000, Party=table["Flag"].str[:2])
    return table.assign(Qty_t=rng.uniform(1, 900, len(table)).round(3))


@pytest.mark.parametrize(
    "headings", [{}, {"YearC": "Year/An", "Flag": "Fleet", "Qty_t": "Catch/Capture(t)"}]
)
def test_an_export_is_read_by_the_keys_that_its_refusal_suggests(tmp_path, headings):
    export().rename(columns=headings).to_csv(file := tmp_path / "task1.csv", index=False)
    with pytest.raises(mse.InputError, match="the rows differ in Species") as raised:
        read(total, file)
    keys = suggested(raised.value.fix)
    chosen = export()[export()["Species"] == keys["where"]["Species"]]
    assert read(total, file, **keys)[0] == pytest.approx(chosen.groupby("YearC")["Qty_t"].sum())


def test_every_key_at_once(tmp_path):
    table = export().rename(columns={"Qty_t": "Amount"})
    with pd.ExcelWriter(file := tmp_path / "task1.xlsx") as book:
        table.head(9).to_excel(book, sheet_name="sample")
        table.to_excel(book, sheet_name="data", index=False)
    keys = {"sheet": "data", "columns": {"year": "YearC", "fleet": "GearGrp", "catch": "Amount"}}
    keys |= {"where": {"species": "alb"}, "sum_over": ["Flag", "Quarter"], "unit": "kg"}
    found, said = read(catch, file, **keys, missing=[999])
    wanted = table.query("Species == 'ALB'").pivot_table("Amount", "YearC", "GearGrp", "sum", 0)
    assert {name: pytest.approx(wanted[name] / 1000) for name in wanted} == found
    assert "with no row in a year is taken as 0" in said and "the sheet sample" in said


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"where": {"Specie": "A"}}, "did you mean 'Species'"),
        ({"where": {"Species": ["A", "X"]}}, "no row has 'X' under 'Species'"),
        ({"columns": {"catch": "Catc"}}, "there is no column 'Catc'"),
        ({"columns": {"effort": "Catch"}}, "which this table does not need"),
        ({"sum_over": ["Flag"], "where": {"Species": "A"}}, "no column tells the two apart"),
        ({"unit": "cm"}, "cannot be the unit"),
        ({"encoding": "klingon"}, "not a known encoding"),
        ({"sheet": "data"}, "has no sheets"),
        ({"wehre": {}}, "did you mean 'where'"),
        ({"where": {"Species": "B"}, "missing": [7]}, "'7' marks a gap"),
    ],
)
def test_a_slip_in_the_keys_is_named(tmp_path, keys, words):
    text = "Year,Species,Flag,Catch|2001,A,J,5|2001,A,J,6|2001,B,J,7"
    with pytest.raises(mse.InputError) as raised:
        read(total, saved(tmp_path, text), **keys)
    assert words in str(raised.value)


def test_totals_among_the_rows_that_are_added_are_not_counted_twice(tmp_path):
    text = "Year,Flag,Catch|2001,J,5|2001,K,1|2001,Total,6|2002,All,8"
    assert read(total, saved(tmp_path, text), sum_over=["Flag"])[0] == [6, 8]
    with pytest.raises(mse.InputError, match="'Total' is 60 in 2001, but its parts add up to 6"):
        read(total, saved(tmp_path, text.replace(",6", ",60")), sum_over=["Flag"])
    rows = "|".join(f"200{i},J,{i}|200{i},K,2|200{i},World,{i + 2}" for i in (1, 2, 3))
    with pytest.raises(mse.InputError, match="'World' is the sum of the other rows"):
        read(total, saved(tmp_path, f"Year,Flag,Catch|{rows}"), sum_over=["Flag"])
    text = "Year,Quarter,Catch|2001,1,5|2001,2,1|2002,1,5|2002,2,1|2003,1,4"
    assert "2003 lack" in read(total, saved(tmp_path, text), sum_over=["Quarter"])[1]


def test_an_index_has_gaps_and_is_never_added_up(tmp_path):
    file = saved(tmp_path, "Year,Area,LL|2001,N,0|2002,N,nd|2003,N,1.5|2004,N,-1.0|2004,S,2")
    keys = {"where": {"Area": "N"}, "missing": [0, "ND"]}
    assert read(indices, file, **keys)[0] == {"LL": [None, None, 1.5, None]}
    with pytest.raises(mse.InputError, match="an index cannot be added up"):
        read(indices, file, sum_over=["Area"])


def test_a_history_and_its_draws_take_keys_and_their_files_are_hashed(tmp_path):
    years, fleet = range(2001, 2011), next(iter(SIMPLE["operating_model"]["fleets"]))
    rows = "".join(f"{year},{kind},{year - 1000},1000\n" for year in years for kind in "AB")
    catches = write(tmp_path, f"Year,Species,North,South\n{rows}", "catch.csv")
    draws = write(tmp_path, "run,m\n1,0.2\n1,0.3\n2,0.9\n", "draws.csv")
    table = {"file": "catch.csv", "where": {"Species": "A"}, "unit": "kg"}
    table["columns"] = {"catch": ["North", "South"]}
    changes = {
        "operating_model.history": {"years": {"first": 2001, "last": 2010}, "catch": table},
        "operating_model.stock.natural_mortality": {
            "draws": {"file": "draws.csv", "where": {"run": 1}},
            "column": "m",
        },
    }
    file = write(tmp_path, changed(SIMPLE, changes))
    study = Study.read(file)
    inputs = study.grid_models[0].inputs
    assert inputs.real.fleets == (fleet,)
    assert inputs.real.catch[:, 0] == pytest.approx([year / 1000 for year in years])
    assert inputs.settings.stock.natural_mortality.values == (0.2, 0.3)
    assert input_files(study) == [catches, draws]
    hashes = {Identity.of(study).model_keys()["base"]}
    for revised in (catches, draws):
        revised.write_text(revised.read_text() + "# revised\n")
        hashes.add(Identity.of(Study.read(file)).model_keys()["base"])
    table["unit"] = "lb"
    hashes.add(
        Identity.of(Study.read(write(tmp_path, changed(SIMPLE, changes)))).model_keys()["base"]
    )
    assert len(hashes) == 4


@pytest.mark.parametrize(
    ("name", "holds"),
    [
        ("yellowfin/catch.csv", "catch"),
        ("yellowfin/simulated_cpue.csv", "indices"),
        ("pacific_bluefin/catch_at_age.csv", "catch_at_age"),
        ("southern_bluefin/catch_at_length.csv", "catch_at_length"),
        ("southern_bluefin/farm_totals.csv", "farm_totals"),
        ("albacore/simulated_fish.csv", "fish"),
    ],
)
def test_check_tells_what_a_bare_table_holds(name, holds):
    found = mse.check(ROOT / "operating_models" / name)
    assert found["holds"] == holds and [table["warnings"] for table in found["tables"]] == [[]]


@pytest.mark.parametrize(
    ("name", "flags"), [("measured", ["--holds", "length_samples"]), ("length_samples", [])]
)
def test_check_lets_length_samples_skip_years(command, tmp_path, name, flags):
    rows = ["year,fleet,length_cm,number", "2001,LL,50,4", "2001,LL,55,9", "2004,PS,60,2"]
    result = command("check", write(tmp_path, "\n".join(rows), f"{name}.csv"), *flags)
    assert "length samples; 2001-2004; fleets LL, PS; lengths 50-65 cm by 5" in result.out


def test_check_takes_the_keys_as_options_and_suggests_them(command, tmp_path):
    file = saved(tmp_path, "Year,Flag,Catch|2001,J,5000|2001,K,1000")
    assert "--sum-over Flag" in command("check", file).err
    result = command("check", file, "--sum-over", "Flag", "--unit", "kg")
    assert "table.csv: catch; 2001-2001; 6 to 6 t a year." in result.out
    assert "indices" in command("check", saved(tmp_path, "Yr,LL|2001,2"), "--holds", "indices").out


def test_an_assessment_shows_and_keeps_what_it_read(command):
    result = command(
        "assess", ROOT / "tests/tables/cases/control/assessment.yaml", "--format", "json"
    )
    assert "cpue.csv: indices; 2001-2012; series LL; 0.85 to 2." in result.err
    assert [table["holds"] for table in json.loads(result.out)["tables"]] == ["catch", "indices"]


def test_csv_is_utf8_on_any_console():
    program = "from mse.cli.output import print_csv; print_csv(['延縄', 'Caña'], [])"
    console = os.environ | {"PYTHONIOENCODING": "cp1252"}
    written = subprocess.check_output([sys.executable, "-c", program], env=console, cwd=ROOT)
    assert written.decode("utf-8").strip() == "延縄,Caña"


def test_a_table_past_the_limit_is_refused_before_its_rows_are_read(tmp_path):
    """The cell on its second line would be refused first, if it were reached."""
    file = tmp_path / "long.csv"
    for header, rows in (("Year,Catch", 5_000_000), ("Year,A,B,C,D,E,F,G,H,I,J", 500_001)):
        file.write_text(f"{header}\n1,2,3,4,5,6,7,8,9,10,11,12\n" + "1,2\n" * rows)
        with pytest.raises(mse.InputError, match="too long"):
            read(total, file)


def test_the_manual_shows_what_its_examples_print(command, tmp_path):
    page = (ROOT / "docs" / "tables.md").read_text(encoding="utf-8")
    for name, text in re.findall(r"`([\w.]+)`:\n\n```csv\n(.*?)```", page, re.S):
        write(tmp_path, text, name)
    examples = re.findall(r"```sh\nmse (.*?)\n```\n\n```text\n(.*?)```", page, re.S)
    assert len(examples) == 2
    for line, printed in examples:
        assert command(*line.split()).out.startswith(printed)
