"""What a result was made from, so that work is reused only where it would come out the same."""

import hashlib
import json
import platform
import sys
from collections.abc import Iterable
from importlib.metadata import version
from pathlib import Path
from typing import Any, NamedTuple

from mse.results.variables import RESULTS_FORMAT
from mse.running.fingerprints import fingerprint, is_users
from mse.settings.assessment import DataFiles
from mse.settings.document import Document
from mse.settings.plugins import Named
from mse.settings.tables import names_a_table
from mse.settings.yaml_files import to_yaml
from mse.simulation.study import Study
from mse.tables.table import Table
from mse.version import __version__

_TABLES = [
    ("operating_model", "history", *key)
    for key in (
        ("catch",),
        ("catch_at_length",),
        ("indices",),
        *(("assessment", "data", name) for name in DataFiles.model_fields),
    )
]
_TRUTH = ("seed", "operating_model", "projection", "observation", "implementation")


class Identity(NamedTuple):
    """Hashes of the code, of the operating models, and of each procedure by name."""

    code: str
    models: str
    procedures: dict[str, str]

    @classmethod
    def of(cls, study: Study) -> "Identity":
        """The number of replicates is no part of it, nor is how the results are judged."""
        models: list[Any] = []
        for grid_model in study.grid_models:
            variant = grid_model.variant
            models += [variant.name, variant.weight, *(variant.document.get(key) for key in _TRUTH)]
        truths = (_truth(grid_model.variant.document) for grid_model in study.grid_models)
        tables = {file: table for own in truths for file, table in _tables(own).items()}
        plugins = [
            kind for grid_model in study.grid_models for kind in grid_model.inputs.plugin_classes
        ]
        procedures = {}
        for name, own in study.procedures.items():
            document = study.document.section("procedures", name).without("label", "description")
            code = _code_of([*map(type, own.rules), type(own.estimator)])
            procedures[name] = _digest(
                document.data, *map(_contents, _tables(document).values()), code
            )
        base = _truth(study.document)  # procedures take their assumptions from it
        tables |= _tables(base)
        models += sorted(study.grid_models[0].extras)  # they change the layout of every block
        found = _digest(models, base.data, *map(_contents, tables.values()), _code_of(plugins))
        return cls(code_hash(), found, procedures)

    @classmethod
    def stored(cls, attributes: Any) -> "Identity":
        """From the attributes of a results file."""
        procedures = json.loads(attributes["procedure_hashes"])
        return cls(attributes["code_hash"], attributes["model_hash"], procedures)


def _digest(*parts: Any) -> str:
    return hashlib.sha256(json.dumps(parts).encode()).hexdigest()


def _contents(table: Table) -> str:
    return hashlib.sha256(table.contents()).hexdigest()


def source_hash(file: str | Path) -> str:
    """The same on every system, whichever way it ends its lines."""
    return hashlib.sha256(Path(file).read_bytes().replace(b"\r\n", b"\n")).hexdigest()


def _code_of(classes: Iterable[type]) -> list[str]:
    """That of these plugins and their parents, where they are not our own."""
    parents = {parent for kind in classes for parent in kind.mro() if issubclass(parent, Named)}
    return sorted(
        {
            fingerprint(own)
            if is_users(own.__module__)
            else source_hash(str(sys.modules[own.__module__].__file__))
            for own in parents
            if not own.__module__.startswith("mse.")
        }
    )


def _truth(document: Document) -> Document:
    return document.without(*(key for key in document.data if key not in _TRUTH))


def _tables(document: Document) -> dict[Path, Table]:
    named = [key for key in _TABLES if names_a_table(document.get(*key))]
    drawn = [(*key, "draws") for key in document.drawn_columns()]
    tables = (document.table(*key) for key in named + drawn + list(document.value_tables()))
    return {own.file: own for own in tables}


def versions() -> dict[str, str]:
    """Of all that can change a number."""
    libraries = {name: version(name) for name in ("numpy", "scipy", "numba")}
    return {"tuna-mse": __version__, "python": platform.python_version(), **libraries}


def code_hash() -> str:
    """Of the package's source and its numerical libraries. Python's patch level does not count."""
    package = Path(__file__).parents[1]
    files = [f for f in package.rglob("*.py") if "examples" not in f.relative_to(package).parts]
    return _digest(sorted(map(source_hash, files)), versions() | {"python": sys.version_info[:2]})


def input_files(study: Study) -> list[Path]:
    """Its tables and plugins."""
    return list(_inputs(study))


def _inputs(study: Study) -> dict[Path, Table]:
    documents = [study.document, *(grid_model.variant.document for grid_model in study.grid_models)]
    tables = {file: table for own in documents for file, table in _tables(own).items()}
    return tables | {file: Table(file) for file in study.plugins.files}


def provenance(study: Study, identity: Identity) -> dict[str, Any]:
    """The global attributes of a results file."""
    files = _inputs(study)
    scenario = to_yaml(study.document.data)
    return {
        "source": "tuna-mse",
        "format": RESULTS_FORMAT,
        "name": study.settings.name,
        "seed": study.settings.seed,
        "scenario": scenario,
        "input_hashes": json.dumps(
            [{"file": f.name, "sha256": _contents(own)} for f, own in files.items()]
        ),
        "versions": json.dumps(versions()),
        "scenario_hash": _digest(scenario, identity.models, identity.procedures),
        "model_hash": identity.models,
        "procedure_hashes": json.dumps(identity.procedures),
        "code_hash": identity.code,
        "history_warnings": json.dumps(study.history_warnings),
    }
