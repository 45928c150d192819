"""The two documents of a finished run: its report, and its specification."""

import os
from pathlib import Path

from mse.errors import InputError
from mse.presentation.report import destination, write_report
from mse.results.scores import PerformanceSettings, Results, criteria_of, opened
from mse.settings.from_python import Settings
from mse.settings.plugins import PluginFiles


def report(
    results: Results,
    output: str | os.PathLike[str] | None = None,
    *,
    performance: PerformanceSettings = None,
    limit: float | None = None,
    plugins: PluginFiles = (),
    specification: bool = False,
    scenario: Settings | None = None,
) -> Path:
    """Write the report, or the specification, as one HTML file, and return its path.

    Args:
        results: A run's folder, or its results as a dataset.
        output: The file. By default it is `report.html` or `specification.html` beside the results.
        performance: A `performance` section in place of the scenario's: a mapping, or its file.
        limit: The limit for risk, as a multiple of SSBMSY, in place of the scenario's.
        plugins: One or more of your own rules, estimators or statistics: files, classes, functions.
        specification: Whether to write the equations and values of the study, and not its report.
        scenario: For a specification, the scenario's file or mapping, if the run's copy is lost.

    Examples:
        >>> mse.report("outputs/my_stock", "for_the_meeting.html")
        >>> mse.report("outputs/my_stock", specification=True)
    """
    if not specification:
        if scenario is not None:
            raise InputError("only a specification needs this", "remove it", key="scenario")
        return write_report(results, output, performance=performance, limit=limit, plugins=plugins)
    from mse.decisions.specification.document import written_specification

    with opened(results) as stored:
        place = destination(stored, output, "specification")
        criteria = criteria_of(stored, performance, plugins, limit)
        page = written_specification(stored, criteria, scenario, plugins)
    return place.write(page.encode(errors="backslashreplace"))
