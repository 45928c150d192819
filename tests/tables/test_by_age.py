"""A setting's table gets the layouts, units and checks of every other table."""

import re
import shutil
import warnings
from pathlib import Path

import pandas as pd
import pytest

import mse
from mse.tables.by_age import read_values
from tests.tables.support import read, saved, suggested

CASE = Path(__file__).with_name("cases") / "by_age"
MSY = 13_207  # of the case as it stands, with every table in kg or with its unit as a key


@pytest.fixture
def folder(tmp_path):
    return shutil.copytree(CASE, tmp_path / "case")


def edit(file, old, new):
    text, count = re.subn(old, new, file.read_text(encoding="utf-8"), count=1, flags=re.M)
    assert count
    file.write_text(text, encoding="utf-8")


def msy(folder):
    """The model's MSY, and its warnings."""
    with warnings.catch_warnings(record=True) as told:
        warnings.simplefilter("always", mse.InputWarning)
        points = mse.reference_points(folder / "model.yaml")
    return points["MSY"], "\n".join(str(warning.message) for warning in told)


def values(tmp_path, text, name="weight", ours="kg", **keys):
    found, said = read(lambda table: read_values(table, name, ours), saved(tmp_path, text), **keys)
    labels = zip(*(column.tolist() for column in found.labels.values()), strict=True)
    return dict(zip(labels, found.values.tolist(), strict=True)), said


def test_the_clean_case_has_no_warning(folder):
    assert msy(folder) == (pytest.approx(MSY, abs=1), "")


def test_units_in_titles_give_the_same_msy(folder):
    numbers = pd.read_csv(folder / "numbers.csv").pivot(index="year", columns="age")["number"]
    (folder / "numbers.csv").write_text("Numbers at age (thousands)\n" + numbers.to_csv())
    grams = (pd.read_csv(folder / "weight.csv", index_col="year") * 1000).round()
    (folder / "weight.csv").write_text("Mean weight at age (g)\n" + grams.to_csv())
    edit(folder / "model.yaml", r"\{file: numbers.csv.*", "numbers.csv")
    found, said = msy(folder)
    assert found == pytest.approx(MSY, abs=1)
    assert "converted from 1000 fish" in said and "converted from g" in said


LAYOUTS = [
    "year,1,2|2011,5,6|2012,7,8",
    "year,age,value|2011,1,5|2011,2,6|2012,1,7|2012,2,8",
    "Age,2011,2012|1,5,7|2+,6,8",
    "Area,North|year,1,2|2011,5,6|2012,7,8",
    ",Age,|Year,1,2|2011,5,6|2012,7,8",
    "year,age,value|,-,-|2011,1,5|2011,2,6|2012,1,7|2012,2,8",
    ",X1,X2|2011,5,6|2012,7,8",
    "Year/Age,1,2|2011,5,6|2012,7,8|Mean,6,7",
]


@pytest.mark.parametrize(
    ("name", "unit", "form", "factor"),
    [
        ("number", "number", "Numbers in thousands|{}", 1e3),
        ("number", "number", "N at age ('000)|{}", 1e3),
        ("number", "number", "Numbers*10**-3|{}", 1e3),
        ("number", "number", "Abundance (millions)|{}", 1e6),
        ("number", "number", "資源尾数(千尾)|{}", 1e3),
        ("number", "number", "{}||Numbers in thousands", 1e3),
        ("number", "number", "Abundancia (miles)|{}", 1e3),
        ("number", "number", "Stock size (billions)|{}", 1e9),
        ("number", "number", "N (mill.)|{}", 1e6),
        ("number", "number", "Stock numbers (E+06)|{}", 1e6),
        ("number", "number", "Numbers (k)|{}", 1e3),
        ("number", "number", "Bestand (Tausend)|{}", 1e3),
        ("number", "number", "Antall (tusen)|{}", 1e3),
        ("number", "number", "Antall (millioner)|{}", 1e6),
        ("number", "number", "Numbers (tens of thousands)|{}", 1e4),
        ("number", "number", "Numbers in hundreds of thousands|{}", 1e5),
        ("number", "number", "Numbers (10 thousand fish)|{}", 1e4),
        ("number", "number", "Stock within 200 miles|{}", 1),
        ("weight", "kg", "Table 3 (a) Stock weights (g)|{}", 1e-3),
        ("recruits", "number", "Recruits (millions)|{}", 1e6),
        ("weight", "kg", "Weight (g)|{}", 1e-3),
        ("weight", "kg", "Average weights at age in grams|{}", 1e-3),
        ("weight", "kg", '"Weight at age, g"|{}', 1e-3),
        ("weight", "kg", "{}|Weights in grams", 1e-3),
        ("weight", "kg", "Mean weight (kg); catch in tonnes|{}", 1),
        ("catch_weight", "kg", "Catch weights (lb)|{}", 0.45359237),
        ("length", "cm", "Mean length at age (mm)|{}", 0.1),
        ("fecundity", "", "Eggs (millions)|{}", 1),
    ],
)
def test_every_layout_takes_every_unit(tmp_path, name, unit, form, factor):
    right = {(2011, 1): 5, (2011, 2): 6, (2012, 1): 7, (2012, 2): 8}
    for layout in LAYOUTS:
        found, _ = values(tmp_path, form.format(layout), name, unit)
        assert found == pytest.approx({key: value * factor for key, value in right.items()}), layout


@pytest.mark.parametrize(
    ("text", "cause", "right"),
    [
        ("Weight (g) until 2011|year,1|2011,5000", "not plainly", {(2011,): 5}),
        ("age,run,wt|1,a,5|1,b,6", "differ in run", {(1,): 5}),
        ("Weight (t)|age,value|1,0.005", "not plainly", {(1,): 5}),
    ],
)
def test_the_fix_for_a_refusal_works(tmp_path, text, cause, right):
    with pytest.raises(mse.InputError, match=cause) as refusal:
        values(tmp_path, text)
    assert values(tmp_path, text, **suggested(refusal.value.fix))[0] == right


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("sex,age,weight|F,1,5|female,1.0,6", "is also on line 2"),
        ("age,maturity|1,0.5", "is not the weight"),
        ("year,1,2,SSB|2011,1,2,3", "is no age"),
        ("Weight at age; W = aL^b with W in g and L in cm|age,value|1,5", "not plainly"),
        ("Table 3 (g) Stock weights|age,value|1,5", "not plainly"),
        ("(g) Stock weights|age,value|1,5", "not plainly"),
        ("a,b|1,2", "no column says"),
    ],
)
def test_a_table_in_doubt_is_refused(tmp_path, text, cause):
    with pytest.raises(mse.InputError, match=cause):
        values(tmp_path, text)


@pytest.mark.parametrize(
    ("file", "old", "new", "words"),
    [
        ("weight.csv", "^2019,3.54", "2019,3540", r"3,540 for 2019, age 1 \(line 10\)"),
        ("weight.csv", "13.67", "1.367", r"2020, age 5 \(line 11\)"),
        ("weight.csv", "^2018", "218", r"218, age 1 \(line 9\), and that year is out of seq"),
        ("weight.csv", "^2018", "2028", r"2028, age 1 \(line 9\), and that year is out of seq"),
        ("weight.csv", "^2020", "2200", r"2200, age 1 \(line 11\), and that year is out of seq"),
        (
            "numbers.csv",
            "^2020,3,2124.30",
            "2020,3,2124300",
            "age 3 in 2020 is 1,?000 times the su",
        ),
        ("numbers.csv", "^2015,4,1626.67", "2015,4,162.667", "age 4 in 2015 is 0.1 times the surv"),
        ("numbers.csv", "^2020,1,3761.19", "2020,1,3.76", r"2020, age 1 \(line 47\)"),
        ("numbers.csv", "^2014,3", "2041,3", r"2041, age 3 \(line 19\), and that year"),
        ("m.csv", "^2015,2,0.320", "2015,2,0.032", r"2015, age 2 \(line 23\)"),
        ("f.csv", "^2013,longline,3,0.096", "2013,longline,3,0.96", r"age 3 \(line 24\)"),
    ],
)
def test_a_slip_is_named(folder, file, old, new, words):
    edit(folder / file, old, new)
    assert re.search(words, msy(folder)[1])


@pytest.mark.parametrize(
    "years",
    [(1950, 1990, 1991, 1992, 1993), (2001, 2002, 2003, 2004, 2030), (2004, 2003, 2002, 1990)],
)
def test_years_that_start_periods_are_no_slip(tmp_path, years):
    said = values(tmp_path, "year,weight|" + "|".join(f"{year},5" for year in years))[1]
    assert "sequence" not in said


def test_a_misspelt_fleet_is_named_on_its_line(folder):
    edit(folder / "f.csv", "longline", "longline.")
    with pytest.raises(mse.InputError, match=r"line 2: the model has no fleet 'longline\.'"):
        msy(folder)


@pytest.mark.parametrize(
    "text", ["age,kg|1,5", "age,g|1,5000", "Catch in t|age,wt|1,5", "sex|age,wt|age,wt|1,5"]
)
def test_a_heading_may_be_only_a_unit_and_a_title_may_be_of_something_else(tmp_path, text):
    assert values(tmp_path, text)[0] == {(1,): 5}


def test_a_label_in_two_spellings_is_named_and_a_fleets_number_is_one(tmp_path):
    text = "year,fleet,q|2001,LL,1|2002,LL.,2|2001,1.0,1|2002,\uff11,2"
    found, said = values(tmp_path, text, "catchability", "")
    assert "'LL' is also written 'LL.'" in said and found[2001, "1"] + found[2002, "1"] == 3


def test_nobody_is_told_to_write_0_for_m(folder):
    edit(folder / "m.csv", "0.300", "")
    with pytest.raises(mse.InputError, match="line 2") as refusal:
        msy(folder)
    assert refusal.value.fix == "fill it in"


def test_a_weight_of_zero_is_filled_in_from_other_years(folder):
    for weight in ("13.28", "13.54"):  # each lies on the line between its neighbours
        edit(folder / "weight.csv", weight, "0")
    found, said = msy(folder)
    assert found == pytest.approx(MSY, abs=1) and "2 weight(s) of 0, as for 2017, age 5" in said


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ("weight: weight.csv", "weight: [2, 5, 7, 10, 0]", "weight: fish of age 5 are mature"),
        ("weight: weight.csv", "weight: [0, 5, 7, 10, 12]", "weight: fish of age 1 are caught"),
        ("  maturity", "  catch_weight: [0, 5, 7, 9, 12]\n  maturity", "catch_weight: fish of"),
        ("seine: {}", "seine: {catch_weight: [0, 0, 7, 9, 12]}", "caught by 'seine'"),
    ],
)
def test_a_weight_of_zero_that_counts_is_refused(folder, old, new, cause):
    edit(folder / "model.yaml", old, new)
    with pytest.raises(mse.InputError, match=cause):
        msy(folder)


def test_a_weight_of_zero_in_the_catch_at_age_is_refused(tmp_path):
    rows = "".join(f"{year},5,50,20\n" for year in range(2001, 2011))
    (tmp_path / "caa.csv").write_text(f"year,0,1,2\n{rows}")
    (file := tmp_path / "assessment.yaml").write_text(
        "format: 1\ndata: {catch_at_age: caa.csv}\n"
        "estimator: {model: vpa, terminal_f: [0.3, 0.3, 0.3]}\n"
        "stock: {ages: {first: 0, last: 2}, natural_mortality: 0.2, weight: [0, 1, 2],"
        " maturity: [0, 1, 1]}\n"
    )
    with pytest.raises(mse.InputError, match="age 0 are in the catch at age"):
        mse.check(file)


def test_numbers_in_a_unit_that_is_not_stated_are_queried(folder):
    numbers = pd.read_csv(folder / "numbers.csv")
    numbers.assign(number=numbers["number"] / 1000).to_csv(folder / "numbers.csv", index=False)
    edit(folder / "model.yaml", r"\{file: numbers.csv.*", "numbers.csv")
    assert "never has more than" in msy(folder)[1]
    edit(folder / "model.yaml", "numbers.csv", "{file: numbers.csv, unit: millions}")
    assert msy(folder)[0] == pytest.approx(MSY, abs=1)


def by_age(tmp_path, name, series):
    rows = "|".join(f"{age},{value}" for age, value in enumerate(series, 1))
    return values(tmp_path, f"age,value|{rows}", name, "kg" if name == "weight" else "")[1]


@pytest.mark.parametrize(
    ("name", "series", "first"),
    [
        ("weight", [0.15, 0.4, 0.8, 1.3, 1.9, 2.8], 0),
        ("natural_mortality", [0.5, 0.3, 0.2, 0.2], 1),
    ],
)
def test_a_tenfold_slip_at_one_age_is_named(tmp_path, name, series, first):
    assert "Check" not in by_age(tmp_path, name, series)
    for place in range(first, len(series)):
        slipped = [*series[:place], 10 * series[place], *series[place + 1 :]]
        assert "at the age before" in by_age(tmp_path, name, slipped), slipped


def test_a_hole_in_maturity_is_named_and_steep_starts_are_not(tmp_path):
    assert "0 for age 4" in by_age(tmp_path, "maturity", [0, 0.5, 1, 0, 1])
    assert "Check" not in by_age(tmp_path, "maturity", [0, 0.01, 0.02, 0.9, 1])
    assert "Check" not in by_age(tmp_path, "weight", [0.01, 0.01, 0.4, 5, 17, 34, 55])
    assert "Check" not in by_age(tmp_path, "natural_mortality", [1.6, 0.386, 0.25, 0.25])


@pytest.mark.parametrize(
    "text",
    [
        "Year,1,2,+gp,Fbar(2-4)|2011,5,6,7,6|2012,5,6,7,6",
        "Age,2011,2012,FBAR 11-12|1,5,5,5|2,6,6,6|+gp,7,7,7|FBAR 2- 4,6,6,6",
        "Year,1,2,plus group|2011,5,6,7|2012,5,6,7",
    ],
)
def test_a_plus_group_needs_no_age_and_a_mean_f_is_passed_over(tmp_path, text):
    right = {(year, age): age + 4 for year in (2011, 2012) for age in (1, 2, 3)}
    assert values(tmp_path, text, "f", "")[0] == right


def test_an_underflow_is_zero(tmp_path):
    text = "year,1,2|" + "|".join(
        f"{y},5,{6 if y != 2013 else '1e-320'}" for y in range(2011, 2018)
    )
    assert values(tmp_path, text, "number", "number")[0][2013, 2] == 0


@pytest.mark.parametrize(
    ("name", "title", "holds"),
    [
        ("a.csv", "Mean weight (g)|", "weight"),
        ("maturity.csv", "", "maturity"),
        ("natural_mortality.csv", "", "natural_mortality"),
        ("a.csv", "Stock numbers at age|", "numbers"),
        ("w.csv", "Catch at age and its weight|", "catch_at_age"),
        ("area_f.csv", "", "catch_at_age"),
    ],
)
@pytest.mark.filterwarnings("ignore::mse.InputWarning")
def test_check_tells_a_setting_from_a_catch_at_age(tmp_path, name, title, holds):
    (file := tmp_path / name).write_text(f"{title}Year,1,2,+gp|2011,5,6,7".replace("|", "\n"))
    assert mse.check(file)["holds"] == holds


def test_mean_weights_are_no_catch_at_age(tmp_path):
    with pytest.raises(mse.InputError, match="does not look like numbers"):
        mse.check(saved(tmp_path, "Mean weight (g)|Year,1,2|2011,5,6"), holds="catch_at_age")
