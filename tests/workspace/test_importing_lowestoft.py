"""Lowestoft and ICES folders as assessors keep them."""

import shutil

import numpy as np
import pytest
from numpy.testing import assert_allclose

import mse
from tests.support import write
from tests.workspace.importing import CASES, Case

pytestmark = pytest.mark.filterwarnings("ignore::mse.InputWarning")
USUAL = "caton canum weca west natmor matprop fprop mprop"
CATCH = 1000 * np.loadtxt(CASES / "lowestoft_order" / "canum.txt", skiprows=5)
WEIGHTS = [0.2, 0.5, 1, 1.6, 2.2, 2.8, 3.3, 4.2]


@pytest.fixture
def stock(tmp_path):
    return Case("lowestoft_order", tmp_path)


@pytest.fixture
def discarding(tmp_path):
    case = Case("lowestoft_discard_files", tmp_path)
    shutil.copy(CASES / "lowestoft_order" / "fleet.txt", case.source)
    return case


def relist(case, names, index="index.txt"):
    (case.source / "index.txt").unlink()
    files = (name if "*" in name else f"{name}.txt" for name in names.split())
    write(case.source, "\n".join(["Invented stock", "1", *files]), index)


def table(case, name, code, rows, first=2001):
    """One row stands for every year."""
    rows = np.atleast_2d(rows)
    years = f"{first} {first + len(rows) - 1}\n1 8\n1" if len(rows) > 1 else "2001 2020\n1 8\n2"
    lines = "".join(" ".join(map(str, row)) + "\n" for row in rows)
    write(case.source, f"Invented\n1 {code}\n{years}\n{lines}", name)


def last_ssb(case):
    return mse.assess(case.out / "assessment.yaml").series["ssb"][-1]


@pytest.mark.parametrize(
    "names",
    [
        f"{USUAL} **** **** fleet",
        "caton canum weca west matprop natmor fprop mprop **** **** fleet",
        "canum weca west natmor matprop fprop mprop caton **** **** fleet",
        "fleet mprop fprop matprop natmor west weca canum caton",
        f"{USUAL} fleet",
        USUAL,
        f"{USUAL} lost_control_file",
    ],
)
def test_files_go_by_their_type_codes_and_the_tuning_file_is_found(stock, names):
    relist(stock, names, "STOCKIND_C.DAT")
    found = stock.load()
    assert found["stock"]["natural_mortality"] == [0.2] * 8
    assert found["stock"]["maturity"] == [0.1, 0.4, 0.8, 1, 1, 1, 1, 1]
    assert found["stock"]["spawning_time"] == 0.25
    assert list(found["indices"]) == [f"Trawl_{age}" for age in range(1, 6)]
    assert_allclose(stock.catch(), CATCH)
    assert last_ssb(stock) == pytest.approx(41_767, rel=0.1)  # the simulated truth


def test_a_missing_m_is_named_with_fixes_that_work(stock):
    relist(stock, USUAL.replace("natmor", ""))
    with pytest.raises(mse.InputError, match=r"(?s)no file of natural mortality.*list natmor\.txt"):
        stock.load()
    assert stock.load(natural_mortality=0.3)["stock"]["natural_mortality"] == [0.3] * 8


def test_a_lost_file_that_may_matter_is_refused(stock):
    (stock.source / "weca.txt").unlink()
    with pytest.raises(mse.InputError, match=r"there is no file 'weca\.txt'"):
        stock.load()


def test_files_that_share_a_code_need_the_usual_order(stock):
    table(stock, "west.txt", 3, np.multiply(WEIGHTS, 0.5))
    assert stock.load()["stock"]["weight"][0] == 0.1
    relist(stock, "canum weca west natmor matprop fprop mprop caton")
    with pytest.raises(mse.InputError, match=r"type codes of weca\.txt, west\.txt"):
        stock.load()


def test_of_several_tuning_files_only_a_usual_name_is_chosen(stock):
    relist(stock, USUAL)
    trial = (stock.source / "fleet.txt").read_text().replace("Trawl", "Trial")
    write(stock.source, trial, "a_trial.txt")
    assert "Trawl_1" in stock.load()["indices"]
    assert "To use a_trial.txt instead" in stock.notes
    (stock.source / "fleet.txt").rename(stock.source / "final.txt")
    with pytest.raises(mse.InputError, match=r"any of a_trial\.txt, final\.txt"):
        stock.load()
    relist(stock, f"{USUAL} a_trial")
    assert "Trial_1" in stock.load()["indices"]


def test_discards_are_a_part_of_the_catch(discarding):
    table(discarding, "wedi.txt", 23, np.multiply(WEIGHTS, 0.5))
    discarding.load()
    assert_allclose(discarding.catch(), CATCH, rtol=1e-4)
    landed, discarded = (
        np.loadtxt(discarding.source / f"{name}.txt", skiprows=5) for name in ("lanum", "dinum")
    )
    found = discarding.load()["stock"]["catch_weight"]
    kg = discarding.table("catch_weight")["catch_weight"] if isinstance(found, str) else found * 20
    assert_allclose(
        np.reshape(kg, (20, 8)) * CATCH, 1000 * (landed + discarded / 2) * WEIGHTS, 1e-4
    )


def test_a_stated_total_is_not_counted_twice(discarding):
    totals = 2 * CATCH / 1000
    totals[:3] = -1
    table(discarding, "total.txt", 25, totals)
    table(discarding, "total_weight.txt", 26, WEIGHTS)
    discarding.edit("index.txt", "wedi.txt", "wedi.txt\ntotal.txt\ntotal_weight.txt")
    discarding.load()
    assert_allclose(discarding.catch(), np.r_[CATCH[:3], 2 * CATCH[3:]], rtol=1e-4)


def test_years_with_no_discards_at_age_are_named(discarding):
    discards = np.loadtxt(discarding.source / "dinum.txt", skiprows=5)
    table(discarding, "dinum.txt", 22, discards[2:], first=2003)
    discarding.load()
    assert "discards at age are missing in 2001, 2002" in discarding.notes
    assert discarding.catch().loc[2001, 1] == pytest.approx(256_010)


def test_a_plus_group_that_changes_is_pooled_and_no_catch_is_invented(stock):
    catch, weights = CATCH / 1000, np.tile(WEIGHTS, (20, 1))
    catch[:5, 6] += catch[:5, 7]
    catch[:5, 7] = weights[:5, 7] = -1
    table(stock, "canum.txt", 2, catch)
    table(stock, "west.txt", 4, weights)
    assert stock.load()["stock"]["ages"]["last"] == 7
    assert_allclose(stock.catch()[7], CATCH[:, 6:].sum(axis=1))
    kg = stock.table("weight").query("year == 2020 and age == 7")["weight"].item()
    assert kg == pytest.approx(np.average(WEIGHTS[6:], weights=CATCH[-1, 6:]), rel=1e-5)


def test_years_in_the_place_of_effort_are_not_effort(stock):
    rows = "".join(f"{year} 10 4\n" for year in range(2001, 2021))
    write(stock.source, f"Invented\n101\nBeam\n2001 2020\n1 1 0 0\n1 2\n{rows}", "fleet.txt")
    stock.load()
    assert set(stock.table("indices")["value"]) == {10, 4}


def test_a_surveys_ages_past_the_plus_group_are_added_to_it(stock):
    rows = "".join(f"2 {year} 10 4 2 -1\n" for year in range(50, 30, -1))
    write(stock.source, f"Invented\n101\nBeam\n2001 2020\n1 1 0 0\n7 11\n{rows}", "fleet.txt")
    assert list(stock.load()["indices"]) == ["Beam_7", "Beam_8"]
    assert set(stock.table("indices").query("fleet == 'Beam_8'")["value"]) == {8}


def test_a_surveys_plus_group_is_read_where_it_is_stated_and_else_queried(tmp_path):
    case = Case("survey_plus_group", tmp_path)
    assert case.load()["indices"]["Trawl_4"]["ages"] == [4, 4]
    assert "'ages: [4, 8]' for Trawl_4" in case.notes
    settings = "$maxAge\n# Oldest\n 8\n$maxAgePlusGroup\n# By fleet\n 1 1\n\n$corFlag\n 2\n"
    (tmp_path / "conf").mkdir()
    write(tmp_path / "conf", settings, "model.cfg")
    assert case.load()["indices"]["Trawl_4"]["ages"] == [4, 8]
    assert "ASSUMED" not in case.notes
    assert last_ssb(case) == pytest.approx(41_767, rel=0.05)
    write(tmp_path / "conf", settings.replace("1 1", "1 0"), "model.cfg")
    assert case.load()["indices"]["Trawl_4"]["ages"] == [4, 4]
    assert "ASSUMED" not in case.notes
    shutil.rmtree(tmp_path / "conf")
    case.edit("survey.dat", "Trawl", "Trawl 1-4+")
    assert case.load()["indices"]["Trawl 1-4+_4"]["ages"] == [4, 8]


def test_a_weight_of_zero_is_a_gap(tmp_path):
    case = Case("zero_weights", tmp_path)
    assert case.load()["stock"]["weight"] == WEIGHTS
    assert "weight is missing or 0 in 2017 (age 8), 2019 (age 8), 2020 (age 8)" in case.notes
    assert last_ssb(case) == pytest.approx(41_767, rel=0.1)


def test_an_age_that_is_never_weighed_takes_its_other_weight(stock):
    table(stock, "weca.txt", 3, [0, *WEIGHTS[1:]])
    assert stock.load()["stock"]["catch_weight"] == WEIGHTS
    table(stock, "west.txt", 4, [0, *WEIGHTS[1:]])
    with pytest.raises(mse.InputError, match="weight of age 1 is missing or 0 in every year"):
        stock.load()


def test_young_fish_may_weigh_nothing_in_the_stock(stock):
    table(stock, "west.txt", 4, [0, *WEIGHTS[1:]])
    stock.edit("matprop.txt", "0.1 0.4", "0 0.4")
    assert stock.load()["stock"]["weight"] == [0, *WEIGHTS[1:]]
