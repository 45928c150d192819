"""Ageing error, and samples that are worth fewer fish than they hold."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.stats import norm

import mse
from mse.simulation.loop import Run
from mse.simulation.study import Study

AGES = "observation.age_composition.longline"


def observed(file, replicates):
    study = Study.read(file)
    return Run(study.base_model.spin_up(np.array(replicates)), study.procedures["only"]).data


def test_ageing_error_moves_fish_between_ages_and_loses_none(scenario):
    exact = {f"{AGES}.sample_size": "exact"}
    true = observed(scenario(exact), [0, 1])
    read = observed(scenario(exact, {f"{AGES}.ageing_error": 0.2}), [0, 1])
    middles = np.arange(10)[:, None] + 0.5
    key = np.diff(norm.cdf(np.arange(1, 10), middles, 0.2 * middles), prepend=0, append=1)
    shares = [data.age_composition["longline"].shares for data in (true, read)]
    assert_allclose(shares[1], shares[0] @ key, atol=1e-6)
    assert_allclose(read.catch_at_age, true.catch_at_age @ key, rtol=1e-4)


@pytest.mark.parametrize("kind", ["age_composition", "length_composition"])
@pytest.mark.parametrize("effective", [1.05, 20, 200])
def test_a_sample_varies_as_its_effective_size_says(scenario, kind, effective):
    key, alike = f"observation.{kind}.longline", {"stock.recruitment.sigma": 0}
    true = getattr(observed(scenario(alike, {key: {"sample_size": "exact"}}), [0]), kind)
    file = scenario(alike, {key: {"sample_size": 200, "effective_size": effective}})
    sample = getattr(observed(file, range(200)), kind)["longline"]
    p, shares = true["longline"].shares[0, 1:30], sample.shares[:, 1:30]
    assert (p * (1 - p)).sum() / ((shares - p) ** 2).mean(axis=0).sum() == pytest.approx(
        effective, rel=0.04
    )
    assert_allclose(shares.mean(axis=(0, 1)), p.mean(axis=0), atol=0.02)
    assert np.all(sample.sample_size == 200)
    assert_array_equal(getattr(observed(file, [7]), kind)["longline"].shares[0], sample.shares[7])


@pytest.mark.parametrize(
    ("changes", "problem"),
    [
        ({f"{AGES}.effective_size": 201}, "can exceed sample_size"),
        ({f"{AGES}.effective_size": 20, f"{AGES}.sample_size": "exact"}, "has no error"),
        ({"observation.length_composition.longline": {"sample_size": 9, "ageing_error": 1}}, "key"),
    ],
)
def test_a_sample_that_cannot_be_is_refused(scenario, changes, problem):
    with pytest.raises(mse.InputError, match=problem):
        Study.read(scenario(changes))
