"""Real runs of MULTIFAN-CL, imported and set beside their assessors' own tables."""

import gzip
import re
import shutil
import tempfile
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pandas as pd
import xarray as xr

import mse
from mse.numerics.arrays import Floats
from mse.simulation.study import Study
from validation.comparison import Comparison
from validation.needs import BIAS, COPY

_SSB = COPY / 10  # the history is stated, so only rounding may part it from the run's
_UNFISHED = COPY / 2  # every depletion is measured by it
_OF_THE_IMPORT = {"survivors": COPY, "dead catch": COPY, "SSB0": COPY / 2, "expected index": BIAS}


def compare(data: Path) -> Iterator[Comparison]:
    """The answers are read here afresh, and not by the importer."""
    for source in sorted(filter(Path.is_dir, (data / "samples" / "mfcl").iterdir())):
        with tempfile.TemporaryDirectory() as scratch:
            whole, bare = Path(scratch) / "whole", Path(scratch) / "bare"
            results = _results(source, whole)
            yield from _beside_the_answers(source, results)
            yield _future_recruits(source, whole)
            gaps = pd.read_csv(whole / "checks.csv").groupby("quantity")["gap"].max()
            for name in sorted(_OF_THE_IMPORT.keys() & {*gaps.index, "survivors"}):
                what = f"{source.name}: largest error in {name}"
                yield Comparison.at_most(what, gaps[name], _OF_THE_IMPORT[name])

            lost = shutil.ignore_patterns("*.frq.gz", "catch.rep.gz", "selblocks.dat")
            without = _results(shutil.copytree(source, bare / "run", ignore=lost), bare / "out")
            for name, allowed in (("ssb", _SSB), ("fleet_catch", COPY)):
                gap = _gap(without[f"history_{name}"].values, results[f"history_{name}"].values)
                yield Comparison.at_most(f"{source.name}, with no data file: {name}", gap, allowed)


def _results(source: Path, folder: Path) -> xr.Dataset:
    mse.import_files(source, folder)
    results = mse.run(folder / "scenario.yaml", folder / "results", replicates=2, workers=1)
    return results.isel(operating_model=0, replicate=0).load()


def _gap(ours: Floats, theirs: Floats) -> float:
    """The largest relative one. A value of under a tonne is a token, or lost in rounding."""
    return float((np.abs(ours - theirs) / np.maximum(theirs, 1.0)).max())


def _beside_the_answers(source: Path, results: xr.Dataset) -> Iterator[Comparison]:
    if (summary := source / "expected_summary.csv").exists():
        answers = pd.read_csv(summary)
    else:
        answers = pd.DataFrame(
            {
                "sb": _rows(source, "plot-*", "Adult biomass").sum(axis=1),
                "sbf0": _rows(source, "plot-*", "Adult biomass in absence of fishing").sum(axis=1),
                "catch": _rows(source, "catch.rep*", "Total catch by year")[0],
            }
        )
    for ours, theirs, allowed in (
        ("ssb", "sb", _SSB),
        ("unfished_ssb", "sbf0", _UNFISHED),
        ("catch", "catch", COPY),
    ):
        gap = _gap(results[f"history_{ours}"].values, answers[theirs].to_numpy())
        yield Comparison.at_most(f"{source.name}: largest error in {ours}", gap, allowed)
    if (by_fishery := source / "expected_catch.csv").exists():
        tonnes = pd.read_csv(by_fishery).pivot_table("catch", "year", "fishery", "sum").fillna(0.0)
        catch = results["history_fleet_catch"].values
        gap = _gap(catch, tonnes.to_numpy()[:, : catch.shape[1]])
        yield Comparison.at_most(f"{source.name}: largest error in a fishery's catch", gap, COPY)


def _future_recruits(source: Path, folder: Path) -> Comparison:
    """The log sd of a year's recruits about the curve, beside that of the years that set it."""
    model = Study.read(folder / "scenario.yaml").grid_models[0].spin_up(np.arange(50)).model
    notes = " ".join((folder / "model.yaml").read_text(encoding="utf-8").replace("#", "").split())
    first, last = map(int, re.findall(r"as those of (\d+)-(\d+)", notes)[0])
    totals = [model.recruit_shares(year).sum(axis=(1, 2)) for year in range(model.years.size)]
    logs = np.log(model.deviations[:, :-1] * np.transpose(totals))
    past = logs[0, (model.years >= first) & (model.years <= last)].std(ddof=1)
    future = logs[:, model.history_length + 5 :].std()
    return Comparison.within(f"{source.name}: log sd of future recruits", future, past, BIAS)


def _rows(source: Path, pattern: str, heading: str) -> Floats:
    text = gzip.decompress(next(source.glob(pattern)).read_bytes()).decode()
    sections = (part.partition("\n") for part in text.split("#"))
    return np.loadtxt(next(s[2] for s in sections if s[0].strip() == heading).splitlines(), ndmin=2)
