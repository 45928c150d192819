"""What the results and `mse check -o` show of the operating models, and of the first advice."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import mse
from tests.support import REMOVE, STRUCTURED, write

CATCH = {"longline": dict.fromkeys(range(1991, 2021), 1500)}
DOUBTFUL = {
    "history.fishing_mortality": REMOVE,
    "history.catch": CATCH,
    "stock.recruitment.r0": {"uniform": [1e5, 15e5]},
    "replicates": 100,
}


def test_the_stored_curves_are_the_stated_ones(simulate):
    results = simulate().isel(operating_model=0, replicate=0)
    x, ages = results.curve_depletion, results.age
    assert_allclose(results.recruits_on_curve, 3 * x / (0.25 + 2.75 * x), rtol=1e-6)
    assert_allclose(results.fleet_selectivity_at_age[0], 1 / (1 + 19.0 ** (2 - ages)), rtol=1e-5)
    exact = simulate({"observation.indices.cpue.sigma": 0})
    assert_allclose(exact.history_expected_index, exact.history_observed_index, rtol=1e-6)


def test_check_shows_what_rejection_did_to_a_range(command, scenario, simulate, tmp_path):
    assert command("check", scenario(DOUBTFUL), "-o", "out").code == 0
    row, r0 = pd.read_csv(tmp_path / "out/drawn_ranges.csv").iloc[0], simulate(DOUBTFUL).r0
    assert row["parameter"] == "stock.recruitment.r0"
    assert_allclose(row[["stated_q10", "stated_q90"]].tolist(), [2.4e5, 13.6e5], rtol=1e-6)
    assert row["kept_q10"] == pytest.approx(np.sort(r0.values[0])[9], rel=0.02)
    assert row["kept_q10"] > 4e5
    assert pd.read_csv(tmp_path / "out/histories.csv")["rejected"][0] > 0.2
    assert {file.stem for file in (tmp_path / "out").glob("*.png")} == {
        *("catch_fits", "past_stock", "stock_recruit", "selectivities", "drawn_ranges")
    }


def test_check_draws_a_model_alone_but_not_a_table(command, bluefin, tmp_path):
    assert command("check", bluefin / "model.yaml", "-o", "out").code == 0
    assert pd.read_csv(tmp_path / "out/index_fits.csv")["index"].nunique() == 6
    table = write(tmp_path, "year,catch\n2001,5\n2002,6\n2003,7", "catch.csv")
    assert "no histories to draw" in command("check", table, "-o", "other").err


@pytest.mark.parametrize(("fixed", "before"), [({}, 3000), ({2021: 2500, 2022: 2000}, 2000)])
def test_the_first_change_in_tac(simulate, fixed, before):
    changes = {"projection.initial_tac": 3000, "projection.fixed_tacs": fixed}
    results = simulate(changes, {"performance.years.first": 2026})
    assert mse.compare(results)["first_tac_change"].item() == pytest.approx(1500 / before - 1)


def test_a_statistic_that_is_decided_beforehand_is_named(simulate):
    closed = {"history.fishing_mortality.longline": {1991: 1.5}, "procedures.only.rule.catch": 0}
    results = simulate(closed, {"projection.fixed_tacs": {2021: 0, 2022: 0}})

    def warnings(**performance):
        return " ".join(mse.evaluate(results, performance=performance).warnings)

    assert "Risk ever is decided before management starts in 100% of replicates" in warnings()
    assert "decided" not in warnings(years={"first": 2026})
    early = {"early": {"model": "short_term_catch", "span": 2}}
    assert "early (t) is decided before" in warnings(statistics=early)
    assert "Catch (t) is decided before" in warnings(years={"last": 2022})


@pytest.mark.filterwarnings("ignore::mse.InputWarning")
def test_no_measure_acts_in_a_bridging_year(simulate):
    measures = {
        "rule": {"model": "constant_catch", "catch": 500},
        "allocation": {"longline": 0.1, "seine": 0.9},
        "closures": [{"areas": ["west"]}],
        "max_effort": 0.3,
    }
    results = simulate(
        STRUCTURED, {"procedures.strict": measures, "projection.fixed_tacs": {2021: 900}}
    )
    for name in ("fleet_catch", "ssb_ratio", "f_ratio"):
        assert not results[name].sel(year=2021).diff("procedure").any()
        assert results[name].sel(year=2022).diff("procedure").all()


def test_a_users_statistic_may_have_an_option_named_last_year(simulate, tmp_path):
    code = """
        import mse

        class CatchUntil(mse.Statistic):
            name = "catch_until"
            last_year: int = 2023

            def measure(self, results):
                return results.catch.sel(year=slice(None, self.last_year)).sum("year")
    """
    table = mse.compare(simulate(), plugins=[write(tmp_path, code, "until.py")])
    assert table["catch_until"].item() == pytest.approx(3 * 1500)
