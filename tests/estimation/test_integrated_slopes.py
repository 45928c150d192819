"""The integrated model's derivatives, against differences of itself and of the true model."""

from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import optimize
from scipy.special import logit
from scipy.stats import dirichlet_multinomial

from mse.estimation.integrated import Integrated
from mse.estimation.integrated.choosing import first_fit
from mse.estimation.integrated.layout import LENGTHS, PRIORS
from mse.estimation.integrated.problem import make_problem
from mse.estimation.integrated.replicate import Replicate
from mse.observation.pooling import counted
from mse.tables.length_classes import OPEN
from tests.support import REMOVE

SAMPLED = {
    "replicates": 1,
    "fleets.seine.selectivity": {
        "model": "dome",
        "by": "length",
        "peak": 65,
        "sd_left": 10,
        "sd_right": 15,
        "final": 0.2,
    },
    "history.fishing_mortality.seine": {1991: 0, 1995: 0, 2020: 0.2},
    "observation.length_composition": {
        "longline": {"sample_size": 80},
        "seine": {"sample_size": 60},
    },
    "observation.indices.young": {"fleet": "seine", "unit": "numbers", "time": 0.2, "sigma": 0.3},
}
SEASONAL = {
    "stock.seasons": 3,
    "fleets.seine.seasons": [0.8, 0, 0.2],
    "stock.spawning_time": 0.4,
    "stock.recruitment.model": "ricker",
    "stock.ages.plus_group": False,
}


def fitted(cases, **options):
    """A fit, and a function that projects its model at any parameters."""
    replicate = Replicate(make_problem(Integrated(**options), cases), 0)
    solution = first_fit(replicate)
    corrections = solution.fit.corrections
    return solution, lambda x: replicate.solve(solution.plan, x, np.inf, corrections).fit


def assert_exact_gradient(solution, project):
    x = solution.fit.x + np.random.default_rng(1).normal(0, 0.03, solution.fit.x.size)
    free = np.flatnonzero(project(x).x == x)  # the rest are held by their bounds
    steps = 1e-6 * np.eye(x.size)[free]
    slopes = [(project(x + h).objective - project(x - h).objective) / 2e-6 for h in steps]
    assert_allclose(project(x).gradient[free], slopes, rtol=1e-4, atol=1e-4)
    return project(x).history


@pytest.mark.parametrize("changes", [{"stock.maturity": [0] + [1] * 9}, SEASONAL])
@pytest.mark.parametrize(
    "options",
    [
        {},
        {
            "estimate": ["natural_mortality", "steepness"],
            "initial_state": "scaled",
            "priors": {"depletion": {"lognormal": [0.2, 0.3]}},
            "recruitment_rho": 0.6,
            "max_f": 0.03,
        },
        {
            "initial_state": "equilibrium",
            "selectivity": {"longline": "by_age", "seine": "dome"},
            "periods": [2005],
            "weighting": "estimated",
            "ageing_error": 0.1,
        },
        {"selectivity": {"seine": "longline"}, "sample_weighting": "dirichlet"},
        {"selectivity": "given", "recruitment": "deterministic", "weighting": "given"},
        {"selectivity": "logistic", "selectivity_by": "length", "estimate": ["natural_mortality"]},
    ],
)
def test_the_gradient_is_exact(past, changes, options):
    history = assert_exact_gradient(*fitted(past(SAMPLED, changes)[1], **options))
    assert history.shortfall.any() == ("max_f" in options)


@pytest.mark.parametrize("error", [0.02, 0.9])
def test_it_is_exact_with_stated_errors_and_unknown_catches(past, error):
    cases, gaps = past(SAMPLED)[1], np.zeros((30, 2))
    gaps[[12, 20], [0, 1]] = 1
    stated = replace(cases.data.indices["cpue"], errors=error * np.linspace(1, 4, 30))
    data = replace(cases.data, indices={**cases.data.indices, "cpue": stated}, catch_gaps=gaps)
    assert_exact_gradient(*fitted(replace(cases, data=data)))


@pytest.mark.parametrize("weighting", ["given", "dirichlet"])
def test_it_is_exact_with_pooled_classes(past, weighting):
    cases = past(SAMPLED)[1]
    samples = {}
    for name, sample in cases.data.length_composition.items():
        fish, pooled = 80 * sample.shares[0], np.zeros(sample.shares.shape[1:])
        for years, into, first, end in ((np.s_[:15], 16, 16, 99), (np.s_[8:], 10, 0, 11)):
            fish[years, into] = fish[years, first:end].sum(axis=1)
            fish[years, first:into] = fish[years, into + 1 : end] = 0
            pooled[years, into] = OPEN if into == first else -OPEN
        samples[name] = counted(fish, sample.bins, pooled)
    cases = replace(cases, data=replace(cases.data, length_composition=samples))
    history = assert_exact_gradient(*fitted(cases, sample_weighting=weighting))
    assert not history.lengths[:15, :, 17:].any() and not history.lengths[8:, :, :10].any()
    assert_allclose(history.lengths[1:, 0].sum(axis=1), 1)


def test_the_optimum_matches_scipy(past):
    solution, project = fitted(past(SAMPLED)[1], initial_state="scaled")
    start = solution.fit.x + np.random.default_rng(1).normal(0, 0.1, solution.fit.x.size)
    free = project(start).x == start
    best = optimize.minimize(
        lambda x: (project(x).objective, project(x).gradient * free), start, jac=True, tol=1e-6
    )
    assert solution.fit.objective == pytest.approx(best.fun, abs=1e-5)
    assert_allclose(solution.fit.history.ssb, project(best.x).history.ssb, rtol=1e-3)


def test_the_dirichlet_matches_scipy(past):
    cases = past(SAMPLED, {"observation.length_composition.seine": REMOVE})[1]
    solution, project = fitted(cases, sample_weighting="dirichlet")
    counts = (80 * cases.data.length_composition["longline"].shares[0, 1:]).round()
    for log_theta in (-1.0, 3.0):
        x = solution.fit.x.copy()
        x[solution.plan.setup.dispersion[LENGTHS, 0]] = log_theta
        history, theta = project(x).history, 1 / (np.exp(-log_theta) + 0.01)
        shares = (history.lengths[1:, 0] + 1e-5) / (1 + 1e-5 * counts.shape[1])
        expected = -dirichlet_multinomial.logpmf(counts, 80 * theta * shares, 80).sum()
        assert history.parts[LENGTHS] == pytest.approx(expected, rel=1e-8)


TRUE_VALUES = {
    "stock.recruitment.r0": 1e6,
    "stock.recruitment.steepness": 0.75,
    "stock.natural_mortality": 0.4,
    "fleets.longline.selectivity.at50": 2.0,
    "fleets.longline.selectivity.at95": 3.0,
    "fleets.seine.selectivity.at50": 1.0,
    "fleets.seine.selectivity.at95": 2.5,
}
FROM_CATCHES = {
    "stock.recruitment.sigma": 0,
    "stock.seasons": 2,
    "stock.spawning_time": 0.6,
    "fleets.seine": {"selectivity": {"model": "logistic", "by": "age"}, "seasons": [0.8, 0.2]},
    "history.fishing_mortality": REMOVE,
    "history.catch": {
        fleet: {year: top * (year - 1990) / 30 for year in range(1991, 2021)}
        for fleet, top in (("longline", 1200), ("seine", 400))
    },
    "observation.length_bins": {"first": 20, "last": 150, "width": 5},
    "observation.indices.cpue.time": 0.25,
    "observation.indices.young": {"ages": [0, 2], "unit": "numbers", "time": 0.8},
    "replicates": 1,
}


def observed(sigma, size):
    return {
        "observation.indices.cpue.sigma": sigma,
        "observation.indices.young.sigma": sigma,
        "observation.age_composition.longline.sample_size": size,
        "observation.length_composition.seine.sample_size": size,
    }


def test_the_gradient_matches_differences_of_the_operating_model(past):
    """The true model is run under nudged values, and its exact data are scored in plain NumPy."""
    cases = past(FROM_CATCHES, TRUE_VALUES, observed(0.2, 100))[1]
    options = {"selectivity": "logistic", "selectivity_by": "age", "recruitment": "deterministic"}
    options |= {"initial_state": "virgin", "weighting": "given", "sample_weighting": "given"}
    project = fitted(cases, estimate=["natural_mortality", "steepness"], **options)[1]

    def truth(values):
        """The fit's parameters that mean the same, and the data's negative log likelihood."""
        model, exact = past(FROM_CATCHES, values, observed(0, "exact"))
        _, steepness, m, *ages = values.values()
        x = [np.log(model.population(0).ssb0[0]), steepness / 0.2, np.log(m / 0.4), 0]
        for at50, at95 in np.reshape(ages, (2, 2)):
            x += [logit((at50 + 0.5) / 10), np.log((at95 - at50) / 10)]
        misfit = 0.0
        for name, index in cases.data.indices.items():
            misfit += 15 * np.var(np.log(index.values / exact.data.indices[name].values)) / 0.2**2
        for kind, fleet in (("age_composition", "longline"), ("length_composition", "seine")):
            seen, due = (getattr(each.data, kind)[fleet].shares + 1e-5 for each in (cases, exact))
            misfit += 100 * (seen * np.log(seen / due)).sum()
        return np.array(x), misfit

    wrong = {key: 1.05 * value for key, value in TRUE_VALUES.items()}
    x, misfit = truth(wrong)
    at_x = project(x)
    assert at_x.objective - at_x.history.parts[PRIORS] == pytest.approx(misfit, rel=1e-4)
    for key, value in wrong.items():
        (up, more), (down, less) = (truth(wrong | {key: value * by}) for by in (1.001, 0.999))
        priors = project(up).history.parts[PRIORS] - project(down).history.parts[PRIORS]
        assert at_x.gradient @ (up - down) - priors == pytest.approx(more - less, rel=2e-3), key
