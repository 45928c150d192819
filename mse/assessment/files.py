"""Saving an assessment: its numbers, its figures and its draws."""

import io
import os
from pathlib import Path

import h5netcdf
import numpy as np
import xarray as xr

from mse.assessment.plots import FIGURES, plot_assessment
from mse.estimation.report import Assessment
from mse.output.faults import another_folder
from mse.output.paths import without_folders
from mse.output.places import OutputFolder
from mse.results.analysis import as_png
from mse.text.json_text import to_json

ASSESSMENT_FORMAT = 1


def save_assessment(
    assessment: Assessment, folder: str | os.PathLike[str], *, overwrite: bool = False
) -> list[Path]:
    """Write `assessment.json`, a PNG for each figure and, after MCMC, `draws.nc`.

    Args:
        assessment: A fit from `assess`.
        folder: Where to write them.
        overwrite: Whether to replace the files of an earlier assessment.

    Examples:
        >>> mse.save_assessment(mse.assess("assessment.yaml"), "saved")
    """
    summary = {"format": ASSESSMENT_FORMAT} | assessment.to_dict()
    summary["warnings"] = without_folders(summary["warnings"])
    files = {"assessment.json": to_json(summary).encode()}
    if assessment.diverged is not None:
        files["draws.nc"] = _draws(assessment)
    files |= {f"{name}.png": as_png(figure) for name, figure in plot_assessment(assessment).items()}
    usual = ["draws.nc", *(f"{name}.png" for name in FIGURES)]
    return OutputFolder(
        Path(folder), "assessment", overwrite, usual=usual, elsewhere=another_folder()
    ).write(files)


def _draws(assessment: Assessment) -> bytes:
    """The groups and dimensions that ArviZ expects."""
    axes, diverged = ("chain", "draw", "year"), np.asarray(assessment.diverged) > 0
    numbering = {"chain": np.arange(diverged.shape[0]), "draw": np.arange(diverged.shape[1])}
    posterior = xr.Dataset(
        {name.replace("/", "_"): (axes[: d.ndim], d) for name, d in assessment.draws.items()},
        coords=numbering | {"year": assessment.years},
        attrs={"source": "tuna-mse", "format": ASSESSMENT_FORMAT},
    )
    statistics = xr.Dataset({"diverging": (axes[:2], diverged)}, coords=numbering)
    with h5netcdf.File(contents := io.BytesIO(), "w", decode_vlen_strings=True) as stored:
        for name, group in {"posterior": posterior, "sample_stats": statistics}.items():
            group.dump_to_store(xr.backends.H5NetCDFStore(stored.create_group(name), mode="w"))
    return contents.getvalue()
