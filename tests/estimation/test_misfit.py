"""The one test of fit, on series whose miss and noise are known."""

from types import SimpleNamespace

import numpy as np
import pytest

import mse
from mse.estimation.misfit import Misfit
from tests.support import BSP

YEARS, SIZE = np.arange(1981, 2021), 400
TREND = np.tile(np.linspace(0, -1.5, YEARS.size), (SIZE, 1))


def misfit(observed, expected=TREND, errors=None):
    """Of one index, from logs."""
    index = SimpleNamespace(values=np.exp(observed), errors=errors)
    data = SimpleNamespace(years=YEARS, indices={"cpue": index})
    return Misfit.of(data, {"cpue": 7 * np.exp(expected)}, {})


def noise(sd):
    return np.random.default_rng(1).normal(0, sd, TREND.shape)


@pytest.mark.parametrize("sd", [0.05, 0.3, 1.0])
def test_noise_alone_never_fails_a_fit(sd):
    found = misfit(TREND + noise(sd))
    assert np.median(found.indices["cpue"].noise) == pytest.approx(max(sd, 0.2), rel=0.05)
    assert not found.is_poor(SIZE).any()


def test_an_ordinary_misfit_of_a_smooth_index_is_only_a_warning():
    found = misfit(TREND + 0.5 * np.sin(YEARS / 3) + noise(0.02))
    assert not found.is_poor(SIZE).any()
    assert "misses the index cpue by 0.35" in found.remarks()[0]


def test_a_collapse_that_the_fit_does_not_follow_fails_it():
    late = np.where(YEARS > 2017, np.log(0.1), 0)
    assert misfit(TREND + late + noise(0.15)).is_poor(SIZE).all()
    assert misfit(3 * TREND + noise(0.15)).is_poor(SIZE).all()
    assert not misfit(3 * TREND + noise(0.15), errors=np.full(YEARS.size, 0.5)).is_poor(SIZE).any()


@pytest.mark.parametrize(("good", "is_poor"), [(1, True), (2, False)])
def test_one_flat_index_is_outvoted_by_two_that_follow_a_collapse(good, is_poor):
    logs = {"flat": noise(0.1)} | {str(i): 4 * TREND + noise(0.1) for i in range(good)}
    indices = {name: SimpleNamespace(values=np.exp(log), errors=None) for name, log in logs.items()}
    data = SimpleNamespace(years=YEARS, indices=indices)
    found = Misfit.of(data, dict.fromkeys(indices, np.exp(4 * TREND)), {})
    assert (found.is_poor(SIZE) == is_poor).all()


def test_gaps_are_passed_over():
    observed = np.where(YEARS % 3, np.nan, TREND + noise(0.3))
    assert not misfit(observed).is_poor(SIZE).any()
    assert misfit(observed, -6 * TREND).is_poor(SIZE).all()


def ages(z):
    return np.exp(-z * np.arange(12)) / np.exp(-z * np.arange(12)).sum()


def sampled(samples, catch):
    return SimpleNamespace(
        age_composition={name: SimpleNamespace(shares=shares) for name, shares in samples.items()},
        fleets=tuple(samples),
        fleet_catch=np.tile(catch, (SIZE, YEARS.size, 1)),
    )


@pytest.mark.parametrize(("catch", "is_poor"), [(0.02, False), (1.0, True)])
def test_a_fleets_samples_count_as_its_catch_does(catch, is_poor):
    right, wrong = (np.tile(ages(z), (SIZE, YEARS.size, 1)) for z in (0.9, 0.2))
    data = sampled({"line": right, "net": wrong}, [1.0, catch])
    found = Misfit.of(data, {}, {("ages", "line"): right, ("ages", "net"): right})
    assert (found.is_poor(SIZE) == is_poor).all()


@pytest.mark.parametrize("fish", [30, 1000])
def test_samples_are_judged_against_their_own_noise(fish):
    drawn = np.random.default_rng(2).multinomial(fish, ages(0.9), (SIZE, YEARS.size)) / fish
    data = sampled({"line": drawn}, [1.0])
    for z, is_poor in ((0.9, False), (0.7, False), (0.25, True)):
        found = Misfit.of(data, {}, {("ages", "line"): np.broadcast_to(ages(z), drawn.shape)})
        assert (found.is_poor(SIZE) == is_poor).all()


def test_a_plugin_is_tested_too(simulate):
    class Hopeful(mse.Estimator):
        name = "hopeful"

        def fit(self, case):
            biomass = np.geomspace(5e3, 1e5, case.data.years.size + 1)
            return mse.BiomassEstimate(biomass=biomass, k=1e5, r=0.4)

    procedure = BSP | {"estimator": {"model": "hopeful"}}
    results = simulate({"procedures.only": procedure}, plugins=Hopeful)
    assert (results.fit_status[..., 0] == mse.Status.POOR_FIT).all()
