"""Histories that are fitted to real indices."""

import warnings
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats

import mse
from mse.estimation.integrated.index_errors import IndexErrors
from mse.simulation.loop import Run
from mse.simulation.study import Study
from tests.support import FARM, REMOVE, SIMPLE, STRUCTURED, by_year, changed, write

YEARS = list(range(1991, 2021))
HARD = {"history.fishing_mortality.longline": {1991: 0.0, 2005: 0.7, 2020: 0.3}}
UNFISHED = {"history.fit.initial_state": "virgin"}
MEASURED = {"observation.length_composition": {"longline": {"sample_size": 200}}}
CASES = Path(__file__).with_name("cases")


def spin_up(folder, settings, replicates):
    return Study.read(write(folder, settings)).base_model.spin_up(np.array(replicates))


def from_its_data(folder, *changes, replicate=0):
    """A simulated truth, and the settings that know only its catches and its indices."""
    settings = changed(SIMPLE, HARD, *changes)
    truth = spin_up(folder, settings | {"seed": 99}, [replicate])
    series = np.stack(truth.observer.past_indices)[:, 0].T
    rows = [
        ",".join([str(year), *(str(v) if v > 0 else "" for v in row)])
        for year, row in zip(YEARS, series, strict=True)
    ]
    write(folder, "\n".join([",".join(["year", *truth.observer.indices]), *rows]), "index.csv")
    catch = {
        fleet: dict(zip(YEARS, tonnes, strict=True))
        for fleet, tonnes in zip(
            truth.model.fleets, truth.observer.past_catch[0].T.tolist(), strict=True
        )
    }
    history = {"years": {"first": 1991, "last": 2020}, "catch": catch, "indices": "index.csv"}
    unknown = {"stock.recruitment.r0": REMOVE, "history": history}
    for kind, column in (("length", "length_cm"), ("age", "age")):
        if f"observation.{kind}_composition" not in {key for keys in changes for key in keys}:
            continue
        rows = [f"year,fleet,{column},number"]
        for fleet, sample in getattr(truth.observer.past_data, f"{kind}_composition").items():
            unknown[f"fleets.{fleet}.selectivity"] = REMOVE
            for year, fish in zip(YEARS, sample.shares[0] * sample.sample_size[0, 0], strict=True):
                cells = zip(sample.bins, fish, strict=True)
                rows += [f"{year},{fleet},{edge:g},{count:.0f}" for edge, count in cells]
        history[f"{kind}_samples"] = write(folder, "\n".join(rows), f"{kind}s.csv").name
        unknown[f"observation.{kind}_composition"] = REMOVE
    return truth.model, changed(settings, unknown)


def depletion(model):
    return model.history[-1].ssb / model.population(0).ssb0


@pytest.mark.parametrize(
    "structure",
    [
        {},
        {"fleets.longline.farm": FARM, "observation.indices.cpue.hyperstability": 0.6},
        {"stock.recruitment.model": "ricker", "observation.indices.cpue.every": 2},
    ],
)
def test_an_exact_index_gives_the_size_of_a_steady_stock(tmp_path, structure):
    exact = {"observation.indices.cpue.sigma": 0, "stock.recruitment.sigma": 0}
    truth, settings = from_its_data(tmp_path, exact, structure)
    model = Study.read(write(tmp_path, changed(settings, UNFISHED))).base.model
    assert_allclose(by_year(model.history, "ssb"), by_year(truth.history, "ssb"), rtol=0.005)


def test_a_hockey_stick_is_fitted_with_its_corner_rounded(tmp_path):
    curve = {"model": "hockey_stick", "r0": 1e6, "breakpoint": 0.2, "sigma": 0}
    truth, settings = from_its_data(
        tmp_path, {"stock.recruitment": curve, "observation.indices.cpue.sigma": 0}
    )
    model = Study.read(write(tmp_path, changed(settings, UNFISHED))).base.model
    assert by_year(truth.history, "ssb").min() < 0.2 * truth.population(0).ssb0[0]
    assert_allclose(by_year(model.history, "ssb"), by_year(truth.history, "ssb"), rtol=0.05)


def test_sexes_and_areas_are_pooled_in_the_fit_but_not_in_the_history(tmp_path):
    exact = {"observation.indices.cpue.sigma": 0, "stock.recruitment.sigma": 0}
    east = {"observation.indices.cpue.areas": ["east"]}
    truth, settings = from_its_data(tmp_path, STRUCTURED, exact, east)
    found = Study.read(write(tmp_path, changed(settings, UNFISHED))).base
    model, index = found.model, found.observer.indices["cpue"]
    assert_allclose(by_year(model.history, "catch"), by_year(truth.history, "catch"), rtol=1e-6)
    assert_allclose(index.expected[0], index.history, rtol=0.05)
    assert_allclose(by_year(model.history, "ssb"), by_year(truth.history, "ssb"), rtol=0.05)


def test_an_index_of_recruits_gives_their_deviations(tmp_path):
    young = {"ages": [0, 0], "unit": "numbers", "time": 0, "sigma": 0.02}
    truth, settings = from_its_data(
        tmp_path,
        {"observation.indices": {"young": young, "cpue": {"fleet": "longline", "sigma": 0.05}}},
    )
    model = spin_up(tmp_path, settings, range(4)).model
    errors = np.log(model.deviations[:, 1:30] / truth.deviations[0, 1:30])
    assert errors.std(axis=1).max() < 0.08  # of a sigma of 0.25. Their mean trades off against R0
    assert np.ptp(model.deviations[:, 32]) > 0.1  # the future is still drawn


def test_a_replicate_is_fitted_under_its_own_biology_and_alone(tmp_path):
    _, settings = from_its_data(tmp_path, {"observation.indices.cpue.sigma": 0.05})
    settings = changed(settings, {"stock.natural_mortality": {"uniform": [0.2, 0.6]}})
    block, alone = (spin_up(tmp_path, settings, rows).model for rows in (range(8), [5]))
    assert_array_equal(by_year(block.history, "ssb")[[5]], by_year(alone.history, "ssb"))
    m = block.population(0).natural_mortality[:, 0, 0]
    assert np.corrcoef(m, block.r0)[0, 1] > 0.9


def test_a_collapse_is_not_put_down_to_poor_recruitment(tmp_path):
    collapse = {
        "history.fishing_mortality.longline": {1991: 0.0, 2012: 1.6},
        "stock.recruitment.sigma": 0.5,
    }
    truth, settings = from_its_data(tmp_path, collapse)
    assert depletion(truth) < 0.04
    assert depletion(spin_up(tmp_path, settings, range(4)).model).max() < 0.15


def test_a_light_fishery_is_not_taken_for_a_collapse(tmp_path):
    """A stock on the brink could follow this index too, but only by a very unlikely recruitment."""
    changes = {
        "history.fishing_mortality.longline": {1991: 0.0, 2000: 0.15},
        "stock.natural_mortality": 0.8,
        "stock.recruitment.sigma": 0.5,
    }
    truth, settings = from_its_data(tmp_path, changes)
    found = depletion(spin_up(tmp_path, settings, range(6)).model)
    assert np.median(found) == pytest.approx(depletion(truth)[0], rel=0.4)


def test_a_model_alone_is_fitted_too(tmp_path):
    truth, settings = from_its_data(tmp_path, {"observation.indices.cpue.sigma": 0.05})
    points = mse.reference_points(write(tmp_path, settings["operating_model"], "model.yaml"))
    assert points["SSB0"] == pytest.approx(truth.population(0).ssb0[0], rel=0.2)


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({"history.indices": REMOVE}, "give the history 'indices' to be fitted to"),
        ({"history.recruits": {2000: 1e6}}, "is fitted to its data"),
        ({"history.fit.estimate": ["steepness"]}, "the operating model decides this"),
        ({"history.fit.selectivity": {"longline": "dome"}}, "this fleet states its curve"),
        ({"history.fit": {}, "history.depletion": 0.4}, "this history is not fitted"),
        ({"fleets.longline.selectivity": REMOVE}, "selectivity"),
        ({"grid_weights": "fit"}, "no grid to weigh"),
        ({"history.screen": True}, "is fitted to its data"),
    ],
)
def test_refusals(tmp_path, change, words):
    with pytest.raises(mse.InputError, match=words):
        Study.read(write(tmp_path, changed(from_its_data(tmp_path)[1], change)))


@pytest.mark.parametrize(
    "sampled",
    [
        MEASURED,
        {"observation.age_composition": {"longline": {"sample_size": 200}}},
        MEASURED
        | {
            "fleets.longline.selectivity": {
                "model": "logistic",
                "by": "length",
                "at50": 70,
                "at95": 85,
            }
        },
    ],
)
def test_samples_give_the_curve_and_the_stock(tmp_path, sampled):
    truth, settings = from_its_data(tmp_path, sampled)
    model = spin_up(tmp_path, settings, range(12)).model
    assert np.median(depletion(model)) == pytest.approx(depletion(truth)[0], rel=0.25)
    assert_allclose(by_year(model.history, "catch")[5:6], by_year(truth.history, "catch"), 1e-6)
    curves, true = (each.population(29).exposure[:, 0, 0, 0, 0] for each in (model, truth))
    assert_allclose(np.median(curves, axis=0), true[0], atol=0.1)
    assert np.ptp(curves[:, 2]) > 0.005
    assert_array_equal(
        by_year(model.history, "ssb")[[7]],
        by_year(spin_up(tmp_path, settings, [7]).model.history, "ssb"),
    )


@pytest.mark.parametrize("prior", [{"uniform": [0.5, 0.6]}, {"lognormal": [0.55, 0.03]}])
def test_a_prior_on_depletion_combines_with_the_data(tmp_path, prior):
    truth, settings = from_its_data(tmp_path)
    assert depletion(truth) < 0.35
    settings = changed(settings, {"history.fit.priors.depletion": prior})
    found = depletion(spin_up(tmp_path, settings, range(12)).model)
    assert 0.49 < found.min() < found.max() - 0.02 < 0.59


def test_a_correlated_index_has_the_likelihood_of_its_multivariate_normal(tmp_path):
    _, settings = from_its_data(tmp_path, {"observation.indices.cpue.missing": [1995, 1996, 2003]})
    posterior = Study.read(write(tmp_path, settings)).base_model.inputs.source.fitting._base[0]
    replicate, best, costs = posterior.replicate, posterior.best, []
    logs = replicate.problem.model.indices.log_value[0, 0]
    seen = np.flatnonzero(~np.isnan(logs))
    residuals = (logs - np.log(best.fit.history.abundance[0]))[seen]
    for variance, rho in ((0.04, 0.0), (0.09, 0.6)):
        model, constant = IndexErrors(np.array([variance]), rho).applied(replicate.problem.model)
        trial = type(replicate)(replicate.problem._replace(model=model), 0)
        ours = trial.solve(best.plan, best.fit.x, np.inf, 0 * best.fit.corrections).fit.history
        covariance = variance * rho ** np.abs(seen[:, None] - seen) + 1e4  # q is integrated out
        theirs = stats.multivariate_normal.logpdf(residuals - residuals.mean(), cov=covariance)
        costs.append(ours.parts[2] + constant + theirs)
    assert costs[0] == pytest.approx(costs[1], abs=1e-4)


def test_drawn_values_that_the_data_rule_out_are_drawn_again(tmp_path):
    """The stock was fished at 0.35 before its records, and ended at a depletion of 0.38."""
    results = mse.run(CASES / "fitted_initial_f/scenario.yaml", tmp_path, replicates=20, workers=1)
    residuals = np.log(results.history_observed_index / results.history_expected_index).squeeze()
    assert np.abs(24 * np.polyfit(np.arange(25), residuals.T, 1)[0]).max() < np.log(1.4)
    assert results.drawn_value.min() > 0.15
    assert (results.history_ssb[0, :, -1] / results.ssb0[0]).median() == pytest.approx(
        0.38, rel=0.25
    )
    assert "were drawn again" in mse.cautions(results)[0]


def test_the_data_narrow_a_drawn_m_wherever_its_median_lies(tmp_path):
    _, settings = from_its_data(tmp_path, MEASURED, {"observation.indices.cpue.sigma": 0.1})
    settings = changed(settings, {"stock.natural_mortality": {"uniform": [0.3, 1.0]}})
    with pytest.warns(mse.InputWarning, match="far better than the median"):
        model = spin_up(tmp_path, settings, range(4)).model
    assert_allclose(model.population(0).natural_mortality[:, 0, 0], 0.4, atol=0.15)


def test_samples_that_the_history_misses_are_warned_of(tmp_path):
    _, settings = from_its_data(tmp_path, MEASURED)
    young = {"model": "logistic", "by": "age", "at50": 0.3, "at95": 0.8}
    with pytest.warns(mse.InputWarning) as warned:
        Study.read(write(tmp_path, changed(settings, {"fleets.longline.selectivity": young})))
    assert any("does not fit the real lengths of longline" in str(w.message) for w in warned)


def test_tags_leave_a_cohort_as_uncertain_as_their_count(tmp_path):
    truth, settings = from_its_data(tmp_path)
    fish = [truth.states[year - 1991].numbers[0, 0, 0, 1] for year in range(2010, 2018)]
    rows = [f"{2010 + i},1,5000,{round(100 * n / 5000)},100" for i, n in enumerate(fish)]
    write(tmp_path, "\n".join(["year,age,released,scanned,matches", *rows]), "tags.csv")
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", mse.InputWarning)  # that the tagging ends
        model = spin_up(
            tmp_path, changed(settings, {"history.gene_tagging": "tags.csv"}), range(40)
        ).model
    spread = np.log([state.numbers[:, 0, 0, 1] for state in model.states[19:27]]).std(axis=1)
    assert spread.mean() == pytest.approx(100**-0.5, rel=0.25)


def test_an_lbvpa_can_be_the_history(tmp_path):
    results = mse.run(CASES / "lbvpa_history_crash/scenario.yaml", tmp_path, workers=1)
    assert_allclose(results.history_ssb[0, :, -1], 9576, rtol=0.1)


def test_future_samples_keep_the_real_ones_size_and_misfit(tmp_path):
    """Of 1,000 fish, the real samples are worth 30; and they are longer than the stated curve's."""
    clustered = {"longline": {"sample_size": 1000, "effective_size": 30}}
    _, settings = from_its_data(tmp_path, {"observation.length_composition": clustered})
    younger = {"model": "logistic", "by": "age", "at50": 1.5, "at95": 2.5}
    settings = changed(
        settings, {"fleets.longline.selectivity": younger, "history.fit.use_lengths": False}
    )
    settings["procedures"] = {
        "only": {
            "rule": {"model": "constant_catch", "catch": "current"},
            "estimator": {"model": "integrated"},
        }
    }
    study = Study.read(write(tmp_path, settings))
    run = Run(study.base_model.spin_up(np.arange(8)), study.procedures["only"])
    run.project()
    sample = run.data.length_composition["longline"]
    sampler = next(s for s in run.monitoring.stocks[0].samplers if s.name == "length_composition")
    sampler = sampler.fleets["longline"]
    sampler.sampled[:] = True
    expected = np.stack(
        [sampler.expected(y, r)[:, 0] for y, r in enumerate(run.fishing.stocks[0].records)], 1
    )[:, 10:]
    expected /= expected.sum(axis=2, keepdims=True)
    gaps = sample.shares[:, 10:] - expected
    past, future = gaps[:, :20] @ sample.bins, gaps[:, 20:] @ sample.bins
    assert past.mean() > 2
    assert future.mean() == pytest.approx(past.mean(), rel=0.35)
    assert (gaps[:, 20:] ** 2).sum(axis=2).mean() == pytest.approx(
        (gaps[:, :20] ** 2).sum(axis=2).mean(), rel=0.25
    )
    assert_allclose(sample.sample_size[:, 1:], 1000, rtol=0.01)
    assert_array_equal(sample.shares[0, :30], sample.shares[1, :30])


def test_a_grid_can_be_weighted_by_its_fit_and_the_report_shows_it(tmp_path):
    _, settings = from_its_data(tmp_path, MEASURED, {"observation.indices.cpue.sigma": 0.1})
    grid = {
        "m": {
            "parameter": "stock.natural_mortality",
            "values": [0.2, 0.4, 0.7],
            "weights": [2, 1, 1],
        }
    }
    settings |= {"grid": grid, "grid_weights": "fit", "replicates": 2}
    trial = {"robustness": {"over": {"implementation.bias": 0.2}}, "trials_on": "grid"}
    outline = Study.read(write(tmp_path, settings | trial)).outline()
    assert_allclose(outline.trial_weight[3:], outline.weight[:3])
    results = mse.run(write(tmp_path, settings), tmp_path / "out", workers=1)
    assert_allclose(results.prior_weight, [0.5, 0.25, 0.25])
    assert results.weight[1] > 0.9
    assert results.weight.sum() == pytest.approx(1)
    misfit = np.abs(results.real_sample_observed - results.real_sample_expected).sum(
        "real_sample_bin"
    )
    assert misfit[1] < 0.05
    page = Path(mse.report(tmp_path / "out")).read_text(encoding="utf-8")
    assert all(
        words in page
        for words in ("Prior weight", "Fits to the real samples", "Where the models start")
    )
