import numpy as np
import pytest
from numpy.testing import assert_allclose

from tests.support import IDEAL, STRUCTURED

THOUSAND = {"rule": {"model": "constant_catch", "catch": 1000}}


def caught(compute, banking, last=1000, **more):
    procedure = THOUSAND | {"banking": banking} | more
    changes = {"procedures.only": procedure, "projection.initial_tac": last, "projection.years": 4}
    return compute(changes, replicates=1).squeeze()


@pytest.mark.parametrize(
    ("banking", "last", "expected"),
    [
        ({"bank": 0.1, "borrow": 0.2, "use": "alternate"}, 1000, [900, 1300, 700, 1300]),
        ({"bank": 0.1, "use": "bank"}, 1000, [900, 1000, 1000, 1000]),
        ({"borrow": 0.2, "use": "borrow"}, 1000, [1200, 1000, 1000, 1000]),
        (0.1, 1000, [1000] * 4),
        (0.1, 1030, [1030, 1030, 1030, 1010]),
        (0.1, 500, [900, 1000, 1000, 1000]),
        (
            {"borrow": 0.2, "use": "borrow", "lapse_below": {"tac": 1500}},
            2000,
            [1200, 1000, 1000, 800],
        ),
    ],
)
def test_what_is_moved_is_settled_in_the_next_year(compute, banking, last, expected):
    results = caught(compute, banking, last)
    assert_allclose(results.catch, expected, rtol=1e-6)
    assert_allclose(results.fleet_quota, expected, rtol=1e-6)
    assert_allclose(results.tac, 1000)


def test_a_debt_outlasts_a_closure_and_savings_do_not(compute):
    def closing(case):
        return 0 if case.year == 2022 else 1000

    for use, expected in (("borrow", [1100, 0, 1000, 1000]), ("bank", [900, 0, 900, 1000])):
        banking = {"bank": 0.1, "borrow": 0.1, "use": use}
        procedure = {"rule": {"model": "closing"}, "interval": 1, "banking": banking}
        results = compute({"procedures.only": procedure}, plugins=[closing])
        assert_allclose(results.catch[0, 0, 0, :4], expected, rtol=1e-6)


def test_each_tac_has_its_own_account(compute):
    tacs = {"small": THOUSAND | {"fleets": ["seine"], "banking": 0}, "large": THOUSAND}
    procedure = {"tacs": tacs, "banking": {"bank": 0.3, "use": "alternate"}}
    first = compute(STRUCTURED, {"procedures.only": procedure}).fleet_catch[0, 0, 0, :2]
    assert_allclose(first, [[700, 1000], [1300, 1000]], rtol=1e-6)


def test_the_forecast_knows_what_was_moved(compute):
    rule = {"model": "constant_f", "target": 0.2}
    banking = {"borrow": 0.2, "use": "borrow"}
    procedure = IDEAL | {"rule": rule, "interval": 1, "banking": banking}
    steady = {"stock.recruitment.sigma": 0, "procedures.only": procedure}
    now, late = (compute(steady, {"projection.data_lag": lag}) for lag in (1, 2))
    assert_allclose(late.tac[..., 1], now.tac[..., 1], rtol=0.002)
    assert np.all(abs(now.catch.sum("year") - now.tac.sum("year") - 0.2 * now.tac[..., -1]) < 0.01)
