"""Plans as managers write them: a mean F, and triggers in tonnes."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

import mse
from tests.support import BSP, EXACT, IDEAL, STRUCTURED, VPA

AGES = {"stock.f_ages": [1, 4], "projection.interval": 1}
MEAN_F = {"model": "constant_f", "target": {"mean_f": 0.2}}
SHARED = STRUCTURED | {"implementation.allocation": {"longline": 0.3, "seine": 0.7}}


@pytest.mark.parametrize("changes", [{}, STRUCTURED, SHARED])
def test_a_mean_f_is_met_with_the_truth(compute, changes):
    rule = MEAN_F | {"multiplier": 0.8}
    results = compute(AGES, changes, {"procedures.only": IDEAL | {"rule": rule}})
    assert_allclose(results.mean_f, 0.16, rtol=1e-5)
    assert (results.f > 0.18).all()


def test_a_hockey_stick_ramps_the_mean_f_down_to_its_least(compute):
    ramp = {"model": "hockey_stick", "limit": 0.3, "trigger": 0.4, "min_f": 0.15}
    rule = ramp | {"target": {"mean_f": 0.4}}
    results = compute(AGES, {"procedures.only": IDEAL | {"rule": rule}}, replicates=30)
    expected = np.interp(results.depletion, [0.3, 0.4], [0, 0.4]).clip(0.15)
    assert (expected.min(), expected.max()) == (0.15, 0.4)
    assert_allclose(results.mean_f, expected, atol=1e-5)


def test_with_exact_data_the_vpa_meets_a_mean_f(compute):
    settled = {"history.years.first": 1900, "history.fishing_mortality.longline": {1900: 0.3}}
    steady = {"stock.recruitment.sigma": 0, "projection.years": 1}
    results = compute(AGES, EXACT, settled, steady, {"procedures.only": VPA | {"rule": MEAN_F}})
    assert_allclose(results.mean_f, 0.2, rtol=1e-3)


def test_a_mean_f_of_unfished_ages_is_a_counted_failure(compute):
    spared = {"fleets.longline.selectivity": [0] * 5 + [1] * 5}
    results = compute(AGES, spared, {"procedures.only": IDEAL | {"rule": MEAN_F}})
    assert (results.fit_status == mse.Status.NO_REFERENCE_POINT).all()


@pytest.mark.parametrize(
    ("procedure", "changes", "words"),
    [(IDEAL, {}, "names no ages"), (BSP, AGES, "no mean F")],
)
def test_a_mean_f_needs_ages(compute, procedure, changes, words):
    with pytest.raises(mse.InputError, match=words):
        compute(changes, {"procedures.only": procedure | {"rule": MEAN_F}})


def test_a_list_of_mean_f_makes_candidates(compute):
    rule = MEAN_F | {"target": {"mean_f": [0.1, 0.2]}}
    results = compute(AGES, {"procedures.only": IDEAL | {"rule": rule}})
    for f in (0.1, 0.2):
        assert_allclose(results.mean_f.sel(procedure=f"only_{f}"), f, rtol=1e-5)
