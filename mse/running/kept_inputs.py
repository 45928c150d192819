"""What a study read, kept beside its results, so that it can be replayed and safely shared."""

import json
import os
import tempfile
import zipfile
import zlib
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from mse.errors import InputError
from mse.output.paths import without_folders
from mse.running.provenance import are_of, has_plugins_of
from mse.running.used_rows import Reach, used_part
from mse.settings.document import Document
from mse.settings.plugins import PluginFiles
from mse.settings.yaml_files import to_yaml
from mse.simulation.grid import level_labels
from mse.simulation.study import Study
from mse.tables.by_age import Values
from mse.tables.readings import SUFFIX, packed, unpacked

FILE_NAME = "inputs.zip"
_FORMAT, _LABEL, _SCENARIO = 2, "tuna-mse.json", "scenario.yaml"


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
        for name, text in {_LABEL: json.dumps(label), **dict(sorted(texts.items()))}.items():
            archive.writestr(zipfile.ZipInfo(name), text, zipfile.ZIP_DEFLATED, 1)


def _used(table: Path, readings: Mapping[str, Any], study: Study) -> dict[str, Any]:
    """The readers of the fishery's data are told what is wanted. Those of settings are not."""
    same = (keys for file, keys in study.table_uses.items() if _is_same(file, table))
    settings, kept = {key for keys in same for key in keys}, dict(readings)
    for asked, reading in readings.items() if settings else ():
        if isinstance(values := unpacked(reading, table), Values):
            kept[asked] = packed(used_part(values, settings, Reach.of(study)))
    return kept


def _is_same(one: Path, other: Path) -> bool:
    return os.path.realpath(one) == os.path.realpath(other)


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
    folder: Path, attributes: Mapping[str, Any], procedure: str, plugins: PluginFiles
) -> Study | None:
    """The study that is kept in a folder, if it is that of the results with these attributes."""
    with tempfile.TemporaryDirectory() as scratch:
        try:
            with zipfile.ZipFile(folder / FILE_NAME) as archive:
                archive.extractall(scratch)
                label = json.loads(archive.comment)
                scenario, has_whole_tables = label["scenario"], label["format"] == 1
        except (OSError, zipfile.BadZipFile, ValueError, KeyError, zlib.error):
            problem = "the run's inputs are missing or damaged"
            raise InputError(
                problem, "name the scenario with --scenario", folder / FILE_NAME
            ) from None
        study = Study.read(Path(scratch, scenario), plugins=plugins)
        if has_whole_tables:
            return study if are_of(attributes, study, procedure) else None
        is_same = label.get("scenario_hash") == attributes["scenario_hash"]
        return study if is_same and has_plugins_of(attributes, study, procedure) else None
