"""Writing results for other programs."""

import os
from pathlib import Path

from mse.errors import InputError, check_choice
from mse.output.places import OutputFile
from mse.presentation.rds import to_rds
from mse.presentation.slick import slick_object
from mse.results.scores import PerformanceSettings, Results, Scores, opened
from mse.results.storage import FILE_NAME
from mse.settings.plugins import PluginFiles


def export(
    results: Results,
    output: str | os.PathLike[str] | None = None,
    *,
    to: str = "slick",
    performance: PerformanceSettings = None,
    limit: float | None = None,
    plugins: PluginFiles = (),
    overwrite: bool = False,
) -> Path:
    """Write a run's results for Slick, and return the file's path.

    Args:
        results: A run's folder, or its results as a dataset.
        output: The file. By default it is `results.slick` beside the results, and is replaced
            freely.
        to: The program that is to read it: "slick".
        performance: A `performance` section in place of the scenario's: a mapping, or its file.
        limit: The limit for risk, as a multiple of SSBMSY, in place of the scenario's.
        plugins: One or more of your own rules, estimators or statistics: files, classes, functions.
        overwrite: Whether to replace an earlier export at `output`.

    Examples:
        >>> mse.export("outputs/my_stock", to="slick")
    """
    check_choice("to", to, ["slick"])
    with opened(results) as data:
        source = Path(data.encoding.get("source") or "results.nc")
        file = source.with_suffix(".slick") if output is None else Path(output)
        file = file / "results.slick" if file.is_dir() else file
        if file.resolve() == source.resolve():
            raise InputError("this holds the results", "choose another file", file)
        made_from = FILE_NAME if file.name == "results.slick" else None
        place = OutputFile(file, "export", overwrite or output is None, made_from)
        place.check()
        scores = Scores.of(data, performance, plugins, limit, briefly=True)
        contents = to_rds(slick_object(data, scores))
    return place.write(contents)
