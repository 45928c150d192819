"""With their defaults, the estimators are right on drawn stocks, or say that they are not."""

import warnings

import numpy as np
import pytest
from numpy.testing import assert_allclose

import mse
from mse.results.statistics.estimation import truth_at_the_lag
from mse.simulation.self_test import self_test
from mse.simulation.study import Study
from tests.support import BLUEFIN, BSP, EXACT, REMOVE, VPA, changed, parse, project, write
from validation.stocks import draw_model
from validation.stocks import scenario as drawn_scenario

PLUGINS = """
    import numpy as np

    import mse


    class Scaled(mse.Estimator):
        name = "scaled"
        times: float

        def fit(self, case):
            size = self.times * case.data.catch.max()
            biomass = np.full(case.data.years.size + 1, size)
            return mse.BiomassEstimate(biomass=biomass, k=size, r=0.3)


    class Greedy(mse.Rule):
        name = "greedy"

        def advise(self, case, stock):
            return 1e6
"""
STEEPER = {"model": "logistic", "by": "age", "at50": 4, "at95": 5}
ASPM = changed(VPA, {"estimator.model": "aspm"})


@pytest.mark.parametrize("number", [0, 1, 9, 13, 14, 19, 27, 29])
def test_exact_data_give_the_true_ssb(tmp_path, number):
    settings = drawn_scenario(draw_model(1, number), "exact", ["vpa", "aspm", "lbvpa"], 1)
    results = mse.run(write(tmp_path, settings), tmp_path)
    error = (results.estimated_ssb / truth_at_the_lag(results, "ssb")).sel(year=[2021, 2024, 2027])
    assert not results.fit_status.any()
    assert_allclose(error, 1, atol=0.05)


def test_with_an_index_alone_the_aspm_is_not_far_too_low(tmp_path):
    settings = drawn_scenario(draw_model(1, 10), "good", ["aspm"], 30)
    joint = changed(settings["procedures"]["aspm"], {"estimator.marginal": False})
    changes = {f"observation.{kind}_composition": REMOVE for kind in ("age", "length")}
    changes["procedures.joint"] = joint
    results = mse.run(
        write(tmp_path, changed(settings, changes, {"projection.years": 1})), tmp_path
    )
    error = (results.estimated_ssb / truth_at_the_lag(results, "ssb")).median("replicate")
    assert error.sel(procedure="aspm").item() == pytest.approx(1, abs=0.15)
    assert error.sel(procedure="joint").item() < 0.75


@pytest.mark.parametrize(
    ("times", "rule", "status"),
    [
        (10, BSP["rule"], mse.Status.OK),
        (1e4, BSP["rule"], mse.Status.IMPLAUSIBLE),
        (0.1, BSP["rule"], mse.Status.IMPLAUSIBLE),
        (10, {"model": "greedy"}, mse.Status.TAC_ABOVE_BIOMASS),
    ],
)
def test_a_plugin_meets_the_test_of_plausibility(simulate, tmp_path, times, rule, status):
    procedure = {"estimator": {"model": "scaled", "times": times}, "rule": rule}
    results = simulate({"procedures.only": procedure}, plugins=[write(tmp_path, PLUGINS, "p.py")])
    assert (results.fit_status[..., 0] == status).all()
    if status:
        assert_allclose(results.tac[0, 0, :, 0], results.history_reported_catch[0, :, -1])
        assert status.meaning in " ".join(mse.cautions(results))


def test_a_failed_fit_reports_no_interval(bluefin):
    settings = changed(
        parse((BLUEFIN / "aspm.yaml").read_text()),
        {"estimator.priors.depletion": {"uniform": [0.9, 1]}},
    )
    fit = mse.assess(write(bluefin, settings))
    assert fit.status == mse.Status.AT_BOUND
    assert {value[1:4] for value in fit.parameters.values()} == {(None, None, None)}
    assert np.isnan([fit.series["ssb_lower"], fit.series["ssb_upper"]]).all()
    assert mse.plot_assessment(fit)


def test_a_procedure_is_not_told_of_a_future_selectivity(scenario):
    usual = {"model": "logistic", "by": "age", "at50": 2, "at95": 3}
    changing = {"fleets.longline.selectivity": {1991: usual, 2023: STEEPER}}
    run, steady = project(scenario(changing)), project(scenario())
    assert_allclose(run.data.selectivity, steady.data.selectivity)
    assert_allclose(*(cases.data.indices["cpue"].vulnerability for cases in (run, steady)))

    told = VPA | {"assumed": {"selectivity": {"longline": {1991: usual, 2023: STEEPER}}}}
    data = project(scenario(changing, {"procedures.only": told})).data
    assert_allclose(data.selectivity[[31, 32], 0, [2, 4]], 0.5, rtol=1e-3)


@pytest.mark.parametrize(
    ("curves", "message"),
    [
        (STEEPER, "not a selectivity by fleet"),
        ({"seine": STEEPER}, "there is no fleet 'seine'"),
        ({"longline": [1, 1]}, "assumed.selectivity.longline: there are 2 values"),
    ],
)
def test_a_bad_assumed_selectivity_is_refused(scenario, curves, message):
    with pytest.raises(mse.InputError, match=message):
        Study.read(scenario({"procedures.only": VPA | {"assumed": {"selectivity": curves}}}))


@pytest.mark.parametrize(
    ("name", "prior", "value"),
    [
        ("ssb0", {"fixed": 40_000}, 40_000),
        ("ssb0", {"lognormal": [40_000, 0.001]}, 40_000),
        ("steepness", {"normal": [0.6, 0.0005]}, 0.6),
        ("depletion", {"uniform": [0.7, 0.9]}, 0.7),
    ],
)
def test_a_tight_prior_of_the_aspm_holds(scenario, name, prior, value):
    procedure = changed(ASPM, {"estimator.priors": {name: prior}, "estimator.use_ages": False})
    run = project(scenario({"procedures.only": procedure, "replicates": 1, "projection.years": 1}))
    fit = run.procedure.estimator.assess(run.manager.cases(30))
    assert fit.parameters[name].estimate == pytest.approx(value, rel=0.005)
    assert name in fit.priors


def test_the_self_test_warns_of_a_wrong_assumption_and_only_of_that(scenario):
    wrong = VPA | {"assumed": {"natural_mortality": 0.55}}
    study = Study.read(scenario(EXACT, {"procedures": {"a": VPA, "b": VPA, "wrong": wrong}}))
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        right, poor = self_test(study)
    assert (right.procedures, right.failed) == (["a", "b"], 0)
    assert right.median == pytest.approx(1, abs=0.01)
    (warning,) = caught
    assert str(warning.message).startswith(
        "the estimator of wrong does poorly on 20 histories of the base case: it estimates"
        f" {poor.median:.2f} times the true SSB. The cause is wrong biology"
    )
    assert poor.informed.median == pytest.approx(1, abs=0.01)
