"""Refitting an assessment with one setting changed at a time."""

from collections.abc import Callable, Iterator
from typing import Any

from mse.errors import SettingError
from mse.estimation.report import Assessment
from mse.settings.assessment import AssessmentSettings
from mse.settings.document import Document

_SECTIONS = ("stock", "fleets", "data", "indices", "estimator")


def variants(
    settings: AssessmentSettings, document: Document
) -> Iterator[tuple[str, str, Document]]:
    """Each factor's name, each of its levels, and the assessment with that one change."""
    for name, factor in settings.sensitivity.items():
        with document.locating("sensitivity", name):
            path = document.path(factor.parameter.split("."), key=("parameter",))
            if path[0] not in _SECTIONS:
                raise SettingError(
                    "this is no setting",
                    f"start it with one of {', '.join(_SECTIONS)}",
                    ("parameter",),
                )
            if factor.weights is not None:
                raise SettingError("these fits are not averaged", "remove it", ("weights",))
        for position, value in enumerate(factor.values):
            changed = document.replaced(
                path, document.section("sensitivity", name, "values", position)
            )
            yield (
                name,
                factor.labels[position] if factor.labels else str(value),
                changed.without("sensitivity"),
            )


def sensitivities(
    settings: AssessmentSettings,
    document: Document,
    base: Assessment,
    fit: Callable[[Document], Assessment],
) -> list[dict[str, Any]]:
    """A row for the base case, and one for each variant."""
    if not settings.sensitivity:
        fix = (
            "add one, as sensitivity: {M: {parameter: stock.natural_mortality, values: [0.2, 0.4]}}"
        )
        raise document.error(SettingError("no settings to vary are listed", fix, ("sensitivity",)))
    fits = [(name, level, fit(changed)) for name, level, changed in variants(settings, document)]
    rows = []
    for name, level, own in [("base", "", base), *fits]:
        size = own.series.get("ssb", own.series.get("biomass", [float("nan")]))
        rows.append(
            {
                "factor": name,
                "level": level,
                "status": own.status.name.lower(),
                "objective": own.objective,
                "last_size": size[-1],
                "last_over_first": size[-1] / size[0],
            }
        )
    return rows
