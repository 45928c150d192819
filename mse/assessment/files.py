"""Saving an assessment: its numbers, its figures and its draws."""

import os
from pathlib import Path

import numpy as np
import xarray as xr

from mse.assessment.plots import FIGURES, plot_assessment
from mse.errors import InputError
from mse.estimation.report import Assessment
from mse.json_text import to_json
from mse.results.storage import check_writable

ASSESSMENT_FORMAT = 1


def save_assessment(
    assessment: Assessment, folder: str | os.PathLike[str], *, overwrite: bool = False
) -> list[Path]:
    """Write `assessment.json`, a PNG for each figure and, after MCMC, `draws.nc`.

    Args:
        assessment: A fit from `assess`.
        folder: Where to write them.
        overwrite: Whether to replace earlier files that hold something else.

    Examples:
        >>> mse.save_assessment(mse.assess("assessment.yaml"), "saved")
    """
    folder = Path(folder)
    check_writable(folder)
    text, summary = (
        to_json({"format": ASSESSMENT_FORMAT} | assessment.to_dict()),
        folder / "assessment.json",
    )
    ours = [summary, folder / "draws.nc", *(folder / f"{name}.png" for name in FIGURES)]
    same = summary.is_file() and summary.read_bytes() == text.encode()
    for file in ours:
        if file.is_dir() or (file.exists() and not (same or overwrite)):
            fix = "choose another folder with --output, or replace the files with --overwrite"
            raise InputError("this is from a different assessment", fix, file)
    figures = plot_assessment(assessment)
    for file in ours:  # no figure of the last assessment may pass for one of this
        file.unlink(missing_ok=True)
    summary.write_bytes(text.encode())
    for name, figure in figures.items():
        figure.savefig(folder / f"{name}.png", dpi=120)
    if assessment.diverged is not None:
        _write_draws(assessment, folder / "draws.nc")
    return [file for file in ours if file.exists()]


def _write_draws(assessment: Assessment, file: Path) -> None:
    """The groups and dimensions that ArviZ expects."""
    axes, diverged = ("chain", "draw", "year"), np.asarray(assessment.diverged) > 0
    numbering = {"chain": np.arange(diverged.shape[0]), "draw": np.arange(diverged.shape[1])}
    posterior = xr.Dataset(
        {name.replace("/", "_"): (axes[: d.ndim], d) for name, d in assessment.draws.items()},
        coords=numbering | {"year": assessment.years},
        attrs={"source": "tuna-mse", "format": ASSESSMENT_FORMAT},
    )
    posterior.to_netcdf(file, group="posterior", engine="h5netcdf")
    statistics = xr.Dataset({"diverging": (axes[:2], diverged)}, coords=numbering)
    statistics.to_netcdf(file, mode="a", group="sample_stats", engine="h5netcdf")
