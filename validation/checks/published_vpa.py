"""The VPA of Pacific bluefin, from the terminal F of Hsu (2007), beside his tables."""

import tempfile
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pandas as pd

import mse
from mse.settings.document import Document
from mse.settings.yaml_files import to_yaml
from validation.comparison import EXAMPLES, Comparison


def compare(data: Path) -> Iterator[Comparison]:
    """Age 0 in 2004 is left out, since the paper carries it under another M.

    A user must be able to repeat a published table, so only its rounding of F is allowed for.
    """
    stock = EXAMPLES / "pacific_bluefin"
    n, f = (
        pd.read_csv(stock / "published" / f"vpa_{name}_at_age.csv")
        .pivot(index="year", columns="age", values=column)
        .loc[1960:2004]
        .to_numpy()
        for name, column in (("n", "number"), ("f", "f"))
    )
    settings = Document.read(stock / "vpa.yaml").data
    settings["estimator"]["terminal_f"] = f[-1].tolist()
    settings["data"] = {key: str(stock / f"{key}.csv") for key in ("catch_at_age", "indices")}
    settings["data"]["years"] = {"first": 1960}
    with tempfile.TemporaryDirectory() as folder:
        (file := Path(folder, "vpa.yaml")).write_text(to_yaml(settings), encoding="utf-8")
        fit = mse.assess(file).details
    error = np.abs(fit["numbers_at_age"] / n - 1)
    error[-1, 0] = 0
    yield Comparison.within("recruits in 1960", fit["numbers_at_age"][0, 0], n[0, 0], 0.003)
    yield Comparison.at_most("largest relative error in N, 1960-2004", error.max(), 0.003)
    yield Comparison.at_most("largest error in F", np.abs(fit["f_at_age"] - f).max(), 0.0011)
