"""What a study read, kept beside its results, so that it can be replayed and safely shared."""

import json
import os
import tempfile
import zipfile
import zlib
from collections.abc import Iterator, Mapping, Set
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from mse.errors import InputError, KeyPath
from mse.numerics.arrays import Booleans
from mse.output.paths import without_folders
from mse.running.identity import PLUGIN_CODE, Identity
from mse.running.provenance import are_of
from mse.settings.document import Document
from mse.settings.plugins import PluginFiles
from mse.settings.yaml_files import to_yaml
from mse.simulation.grid import level_labels
from mse.simulation.study import Study
from mse.tables.by_age import Values
from mse.tables.readings import SUFFIX, packed, unpacked

FILE_NAME = "inputs.zip"
_FORMAT = 2  # the first held the tables whole
_SCENARIO = "scenario.yaml"
_NAMES = ("fleet", "area", "to")  # the columns of a table by age that name its series
_SPANS = ("reference_years", "future_years")


def keep_inputs(study: Study, scenario_hash: str, file: Path) -> None:
    """The settings without their comments, and of each table only what was used. No plugin is kept.

    Every file gets a neutral name, and the settings are changed to match.
    """
    tables: dict[str, dict[str, Any]] = {}
    for table, readings in study.readings.items():
        tables.setdefault(os.path.realpath(table), {}).update(_used(table, readings, study))
    names = {path: f"table-{number}{SUFFIX}" for number, path in enumerate(tables, 1)}
    texts = {names[path]: json.dumps(readings) for path, readings in tables.items()}

    given = study.given or study.document
    included = [path for path in study.documents if path != given.origin().file]
    for number, path in enumerate(included, 1):
        names.setdefault(os.path.realpath(path), f"settings-{number}.yaml")
    for path in included:
        texts[names[os.path.realpath(path)]] = _as_kept(study.documents[path], names, study)
    texts[_SCENARIO] = _as_kept(given, names, study)

    label = {"format": _FORMAT, "scenario": _SCENARIO, "scenario_hash": scenario_hash}
    with zipfile.ZipFile(file, "w") as archive:
        archive.comment = json.dumps(label).encode()
        for name, text in [("tuna-mse.json", json.dumps(label)), *sorted(texts.items())]:
            archive.writestr(zipfile.ZipInfo(name), text, zipfile.ZIP_DEFLATED, 1)


def _used(file: Path, readings: Mapping[str, Any], study: Study) -> dict[str, Any]:
    """The readers of the fishery's data are told what is wanted. A setting's reads every row."""
    uses = study.table_uses
    keys = {key for named in uses if named.resolve() == file.resolve() for key in uses[named]}
    kept = dict(readings)
    for asked, reading in readings.items() if keys else ():
        if isinstance(table := unpacked(reading, file), Values):
            reach = _reach_of_traits(study)
            used = np.any([_rows_used(table, key, study, reach) for key in keys], axis=0)
            labels = {name: column[used] for name, column in table.labels.items()}
            kept[asked] = packed(Values(table.file, labels, table.values[used], table.lines[used]))
    return kept


def _reach_of_traits(study: Study) -> tuple[int, int]:
    """The first and last years of the study, or of a stock that anything in it assumes."""
    documents = [*study.documents.values(), *(m.variant.document for m in study.grid_models)]
    years = [*study.base_model.years, *_ends_of_spans([document.data for document in documents])]
    return min(years), max(years)


def _ends_of_spans(tree: Any) -> Iterator[int]:
    if isinstance(tree, dict | list):
        for key, branch in tree.items() if isinstance(tree, dict) else enumerate(tree):
            is_span = key in _SPANS and isinstance(branch, dict)
            yield from map(int, branch.values()) if is_span else _ends_of_spans(branch)


def _rows_used(table: Values, key: KeyPath, study: Study, reach: tuple[int, int]) -> Booleans:
    """By one setting. If that is under a fleet or an area, it takes only the rows of that name."""
    labels, is_past = table.labels, bool({"history", "at_age", "numbers"} & {*key[-2:-1]})
    is_stated_f = key[-2:] == ("history", "fishing_mortality")

    def in_use(years: NDArray[Any]) -> Booleans:
        """A trait holds from its year on, and a stated F is joined to the years on both sides."""
        first, last = study.base_model.inputs.years[[0, -1]] if is_past else reach
        if is_stated_f or not is_past:
            first = years[years <= first].max(initial=years.min())
        if is_stated_f:
            last = years[years >= last].min(initial=years.max())
        within = (first <= years) & (years <= last)
        return within if within.any() else years == years.min()

    used = np.ones(table.values.size, bool)
    for name in labels.keys() & _NAMES:
        is_named = np.isin(labels[name], [*map(str, key)])
        if is_named.any() and not is_past:
            used &= is_named
    if "year" in labels and key[-1] != "excess":  # its ends start a farm and its trend
        series = np.zeros(used.size, int)
        for name in labels.keys() & {"sex", *_NAMES}:
            series = series * used.size + np.unique(labels[name], return_inverse=True)[1]
        for code in np.unique(series):
            used[series == code] &= in_use(labels["year"][series == code])
    return used


def _as_kept(document: Document, names: Mapping[str, str], study: Study) -> str:
    """A grid's levels keep their labels, although the files that they name do not."""
    folder = (document.origin().file or Path()).parent

    def renamed(tree: Any) -> Any:
        if isinstance(tree, dict):
            return {key: renamed(branch) for key, branch in tree.items()}
        if isinstance(tree, list):
            return [*map(renamed, tree)]
        may_be_a_path = isinstance(tree, str) and "\0" not in tree
        return names.get(os.path.realpath(folder / tree), tree) if may_be_a_path else tree

    data = without_folders(renamed(document.data))
    for name, factor in study.settings.grid.items():
        values = document.get("grid", name, "values")
        is_renamed = values is not None and values != data["grid"][name]["values"]
        if is_renamed and len(values) == len(labels := level_labels(factor)):
            data["grid"][name]["labels"] = labels
    return to_yaml(data)


def kept_study(
    folder: Path, attributes: Mapping[str, Any], procedures: Set[str], plugins: PluginFiles
) -> Study | None:
    """The study that is kept in a folder, if it is that of the results with these attributes."""
    file = folder / FILE_NAME
    with tempfile.TemporaryDirectory() as scratch:
        try:
            with zipfile.ZipFile(file) as archive:
                archive.extractall(scratch)
                label = json.loads(archive.comment)
                scenario, has_whole_tables = label["scenario"], label["format"] == 1
        except (OSError, zipfile.BadZipFile, ValueError, KeyError, zlib.error):
            problem = "the run's inputs are missing or damaged"
            raise InputError(problem, "name the scenario with --scenario", file) from None
        study = Study.read(Path(scratch, scenario), plugins=plugins)
        if has_whole_tables:
            return study if all(are_of(attributes, study, name) for name in procedures) else None
        if label.get("scenario_hash") != attributes["scenario_hash"]:
            return None
        then, now = Identity.from_json(attributes["identity"]), Identity.of(study)
        is_same = all(_plugin_code(then, name) == _plugin_code(now, name) for name in procedures)
        return study if is_same else None


def _plugin_code(identity: Identity, procedure: str) -> list[str | None]:
    records = identity.base, *identity.models.values(), identity.procedures[procedure]
    return [record.get(PLUGIN_CODE) for record in records]
