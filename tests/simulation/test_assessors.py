"""Assessors who can be wrong: what they draw, what the report says of them, and `mse check`."""

import json
import pickle
import re
import time
import warnings

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import mse
from mse.numerics.random import Streams
from mse.presentation.page.estimators import estimator_rows
from mse.running.shipping import pickled
from mse.simulation import self_test, told
from mse.simulation.loop import Run
from mse.simulation.study import Study
from tests.support import BSP, IDEAL, ROOT, SIMPLE, STRUCTURED, VPA, changed, project, write

ASPM = VPA | {"estimator": {"model": "aspm"}}
M = {"natural_mortality": {"uniform": [0.3, 0.5]}}
CURVE = {"model": "logistic", "by": "age", "at95": 3.5}
REFERENCE = {"first": 2010, "last": 2020}
BELIEFS = {
    "stock.natural_mortality": (0.3, 0.5, lambda x: {"natural_mortality": x}),
    "stock.natural_mortality.2000": (
        0.3,
        0.5,
        lambda x: {"natural_mortality": {1991: 0.4, 2000: x}, "reference_years": REFERENCE},
    ),
    "stock.growth.k": (0.2, 0.3, lambda x: {"growth": {"k": x}}),
    "stock.maturity.at50": (70, 90, lambda x: {"maturity": {"at50": x}}),
    "stock.recruitment.steepness": (0.5, 0.9, lambda x: {"recruitment": {"steepness": x}}),
    "stock.sexes.male.natural_mortality": (
        *(0.2, 0.4),
        lambda x: {"sexes": {"male": {"natural_mortality": x}}},
    ),
    "fleets.longline.selectivity.at50": (
        *(1.5, 2.5),
        lambda x: {"selectivity": {"longline": CURVE | {"at50": x}}},
    ),
}


def advice_of(study, name, replicates):
    run = Run(study.grid_models[0].spin_up(np.array(replicates)), study.procedures[name])
    run.project()
    return np.array([decision.advice for decision in run.manager.decisions.values()]).T


@pytest.mark.parametrize("key", BELIEFS)
def test_a_replicate_is_assessed_as_if_its_draw_were_stated(scenario, key):
    """The truth's own distributions stay at their medians, and an index runs past the catch."""
    low, high, assumed = BELIEFS[key]
    value = low + (high - low) * float(Streams(1, np.array([2])).uniform(f"assumed/{key}")[0])
    procedure = changed(ASPM, {"estimator.selectivity": "given", "rule.target": "FMSY"})
    beliefs = {"drawn": {"uniform": [low, high]}, "stated": value, "median": (low + high) / 2}
    changes = {
        "procedures": {name: procedure | {"assumed": assumed(x)} for name, x in beliefs.items()},
        "stock.growth.l_inf": {"uniform": [120, 136]},
        "projection": {"years": 4, "interval": 2, "data_lag": 2, "lags": {"indices": 1}},
    }
    study = Study.read(scenario(STRUCTURED if "sexes" in key else {}, changes))
    drawn = advice_of(study, "drawn", [1, 2])[1]
    assert_allclose(drawn, advice_of(study, "stated", [2])[0], rtol=1e-9, equal_nan=False)
    assert not np.allclose(drawn, advice_of(study, "median", [2])[0], rtol=1e-4)
    study.procedures["sent"] = pickle.loads(pickled(study.procedures["drawn"]))
    assert_array_equal(drawn, advice_of(study, "sent", [2])[0])


def test_the_assessors_draw_is_independent_of_the_truths(scenario):
    changes = {"stock.natural_mortality": M["natural_mortality"], "projection.years": 1}
    study = Study.read(scenario(changes, {"procedures.only": VPA | {"assumed": M}}))
    spin_up = study.grid_models[0].spin_up(np.arange(100))
    true = spin_up.model.life.population().natural_mortality[:, 0, 0]
    assessors = study.procedures["only"].assessors(spin_up.streams)
    believed = [assessor.biology.natural_mortality[0] for assessor in assessors]
    assert abs(np.corrcoef(true, believed)[0, 1]) < 0.3
    assert np.std(believed) == pytest.approx(0.2 / 12**0.5, rel=0.15)


def test_explain_gives_the_draw_and_advice_takes_the_median(scenario, tmp_path):
    procedures = {"only": BSP | {"assumed": M}, "median": BSP}
    file = scenario({"procedures": procedures, "projection.years": 3})
    mse.run(file, tmp_path / "results")
    value = 0.3 + 0.2 * Streams(1, np.array([3])).uniform("assumed/stock.natural_mortality")[0]
    account = mse.explain(tmp_path / "results", "only", 3, 2021).summary["account"]
    assert f"This replicate's assessor drew natural_mortality {value:.4g}." in account

    data = project(file, procedure="median").data.until(2020).take(0)
    for name, values in (("longline", data.catch), ("cpue", data.indices["cpue"].values)):
        rows = (f"{year},{value}" for year, value in zip(data.years, values, strict=True))
        write(tmp_path, "\n".join([f"year,{name}", *rows]), f"{name}.csv")
    keys = {"format": 1, "scenario": file.name, "results": "results"}
    keys["data"] = {"catch": "longline.csv", "indices": "cpue.csv"}
    drawn, median = (
        mse.advise(write(tmp_path, keys | {"procedure": name}, "advice.yaml"))
        for name in procedures
    )
    assert drawn.summary["tac"] == pytest.approx(median.summary["tac"])
    assert any(note.endswith("its median: natural_mortality 0.4") for note in drawn.warnings)


LENGTHS = {
    f"observation.length_composition.{name}.sample_size": 50 for name in ("longline", "seine")
}
GRID = {"grid.h": {"parameter": "stock.recruitment.steepness", "values": [0.6, 0.75]}}
EVERY, TRAIT = "the selectivity of every fleet", "natural mortality"


@pytest.mark.parametrize(
    ("changes", "kind", "thing"),
    [
        ({}, told.TRUE, TRAIT),
        ({"robustness.high": {"stock.natural_mortality": 0.5}}, told.TRUE, TRAIT),
        ({"stock.sexes.male.natural_mortality": M["natural_mortality"]}, told.BASE, TRAIT),
        ({"projection.shifts.natural_mortality.multiplier": 1.2}, told.BASE, TRAIT),
        (GRID, told.BASE, "steepness"),
        (GRID, told.TRUE, TRAIT),
        ({"assumed.natural_mortality": 0.3}, told.STATED, TRAIT),
        ({"assumed": M}, told.DRAWN, TRAIT),
        ({"estimator.steepness": 0.9}, told.STATED, "steepness"),
        ({"estimator.estimate": ["natural_mortality"]}, told.ESTIMATED, TRAIT),
        ({}, told.ESTIMATED, EVERY),
        ({"estimator.selectivity": "given"}, told.TRUE, EVERY),
        ({"observation.age_composition": {"seine": {"sample_size": 9}}}, told.TRUE, "of longline"),
        ({"estimator.model": "vpa"}, told.TRUE, EVERY),
        ({"estimator.model": "vpa", "fleets.seine.variation.selectivity": 0.2}, told.BASE, "seine"),
        (LENGTHS | {"estimator.model": "lbvpa"}, told.ESTIMATED, EVERY),
        (LENGTHS | {"estimator": {"model": "lbvpa", "use_selectivity": True}}, told.TRUE, EVERY),
    ],
)
def test_what_an_estimator_is_said_to_be_told(scenario, changes, kind, thing):
    within = ("estimator", "assumed")
    changes = {"procedures.only." * key.startswith(within) + key: changes[key] for key in changes}
    study = Study.read(scenario(STRUCTURED, {"procedures.only": ASPM}, changes))
    (sentence,) = (words for words in told.told_in_words(study)["only"] if thing in words)
    assert sentence.startswith(kind)


@pytest.mark.parametrize(
    ("options", "years", "said", "unsaid"),
    [
        ({}, {}, "read with error.*worth fewer fish. It then weights", "Until"),
        ({"use_ages": False}, {}, "worth fewer fish", "read with error"),
        (
            {"sample_size": 9, "sample_weighting": "given"},
            {},
            "procedure states.$",
            "told the size",
        ),
        ({"use_ages": False}, {"first": 2023}, "start in 2023.*true selectivity", "read with"),
    ],
)
def test_it_speaks_only_of_the_samples_that_are_fitted(scenario, options, years, said, unsaid):
    lengths = {"sample_size": 100, "effective_size": 20, "years": years}
    changes = {
        "observation.length_composition.longline": lengths,
        "observation.age_composition.longline.ageing_error": 0.1,
        "procedures.only": VPA | {"estimator": {"model": "integrated", **options}},
    }
    words = " ".join(told.told_in_words(Study.read(scenario(changes)))["only"])
    assert re.search(said, words) and unsaid not in words


def test_an_assumption_that_clashes_with_the_model_is_blamed(scenario):
    clashing = VPA | {"assumed": {"maturity": {"at50": 500}}}
    with pytest.raises(mse.InputError, match=r"only.assumed.maturity: .*stock.maturity.at95"):
        Study.read(scenario({"procedures.only": clashing}))


def test_the_report_says_how_far_the_estimates_were_out(simulate, tmp_path):
    wrong = VPA | {"assumed": {"natural_mortality": 0.5}, "label": "Mistaken"}
    results = simulate({"procedures": SIMPLE["procedures"] | {"wrong": wrong, "ideal": IDEAL}})
    mistaken, ideal = estimator_rows(results)
    assert_allclose([ideal[2][0].spread(name) for name in ("ssb", "depletion")], 1, rtol=1e-5)
    part = results.sel(procedure="wrong").squeeze()
    true = np.hstack([part.history_ssb, part.ssb])[:, [29, 32, 35]]
    ratios = np.sort((part.estimated_ssb.values[:, ::3] / true).ravel())
    assert_allclose(mistaken[2][0].spread("ssb"), ratios[[1, 5, 10]], rtol=1e-5)
    page = mse.report(results, tmp_path / "report.html").read_text(encoding="utf-8")
    assert re.search(f"Mistaken.*{told.STATED}: natural mortality.*{ratios[5]:.2f}", page, re.S)


def test_nothing_is_claimed_of_what_an_earlier_release_told_its_estimators():
    with mse.open_results(ROOT / "tests/promises/formats/1") as results:
        rows = list(estimator_rows(results))
    assert rows
    assert not any(sentences for _, sentences, _ in rows)


def test_check_blames_data_that_mislead(scenario):
    changes = {"observation.catch.bias": -0.5, "procedures.only": VPA}
    changes["stock.natural_mortality"] = {"uniform": [0.39, 0.41]}
    with pytest.warns(mse.InputWarning, match="Wrong biology is not the cause.*bias in the catch"):
        (test,) = self_test.self_test(Study.read(scenario(changes)))
    assert test.informed.median == pytest.approx(0.5, rel=0.15)


def test_check_bounds_its_time_and_allows_for_quicker_later_fits(scenario, monkeypatch):
    """On a clock by which a first fit takes 12 s, and each later one 1 s."""
    now = [0.0]

    class Slow(mse.Estimator):
        name = "slow"
        k: float = 1e5

        def fit(self, case):
            now[0] += 1 if case.memory else 12
            case.memory["fitted"] = True
            biomass = np.full(case.data.years.size + 1, self.k)
            return mse.BiomassEstimate(biomass=biomass, k=self.k, r=0.3)

    monkeypatch.setattr(time, "perf_counter", lambda: now[0])
    estimators = {f"p{i}": {"model": "slow", "k": 1e5 + i} for i in range(6)}
    procedures = {name: BSP | {"estimator": keys} for name, keys in estimators.items()}
    file = scenario({"procedures": procedures, "projection.years": 30, "replicates": 100})
    with warnings.catch_warnings(record=True, action="always") as caught:
        found = mse.check(file, plugins=[Slow])
    said = json.dumps([str(warning.message) for warning in caught])
    assert "p0 was tested on only 1 of 20 histories" in said
    assert "and p5 was not tested" in said
    assert "no whole projection of p0" in said
    assert now[0] < 150
    assert found["cpu_minutes"] == pytest.approx(6 * 100 * (12 + 9) / 60, rel=0.05)
