"""R objects with wrong units or gaps. Each is a sound file, changed once it has been read."""

import copy

import numpy as np
import pytest
from numpy.testing import assert_allclose

import mse
from mse.importers.importer import Options
from mse.importers.r_objects import RObjects, finding
from mse.importers.r_objects.quants import stated_size
from tests.workspace.importing import CASES

NUMBERS, WEIGHTS = ("stock.n", "catch.n"), ("stock.wt", "catch.wt")


@pytest.fixture
def opened(monkeypatch):
    """An object whose arrays may be changed, and what imports it."""

    def open_file(name="plain.RData"):
        chosen = finding.choose(file := CASES / "r_objects" / name, (), [])
        monkeypatch.setattr(finding, "choose", lambda *_: chosen)
        return chosen[0], lambda **options: RObjects().read(file, Options(**options))

    return open_file


def scale(value, names, times):
    for name in names:
        value[name].numbers = value[name].numbers * times


def total(stock, part):
    kg = stock[f"{part}.n"].numbers * stock[f"{part}.wt"].numbers
    stock.slots[part] = copy.copy(stock[f"{part}.wt"])
    stock.slots[part].slots = {}
    stock[part].numbers = kg.sum(axis=0, keepdims=True) * stated_size(stock[f"{part}.wt"], "mass")


@pytest.mark.parametrize("times", [0.001, 6])
@pytest.mark.parametrize("names", [NUMBERS, WEIGHTS, *zip(NUMBERS + WEIGHTS), ["stock"]])
def test_slots_in_another_unit_than_their_label_are_refused(opened, names, times):
    stock, read = opened()
    total(stock, "catch")
    if "stock" in names:
        total(stock, "stock")
    assert read(numbers_in=1000).proof
    scale(stock, names, times)
    with pytest.raises(mse.InputError, match="units that disagree"):
        read(numbers_in=1000)


def test_weights_that_no_fish_has_are_named(opened):
    stock, read = opened()
    assert "IMPLAUSIBLE" not in " ".join(read().notes)
    scale(stock, WEIGHTS, 1e4)
    assert "kg IS IMPLAUSIBLE" in " ".join(read().notes)


def test_an_om_in_grams_is_refused(opened):
    om, read = opened("ranges.rds")
    scale(om, ["a"], 1000)
    with pytest.raises(mse.InputError, match=r"a makes a fish of \d+ cm weigh"):
        read()


def test_percentages_are_refused(opened):
    stock, read = opened()
    scale(stock, ["mat"], 100)
    with pytest.raises(mse.InputError, match="mat is a share, but reaches"):
        read()


@pytest.mark.parametrize("name", ["m.spwn", "harvest.spwn"])
@pytest.mark.parametrize("gap", [np.s_[:, -3:], np.s_[2], np.s_[3, 4]])
def test_gaps_in_the_shares_before_spawning_are_filled(opened, name, gap):
    stock, read = opened()
    stock[name].numbers = np.full(stock["m"].numbers.shape, 0.6)
    whole = read().proof.ssb
    stock[name].numbers[gap] = np.nan
    found = read()
    assert_allclose(found.proof.ssb, whole)
    assert f"{name} has gaps" in " ".join(found.notes)


def test_an_empty_share_before_spawning_is_named(opened):
    stock, read = opened()
    scale(stock, ["m.spwn"], np.nan)
    assert "m.spwn is empty, so 0 is ASSUMED" in " ".join(read().notes)


@pytest.mark.parametrize(("catch", "dropped"), [(np.nan, 2), (0, 0)])
def test_last_years_without_f_are_a_closure_only_if_the_catch_is_zero(opened, catch, dropped):
    stock, read = opened()
    for name, value in (("harvest", 0), ("catch.n", catch)):
        stock[name].numbers = stock[name].numbers.copy()
        stock[name].numbers[:, -2:] = value
    found = read()
    assert found.proof.ssb.size == stock["m"].numbers.shape[1] - dropped
    assert ("ENDS IN" in " ".join(found.notes)) == bool(dropped)


def test_a_sam_fit_is_not_screened_and_its_powers_are_named(opened):
    fit, read = opened("sam.RData")
    found = read()
    assert found.documents["model.yaml"]["history"]["screen"] is False
    assert "keyQpow" not in " ".join(found.notes)
    fit["conf"].entries["keyQpow"] = fit["conf"]["keyLogFsta"]
    assert "keyQpow" in " ".join(read().notes)
