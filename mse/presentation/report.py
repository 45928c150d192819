"""The report: one HTML file that needs no network."""

import os
from pathlib import Path

import xarray as xr

from mse.errors import InputError
from mse.output.places import OutputFile
from mse.results.scores import PerformanceSettings, Results, Scores, criteria_of, opened
from mse.results.storage import FILE_NAME
from mse.results.wording import labelled
from mse.settings.plugins import PluginFiles


def write_report(
    results: Results,
    output: str | os.PathLike[str] | None = None,
    *,
    performance: PerformanceSettings = None,
    limit: float | None = None,
    plugins: PluginFiles = (),
) -> Path:
    """Write the report, and return its path. `mse.report` describes the arguments."""
    from mse.presentation.page.scoring import in_full  # a specification needs no matplotlib
    from mse.presentation.page.writing import written_page

    with opened(results) as stored:
        place, named = destination(stored, output, "report"), labelled(stored)
        brief = Scores.of(named, performance, plugins, limit, briefly=True)
        scores = in_full(brief, named, criteria_of(named, performance, plugins, limit))
        page = written_page(stored, scores, plugins)
    return place.write(page.encode(errors="backslashreplace"))


def destination(
    results: xr.Dataset, output: str | os.PathLike[str] | None, kind: str
) -> OutputFile:
    """The place of a report or a specification, which by default is named for its kind."""
    if output is None and "source" not in results.encoding:
        fix = "name the file to write"
        raise InputError("these results come from no folder", fix, key="output")
    file = Path(results.encoding["source"]).parent if output is None else Path(output)
    file = file / f"{kind}.html" if file.is_dir() or not file.suffix else file
    made_from = FILE_NAME if file.name == f"{kind}.html" else None
    place = OutputFile(file, "report", made_from=made_from)
    place.check()
    return place
