"""Tables that the first release misread or refused. Each is the control table in some disguise."""

import json
import shutil
from pathlib import Path

import pytest

import mse
from tests.support import write
from tests.tables.support import indices, read, suggested, total

CASES = Path(__file__).with_name("cases")
CATCH = [900, 1400, 2100, 2900, 3600, 4200, 4500, 4400, 4100, 3900, 3700, 3600]


@pytest.mark.parametrize(
    ("case", "said"),
    [
        ("control", "catch.csv: catch; 2001-2012; 900 to 4,500 t a year."),
        ("footnote_mark", "'3700¹'"),
        ("total_row", "the row 'Total' on line 14"),
        ("extra_columns/vessels", "these are not used: Vessels"),
        ("units/corner", "Converted from kg"),
        ("units/title", "Converted from 1000 t"),
        ("units/unit_column", "Converted from kg"),
        ("units/upper_header", "Converted from kg"),
        ("refusals/fishing_year", "the year in which it starts"),
        ("refusals/provisional", "the note '* provisional'"),
        ("refusals/spaces", "2001-2012"),
        ("refusals/time", "2001-2012"),
        ("refusals/units_row", "units says (t)"),
        ("refusals/zh_year", "2001-2012"),
    ],
)
def test_the_catch_is_read_without_help(case, said):
    found, words = read(total, CASES / case / "catch.csv")
    assert found == CATCH and said in words


@pytest.mark.parametrize(
    ("case", "cause"),
    [
        ("extra_columns/species", "'Species' varies"),
        ("extra_columns/subtotal", "which leaves out Longline"),
        ("refusals/flag_gear", "differ in Flag"),
    ],
)
def test_a_refusal_names_the_cause_and_its_fix_works(case, cause):
    with pytest.raises(mse.InputError, match=cause) as raised:
        read(total, file := CASES / case / "catch.csv")
    assert read(total, file, **suggested(raised.value.fix))[0] == CATCH


@pytest.mark.parametrize("code", ["999", "minus999"])
def test_a_code_in_an_index_is_a_gap(code):
    clean = read(indices, CASES / "control" / "cpue.csv")[0]["LL"]
    found, words = read(indices, CASES / "missing_codes" / code / "cpue.csv")
    assert found["LL"] == [*clean[:10], None, clean[11]] and "999 is taken as a gap" in words
    assert ("740 times" in words) == (code == "999")


def test_indices_side_by_side_and_under_two_header_rows():
    beside, touching, right = (
        read(indices, CASES / "side_by_side" / folder / "cpue.csv")[0]
        for folder in (".", "no_gap", "right")
    )
    assert beside == touching == right and right["Survey"][5:7] == [None, 13.1]
    found = read(indices, CASES / "refusals" / "two_headers" / "cpue.csv")[0]
    assert found == {"North LL": right["LL"], "South LL": right["LL"][::-1]}


@pytest.mark.parametrize(
    ("name", "tonnes", "said"),
    [
        ("hidden_sheet", [5] * 5, "the sheet 'catch' is hidden"),
        ("merged_header", [6322, 6323, 6324, 6325, 6326], "North, South, East, West"),
        ("merged_year", [3, 7], "fleets a, b"),
        ("dates", [10] * 5, "2001-2005"),
    ],
)
def test_workbooks(name, tonnes, said):
    found, words = read(total, CASES / "xlsx_other" / f"{name}.xlsx")
    assert found == tonnes and said in words


@pytest.mark.parametrize(
    ("reader", "name"), [(total, "xlsx_formulas/catch"), (indices, "xlsx_other/uncached_if")]
)
def test_a_formula_that_was_never_calculated_is_refused(reader, name):
    with pytest.raises(mse.InputError, match="never calculated"):
        read(reader, CASES / f"{name}.xlsx")


def test_numbers_times_weights_are_checked_against_the_tonnes(command, tmp_path):
    file = shutil.copytree(CASES / "tonnes_against_numbers", tmp_path / "a") / "assessment.yaml"
    said = command("check", file).err
    assert "numbers times weights are 0.001 times the tonnes" in said
    assert suggested(said) == {"unit": "kg"}
    write(
        file.parent, file.read_text().replace("catch.csv", "{file: catch.csv, unit: kg}"), file.name
    )
    result = command("check", file, "--format", "json")
    assert "Warning" not in result.err
    assert json.loads(result.out)["tables"][0]["range"] == [417.763, 2716.67]


@pytest.mark.parametrize(
    ("text", "line", "fix"),
    [("format: 1\nname: -_\n", 2, "quotes"), ("%YAML 1.3\n---\nformat: 1\n", 1, "write 1.2")],
)
def test_yaml_that_trips_the_parser(tmp_path, text, line, fix):
    with pytest.raises(mse.InputError) as raised:
        mse.check(write(tmp_path, text))
    assert raised.value.line == line and fix in raised.value.fix


@pytest.mark.parametrize(
    ("name", "holds", "said"),
    [
        ("otoliths", "fish", "4 sampled fish; columns age, sex; 80 to 131 cm"),
        (
            "length_comps",
            None,
            "catch at length; 2010-2012; fleets 1; lengths 50-90 cm by 10; 4 to",
        ),
        ("catch", None, "catch; 2010-2014; fleets 1; 510.5 to 514.5 t a year"),
    ],
)
def test_the_pacific_communitys_headings(command, name, holds, said):
    result = command("check", CASES / "hints" / f"{name}.csv", *["--holds", holds] * bool(holds))
    assert result.code == 0 and said in result.out + result.err


@pytest.mark.parametrize(
    ("name", "holds", "known", "key"),
    [
        ("otoliths", ["--holds", "fish"], "Lbin", "length_cm"),
        ("length_comps", ["--holds", "catch_at_length"], "freq", "number"),
        ("catch", [], ",t", "catch"),
    ],
)
def test_an_unknown_heading_is_offered_and_a_known_one_never(
    command, tmp_path, name, holds, known, key
):
    text = (
        (CASES / "hints" / f"{name}.csv").read_text().replace(known, "," * (key == "catch") + "Q")
    )
    file = write(tmp_path, text, "table.csv")
    assert f"--column {key}=Q " in command("check", file, *holds).err
    assert command("check", file, *holds, "--column", f"{key}=Q").code == 0


def test_the_user_chooses_among_several_columns(command, tmp_path):
    file = write(tmp_path, "year,A,B\n2010,80,2\n2010,95,3\n", "table.csv")
    assert "choose its HEADING from A, B" in command("check", file, "--holds", "fish").err
