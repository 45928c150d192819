"""Studies that are built in code: mappings, data frames, and plugins with no file."""

import subprocess
import sys
import textwrap

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import mse
from tests.support import BSP, SIMPLE, changed, write

YEARS = np.arange(1991, 2021)
CATCH = pd.DataFrame({"year": YEARS, "catch": 30.0 * (YEARS - 1990)})
BY_CATCH = changed(SIMPLE, {"operating_model.history": {"years": {"first": 1991, "last": 2020}}})
NOTEBOOK = """
    import mse, numpy as np
    from distributed import Client, LocalCluster
    from tests.support import SIMPLE

    SHARE = 0.8

    def smoothed(values):
        return np.mean(values[-3:])

    def plain(case, gain=1.0):
        return gain * SHARE * smoothed(case.data.catch)

    class Classy(mse.Rule):
        name, uses_estimate = "classy", False
        gain: float = 1.0

        def advise(self, case, stock):
            return plain(case, self.gain)

    if __name__ == "__main__":
        rules = {"a": {"model": plain, "gain": 1.1}, "b": {"model": "classy", "gain": 1.1}}
        study = SIMPLE | {"procedures": {name: {"rule": rule} for name, rule in rules.items()}}
        here = mse.run(study, "here", plugins=Classy)
        cluster = LocalCluster(1, host="127.0.0.1", dashboard_address=None)
        with cluster, Client(cluster) as client:
            there = mse.run(study, "there", plugins=[Classy], scheduler=client)
        assert here.equals(there) and not here.fit_status.any()
        assert (here.tac[0, 0] == here.tac[0, 1]).all()
"""


def test_a_mapping_with_data_frames_gives_what_its_files_would(tmp_path):
    CATCH.to_csv(tmp_path / "catch.csv", index=False)
    m = pd.DataFrame({"age": range(10), "M": np.linspace(0.5, 0.3, 10)})
    files = {"history.catch": "catch.csv", "stock.natural_mortality": m["M"].tolist()}
    expected = mse.run(write(tmp_path, changed(BY_CATCH, files)), tmp_path / "files")
    in_kg = {"file": CATCH.assign(catch=1000 * CATCH["catch"]), "unit": "kg"}
    for place, (catch, mortality) in enumerate(
        [(CATCH, m), (in_kg, m["M"].to_numpy()), (CATCH.set_index(YEARS)["catch"], m["M"])]
    ):
        given = changed(BY_CATCH, {"history.catch": catch, "stock.natural_mortality": mortality})
        del given["format"]
        xr.testing.assert_allclose(mse.run(given, tmp_path / str(place)).ssb, expected.ssb)


def test_a_changed_frame_or_rule_is_a_changed_study(tmp_path):
    share = [0.9]

    def mine(case):
        return share[0] * case.last_tac

    def run(catch):
        return mse.run(
            changed(BY_CATCH, {"history.catch": catch}) | {"procedures": {"p": {"rule": mine}}},
            tmp_path,
        )

    assert run(CATCH).equals(run(CATCH.copy()))
    with pytest.raises(mse.InputError, match=r"(?s)different.*overwrite=True"):
        run(CATCH.assign(catch=CATCH["catch"] + 1))
    share[0] = 0.8
    with pytest.raises(mse.InputError, match=r"'p' of these results has changed"):
        run(CATCH)


def test_a_notebooks_plugins_run_on_a_cluster(tmp_path):
    """The worker is started afresh, and cannot import a script that was given as text."""
    setting = f"import sys; sys.path[:0] = {sys.path!r}\n"
    script = setting + textwrap.dedent(NOTEBOOK)
    done = subprocess.run(
        [sys.executable, "-c", script], cwd=tmp_path, capture_output=True, text=True, timeout=240
    )
    assert done.returncode == 0, done.stderr


def test_a_plugin_imports_a_module_beside_it_which_is_part_of_the_run(scenario, tmp_path):
    write(tmp_path, "TONNES = 700", "my_numbers.py")
    text = (
        "import mse\n@mse.rule\ndef mine(case):\n    import my_numbers\n    return"
        " my_numbers.TONNES"
    )
    plugin, file = (
        write(tmp_path, text, "rule.py"),
        scenario({"procedures.only.rule": {"model": "mine"}}),
    )
    assert (mse.run(file, tmp_path / "out", plugins=plugin).tac == 700).all()
    write(tmp_path, "TONNES = 800", "my_numbers.py")
    with pytest.raises(mse.InputError, match="has changed"):
        mse.run(file, tmp_path / "out", plugins=plugin)
    assert (mse.run(file, tmp_path / "out", plugins=str(plugin), overwrite=True).tac == 800).all()


def test_failed_decisions_raise_a_warning(tmp_path):
    def broken(case):
        return case.no_such_thing

    with pytest.warns(mse.InputWarning, match="12 of 12 decisions.*no_such_thing"):
        results = mse.run(SIMPLE | {"procedures": {"p": {"rule": broken}}}, tmp_path)
    with pytest.warns(mse.InputWarning, match="no_such_thing"):
        mse.compare(results)


def test_the_command_names_flags_where_python_names_arguments(command, scenario):
    mse.run(scenario(), "out")
    assert "with --overwrite" in command("run", scenario({"seed": 2}), "-o", "out").err
    with pytest.raises(mse.InputError) as raised:
        mse.run(scenario({"seed": 2}), "out")
    assert "--" not in raised.value.fix


def test_results_may_be_opened_masked(scenario, tmp_path):
    stored = mse.run(
        scenario({"procedures.only": BSP, "observation.indices.cpue.every": 2}), tmp_path
    )
    with mse.open_results(tmp_path, masked=True) as masked:
        for name, kept in stored.data_vars.items():
            has_gaps = name.startswith(("advice", "estimated")) or name.endswith("observed_index")
            xr.testing.assert_equal(
                masked[name], kept.where(kept != -1) if has_gaps and name != "advice_due" else kept
            )
        assert masked.advice.isnull().any()
        assert mse.compare(masked).equals(mse.compare(stored))


def test_an_assessment_has_tidy_tables_and_its_name_stays_text():
    data = {"catch": CATCH, "indices": pd.DataFrame({"year": YEARS, "cpue": np.linspace(2, 1, 30)})}
    fit = mse.assess({"name": "<img src=x>", "data": data, "estimator": {"model": "bsp"}})
    assert fit.tables["series"]["biomass"].tolist() == fit.series["biomass"].tolist()
    assert fit.tables["indices"].columns[:2].tolist() == ["index", "year"]
    assert "&lt;img" in fit._repr_html_()
