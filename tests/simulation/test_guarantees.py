"""The rules that the design rests on, and the faults that users of other frameworks have met."""

import ast
import subprocess
import sys

import numpy as np
import pytest
import xarray as xr
from numpy.testing import assert_allclose, assert_array_equal

import mse
from mse.management.procedure import Procedure
from mse.numerics.compiler.functions import Compiled
from mse.observation.data import EVERY_SAMPLE
from mse.running import ensemble
from tests.support import (
    BLUEFIN,
    BSP,
    EXACT,
    IDEAL,
    ROOT,
    SIMPLE,
    STRUCTURED,
    VPA,
    bluefin_scenario,
    by_year,
    project,
    write,
)

NOISY = STRUCTURED | {
    "stock.natural_mortality": {"uniform": [0.35, 0.45]},
    "observation.catch.sigma": 0.1,
    "implementation.sigma": 0.1,
    "projection.data_lag": 2,
    "procedures": {
        "vpa": VPA,
        "bsp": BSP,
        "ideal": IDEAL | {"allocation": {"longline": 0.5, "seine": 0.5}},
    },
}


def rule(folder, body, estimate=False):
    """A plugin file whose rule `mine` has this one-line body."""
    text = f"""
        import mse, numpy as np
        SEEN = []
        class Mine(mse.Rule):
            name = "mine"
            uses_estimate = {estimate}
            def advise(self, case, stock):
                {body}
    """
    return [write(folder, text, "mine.py")]


MINE = {"procedures.only.rule": {"model": "mine"}}


def cases_seen(run):
    return sys.modules[type(run.procedure.rule).__module__].SEEN


def assert_no_nan(results):
    for name, values in results.data_vars.items():
        assert values.dtype.kind in "OU" or np.isfinite(values).all(), name


def test_a_procedures_code_never_imports_the_operating_model():
    for file in [
        *(ROOT / "mse/estimation").rglob("*.py"),
        *(ROOT / "mse/management").rglob("*.py"),
    ]:
        modules = [n.module for n in ast.walk(ast.parse(file.read_bytes())) if hasattr(n, "module")]
        assert not [
            name for name in modules if name.startswith(("mse.operating", "mse.simulation"))
        ]


@pytest.mark.parametrize(("lag", "interval"), [(1, 1), (1, 3), (2, 3), (4, 2)])
def test_data_are_cut_at_the_lag_and_cannot_be_changed(scenario, tmp_path, lag, interval):
    calendar = {"projection.data_lag": lag, "projection.interval": interval, "replicates": 1}
    lengths = {"observation.length_composition.longline.sample_size": 50}
    plugins = rule(tmp_path, "SEEN.append(case); return 1000")
    seen = cases_seen(project(scenario(MINE, calendar, lengths), plugins))
    assert [case.year for case in seen] == list(range(2021, 2030, interval))
    for case in seen:
        data, index = case.data, case.data.indices["cpue"]
        samples = data.age_composition["longline"], data.length_composition["longline"]
        assert data.years[-1] == case.year - lag
        arrays = [
            data.years,
            data.fleet_catch,
            data.catch_at_age,
            index.values,
            index.vulnerability,
        ]
        for array in (*arrays, *(sample.shares for sample in samples)):
            assert len(array) == data.years.size
            assert not array.flags.writeable
        assert not case.biology.natural_mortality.flags.writeable


@pytest.mark.parametrize("procedure", [VPA, IDEAL])
def test_advice_is_deaf_to_what_happened_inside_the_lag(compute, procedure):
    lagged = {"procedures.only": procedure, "projection.data_lag": 3}
    shock = {"history.fishing_mortality.longline": {1991: 0, 2000: 0.2, 2018: 0.3, 2019: 0.9}}
    calm = {"history.fishing_mortality.longline": {1991: 0, 2000: 0.2, 2018: 0.3}}
    first, second = compute(lagged, calm), compute(lagged, shock)
    assert_allclose(first.tac[..., :3], second.tac[..., :3], rtol=1e-6)
    assert not np.allclose(first.tac[..., 3], second.tac[..., 3], rtol=0.01)


def test_a_procedure_assumes_the_base_biology_not_the_truth(scenario, tmp_path):
    drawn = {"stock.growth.l_inf": {"uniform": [120, 136]}}
    grid = {"grid.m": {"parameter": "stock.natural_mortality", "values": [0.2]}}
    plugins = rule(tmp_path, "SEEN.append(case); return 1000")
    run = project(scenario(MINE, drawn, grid), plugins)
    assert_allclose(run.spin_up.model.population(0).natural_mortality, 0.2)
    for case in cases_seen(run):
        assert_allclose(case.biology.natural_mortality, 0.4)
        assert case.biology.weight[0] == pytest.approx(1.34e-5 * (128 * -np.expm1(-0.3)) ** 3.1066)


def test_a_wrong_m_is_really_tested(compute):
    grid = {"grid.m": {"parameter": "stock.natural_mortality", "values": [0.4, 0.25]}}
    both = {"procedures": {"base": VPA, "low": VPA | {"assumed": {"natural_mortality": 0.25}}}}
    results = compute(EXACT, grid, both)
    error = abs(results.estimated_ssb[..., 0] / results.history_ssb[..., -1] - 1).mean("replicate")
    assert_array_equal(error < 0.01, np.eye(2))
    assert_array_equal(error > 0.1, 1 - np.eye(2))


def test_only_a_labelled_estimator_is_given_the_truth(scenario, simulate):
    assert project(scenario({"procedures.only": VPA})).manager.cases(30).truth is None
    assert mse.compare(simulate(NOISY)).sees_truth.to_dict() == {
        "vpa": False,
        "bsp": False,
        "ideal": True,
    }


def test_the_state_has_every_axis_and_kernels_release_the_gil(scenario):
    run = project(scenario(STRUCTURED, {"procedures.only": VPA}))
    assert run.fishing.stocks[0].states[-1].numbers.shape == (4, 2, 2, 10)
    assert by_year(run.fishing.stocks[0].records, "numbers").shape == (4, 39, 2, 2, 2, 10)
    modules = [module for name, module in sys.modules.items() if name.startswith("mse.")]
    kernels = [v for module in modules for v in vars(module).values() if isinstance(v, Compiled)]
    assert len(kernels) > 30
    assert all(kernel._entry.targetoptions["nogil"] for kernel in kernels)


def test_results_do_not_depend_on_workers_blocks_or_the_number_of_replicates(simulate, monkeypatch):
    many = simulate(NOISY, replicates=40, workers=1)
    xr.testing.assert_equal(simulate(NOISY, replicates=40, workers=3), many)
    xr.testing.assert_equal(simulate(NOISY, replicates=7), many.isel(replicate=slice(7)))
    monkeypatch.setattr(ensemble, "_LARGEST_BLOCK", 1)  # no starting value can pass between these
    xr.testing.assert_equal(simulate(NOISY, replicates=7), many.isel(replicate=slice(7)))


def test_results_do_not_depend_on_the_other_procedures_or_the_years_that_follow(compute):
    usual = compute(NOISY).sel(procedure="vpa", drop=True)
    twins = compute(NOISY, {"procedures": {"first": VPA, "ideal": IDEAL, "twin": VPA}})
    longer = compute(NOISY, {"projection.years": 12}).isel(year=slice(9))
    for results, name in ((twins, "first"), (twins, "twin"), (longer, "vpa")):
        xr.testing.assert_equal(results.sel(procedure=name, drop=True), usual)


def test_a_plugins_memory_and_random_numbers_are_its_replicates_own(simulate, tmp_path):
    body = "return case.memory.setdefault('first', case.random.uniform(500, 1000)) + case.year"
    many = simulate(MINE, plugins=rule(tmp_path, body), replicates=40).tac[0, 0]
    assert np.unique(many[:, 0]).size == 40
    assert_allclose(many[:, 3] - many[:, 0], 3, atol=1e-3)
    assert_array_equal(simulate(MINE, plugins=rule(tmp_path, body)).tac[0, 0], many[:4])


@pytest.mark.parametrize(
    ("failure", "status"),
    [("1 / 0", "ERROR"), ("None", "ERROR"), ("np.nan", "INVALID_RESULT"), ("-5", "INVALID_RESULT")],
)
def test_one_failure_costs_one_decision(simulate, tmp_path, failure, status):
    count = "case.memory.setdefault('calls', []).append(1); calls = len(case.memory['calls'])"
    fails = "case.year == 2024 and case.random.random() < 0.3"
    plugins = rule(tmp_path, f"{count}; return {failure} if {fails} else 100 * calls")
    fallback = {"procedures.only.fallback.multiplier": 0.5}
    results = simulate(MINE, fallback, plugins=plugins, replicates=20)
    failed = results.fit_status.sel(year=2024)[0, 0] == mse.Status[status]
    assert 0 < failed.sum() == np.count_nonzero(results.fit_status) < 20
    assert_allclose(results.tac.sel(year=2024)[0, 0], np.where(failed, 50, 200))
    assert mse.compare(results).failed_fits["only"] == pytest.approx(failed.sum() / 60)
    assert ("mine.py, line 8" in mse.cautions(results)[0]) == (failure == "1 / 0")
    assert_no_nan(results)


def test_running_out_of_memory_is_no_failed_decision(simulate, tmp_path):
    with pytest.raises(MemoryError):
        simulate(MINE, plugins=rule(tmp_path, "return np.zeros(10**15)"))


def test_a_failed_fit_keeps_the_last_tac(compute):
    late = {"observation.indices.cpue.years.first": 2022, "projection.initial_tac": 777}
    loose = VPA | {"estimator": {"model": "vpa", "max_cv": 1e3}}
    results = compute(late, {"procedures.only": loose})
    assert (results.fit_status.sel(year=2021) == mse.Status.TOO_FEW_DATA).all()
    assert_allclose(results.tac[..., :3], 777)
    assert (results.fit_status.sel(year=2027) == 0).any()
    assert_no_nan(results)


@pytest.mark.parametrize("structure", [{}, STRUCTURED])
def test_a_tac_above_the_stock_is_capped_on_record_and_collapse_gives_no_nan(simulate, structure):
    greedy = {"greedy": {"rule": {"model": "constant_catch", "catch": 1e9}}}
    changes = {"procedures": greedy | {"vpa": VPA | {"min_tac": 1e9}}, "projection.years": 300}
    results = simulate(structure, changes, {"projection.max_f": 10, "projection.interval": 30})
    assert (results.f_capped == 1).all()
    assert_allclose(results.f, 10, rtol=1e-6)
    assert results.depletion[..., -1].max() < 1e-20
    assert "could not take their catch" in mse.cautions(results)[-1]
    assert_no_nan(results)
    assert np.isfinite(mse.compare(results).filter(regex="^(?!estimator)").to_numpy(float)).all()


def test_the_loop_and_assess_are_one_estimator(tmp_path):
    ages = {fleet: {"sample_size": 50} for fleet in ("juvenile", "adult")}
    procedures = {"only": VPA}
    file = bluefin_scenario(tmp_path, observation={"age_composition": ages}, procedures=procedures)
    in_loop = mse.run(file, tmp_path / "out").estimated_ssb.sel(year=2005)
    assert_allclose(in_loop, mse.assess(BLUEFIN / "vpa.yaml").series["ssb"][-1], rtol=1e-6)


def test_the_public_names_are_few_and_importing_them_is_light():
    assert all(getattr(mse, name) for name in mse.__all__)
    assert len(mse.__all__) <= 51
    program = "import sys, mse.cli; print({'numba', 'numpy', 'xarray', 'dask'} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", program], text=True).strip() == "set()"


def test_samples_that_no_procedure_reads_change_nothing(scenario, tmp_path, monkeypatch):
    lengths = {"observation.length_composition.longline.sample_size": 100}
    rules = {"rfb": {"rule": {"model": "rfb", "lc": 50, "l_inf": 128, "k": 0.25}}, "vpa": VPA}
    rules |= {name: VPA | {"estimator": {"model": name}} for name in ("aspm", "bsp", "perfect")}
    file = scenario(lengths, {"procedures": SIMPLE["procedures"] | rules})
    lean = mse.run(file, tmp_path / "lean")
    monkeypatch.setattr(Procedure, "samples_read", EVERY_SAMPLE)
    xr.testing.assert_identical(lean, mse.run(file, tmp_path / "full"))
