import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import mse
from tests.support import BLUEFIN, IDEAL, STRUCTURED, parse

RULE = {"model": "constant_f", "target": 0.2}


def shortcut(interval=1, **options):
    return {"estimator": {"model": "shortcut", **options}, "rule": RULE, "interval": interval}


def errors(results):
    """Estimated over true SSB, by (procedure, replicate, year of data)."""
    return results.estimated_ssb.values[0, ..., 1:] / results.ssb.values[0, ..., :-1]


def test_the_error_has_the_stated_size_memory_and_median(compute):
    procedures = {"yearly": shortcut(sigma=0.3, rho=0.6, bias=0.1)}
    results = compute({"procedures": procedures, "projection.years": 30}, replicates=300)
    logs = np.log(errors(results)[0])
    assert_allclose([logs.mean(), logs.std()], [np.log(1.1), 0.3], atol=0.015)
    assert_allclose(np.corrcoef(logs[:, 1:].ravel(), logs[:, :-1].ravel())[0, 1], 0.6, atol=0.03)


def test_the_error_of_a_year_is_the_same_however_often_it_is_assessed(compute):
    procedures = {"yearly": shortcut(rho=0.6), "rarely": shortcut(3, rho=0.6)}
    yearly, rarely = errors(compute({"procedures": procedures}))
    assert_allclose(yearly[:, 2::3], rarely[:, 2::3], rtol=1e-6)


def test_the_advice_and_the_status_carry_the_error(compute):
    procedures = {"high": shortcut(sigma=0, bias=0.25), "true": IDEAL | {"rule": RULE}}
    first = compute(STRUCTURED, {"procedures": procedures}).isel(operating_model=0, year=0)
    for name, times in {"tac": 1.25, "estimated_depletion": 1.25, "estimated_f": 0.8}.items():
        assert_allclose(first[name][0], times * first[name][1], rtol=1e-6)


def test_with_no_error_it_is_the_perfect_estimator(compute):
    procedures = {"exact": shortcut(3, sigma=0), "true": IDEAL | {"rule": RULE}}
    results = compute({"procedures": procedures, "projection.data_lag": 2})
    assert_array_equal(results.tac[:, 0], results.tac[:, 1])


def test_it_cannot_assess_real_data(monkeypatch):
    monkeypatch.chdir(BLUEFIN)
    settings = parse((BLUEFIN / "vpa.yaml").read_text()) | {"estimator": {"model": "shortcut"}}
    with pytest.raises(mse.InputError, match="only in a simulation"):
        mse.assess(settings)
