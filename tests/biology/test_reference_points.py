import numpy as np
import pytest
from scipy.optimize import brentq, minimize_scalar

import mse
from mse.biology.dynamics import to_unit_f
from mse.biology.equilibrium import equilibrium
from mse.biology.reference_points import reference_f
from tests import plain_model as plain
from tests.support import write


@pytest.mark.parametrize("seed", range(10))
def test_reference_points_of_any_structure_match_plain_numpy(seed):
    population, _, rng = plain.random_population(seed, size=1)
    pattern = to_unit_f(population, rng.uniform(0.1, 1, (1, population.exposure.shape[2])))
    found = {t: reference_f(population, pattern, t)[0] for t in ("F0.1", "F40%", "FMSY")}

    def per_recruit(f):
        return np.array(plain.per_recruit(population, 0, f * pattern[0]))

    def slope(f):
        return (per_recruit(f + 1e-5) - per_recruit(f - 1e-5))[0] / 2e-5

    def sustained(f):
        return plain.equilibrium_yield(population, 0, f * pattern[0])

    assert slope(found["F0.1"]) / slope(0) == pytest.approx(0.1, rel=1e-6)
    assert per_recruit(found["F40%"])[1] / per_recruit(0)[1] == pytest.approx(0.4, rel=1e-9)
    f = found["FMSY"]
    assert sustained(0.999 * f) < sustained(f) > sustained(1.001 * f)
    assert equilibrium(population, f * pattern).catch[0] == pytest.approx(sustained(f), rel=1e-9)


def model(weight, selectivity, steepness=1.0, maturity=None):
    return {
        "format": 1,
        "stock": {
            "ages": {"first": 1, "last": len(weight), "plus_group": True},
            "natural_mortality": 0.3,
            "weight": weight,
            "maturity": maturity or [1] * len(weight),
            "recruitment": {"model": "beverton_holt", "r0": 1e6, "steepness": steepness},
        },
        "fleets": {"all": {"selectivity": selectivity}},
    }


def test_a_stock_that_does_not_grow_has_closed_forms_and_no_fmax(tmp_path):
    """Yield per recruit is w F / Z, which never peaks, and SSB per recruit w / (1 - exp(-Z))."""
    points = mse.reference_points(write(tmp_path, model([2.0] * 3, [1] * 3)), spr=[35])
    assert points["F0.1"] == pytest.approx(0.3 * (10**0.5 - 1), rel=1e-10)
    assert points["F35%"] == pytest.approx(-np.log(1 + np.expm1(-0.3) / 0.35) - 0.3, rel=1e-10)
    assert points["SSB0"] == pytest.approx(2000 / -np.expm1(-0.3), rel=1e-12)
    assert [points[name] for name in ("Fmax", "FMSY", "MSY", "SSBMSY", "F25%")] == [None] * 5


def test_maxima_match_scipy(tmp_path):
    weight, selectivity = np.array([1, 4, 9, 15, 21, 26.0]), np.array([0.1, 0.5, 1, 1, 0.8, 0.6])
    maturity = np.array([0, 0, 0.5, 1, 1, 1])
    file = write(tmp_path, model(weight.tolist(), selectivity.tolist(), 0.7, maturity.tolist()))
    points = mse.reference_points(file)

    def curves(f):
        z = 0.3 + f * selectivity
        n = np.exp(z - z.cumsum()) / np.r_[np.ones(5), 1 - np.exp(-z[-1])]
        return (n * f * selectivity / z * (1 - np.exp(-z))) @ weight, n @ (maturity * weight)

    def recruits(f):
        return 1e6 * (2.8 - 0.3 * curves(0)[1] / curves(f)[1]) / 2.5

    def peak(function):
        return minimize_scalar(lambda f: -function(f), bounds=(0, 3), options={"xatol": 1e-10}).x

    f_msy = peak(lambda f: curves(f)[0] * recruits(f))
    expected = {
        "Fmax": peak(lambda f: curves(f)[0]),
        "F25%": brentq(lambda f: curves(f)[1] / curves(0)[1] - 0.25, 0, 3),
        "FMSY": f_msy,
        "MSY": curves(f_msy)[0] * recruits(f_msy) / 1000,
        "SSBMSY": curves(f_msy)[1] * recruits(f_msy) / 1000,
    }
    assert {name: points[name] for name in expected} == pytest.approx(expected, rel=1e-6)
