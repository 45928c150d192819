"""What a result was made from, so that two results can be told apart."""

import hashlib
import json
import platform
from importlib.metadata import version
from pathlib import Path
from typing import Any

from mse.inputs.assessment import DataFiles
from mse.inputs.document import Document
from mse.inputs.yaml_files import to_yaml
from mse.results.variables import RESULTS_FORMAT
from mse.simulation.study import Study
from mse.version import __version__

_TABLES = [
    ("history", "catch"),
    ("history", "catch_at_length"),
    ("history", "indices"),
    *(("history", "assessment", "data", key) for key in DataFiles.model_fields),
]


def _digest(*parts: bytes) -> str:
    return hashlib.sha256(b"\0".join(parts)).hexdigest()


def _input_files(study: Study) -> list[Path]:
    """Tables and plugins. YAML files are covered by the resolved scenario."""
    models: list[Document] = [cell.blueprint.document for cell in study.cells]
    tables = [m.file(*key) for m in models for key in _TABLES if isinstance(m.get(*key), str)]
    levels = [study.document, *(cell.level.document for cell in study.cells)]
    tables += [own.file(*key, "draws") for own in levels for key in own.drawn_columns()]
    return list(dict.fromkeys(tables + study.plugins.files))


def provenance(study: Study) -> dict[str, Any]:
    """The global attributes of a results file."""
    scenario = to_yaml(study.document.data)
    levels = [to_yaml(cell.blueprint.document.data) for cell in study.cells if _swaps_files(study)]
    inputs = [
        {"file": file.name, "sha256": _digest(file.read_bytes())} for file in _input_files(study)
    ]
    sources = sorted(Path(__file__).parents[1].rglob("*.py"))
    libraries = {name: version(name) for name in ("numpy", "scipy", "numba", "xarray", "dask")}
    versions = {"tuna-mse": __version__, "python": platform.python_version(), **libraries}
    return {
        "source": "tuna-mse",
        "format": RESULTS_FORMAT,
        "name": study.settings.name,
        "seed": study.settings.seed,
        "scenario": scenario,
        "input_hashes": json.dumps(inputs),
        "versions": json.dumps(versions),
        "scenario_hash": _digest(
            *(text.encode() for text in (scenario, *levels, json.dumps(inputs)))
        ),
        "code_hash": _digest(*(file.read_bytes() for file in sources)),
    }


def _swaps_files(study: Study) -> bool:
    """Whether a level may read an assessment that the resolved scenario only names."""
    parameters = [factor.parameter for factor in study.settings.grid.values()]
    return any(name.endswith(("history", "history.assessment")) for name in parameters)
