"""Objects of FLR, SAM and openMSE, imported and set beside their own SSB and ranges."""

import tempfile
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pandas as pd

import mse
from mse.operating.model import OperatingModel
from mse.operating.screening import base_model
from mse.simulation.study import Study
from validation.comparison import Comparison
from validation.needs import BIAS, COPY

_FILES = {"ple4": "ple4.RData", "sam_cod": "sam_cod.RData", "yelloweye": "yelloweye_om.rds"}
_REPLICATES = 200


def compare(data: Path) -> Iterator[Comparison]:
    """The expected tables were made in R, and not by the importer."""
    samples = data / "samples" / "r_objects"
    with tempfile.TemporaryDirectory() as folder:
        for name, file in _FILES.items():
            theirs = pd.read_csv(samples / f"expected_{name}.csv")["ssb"].to_numpy()
            model = base_model(_imported(samples / file, Path(folder, name), 2).inputs)
            gap = np.abs([year.ssb[0] for year in model.history] / theirs - 1).max()
            yield Comparison.at_most(f"{name}: largest error in SSB", gap, COPY)
        yield from _ranges(_imported(samples / "testOM.rda", Path(folder, "ranges"), _REPLICATES))


def _imported(file: Path, folder: Path, replicates: int) -> OperatingModel:
    mse.import_files(file, folder)
    return Study.read(folder / "scenario.yaml").grid_models[0].spin_up(np.arange(replicates)).model


def _ranges(model: OperatingModel) -> Iterator[Comparison]:
    population = model.life.population()
    depletion = model.history[-1].ssb / (model.r0 * population.unfished_per_recruit)
    for name, drawn, low, high in (
        ("M", population.season_mortality[:, 0, 0, 0], 0.35, 0.45),
        ("steepness", population.steepness, 0.65, 0.85),
        ("depletion", depletion, 0.05, 0.6),
    ):
        beyond = max(1 - drawn.min() / low, drawn.max() / high - 1, 0)
        yield Comparison.at_most(f"testOM: {name} beyond its range", beyond, COPY)
        place = (drawn.mean() - low) / (high - low)
        yield Comparison.near(
            f"testOM: the place of the mean {name} in its range", place, 0.5, BIAS
        )
