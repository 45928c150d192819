"""A composite index puts its members on one scale."""

import warnings
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import mse
from mse.estimation.case import Cases
from mse.management.composite import check_composites, with_composites
from mse.observation.data import Index, Observations
from mse.settings.composite import Composite
from tests.support import project

YEARS = np.arange(2001, 2031)
STOCK = np.exp(-0.05 * np.arange(30) + 0.2 * np.sin(np.arange(30)))


def seen(values, first=2001, last=2030, every=1):
    return np.where((first <= YEARS) & (last >= YEARS) & (YEARS % every == 0), values, np.nan)


def cases_of(members, year):
    indices = {
        str(i): Index(np.atleast_2d(values), 0.5, "biomass") for i, values in enumerate(members)
    }
    catch = np.ones((len(indices["0"].values), YEARS.size, 1))
    cases = Cases.of_data(Observations(YEARS, ("all",), catch, None, indices).until(year - 1), None)
    return Cases(**vars(cases) | {"first_year": 2021})


def combined(members, year=2031, **keys):
    return with_composites(cases_of(members, year), {"c": Composite(**keys)}).indices["c"].values


def test_the_end_of_a_member_leaves_the_tac_of_a_constant_stock():
    file = Path(__file__).parent / "cases" / "composite_raw_scales" / "scenario.yaml"
    assert_allclose(project(file, procedure="default").manager.tacs[20], 2000, rtol=0.02)


@pytest.mark.parametrize("mean", ["arithmetic", "geometric"])
def test_members_in_any_units_and_years_give_the_stock(mean):
    """The first and third never meet, and the last starts after the first decision."""
    members = [
        seen(900 * STOCK, last=2010),
        seen(0.02 * STOCK, 2006, 2026, every=2),
        seen(3 * STOCK, 2014),
        seen(70 * STOCK, 2025),
    ]
    over_the_stock = (combined(members, mean=mean)[0] / STOCK)[~np.isin(YEARS, (2011, 2013))]
    assert_allclose(over_the_stock, over_the_stock[0])


def test_members_on_one_scale_keep_their_units():
    members = [seen(5 * STOCK, last=2015), seen(5 * STOCK, 2008)]
    assert_allclose(combined(members)[0], 5 * STOCK)


def test_the_end_of_a_noisy_member_brings_no_bias():
    noise = np.exp(np.random.default_rng(1).normal(size=(2000, 30)))
    found = combined([seen(40 * noise, last=2020), np.ones(noise.shape)])
    assert_allclose(found[:, 20:].mean(axis=1), found[:, :20].mean(axis=1))


def test_later_data_and_other_replicates_leave_the_past_alone():
    noise = np.exp(np.random.default_rng(2).normal(0, 0.3, (3, 4, 30)))
    members = [noise[0], seen(9 * STOCK * noise[1], 2010), seen(noise[2], 2024)]
    assert_allclose(combined(members)[:, :20], combined(members, 2021))
    assert_array_equal(combined(members)[2:3], combined([values[2:3] for values in members]))


def test_members_with_no_year_in_common_are_joined_with_a_warning():
    members = [seen(np.full(30, 7.0), last=2008), seen(np.full(30, 0.1), 2011)]
    with pytest.warns(mse.InputWarning, match="no year in common"):
        check_composites(cases_of(members, 2021), {"c": Composite()})
    found = combined(members)
    assert np.nanmin(found) == pytest.approx(np.nanmax(found))
    with warnings.catch_warnings(action="error"):
        check_composites(cases_of(members, 2021), {"c": Composite(rescale=False)})
    assert combined(members, rescale=False)[0, [0, -1]].tolist() == [7.0, 0.1]


def test_base_years_cannot_go_with_raw_scales(scenario):
    composite = {"rescale": False, "base_years": {"first": 2011, "last": 2013}}
    with pytest.raises(mse.InputError, match="base_years rescale"):
        mse.check(scenario({"procedures.only.composites.c": composite}))
