"""The VPA of Pacific bluefin, from the terminal F of Hsu (2007), beside his tables."""

import tempfile
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pandas as pd

import mse
from mse.numerics.arrays import Floats
from mse.settings.document import Document
from mse.settings.yaml_files import to_yaml
from validation.comparison import EXAMPLES, Comparison

_STOCK = EXAMPLES / "pacific_bluefin"


def published_tables() -> tuple[Floats, Floats]:
    """His numbers and F, by (year, age), from 1960 to 2004."""
    n, f = (
        pd.read_csv(_STOCK / "published" / f"vpa_{name}_at_age.csv")
        .pivot(index="year", columns="age", values=column)
        .loc[1960:2004]
        .to_numpy()
        for name, column in (("n", "number"), ("f", "f"))
    )
    return n, f


def compare(data: Path) -> Iterator[Comparison]:
    """Age 0 in 2004 is left out, since the paper carries it under another M.

    A user must be able to repeat a published table, so only its rounding of F is allowed for.
    """
    n, f = published_tables()
    settings = Document.read(_STOCK / "vpa.yaml").data
    settings["estimator"]["terminal_f"] = f[-1].tolist()
    settings["data"] = {key: str(_STOCK / f"{key}.csv") for key in ("catch_at_age", "indices")}
    settings["data"]["years"] = {"first": 1960}
    with tempfile.TemporaryDirectory() as folder:
        (file := Path(folder, "vpa.yaml")).write_text(to_yaml(settings), encoding="utf-8")
        fit = mse.assess(file).details
    error = np.abs(fit["numbers_at_age"] / n - 1)
    error[-1, 0] = 0
    yield Comparison.within("recruits in 1960", fit["numbers_at_age"][0, 0], n[0, 0], 0.003)
    yield Comparison.at_most("largest relative error in N, 1960-2004", error.max(), 0.003)
    yield Comparison.at_most("largest error in F", np.abs(fit["f_at_age"] - f).max(), 0.0011)
