"""Sums that would count fish twice, and values that may not be what their headings say."""

import pytest

import mse
from mse.tables.lengths import read_catch_at_length
from mse.tables.logbooks import read_logbooks
from tests.tables.support import ALL, at_age, indices, read, saved, suggested, total


def after_one_fix(reader, file, problem, **keys):
    with pytest.raises(mse.InputError, match=problem) as refusal:
        read(reader, file, **keys)
    return read(reader, file, **suggested(str(refusal.value)))[0]


def test_a_subtotal_among_summed_flags(tmp_path):
    years = {2001: (900, 120, 75), 2002: (800, 150, 60), 2003: (850, 90, 88), 2004: (700, 99, 140)}
    rows = "".join(
        f"|{year},Japan,{a}|{year},EU,{b + c}|{year},Spain,{b}|{year},France,{c}"
        for year, (a, b, c) in years.items()
    )
    file = saved(tmp_path, f"Year,Flag,Catch{rows}")
    tonnes = after_one_fix(total, file, "'EU' is the sum of Spain, France", sum_over=["Flag"])
    assert tonnes == [*map(sum, years.values())]
    every = {"Flag": ["Japan", "EU", "Spain", "France"]}
    assert read(total, file, sum_over=["Flag"], where=every)[0][0] == 1290


def test_the_whole_year_among_its_quarters(tmp_path):
    file = saved(tmp_path, "Year,Quarter,Catch|2001,1,3|2001,2,5|2001,Annual,8")
    assert after_one_fix(total, file, "'Annual' is the sum", sum_over=["Quarter"]) == [8]


@pytest.mark.parametrize(
    ("reader", "header", "cells", "expected"),
    [
        (total, "Catch", "5", [10]),
        (total, "Catch (kg)", "5000", [10]),
        (total, "LL,PS", "5,2", [14]),
        (at_age, "0,1,2", "5,2,1", [[10, 4, 2]]),
    ],
)
def test_repeats_that_are_all_meant(tmp_path, reader, header, cells, expected):
    file = saved(tmp_path, f"Year,Flag,{header}|2001,ES,{cells}|2001,ES,{cells}")
    assert after_one_fix(reader, file, "no column tells", sum_over=["Flag"]) == expected


def test_a_series_in_numbers_is_left_out_by_the_fix(tmp_path):
    file = saved(tmp_path, "Year,LL,Number of fish|2001,5,300")
    assert after_one_fix(total, file, "does not look like tonnes") == [5]


def test_catch_is_suggested_before_landings(tmp_path):
    file = saved(tmp_path, "year,landings,discards,catch|2001,5,2,7")
    assert after_one_fix(total, file, "could each be") == [7]


def test_versions_of_an_index(tmp_path):
    rows = "".join(
        f"|{version},{year},{version - 2020}" for version in (2023, 2024) for year in (2001, 2002)
    )
    file = saved(tmp_path, f"version,year,value{rows}")
    assert after_one_fix(indices, file, "differ in version") == {"value": [3, 3]}


@pytest.mark.parametrize(
    ("reader", "text", "doubt"),
    [
        (at_age, "Year,0,1,2|2001,50,30,20|2002,45,35,20", "look like shares"),
        (indices, "Year,CPUE,SE|2001,0.011,0.002|2002,0.013,0.002", "are tiny"),
        (indices, "Year,logCPUE|2001,1.1|2002,1.3", "may be a logarithm"),
        (
            lambda table: read_catch_at_length(table, ALL, 1),
            "Year,500,550,600|2001,1,2,3",
            "unit: mm",
        ),
    ],
)
def test_a_doubt_is_named(tmp_path, reader, text, doubt):
    assert doubt in read(reader, saved(tmp_path, text))[1]


def test_blanks_in_logbooks_that_may_mean_something(tmp_path):
    file = saved(tmp_path, "year,area,effort,catch|2001,NA,9,2|2001,SA,9,|2002,SA,8,3")
    notes = " ".join(read_logbooks(file, None)[2])
    assert "the area 'NA' is taken as a blank" in notes and "none has 0" in notes


def test_ages_that_cannot_be_read_are_not_fleets(tmp_path):
    file = saved(tmp_path, "Year,0,1,older|2001,5,6,7").rename(tmp_path / "catch_at_age.csv")
    with pytest.raises(mse.InputError, match="is no age"):
        mse.check(file)


def test_rows_that_where_misses_by_their_spelling(tmp_path):
    file = saved(tmp_path, "Year,Species,Flag,Catch|2001,ALB,ES,5|2001,Albacore,FR,2|2001,BET,ES,9")
    tonnes, said = read(total, file, where={"Species": "ALB"}, sum_over=["Flag"])
    assert tonnes == [5] and "the rows of Albacore are left out" in said
    assert read(total, file, **suggested(said))[0] == [7]


def test_a_fleet_that_is_spelt_in_two_ways(tmp_path):
    file = saved(tmp_path, "Year,Gear,Flag,Catch|2001,LL,ES,5|2002,ll,ES,6")
    assert "spell it one way" in read(total, file, sum_over=["Flag"])[1]


def test_jabba_errors_under_a_name_in_another_case(tmp_path):
    for name, column, value in (("catch", "Catch", 9), ("cpue", "JP_LL", 2), ("se", "jp ll", 0.25)):
        rows = "".join(f"{year},{value}\n" for year in range(2001, 2011))
        (tmp_path / f"{name}.csv").write_text(f"Year,{column}\n{rows}", encoding="utf-8")
    with pytest.warns(mse.InputWarning, match="priors"):
        mse.import_files(tmp_path / "catch.csv", tmp_path / "out")
    assert "0.25" in (tmp_path / "out" / "indices.csv").read_text(encoding="utf-8")
