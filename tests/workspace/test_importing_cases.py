"""Awkward files of ICES, frasyr, JABBA and VPA-2BOX, from `cases` and changes to them."""

import os
import shutil

import numpy as np
import pytest

import mse
from tests.support import write
from tests.workspace.importing import Case

pytestmark = pytest.mark.filterwarnings("ignore::mse.InputWarning")
YEARS = range(2001, 2011)


@pytest.fixture
def case(tmp_path):
    return lambda name: Case(name, tmp_path)


def lines(rows, gap=" "):
    return "".join(gap.join(map(str, row)) + "\n" for row in rows)


def test_missing_catches_are_filled_and_named(case):
    files = case("ices_NA")
    files.edit("survey.dat", "1 51 31", "1 NA 31")
    files.load()
    assert files.catch().loc[2005].tolist() == [120e3, 260e3, 204e3, 94e3]
    assert "missing in 2005 (age 3, 4)" in files.notes
    assert 2002 not in files.table("indices").query("fleet == 'Trawl_1'")["year"].tolist()


def test_a_missing_year_is_filled_within_the_series_and_dropped_at_its_end(case):
    files = case("ices_missing_year")
    files.edit("cn.dat", "100 300 200 90", "-1 -1 NA -1")
    files.load()
    assert files.catch().index.tolist() == [*YEARS[1:]]
    assert files.catch().loc[2005].tolist() == [128e3, 264e3, 204e3, 94e3]
    assert "years: {first: 2006, last: 2010}" in files.notes


@pytest.mark.parametrize("form", ["SMELT_{}.dat", "{}_2020.dat", "cn{}.DAT", "a-{}-b.dat"])
def test_ices_names_may_share_a_prefix_or_a_suffix(case, form):
    files = case("ices_prefix")
    for file in list(files.source.iterdir()):
        file.rename(files.source / form.format(file.stem.removeprefix("SMELT_")))
    found = files.load()
    assert found["stock"]["maturity"] == [0, 0.5, 1, 1]
    assert list(found["indices"]) == ["Trawl_1", "Trawl_2"]


def test_another_stocks_file_is_not_borrowed(case):
    files = case("ices_prefix")
    shutil.copy(files.source / "SMELT_cn.dat", files.source / "cn.dat")
    (files.source / "SMELT_mo.dat").rename(files.source / "mo.dat")
    with pytest.raises(mse.InputError, match=r"add SMELT_mo\.dat"):
        files.load("SMELT_cn.dat")


def test_ssb_and_its_index_use_each_years_weights(case):
    files, weights = case("ices_ssb_index"), np.outer(np.linspace(1, 2, 10), [0.1, 0.3, 0.6, 0.9])
    head = "Invented\n1 4\n2001 2010\n1 4\n"
    write(files.source, head + "1\n" + lines(weights), "sw.dat")
    for name in ("pf.dat", "pm.dat"):
        write(files.source, head + "3\n0.25\n", name)
    found = files.load()
    assert found["indices"]["Eggs"] == {"unit": "ssb"}
    assert found["stock"]["reference_years"] == {"first": 2006, "last": 2010}
    assert found["stock"]["natural_mortality"] == [0.2] * 4
    fit = mse.assess(files.out / "assessment.yaml")
    alive = fit.details["numbers_at_age"] * np.exp(-0.25 * (0.2 + fit.details["f_at_age"]))
    kg = (alive * weights * [0, 0.5, 1, 1]).sum(axis=1)
    np.testing.assert_allclose(fit.series["ssb"], kg / 1000, rtol=1e-5)
    np.testing.assert_allclose(fit.indices["Eggs"].fitted, fit.indices["Eggs"].q * kg, rtol=1e-5)


def test_frasyr_takes_a_constant_m(case, command):
    files = case("frasyr_no_M_file")
    assert "--natural-mortality" in command("import", files.source).err
    assert command("import", files.source, "--natural-mortality", "0.3").code == 0
    files.edit("smelt_caa.csv", "0,100,107,114,121,128", "0,100,NA,114,-1,128")
    write(files.source, lines([["", *YEARS], [1, *range(20, 10, -1)]], ","), "smelt_index.csv")
    files.edit("smelt_waa.csv", "0,10,10", "0,12,10")
    assert files.load(natural_mortality=0.3)["stock"]["natural_mortality"] == [0.3] * 4
    assert files.catch()[0].tolist()[:5] == [100, 107, 114, 121, 128]
    assert files.table("weight").query("age == 0")["weight"].tolist()[:2] == [12, 10]
    refused = command("import", case("jabba_nominal").source, "--natural-mortality", 1)
    assert "only for frasyr" in refused.err


@pytest.mark.parametrize(("name", "first"), [("jabba_nominal", 100), ("jabba_column_dropped", 110)])
def test_every_column_of_jabbas_catch_counts(case, name, first):
    (files := case(name)).load()
    assert files.table("catch")["catch_t"].tolist()[:2] == [first, first + 9]


@pytest.mark.parametrize(
    ("cpue", "se"),
    [
        ("Year,North,South", "Year,Joint1,Joint2"),
        ("Yr,Nominal,Total", "Yr,se,cv"),
        ("Time,Effort,Index", "X,SE1,SE2"),
        ("Year,Fleet,CPUE", "Year,1,2"),
    ],
)
def test_jabbas_errors_pair_by_position(case, cpue, se):
    files = case("jabba_se_names")
    files.edit("cpueX.csv", "Year,North,South", cpue)
    files.edit("seX.csv", "Year,Joint1,Joint2", se)
    for file in list(files.source.iterdir()):
        file.rename(files.source / f"SWO_{file.name}")
    files.load()
    first = files.table("indices").query("year == 2001")
    assert first[["value", "se"]].values.tolist() == [[2, 0.1], [3, 0.4]]


def test_jabbas_row_numbers_and_totals_are_no_catch(case):
    files, rows = (
        case("jabba_nominal"),
        [[i, 70, y, 30 + i, 100 + i] for i, y in enumerate(YEARS, 1)],
    )
    write(
        files.source, lines([["X", "Nominal", "Year", "Trawl", "Total"], *rows], ","), "catchX.csv"
    )
    files.load()
    assert files.table("catch")["catch_t"].tolist() == [*range(101, 111)]


@pytest.mark.parametrize("gap", ["NA", "", "-999"])
def test_a_missing_catch_is_none_as_in_jabba(case, gap):
    files = case("jabba_missing_catch")
    files.edit("catch.csv", "NA", gap)
    files.load()
    assert files.table("catch")["catch_t"].tolist()[:6] == [900, 940, 980, 1020, 1200, 1250]
    assert "taken as 0 in 2001, 2002, 2003, 2004" in files.notes


def test_fleets_that_are_headed_as_totals_are_added(case):
    files, rows = case("jabba_nominal"), [[year, 100, 50, 5] for year in YEARS]
    write(
        files.source, lines([["Year", "Total_LL", "Total_PS", "Other"], *rows], ","), "catchX.csv"
    )
    files.load()
    assert set(files.table("catch")["catch_t"]) == {155}


def test_every_warning_heads_the_yaml(case):
    files = case("jabba_nominal")
    files.edit("catchX.csv", "2005,136", "2005,136000")
    with pytest.warns(mse.InputWarning) as raised:
        files.load()
    said = [
        str(warning.message).removesuffix(".").replace(f"{files.source}{os.sep}", "")
        for warning in raised
    ]
    assert any("2005" in text for text in said)
    assert all(text.replace(" ", "") in files.notes.replace(" ", "") for text in said)


@pytest.mark.parametrize("main", ["", "smelt.ctl", "smelt.dat", "starter.ss"])
def test_stock_synthesis_inputs_are_named(case, main):
    with pytest.raises(mse.InputError, match=r"(?s)input of Stock Synthesis.*Report\.sso"):
        case("ss3_ctl_as_vpa").load(main)


def test_vpa2box_takes_fitted_ratios_and_knows_whether_it_has_tags(case):
    files = case("vpa2box_ratio_and_tags")
    (files.source / "smelt.c1").rename(files.source / "smelt.ctl")
    assert files.load()["estimator"]["plus_group_ratio"] == {2001: 0.6, 2010: 0.6}
    assert "tagging" not in files.notes
    files.edit("smelt.ctl", "0 1 0 0", "1 1 0 0")
    files.edit("smelt.e1", "0 0.2 1 0", "0 0.3 1 0")
    assert files.load()["estimator"]["plus_group_ratio"] == {2001: 1.25, 2010: 1.25}
    assert "tagging" in files.notes
    assert "STARTING values" in files.notes
    files.edit("smelt.ctl", "1 zones", "2 zones")
    with pytest.raises(mse.InputError, match="two stocks or zones"):
        files.load()


def test_a_vpa2box_index_of_the_mature_fish_is_of_ssb(case):
    files = case("vpa2box_ratio_and_tags")
    files.edit("smelt.d1", "1 1 1 1 6 2 4", "1 1 2 1 6 2 4")
    files.edit("smelt.d1", "-1\n-1\n-1\n", "-1\n1 2001 0 0.5 1 1\n-1\n-1\n")
    assert files.load()["indices"] == {"Trawl": {"ages": [2, 4], "unit": "ssb", "time": 0.5}}


def test_a_finished_vpa2box_run_is_a_history(case, tmp_path):
    files, ages = case("vpa2box_ratio_and_tags"), np.array([0.05, 0.15, 0.3, 0.18])
    f, n = np.outer(np.linspace(0.5, 1.2, 10), ages), np.full((10, 4), 1e6)
    weight = np.outer(np.linspace(1, 1.5, 10), [1, 3, 6, 9])
    for year in range(1, 10):
        left = n[year - 1] * np.exp(-0.2 - f[year - 1])
        n[year] = [1e6 + 2e5 * (year % 3), *left[:2], left[2:].sum()]
    catch = n * f / (f + 0.2) * -np.expm1(-f - 0.2)
    ssb = (n * np.exp(-(f + 0.2) / 2) * weight * [0, 0.5, 1, 1]).sum(axis=1) / 1000

    def table(values, places=0, key=()):
        return lines(
            [*key, y, *np.round(row, places)] for y, row in zip(YEARS, values, strict=True)
        )

    data = "2001 2010\n1 4 4 4\n1\n6\n0 0.5 1 1\n'Smelt' 0 0.1\n" + table(catch)
    data += "-1\n1 1 1 4 0 2 4 'Trawl'\n-1\n" + table(n[:, 1:2], 0, [1])
    data += "-1\n" + table(catch * [1, 1, 0.25, 0.5], 0, [1]) + "-1\n-1\n" + table(weight, 6) + "-1"
    write(files.source, data, "smelt.d1")
    parts = ("FISHING MORTALITY", f, 3), ("ABUNDANCE", n, 0), ("CATCH", catch, 0)
    report = "".join(
        f"TABLE {i}. {title}\n{table(values, places)}"
        for i, (title, values, places) in enumerate((*parts, ("SPAWNING", ssb[:, None], 0)), 1)
    )
    write(files.source, report, "smelt.r1")
    found = files.load()
    np.testing.assert_allclose(found["indices"]["Trawl"]["selectivity"], [0, 1, 0.5, 0.6], 1e-3)
    assert "the largest gaps are: SSB 0.00%" in files.notes
    results = mse.run(files.out / "scenario.yaml", tmp_path / "run", replicates=2).squeeze()
    np.testing.assert_allclose(results.history_ssb, [ssb] * 2, rtol=1e-4)

    files.edit("smelt.d1", "\n6\n", "\n0\n")
    files.load()
    assert "DOES NOT MATCH" in files.notes
    write(files.source, report[: len(report) // 2], "smelt.r1")
    files.load()
    assert "smelt.r1 is NOT USED" in files.notes
