"""An edit costs only the work that it changes, and two versions are never mixed."""

import os
import shutil
import subprocess
import sys

import pytest
import xarray as xr

import mse
from mse.running import fingerprints, identity, workers
from tests.running.runs import interrupted
from tests.support import ROOT, SIMPLE, STRUCTURED, VPA, changed, write

GRID = {"parameter": "stock.recruitment.steepness", "values": [0.7, 0.8]}
FIRST = changed(
    SIMPLE,
    STRUCTURED,
    {"grid.h": GRID, "stock.natural_mortality": "m.csv", "procedures.vpa": VPA},
    {"observation.indices.young": {"ages": [0, 1], "sigma": 0.3}},
)
TABLE = "age,M\n" + "".join(f"{age},0.4\n" for age in range(10))


def backwards(tree):
    return {k: backwards(tree[k]) for k in reversed(tree)} if isinstance(tree, dict) else tree


@pytest.fixture
def rerun(tmp_path, monkeypatch):
    """Run the first study; and then another, giving its results and the projections made."""
    write(tmp_path, TABLE, "m.csv")
    mse.run(write(tmp_path, FIRST), tmp_path / "out", workers=1)

    def run(study):
        done, simulate = [], workers.simulate_block
        with monkeypatch.context() as patch:
            patch.setattr(workers, "simulate_block", lambda b: done.append(b) or simulate(b))
            found = mse.run(file := write(tmp_path, study), tmp_path / "out", workers=1)
        whole = mse.run(file, tmp_path / "whole", workers=1, overwrite=True)
        return found, whole, sum(len(block.replicates) * len(block.procedures) for block in done)

    return run


def test_what_changes_no_replicate_costs_nothing(rerun, tmp_path):
    (tmp_path / "m.csv").write_bytes(TABLE.replace("\n", "\r\n").encode())
    renamed = {"procedures": {"new": VPA, "only": SIMPLE["procedures"]["only"]}}
    found, whole, cost = rerun(changed(FIRST, renamed, {"grid.h.weights": [1, 3]}))
    xr.testing.assert_identical(found, whole)
    assert cost == 0
    found, whole, cost = rerun(backwards(FIRST))
    assert (cost, found.fleet.values.tolist()) == (0, ["seine", "longline"])
    xr.testing.assert_allclose(found, whole, rtol=1e-4)  # sums over the fleets round otherwise


def test_a_new_level_or_trial_costs_only_itself(rerun):
    trial = {"stock.recruitment.sigma": {"uniform": [0.2, 0.4]}}
    more = {"grid.h.values": [0.6, 0.7, 0.8], "robustness": {"wild": trial}}
    found, whole, cost = rerun(changed(FIRST, more))
    xr.testing.assert_identical(found, whole)
    assert cost == 3 * 4 * 2  # the level, the trial, and the base case beside it


def test_an_unfinished_run_keeps_its_blocks_too(tmp_path):
    write(tmp_path, TABLE, "m.csv")
    interrupted(write(tmp_path, FIRST), tmp_path / "out", workers=1)
    file, told = write(tmp_path, changed(FIRST, {"grid.h.values": [0.6, 0.8, 0.7]})), []
    found = mse.run(file, tmp_path / "out", progress=lambda *counts: told.append(counts))
    xr.testing.assert_identical(found, mse.run(file, tmp_path / "whole"))
    assert told[-1] == (8, 8)


def test_a_refusal_names_the_change(rerun, tmp_path, monkeypatch):
    for change, words in {
        "stock.growth.k": (0.3, "operating_model.stock.growth.k differs"),
        "grid.h.values": ([0.7], "'h=0.8' is no longer in the grid"),
        "procedures.vpa.rule.target": ("F30%", "'vpa' of these results has changed: rule.target"),
    }.items():
        with pytest.raises(mse.InputError, match=words[1]):
            rerun(changed(FIRST, {change: words[0]}))
    with monkeypatch.context() as patch:
        now = identity.versions()
        patch.setattr(identity, "code_hash", lambda: "other")
        patch.setattr(identity, "versions", lambda: now | {"numba": "9.9"})
        with pytest.raises(mse.InputError, match=r"\(not 9\.9\)") as refusal:
            rerun(FIRST)
    assert f"install tuna-mse {mse.__version__}," in refusal.value.fix
    write(tmp_path, TABLE.replace("0.4", "0.41"), "m.csv")
    with pytest.raises(mse.InputError, match=r"the table m\.csv differs"):
        rerun(FIRST)


def test_an_upgrade_under_an_open_notebook_is_not_mixed_in(tmp_path):
    shutil.copytree(ROOT / "mse", tmp_path / "mse", ignore=shutil.ignore_patterns("kernels"))
    program = """if True:
        import pathlib, mse
        from mse.running.identity import code_hash
        for name in ("biology/harvest.py", "presentation/slick.py"):
            with pathlib.Path("mse", name).open("a") as file:
                file.write("# upgraded")
        print(code_hash())
        import mse.presentation.slick
    """
    options = {"cwd": tmp_path, "env": os.environ | {"PYTHONPATH": ""}, "text": True}
    done = subprocess.run([sys.executable, "-c", program], capture_output=True, **options)
    assert done.stdout.strip() == identity.code_hash()
    assert "changed on disk since it was imported" in done.stderr


def test_what_could_change_a_plugins_numbers_is_noticed(tmp_path):
    text = """
        import pathlib, mse
        K = float(pathlib.Path(__file__).with_name("k.txt").read_text())
        @mse.rule
        def first(case, steps={}):
            return K * next(iter(steps.values()))
    """
    plugin, rule = write(tmp_path, text, "p.py"), {"model": "first", "steps": {"a": 9, "b": 5}}

    def run(k, rule):
        write(tmp_path, k, "k.txt")
        for name, module in list(sys.modules.items()):
            if name.startswith("mse_plugin_") and module.__file__ == str(plugin):
                del sys.modules[name]  # as in a new process
        fingerprints._loaded_values.cache_clear()
        mse.run(changed(SIMPLE, {"procedures.only.rule": rule}), tmp_path / "out", plugins=plugin)

    run("90", rule)
    run("90", {"steps": rule["steps"], "model": "first"})
    with pytest.raises(mse.InputError, match="the code of a plugin differs"):
        run("50", rule)
    with pytest.raises(mse.InputError, match="an option's entries differs"):
        run("90", backwards(rule))


def test_results_that_were_trimmed_are_not_taken_for_whole(tmp_path):
    mse.run(SIMPLE, tmp_path).isel(replicate=[0, 2]).drop_encoding().to_netcdf(
        tmp_path / "results.nc", engine="h5netcdf"
    )
    with pytest.raises(mse.InputError, match="another program"):
        mse.run(SIMPLE, tmp_path)
