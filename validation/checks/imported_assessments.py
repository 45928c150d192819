"""Imported files of VPA-2BOX and SAM, refitted and set beside those programs' own SSB."""

import re
import shutil
import tempfile
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pandas as pd

import mse
from mse.numerics.arrays import Floats
from validation.comparison import Comparison
from validation.needs import BIAS

_SAME = 1e-4  # these repeat a sum, so more than the files' rounding is a misread table


def compare(data: Path) -> Iterator[Comparison]:
    """The sources are read here afresh, and not by the importers."""
    with tempfile.TemporaryDirectory() as folder:
        yield from _bluefin(data / "samples" / "vpa2box_2017", Path(folder))
        yield from _mackerel(data / "samples" / "ices_mackerel", Path(folder, "mackerel"))


def _gap(ours: Floats, theirs: Floats) -> float:
    return float(np.abs(ours / theirs - 1).max())


def _refit(source: Path, folder: Path) -> mse.Assessment:
    mse.import_files(source, folder)
    return mse.assess(folder / "assessment.yaml")


def _bluefin(source: Path, folder: Path) -> Iterator[Comparison]:
    text = (source / "MINUS0.R").read_text(encoding="latin-1")
    table = text[text.index("TABLE 4.") : text.index("TABLE 5.")]
    theirs = np.array(re.findall(r"(?m)^ \d{4} +(\d+)", table), dtype=float)
    ours = _refit(source, folder / "whole").series["ssb"]
    yield Comparison.at_most("bluefin: largest error in the refit's SSB", _gap(ours, theirs), BIAS)

    results = mse.run(folder / "whole" / "scenario.yaml", folder / "run", replicates=2).squeeze()
    gap = _gap(results.history_ssb.values, theirs)
    yield Comparison.at_most("bluefin: the same, with the run as a history", gap, _SAME)

    (inputs := folder / "inputs").mkdir()
    for file in source.glob("bfte2017.*"):
        shutil.copyfile(file, inputs / file.name)
    gap = _gap(_refit(inputs, folder / "bare").series["ssb"], theirs)
    yield Comparison.at_most("bluefin: the refit without the results file", gap, BIAS)


def _mackerel(source: Path, folder: Path) -> Iterator[Comparison]:
    """SAM is another model, but a user who imports its files hopes for the same stock."""
    fit = _refit(source, folder)
    ours, n, f = fit.series["ssb"], fit.details["numbers_at_age"], fit.details["f_at_age"]
    weight, mature, m, pf, pm = (
        np.loadtxt(source / f"{name}.dat", skiprows=5)[: len(n)]
        for name in ("sw", "mo", "nm", "pf", "pm")
    )
    tonnes, time = n * weight * mature / 1000, pm[mature > 0].mean()
    gap = _gap(ours, (tonnes * np.exp(-time * (f + m))).sum(axis=1))
    yield Comparison.at_most("mackerel: error in SSB from each year's own weights", gap, _SAME)
    gap = _gap(ours, (tonnes * np.exp(-pf * f - pm * m)).sum(axis=1))
    yield Comparison.at_most("mackerel: the same, with each year's own pf and pm", gap, BIAS)
    ratios = ours / pd.read_csv(source / "sam_fit.csv")["ssb"].to_numpy()[: len(n)]
    gaps = np.abs(ratios - 1)
    yield Comparison.at_most("mackerel: largest gap from SAM's SSB", gaps.max(), BIAS)
    yield Comparison.at_most("mackerel: median gap from SAM's SSB", np.median(gaps), BIAS)
