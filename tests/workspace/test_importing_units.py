"""Lowestoft files in other units, or with parts missing, give the true catch or an error."""

import shutil

import numpy as np
import pytest
from numpy.testing import assert_allclose

import mse
from tests.support import write
from tests.workspace.importing import CASES, Case

pytestmark = pytest.mark.filterwarnings("ignore::mse.InputWarning")
WEIGHTS = np.array([0.2, 0.5, 1, 1.6, 2.2, 2.8, 3.3, 4.2])
LANDED, DISCARDED = (
    1000 * np.loadtxt(CASES / "lowestoft_discard_files" / name, skiprows=5)
    for name in ("lanum.txt", "dinum.txt")
)


@pytest.fixture
def case(tmp_path):
    """Its discards weigh half as much as its landed fish."""
    case = Case("lowestoft_discard_files", tmp_path)
    shutil.copy(CASES / "lowestoft_order" / "fleet.txt", case.source)
    for name in ("wedi", "diton"):
        restate(case, name, "Discards", 0.5)
    return case


def restate(case, name, title, times, ages="1 8", columns=slice(None)):
    file = case.source / f"{name}.txt"
    _, codes, years, _, form, *_ = file.read_text().splitlines()
    values = times * np.loadtxt(file, skiprows=5, ndmin=2)[:, columns]
    form = "1" if form == "2" and len(values) > 1 else form
    np.savetxt(file, values, header="\n".join([title, codes, years, ages, form]), comments="")


def assert_is_true(case, **options):
    stock = case.load(**options)["stock"]
    assert_allclose(case.catch(), LANDED + DISCARDED, rtol=1e-4)
    assert_allclose(stock["weight"], WEIGHTS)
    kg = case.table("catch_weight")["catch_weight"].to_numpy().reshape(20, 8)
    assert_allclose(kg * case.catch(), (LANDED + DISCARDED / 2) * WEIGHTS, rtol=1e-3)


@pytest.mark.parametrize(
    "changes",
    [
        {"dinum": ("Discard numbers (individuals)", 1000)},
        {"dinum": ("Discards", 1000), "diton": ("Discards (tonnes)", 1)},
        {"wedi": ("Discard weights (g)", 1000)},
        {"west": ("Mean weight in the stock in grams", 1000)},
        {"weca": ("catch.wt (units : g )", 1000)},
        {"laton": ("Landings ('000 t)", 0.001), "diton": ("Discards (kg)", 1000)},
        {"lanum": ("Catch in numbers (millions)", 0.001), "dinum": ("Discards (x1000)", 1)},
        {"lanum": ("Catch in numbers", 1), "weca": ("Mean weight (kilograms)", 1)},
        dict.fromkeys(("lanum", "laton", "weca", "west"), ("Sole VIIf, g", 1)),
    ],
)
def test_a_titles_unit_is_converted(case, changes):
    for name, change in changes.items():
        restate(case, name, *change)
    assert_is_true(case)


@pytest.mark.parametrize(
    ("name", "title", "times"),
    [
        *[(name, "No unit", 1000) for name in ("wedi", "west", "weca", "dinum", "diton")],
        ("diton", "No unit", 0.001),
        ("lanum", "No unit", 10),
        ("lanum", "Landings (thousands)", 1000),
        ("dinum", "Discards (thousands)", 0.1),
        ("west", "Stock weights (g)", 1),
    ],
)
def test_units_that_disagree_are_refused(case, name, title, times):
    restate(case, name, title, times)
    with pytest.raises(mse.InputError, match=rf"(?s){name}\.txt.*true unit in its title"):
        case.load()


def test_the_option_replaces_a_title_but_must_give_the_tonnes(case):
    restate(case, "lanum", "Landings (millions)", 10)
    restate(case, "dinum", "Discards", 10)
    assert_is_true(case, numbers_in=100)
    with pytest.raises(mse.InputError, match=r"weigh 10 times the tonnes of laton\.txt"):
        case.load(numbers_in=1000)


def test_with_no_tonnes_titles_serve_and_discards_must_be_credible(case):
    for name in ("laton.txt", "diton.txt"):
        case.edit("index.txt", name, "****")
    restate(case, "dinum", "Discards", 1000)
    with pytest.raises(mse.InputError, match="times as many fish as are landed"):
        case.load()
    restate(case, "dinum", "Discards (individuals)", 1)
    restate(case, "lanum", "Landings (thousands)", 1)
    assert_is_true(case)


def test_a_total_in_tonnes_scales_landings_and_discards(case):
    restate(case, "laton", "Catch", 0)
    tonnes = (LANDED + DISCARDED / 2) @ WEIGHTS / 1000
    header = "Catch\n1 24\n2001 2020\n1 8\n5"
    np.savetxt(case.source / "diton.txt", tonnes, header=header, comments="")
    for name in ("lanum", "dinum"):
        restate(case, name, "Fish", 1000)
    assert_is_true(case)


def test_a_discard_weight_of_zero_takes_its_neighbours(case):
    times = np.ones((20, 8))
    times[18, 0] = 0
    restate(case, "wedi", "Discards", times)
    assert_is_true(case)
    assert "discard weights are missing or 0 in 2019" in case.notes


def test_discards_with_no_weights_keep_their_tonnes(case):
    case.edit("index.txt", "wedi.txt", "")
    assert_is_true(case)
    assert "those of the landings STAND IN" in case.notes
    assert "NOT USED, since index.txt does not list them: wedi.txt (discard weights)" in case.notes


def test_discards_may_be_of_young_ages_alone(case):
    for name in ("dinum", "wedi"):
        restate(case, name, "Discards", 1, "1 3", slice(3))
    assert_is_true(case)


def test_a_given_m_replaces_a_lost_file(case):
    (case.source / "natmor.txt").unlink()
    assert case.load(natural_mortality=0.3)["stock"]["natural_mortality"] == [0.3] * 8


@pytest.mark.parametrize("name", ["lanum.txt", "dinum.txt", "west.txt"])
def test_an_empty_file_is_called_empty(case, name):
    write(case.source, "", name)
    with pytest.raises(mse.InputError, match=f"'{name}' is empty"):
        case.load()


def survey(case, name, years="2001 2020"):
    rows = "1 50 20 10\n" * 20
    fleets = (f"{n}\n{y}\n1 1 0 0\n3 5\n{rows}" for n, y in ((name, years), ("Z", "2001 2020")))
    write(case.source, "Surveys\n102\n" + "".join(fleets), "fleet.txt")


@pytest.mark.parametrize(
    ("name", "last"),
    [("OTB 5+ m vessels", 5), ("OTB 3-5+ m", 5), ("Area 5+6", 5), ("A 3-5+", 8), ("A age 5+", 8)],
)
def test_only_ages_in_a_name_make_a_plus_group(case, name, last):
    survey(case, name)
    assert case.load()["indices"][f"{name}_5"]["ages"] == [5, last]


@pytest.mark.parametrize("years", ["2002 2020", "2000 2020"])
def test_a_fleets_wrong_years_are_pointed_at(case, years):
    survey(case, "Beam", years)
    with pytest.raises(mse.InputError, match="line 4: Beam has 20 rows for the"):
        case.load()
