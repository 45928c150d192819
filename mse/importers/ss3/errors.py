"""The standard errors of a report's SSB and recruits, and their correlations in covar.sso."""

import re
from typing import Any

import numpy as np

from mse.errors import InputError
from mse.importers.free_format import as_text, number
from mse.importers.imported import rounded
from mse.importers.ss3.layout import Layout
from mse.numerics.arrays import Floats, dense, ratio
from mse.operating.history.table_errors import quantities
from mse.text.csv_text import to_csv
from mse.text.user_text import read_bytes

_LARGEST = 1_000_000_000  # bytes
_LABEL = r"(?:SSB|SPB|Recr)_(?:\d{1,4}|Virgin)"
_MOST_CV = 3.0  # beyond which a normal approximation says nothing
_SAME_RUN = 0.02  # the relative gap between the two files' standard errors


def error_settings(layout: Layout, files: dict[str, str]) -> dict[str, Any] | None:
    """The keys of `at_age.errors`, whose tables go into `files`. None if the run had no Hessian."""
    report, steps = layout.report, layout.reported_years
    lines = report.lines(rf"({_LABEL})[ \t]+(\S+)[ \t]+(\S+)")
    stated = {_label(line[1]): (number(line[2]) or 0.0, number(line[3]) or 0.0) for line in lines}
    labels = [
        *(f"SSB_{step}" for step in steps[:: layout.steps]),
        *(f"Recr_{s}" for s in steps),
        "SSB_Virgin",
    ]
    values, sds = dense([stated.get(label, (0.0, 0.0)) for label in labels]).T
    years = layout.years.size
    if not (sds[:years] > 0).any() or not (sds[years:-1] > 0).any():
        report.note(
            "the report has no standard errors, so EVERY REPLICATE STARTS FROM ONE STOCK."
            " Run it with its Hessian"
        )
        return None
    parts = np.eye(2 * years + 1).repeat([1] * years + [layout.steps] * years + [1], axis=1)
    slopes, stated_correlations = (
        ratio(parts, (parts @ values)[:, None]),
        _read(layout, labels, sds),
    )
    correlations = np.eye(sds.size) if stated_correlations is None else stated_correlations
    covariance = slopes @ (correlations * np.outer(sds, sds)) @ slopes.T
    cv = np.sqrt(np.diag(covariance).clip(min=0))
    if (cv > _MOST_CV).any():
        report.note(f"some CVs are over {_MOST_CV:g}, and are taken to be that. Check the Hessian")
    found: dict[str, Any] = {"ssb0": rounded(min(cv[-1], _MOST_CV))}
    for name, by_year in zip(
        ("ssb", "recruits"), np.split(cv[:-1].clip(max=_MOST_CV), 2), strict=True
    ):
        rows = [
            (year, each)
            for year, each in zip(layout.years.tolist(), rounded(by_year), strict=True)
            if each
        ]
        found[name], files[f"{name}_cv.csv"] = f"{name}_cv.csv", to_csv(("year", "cv"), rows)
    if stated_correlations is None:
        report.note(
            "no covar.sso is beside the report, so the correlations of its errors are inferred"
        )
        return found
    names, pairs = quantities(layout.years), zip(*np.triu_indices(cv.size, 1), strict=True)
    between = ratio(covariance, np.outer(cv, cv)).round(4).clip(-1, 1)
    listed = [(names[i], names[j], float(between[i, j])) for i, j in pairs if between[i, j]]
    files["correlations.csv"] = to_csv(("first", "second", "correlation"), listed)
    return found | {"correlations": "correlations.csv"}


def _label(text: str) -> str:
    return text.replace("SPB", "SSB")


def _read(layout: Layout, labels: list[str], sds: Floats) -> Floats | None:
    """The correlations of these quantities. A row with one label has its standard error."""
    if not (file := layout.report.file.with_name("covar.sso")).is_file():
        return None
    text, places = (
        as_text(read_bytes(file, _LARGEST), file),
        {name: i for i, name in enumerate(labels)},
    )
    found = np.full((len(labels), len(labels)), np.nan)
    for first, second, value in re.findall(
        rf"(?:Der|Std)[ \t]+({_LABEL})[ \t]+({_LABEL}|_)[ \t]+(\S+)", text
    ):
        pair = [places.get(_label(key), -1) for key in (first, first if second == "_" else second)]
        if -1 not in pair:
            found[pair, pair[::-1]] = np.nan if (read := number(value)) is None else read
    if np.isnan(found).all():
        return None
    is_estimated = sds > 0
    among = found[np.ix_(is_estimated, is_estimated)]
    if np.isnan(among).any() or not np.allclose(np.diag(among), sds[is_estimated], _SAME_RUN):
        problem = "this is cut short, or is not from the report's run"
        raise InputError(problem, "copy both files again, or remove this one", file)
    np.fill_diagonal(found, 1.0)
    return np.nan_to_num(found)
