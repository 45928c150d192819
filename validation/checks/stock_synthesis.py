"""Real reports of Stock Synthesis, imported and set beside their own histories and forecasts."""

import gzip
import re
import tempfile
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pandas as pd

import mse
from mse.operating.fishing import Orders
from mse.simulation.loop import Run
from mse.simulation.study import Study
from validation.comparison import Comparison
from validation.needs import BIAS, COPY

_ALLOWED = {
    "SSB": COPY,
    "recruits": COPY,
    "dead catch": COPY,
    "landings": COPY,
    "SSB0": COPY / 2,  # every depletion is measured by it
    "MSY": COPY,
    "SSBMSY": BIAS,  # yield is flat near its peak, so programs place the peak less exactly
    "expected index": BIAS,  # a rule's TAC follows it
}
_IN_EVERY_REPORT = ("SSB", "recruits", "dead catch", "SSB0")
_RHO_GAP = 0.1  # less than a record of some 40 years can tell
_REFUSED = "two_growth_patterns"
_UNLIKE_THEIR_CURVES = ("adriatic_hake", "sardine")
# The report's years in one of ours.
_STEPS = {"pacific_bluefin": 1, "striped_marlin": 1, "yellowfin_1_area": 4}


def compare(data: Path) -> Iterator[Comparison]:
    """The forecasts are read here afresh, and not by the importer."""
    for source in sorted((data / "samples" / "ss3_real").iterdir()):
        if source.name == _REFUSED:
            continue
        with tempfile.TemporaryDirectory() as scratch:
            mse.import_files(source, folder := Path(scratch))
            gaps = pd.read_csv(folder / "checks.csv").groupby("quantity")["gap"].max()
            for name in sorted({*gaps.index, *_IN_EVERY_REPORT}):
                what = f"{source.name}: largest error in {name}"
                yield Comparison.at_most(what, gaps[name], _ALLOWED[name])
            if source.name in _UNLIKE_THEIR_CURVES:
                yield from _future_recruits(source, folder)
            if source.name in _STEPS:
                ssb, recruits = _forecast_gaps(
                    source / "Report.sso.gz", folder, _STEPS[source.name]
                )
                what = f"{source.name}: largest error in forecast"
                if source.name == "striped_marlin":  # its forecast has other seasons of F
                    yield Comparison.at_most(f"{what} recruits", recruits, COPY)
                yield Comparison.at_most(f"{what} SSB", ssb, COPY)


def _future_recruits(source: Path, folder: Path) -> Iterator[Comparison]:
    """Drawn deviations, beside those of the report's own table of spawners and recruits."""
    text = gzip.decompress((source / "Report.sso.gz").read_bytes()).decode("latin-1")
    rows = re.findall(r"(?m)^\d+ \S+ +(\S+) \S+ \S+ (\S+) (\S+) \S+ Main ", text)
    expected, fitted, deviations = np.array(rows, dtype=float).T
    model = Study.read(folder / "scenario.yaml").grid_models[0].spin_up(np.arange(200)).model
    future = model.deviations[:, model.history_length + 5 :]
    level = fitted.sum() / expected.sum()
    yield Comparison.within(f"{source.name}: future recruits / curve", future.mean(), level, BIAS)
    ours = np.corrcoef(np.log(future[:, 1:]).ravel(), np.log(future[:, :-1]).ravel())[0, 1]
    theirs = np.corrcoef(deviations[1:], deviations[:-1])[0, 1]
    yield Comparison.near(f"{source.name}: their correlation", ours, theirs, _RHO_GAP)


def _forecast_gaps(report: Path, folder: Path, steps: int) -> tuple[float, float]:
    """Each fleet takes the report's catch of each year, and the recruits are the report's.

    It gives the gaps in SSB, and in the recruits that the model would have expected instead.
    """
    text = gzip.decompress(report.read_bytes()).decode("latin-1")
    header, *lines = text.split("\nTIME_SERIES report")[1].split("\n\n")[0].splitlines()[1:]
    rows = pd.DataFrame(
        [line.split()[: len(header.split())] for line in lines if " FORE " in line],
        columns=header.split(),
    )
    rows = rows.apply(pd.to_numeric, errors="coerce").groupby("Yr").sum()
    numbers = {
        row[2]: row[1] for row in re.finditer(r"(?m)^(\d+) +[1-4] +(?:\S+ +){6}(\S+)$", text)
    }
    recruits = dict(re.findall(r"(?m)^Recr_(\d+) (\S+)", text))

    study = Study.read(folder / "scenario.yaml")
    spin_up = study.grid_models[0].spin_up(np.arange(1))
    fishing, model = Run(spin_up, study.procedures["current"]).fishing, spin_up.model
    (stock,) = fishing.stocks
    catches = rows.reindex(columns=[f"dead(B):_{numbers[n]}" for n in model.fleets], fill_value=0)
    gaps, expected = [], []
    for year, first in enumerate(range(0, len(rows), steps), model.history_length):
        of_year = slice(first, first + steps)
        on_curve = stock.states[year].numbers[0, ..., 0].sum() / model.deviations[0, year]
        expected.append(on_curve / 1000 / float(recruits[str(rows.index[first])]) - 1)
        stock.states[year].numbers[0, :, 0, 0] = [
            1000 * float(recruits[str(y)]) for y in rows.index[of_year]
        ]
        fishing.live_year(year, Orders.to_catch(catches.iloc[of_year].sum().to_numpy(float)[None]))
        gaps.append(stock.records[year].ssb[0] / rows["SpawnBio"].iloc[first] - 1)
    return float(np.abs(gaps).max()), float(np.abs(expected).max())
