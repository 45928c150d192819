"""The integrated model's fit to close kin and gene tags, in the loop, in `assess` and in advice."""

import json

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.stats import binom

import mse
from mse.estimation.fitting.count_likelihood import binomial
from mse.estimation.integrated import Integrated
from mse.estimation.integrated.layout import PARENTS
from mse.simulation.loop import Run
from mse.simulation.study import Study
from tests.estimation.test_integrated_slopes import (
    FROM_CATCHES,
    SAMPLED,
    SEASONAL,
    TRUE_VALUES,
    assert_exact_gradient,
    fitted,
)
from tests.kin import BOTH, INTEGRATED, KIN, TAGS, fishery_tables, real_tables
from tests.support import REMOVE, SIMPLE, STRUCTURED, project, write

BY_YEAR = {
    "stock.maturity": {1991: [0, 0, 0.2, 0.5, 0.7, 0.8, 0.9, 1, 1, 1], 2012: [0] * 4 + [1] * 6},
    "stock.reference_years": {"first": 2018, "last": 2020},
    "observation.close_kin.half_siblings.max_gap": 11,
}
SEXES = {"stock.sexes": STRUCTURED["stock.sexes"]}
NO_AGES = {"observation.age_composition": REMOVE, "replicates": 1}


@pytest.mark.parametrize(
    "changes", [BY_YEAR, SEXES | SEASONAL | {"observation.gene_tagging.age": 0}]
)
@pytest.mark.parametrize("options", [{"estimate": ["natural_mortality"]}, {"max_f": 0.03}])
def test_the_gradient_is_exact(past, changes, options):
    history = assert_exact_gradient(*fitted(past(SAMPLED, BOTH, changes)[1], **options))
    assert history.parts[PARENTS:].all()


@pytest.mark.parametrize("chance", [1e-4, 0.3, 0.995, 4.0])
def test_the_likelihood_is_the_binomial_and_has_slopes_past_certainty(chance):
    value, slope, curvature = binomial(7.0, 90.0, chance)
    up, down = (np.array(binomial(7.0, 90.0, chance * np.exp(step))) for step in (1e-6, -1e-6))
    assert_allclose([slope, curvature], (up - down)[:2] / 2e-6, rtol=1e-5)
    if chance < 0.99:
        assert value == pytest.approx(binom.logpmf(7, 90, 7 / 90) - binom.logpmf(7, 90, chance))


@pytest.mark.parametrize("changes", [BY_YEAR, {"stock.ages.plus_group": False}])
def test_exact_counts_alone_give_the_true_stock_and_its_mortality(scenario, changes):
    """The sampler follows parents forward, and the model looks back: two ways to one chance."""
    blind = {"observation.indices": REMOVE, **NO_AGES, "observation.length_bins": REMOVE}
    wrong = {"procedures.only": INTEGRATED | {"assumed": {"natural_mortality": 0.3}}}
    study = Study.read(scenario(FROM_CATCHES, TRUE_VALUES, BOTH, changes, blind, wrong))
    spin_up = study.grid_models[0].spin_up()
    cases = Run(spin_up, study.procedures["only"]).manager.cases(30)
    priors = {"ssb0": "none", "natural_mortality": {"uniform": [0.1, 1]}}
    fit = Integrated(recruitment="deterministic", initial_state="virgin", priors=priors).assess(
        cases
    )
    assert fit.converged
    assert len(fit.matches) == 3
    for found in fit.matches:
        assert_allclose(found.fitted, found.observed, rtol=1e-3, atol=1e-9)
    assert_allclose(fit.series["ssb"], [year.ssb[0] for year in spin_up.model.history], rtol=1e-3)
    assert fit.parameters["natural_mortality"].estimate == pytest.approx(0.4, rel=1e-3)


def test_kin_measure_a_stock_whose_sexes_differ(scenario):
    """Its males are commoner and mature later, so sexes that were alike would have fewer pairs."""
    kin = {"observation.close_kin": KIN, "observation.indices": REMOVE}
    study = Study.read(scenario(SEXES, kin, NO_AGES, {"procedures.only": INTEGRATED}))
    spin_up = study.base_model.spin_up()
    cases = Run(spin_up, study.procedures["only"]).manager.cases(30)
    fit = Integrated(recruitment="deterministic", priors={"ssb0": "none"}).assess(cases)
    assert fit.series["ssb"][-1] == pytest.approx(spin_up.model.history[-1].ssb[0], rel=0.05)


def test_data_that_are_left_out_change_nothing(past):
    left_out = Integrated(use_close_kin=False, use_gene_tagging=False)
    without = Integrated().fit_block(past({"replicates": 1})[1])
    assert_array_equal(
        left_out.fit_block(past({"replicates": 1}, BOTH)[1]).numbers, without.numbers
    )


@pytest.fixture
def tested(scenario, tmp_path):
    """A scenario, its projection, and the tables of its first replicate up to 2023."""
    lags = {"projection.years": 4, "projection.lags.close_kin": 3}
    file = scenario(BOTH, NO_AGES, lags, {"procedures.only": INTEGRATED})
    run = project(file)
    tables = fishery_tables(tmp_path, run.data, 2023) | real_tables(tmp_path, run.data, 2023)
    return file, run, tables


def assessment(tables, estimator="integrated"):
    model = SIMPLE["operating_model"]
    keys = {"format": 1, "stock": model["stock"], "fleets": model["fleets"], "data": tables}
    return keys | {"indices": {"cpue": {"fleet": "longline"}}, "estimator": {"model": estimator}}


def test_assess_fits_reports_and_draws_real_tables(tested, command, tmp_path):
    _, run, tables = tested
    done = command("assess", write(tmp_path, assessment(tables), "fit.yaml"), "-o", "saved")
    assert done.code == 0
    assert "half_siblings" in done.out
    assert (tmp_path / "saved" / "matches.png").exists()
    saved = json.loads((tmp_path / "saved" / "assessment.json").read_text())
    for found in saved["matches"]:
        total = pd.read_csv(tables[found["kind"]]).filter(["pairs", "matches"]).sum().item()
        assert sum(found["observed"]) == total
        assert sum(found["fitted"]) == pytest.approx(total, abs=3 * total**0.5)
    assert saved["series"]["ssb"][-3] == pytest.approx(
        run.fishing.stocks[0].records[30].ssb[0], rel=0.15
    )


def test_assess_says_what_it_does_not_fit(tested):
    tables = tested[2]
    siblings = pd.read_csv(tables["half_siblings"]).assign(detected=0.3)
    fit = mse.assess(assessment(tables | {"half_siblings": siblings}), retrospective=1)
    assert any("the half_siblings data have" in warning for warning in fit.warnings)
    keys = assessment(tables)
    keys["stock"] = keys["stock"] | {"maturity": [0] * 5 + [1] * 5}
    assert any("did not yet spawn" in warning for warning in mse.assess(keys).warnings)
    with pytest.warns(mse.InputWarning, match="data are not fitted by this estimator, bsp"):
        mse.check(assessment(tables, "bsp"))


def test_advice_repeats_the_simulated_decision(tested):
    file, run, tables = tested
    keys = {"format": 1, "scenario": str(file), "procedure": "only", "data": tables}
    keys["tacs"] = {2021: float(run.manager.tacs[30][0])}
    advice = mse.advise(keys)
    assert advice.summary["status"] == "ok"
    assert advice.summary["tac"] == pytest.approx(run.manager.tacs[33][0], rel=1e-4)
    assert any("cut after 2021: the close_kin data" in warning for warning in advice.warnings)
    del tables["half_siblings"]
    with pytest.raises(mse.InputError, match="tested with half_siblings data, and none are given"):
        mse.advise(keys)


def test_advice_from_gene_tags_as_an_index(scenario, tmp_path):
    rule = {"procedures.only.rule": {"model": "index_slope", "indices": ["gene_tagging"]}}
    run = project(file := scenario(BOTH, NO_AGES, rule))
    tables = fishery_tables(tmp_path, run.data) | real_tables(tmp_path, run.data)
    with pytest.warns(mse.InputWarning, match="used no (parent_offspring|half_siblings)"):
        advice = mse.advise(
            {"format": 1, "scenario": str(file), "procedure": "only", "data": tables}
        )
    assert advice.summary["tac"] == pytest.approx(run.manager.tacs[30][0], rel=1e-9)
    estimates = advice.tables["data"].set_index("year")["index_gene_tagging"].dropna()
    assert list(estimates.index) == list(range(TAGS["years"]["first"], 2020))


def test_advice_flags_new_counts_outside_the_simulated_ones(tested, tmp_path):
    file, _, tables = tested
    mse.run(file, tmp_path / "run", replicates=8)
    keys = {"format": 1, "scenario": str(file), "procedure": "only", "data": tables}
    keys |= {"tacs": {2021: 1000}, "results": str(tmp_path / "run")}
    usual = mse.advise(keys).tables["matches"]
    assert len(usual) == 9
    assert not usual["outside"].any()  # they are those of a simulated replicate
    tags, kin = pd.read_csv(tables["gene_tagging"]), pd.read_csv(tables["half_siblings"])
    tags.loc[tags["year"] > 2020, "matches"] = [0, 1]
    kin.loc[kin["juvenile_year"] == 2021, "pairs"] *= 5
    advice = mse.advise(keys | {"data": tables | {"gene_tagging": tags, "half_siblings": kin}})
    flagged = advice.tables["matches"].query("outside")[["table", "year"]].values.tolist()
    assert flagged == [["half_siblings", 2021], ["gene_tagging", 2021], ["gene_tagging", 2022]]
    alarmed = advice.tables["checks"].query("exceptional")["series"]
    assert {"half_siblings", "gene_tagging"} <= set(alarmed)
    without = {key: table for key, table in tables.items() if key != "half_siblings"}
    found = mse.review(keys | {"data": without}).summary["findings"]
    assert found[0].startswith("half_siblings: there is no value")
