"""Histories that are fitted to real indices."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats

import mse
from mse.numerics.least_squares import log_narrowing, ridge_steps
from mse.operating.history.fitted.index_errors import ErrorModel
from mse.operating.history.real_indices import RealIndex
from mse.simulation.study import Study
from tests.support import FARM, REMOVE, SIMPLE, STRUCTURED, by_year, changed, write

YEARS = list(range(1991, 2021))
HARD = {"history.fishing_mortality.longline": {1991: 0.0, 2005: 0.7, 2020: 0.3}}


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
    return truth.model, changed(settings, {"stock.recruitment.r0": REMOVE, "history": history})


def depletion(model):
    return model.history[-1].ssb / model.population(0).ssb0


@pytest.mark.parametrize(
    "structure",
    [
        {},
        STRUCTURED | {"observation.indices.cpue.areas": ["east"]},
        {"fleets.longline.farm": FARM, "observation.indices.cpue.hyperstability": 0.6},
        {"stock.recruitment.model": "ricker", "observation.indices.cpue.every": 2},
    ],
)
def test_an_exact_index_gives_the_size_of_a_steady_stock(tmp_path, structure):
    exact = {"observation.indices.cpue.sigma": 0, "stock.recruitment.sigma": 0}
    truth, settings = from_its_data(tmp_path, exact, structure)
    model = Study.read(write(tmp_path, settings)).base.model
    assert_allclose(by_year(model.history, "ssb"), by_year(truth.history, "ssb"), rtol=0.005)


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
        ({"history.recruits": {2000: 1e6}}, "is fitted to its indices"),
        ({"history.screen": True}, "is fitted to its indices"),
    ],
)
def test_refusals(tmp_path, change, words):
    with pytest.raises(mse.InputError, match=words):
        Study.read(write(tmp_path, changed(from_its_data(tmp_path)[1], change)))


def test_the_likelihood_of_an_index_is_that_of_its_multivariate_normal():
    years, stated = np.array([0, 2, 4, 8, 10, 11]), np.linspace(0.05, 0.2, 6)
    index, residuals = RealIndex("", None, years, None, stated), np.sin(years)
    ours, theirs = [], []
    for sigma, rho in [(0.1, 0.0), (0.3, 0.5), (0.6, 0.8)]:
        model = ErrorModel(index, np.full((1, 1, 1), sigma), np.full((1, 1, 1), rho))
        sd = np.hypot(sigma, stated)
        covariance = np.outer(sd, sd) * rho ** (abs(years - years[:, None]) / 2) + 1e6  # for q
        ours.append(model.cost(residuals[None, None]).item())
        theirs.append(-stats.multivariate_normal(cov=covariance).logpdf(residuals))
    assert_allclose(np.diff(ours), np.diff(theirs), atol=1e-4)


def test_a_ridge_step_is_that_of_least_squares():
    rng = np.random.default_rng(1)
    slopes, residuals, departures = (rng.normal(size=(1, *shape)) for shape in [(4, 7), (7,), (4,)])
    design, wanted = np.vstack([slopes[0].T, np.eye(4)]), -np.r_[residuals[0], departures[0]]
    best, left = np.linalg.lstsq(design, wanted)[:2]
    steps, gains = ridge_steps(slopes, residuals, departures)
    assert_allclose(steps[0], best)
    assert_allclose(2 * gains, wanted @ wanted - left)
    volume = np.linalg.slogdet(design.T @ design)[1]
    assert_allclose(2 * log_narrowing(slopes), volume)
