"""The estimator's bias and error are medians over all decisions, wherever they are shown."""

from pathlib import Path

import numpy as np
import pytest
import xarray as xr

import mse
from mse.results.choice import _wild_estimates
from mse.results.scores import Scores
from mse.results.summaries import standard_error, summarise

AXES = "operating_model", "procedure", "replicate", "year"


def results_of(errors, weights, status=0):
    """A stock that stays at half of SSB0, with errors by (model, replicate, year)."""
    errors, models = errors[:, None], len(errors)
    replicates, years = errors.shape[2:]
    by_year = {"depletion": 0.5, "estimated_depletion": 0.5 * (1 + errors), "advice_due": 1}
    by_year["fit_status"] = status
    return xr.Dataset(
        {name: (AXES, np.broadcast_to(value, errors.shape)) for name, value in by_year.items()}
        | {
            "ssb0": ((AXES[0], AXES[2]), np.ones((models, replicates))),
            "history_ssb": (
                (AXES[0], AXES[2], "history_year"),
                np.full((models, replicates, 1), 0.5),
            ),
            "weight": (AXES[0], weights),
            "data_lag": (AXES[0], [1] * models),
            "sees_truth": ("procedure", [0]),
        },
        {"operating_model": [*"abc"[:models]], "procedure": ["p"], "year": 2021 + np.arange(years)},
    ).assign_coords(history_year=[2020])


def bias_of(*arguments):
    return Scores.of(results_of(*arguments)).summaries["p"]["estimator_bias"]


def test_the_weights_count_and_failed_decisions_do_not():
    rng = np.random.default_rng(1)
    errors = rng.lognormal(np.array([0, 1, 5])[:, None, None], 1, (3, 9, 6)) - 1
    failed = rng.random(errors.shape) < 0.3
    errors[failed] = 1e20
    scores = Scores.of(results_of(errors, [0.25, 0.75, 0], failed[:, None] * 3))
    first, second, trial = (model[~lost] for model, lost in zip(errors, failed, strict=True))
    every, bias = np.r_[first, np.tile(second, 3)], scores.summaries["p"]["estimator_bias"]
    assert bias.estimate == pytest.approx(np.median(every))
    assert scores.table()["estimator_error"].item() == pytest.approx(np.median(np.abs(every)))
    assert bias.by_model == pytest.approx([*map(np.median, (first, second, trial))])
    assert bias.over(np.array([1, 1, 0])) == pytest.approx(np.median(np.r_[first, second]))
    assert np.isnan(bias_of(errors, [0.25, 0.75, 0], 3).estimate)


def test_the_error_allows_for_decisions_that_share_a_replicate():
    rng = np.random.default_rng(2)
    logs = rng.normal(0, 0.3, (60, 1, 100, 1)) + rng.normal(0, 0.1, (60, 2, 100, 8))
    found = [summarise(study, np.array([0.5, 0.5])) for study in np.expm1(logs)]
    stated = np.mean([standard_error(summary.influence) for summary in found])
    assert stated == pytest.approx(np.std([summary.estimate for summary in found]), rel=0.25)


def test_a_few_wild_replicates_do_not_move_it_and_are_named():
    errors = np.random.default_rng(3).normal(0, 0.1, (1, 20, 7))
    errors[0, :2] = 135
    performance = {"statistics": {"bias": {"model": "estimator_bias"}}}
    scores = Scores.of(results_of(errors, [1.0]), performance)
    assert abs(scores.table()["bias"].item()) < 0.05
    assert "136 times the truth" in next(_wild_estimates(scores))


def test_an_assessor_who_is_wrong_about_growth(tmp_path):
    results = mse.run(
        Path(__file__).with_name("cases") / "bias_not_a_median/scenario.yaml", tmp_path, workers=1
    )
    true = np.concatenate([results.history_ssb[0], results.ssb[0, 0]], axis=1)[:, -23:-2]
    estimated, status = results.estimated_ssb.values[0, 0], results.fit_status.values[0, 0]
    median = np.median((estimated / true)[(estimated >= 0) & (status == 0)]) - 1
    assert mse.compare(results)["ssb_bias"].item() == pytest.approx(median, abs=1e-6)
    assert np.flatnonzero((status == mse.Status.POOR_FIT).any(axis=1)).tolist() == [6, 8]
