"""The file for Slick, as R reads it."""

import shutil
import subprocess

import numpy as np
import pytest
from numpy.testing import assert_allclose

import mse
from tests.support import IDEAL

STUDY = {
    "name": "<b>Thon</b>",
    "procedures.idéal": IDEAL,
    "grid.h": {"parameter": "stock.recruitment.steepness", "values": [0.7, 0.9], "weights": [1, 2]},
    "robustness": {"overcatch": {"implementation.bias": 0.2}},
}
READ = """
    s <- attributes(readRDS(commandArgs(TRUE)[1])); series <- attributes(s$Timeseries)
    writeLines(c(s$Title, attr(s$MPs, "Code"), unlist(attr(s$OMs, "Design"))), useBytes = TRUE)
    cat(dim(series$Value), series$TimeNow, "\\n", series$Value[3, 2, 2, 4, ], "\\n")
    cat(attr(s$Quilt, "Value")[, , 4], "\\n", is.nan(series$Value[1, 1, 1, 6, 1]), "\\n")
"""


@pytest.mark.skipif(not shutil.which("Rscript"), reason="R is not installed")
def test_r_reads_the_results(simulate, tmp_path):
    results = simulate(STUDY)
    with pytest.warns(mse.InputWarning, match="no weights"):
        file = mse.export(results)
    (tmp_path / "read.R").write_text(READ)
    done = subprocess.run(["Rscript", tmp_path / "read.R", file], capture_output=True, check=True)
    *texts, shape, ssb, catch, is_nan = done.stdout.decode().splitlines()
    assert texts[:3] == ["&lt;b&gt;Thon&lt;/b&gt;", "only", "idéal"]
    assert texts[3:] == ["0.7", "0.9", "base", "reference", "reference", "overcatch"]
    assert (shape.split(), is_nan.strip()) == (["4", "3", "2", "6", "39", "2020"], "FALSE")
    own = results.isel(replicate=2, operating_model=1, procedure=1)
    assert_allclose(np.array(ssb.split(), float), np.r_[own.history_ssb, own.ssb], rtol=1e-6)
    means = results.catch.mean(["replicate", "year"]).values
    assert_allclose(np.array(catch.split(), float), means.ravel("F"), rtol=1e-5)


def test_nothing_else_is_replaced(command, scenario):
    mse.run(scenario(), "out")
    assert command("export", "out", "--to", "slick").code == 0
    assert (
        "holds the results" in command("export", "out", "-o", "out/results.nc", "--overwrite").err
    )
    assert "--overwrite" in command("export", "out", "-o", "s0.yaml").err
    assert "slick" in command("export", "out", "--to", "excel").err
