"""What a run is made from, so that work is reused only where it would come out the same.

A record has a short hash under the name of each setting, table and plugin. It leaves out names,
weights and the order of keys, none of which change a replicate.
"""

import hashlib
import json
import platform
import sys
from collections.abc import Iterable, Iterator, Mapping
from functools import cache
from importlib import import_module
from pathlib import Path
from typing import Any, NamedTuple

from mse.loaded_code import SOURCES
from mse.running.fingerprints import fingerprint, installed_fingerprint, is_users
from mse.settings.assessment import DataFiles
from mse.settings.document import Document
from mse.settings.extending import model_paths
from mse.settings.plugins import Named
from mse.settings.programmes import PROGRAMME_TABLES
from mse.settings.tables import names_a_table
from mse.simulation.grid_model import GridModel
from mse.simulation.study import Study
from mse.tables.table import Table
from mse.version import __version__

Record = dict[str, str]
TRUTH = ("seed", "operating_model", "projection", "observation", "implementation")
PLUGIN_CODE = "the code of a plugin"
_TABLES = (
    *((name,) for name in ("catch", "catch_at_length", "indices", *PROGRAMME_TABLES)),
    *((name,) for name in ("length_samples", "age_samples")),
    ("at_age", "errors", "correlations"),
    *(("assessment", "data", name) for name in DataFiles.model_fields),
)
"""Under a history."""
_ONLY_WORDS = (
    *("operating_model.name", "operating_model.format", "label", "description"),
    "operating_model.history.assessment.name",
)
_DEEPEST = 5  # keys in a setting's name; what lies deeper is hashed as one
_WORKBOOKS = (b"PK\3\4", b"\xd0\xcf\x11\xe0")


class Identity(NamedTuple):
    """The code, the base case, each operating model's departures from it, and each procedure."""

    code: str
    versions: dict[str, str]
    base: Record
    models: dict[str, Record]
    procedures: dict[str, Record]

    @classmethod
    def of(cls, study: Study) -> "Identity":
        """The number of replicates is no part of it, nor is how the results are judged."""
        hashes: dict[Path, str] = {}
        base, models = _of_model(study.base_model, hashes), {}
        for grid_model in study.grid_models:
            record = dict.fromkeys(base, "") | _of_model(grid_model, hashes)
            models[grid_model.variant.name] = {k: v for k, v in record.items() if base.get(k) != v}
        procedures = {name: _of_procedure(study, name, hashes) for name in study.procedures}
        return cls(code_hash(), versions(), base, models, procedures)

    @classmethod
    def from_json(cls, text: str | bytes) -> "Identity":
        """As `to_json` wrote it."""
        return cls(**json.loads(text))

    def to_json(self) -> str:
        """Text that depends only on what is recorded, and on the order of models and procedures."""
        return json.dumps(self._asdict())

    def model_keys(self) -> dict[str, str]:
        """By name. Procedures take their assumptions from the base case, so it is in each."""
        base = digest(self.base)
        return {name: digest(base, record) for name, record in self.models.items()}

    def procedure_keys(self) -> dict[str, str]:
        """By name."""
        return {name: digest(record) for name, record in self.procedures.items()}


def digest(*parts: Any) -> str:
    """Of plain values."""
    return hashlib.sha256(json.dumps(parts, sort_keys=True).encode()).hexdigest()


def record_of(tree: Mapping[Any, Any], path: tuple[str, ...] = ()) -> Record:
    """The hash of each setting, by its dotted path."""
    found: Record = {}
    for key, branch in tree.items():
        if branch is None or (name := ".".join(inside := (*path, str(key)))) in _ONLY_WORDS:
            continue
        has_names = isinstance(branch, dict) and branch and all(isinstance(k, str) for k in branch)
        is_opened = has_names and len(inside) < _DEEPEST
        found |= record_of(branch, inside) if is_opened else {name: digest(_plain(branch))[:16]}
    return dict(sorted(found.items()))


def _plain(tree: Any) -> Any:
    """With 2 and 2.0 alike."""
    if isinstance(tree, dict):
        return {str(key): _plain(branch) for key, branch in tree.items() if branch is not None}
    if isinstance(tree, list):
        return [*map(_plain, tree)]
    return int(tree) if isinstance(tree, float) and tree.is_integer() else tree


def _of_model(grid_model: GridModel, hashes: dict[Path, str]) -> Record:
    document = grid_model.variant.document
    truth = document.without(*(key for key in document.data if key not in TRUTH))
    found = record_of(truth.data) | _of_tables(truth, hashes)
    found |= _of_code(kind for stock in grid_model.stocks for kind in stock.inputs.plugin_classes)
    for stock in grid_model.stocks:
        found |= {what + f" of {stock.name}" * bool(stock.name): v for what, v in _orders(stock)}
    if grid_model.others:  # a procedure takes a mixture to be like its first stock
        found["the order of the stocks"] = digest([stock.name for stock in grid_model.stocks])
    return found


def _orders(stock: GridModel) -> Iterator[tuple[str, str]]:
    """Those that change one stock's random numbers."""
    document, model = stock.scenario.document.section("operating_model"), stock.inputs.settings
    if stock.inputs.behaviours:  # agents draw their random numbers by place
        agents = [
            _order(fleet.get("vessels"), (fleet.get("farm") or {}).get("operator"))
            for fleet in document.get("fleets").values()
        ]
        order = digest([*model.fleets], [*model.stock.areas], agents)
        yield "the order of the fleets, areas or agents' options", order
    if document.get("history", "uncertainty") or model.is_fitted:  # and so do draws from a fit
        assessment = _order(document.get("history", "assessment"))
        order = digest([*model.fleets], [*stock.design.indices], assessment)
        yield "the order of the assessment's fleets or indices", order


def _of_procedure(study: Study, name: str, hashes: dict[Path, str]) -> Record:
    procedure, document = study.procedures[name], study.document.section("procedures", name)
    estimators = [part.estimator for part in procedure.parts]
    code = _of_code(map(type, (*procedure.rules, *estimators)))
    if code or any(each and each.gives_draws for each in estimators):  # it may go by place
        options = _order(document.get("rule"), document.get("estimator"), document.get("tacs"))
        order = study.axes["fleet"], study.axes.get("index_name"), [*procedure.settings.composites]
        code["the order of the fleets, the indices or an option's entries"] = digest(order, options)
    return record_of(document.data) | _of_tables(document, hashes) | code


def _order(*sections: Any) -> list[str]:
    """The values of some sections' keys, with the order of the entries in each."""
    return [json.dumps(sorted((section or {}).items()), default=str) for section in sections]


def _of_tables(document: Document, hashes: dict[Path, str]) -> Record:
    found: dict[str, list[str]] = {}
    for file, table in tables_of(document).items():
        if file not in hashes:
            hashes[file] = hashlib.sha256(_without_line_ends(table.contents())).hexdigest()
        found.setdefault(f"the table {file.name}", []).append(hashes[file])
    keys = {".".join(map(str, key)): hashes[document.table(*key).file] for key in _keys(document)}
    # Tables of one name are told apart by the keys that name them.
    return {name: digest(keys if found[name][1:] else found[name])[:16] for name in sorted(found)}


def _without_line_ends(raw: bytes) -> bytes:
    if raw.startswith(_WORKBOOKS):
        return raw
    if raw.startswith((b"\xff\xfe", b"\xfe\xff")):
        raw = raw.decode("utf-16", "backslashreplace").encode()
    return b"\n".join(raw.removeprefix(b"\xef\xbb\xbf").rstrip(b"\r\n").splitlines())


def _of_code(classes: Iterable[type]) -> Record:
    """That of these plugins and their parents, where they are not our own."""
    parents = {parent for kind in classes for parent in kind.mro() if issubclass(parent, Named)}
    found = {
        fingerprint(kind) if is_users(kind.__module__) else installed_fingerprint(kind.__module__)
        for kind in parents
        if not kind.__module__.startswith("mse.")
    }
    return {PLUGIN_CODE: digest(sorted(found))[:16]} if found else {}


def _keys(document: Document) -> Iterator[tuple[str | int, ...]]:
    for model in dict.fromkeys([("operating_model",), *model_paths(document)]):
        keys = ((*model, "history", *key) for key in _TABLES)
        yield from (key for key in keys if names_a_table(document.get(*key)))
    yield from ((*key, "draws") for key in document.drawn_columns())
    yield from document.value_tables()


def tables_of(document: Document) -> dict[Path, Table]:
    """Those that its settings name."""
    return {table.file: table for table in (document.table(*key) for key in _keys(document))}


def versions() -> dict[str, str]:
    """Of all that can change a number, as it is loaded."""
    libraries = {name: import_module(name).__version__ for name in ("numpy", "scipy", "numba")}
    return {"tuna-mse": __version__, "python": platform.python_version(), **libraries}


@cache
def code_hash() -> str:
    """Of the package's source and its numerical libraries. Python's patch level does not count."""
    source = hashlib.sha256(b"\0".join(SOURCES[name] for name in sorted(SOURCES))).hexdigest()
    return digest(source, versions() | {"python": sys.version_info[:2]})
