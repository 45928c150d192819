"""What a results file says of where it came from."""

import hashlib
import json
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

from mse.errors import InputError
from mse.output.paths import without_folders
from mse.results.variables import RESULTS_FORMAT
from mse.running.identity import Identity, digest, tables_of
from mse.running.tuned_on import stale_tunings
from mse.settings.yaml_files import to_yaml
from mse.simulation.study import Study
from mse.simulation.told import told_in_words
from mse.tables.table import Table


def input_files(study: Study) -> list[Path]:
    """Its tables and plugins."""
    return list(_inputs(study))


def _inputs(study: Study) -> dict[Path, Table]:
    found = tables_of(study.document)
    for grid_model in study.grid_models:
        found |= tables_of(grid_model.variant.document)
    return found | {file: Table(file) for file in study.plugins.files}


def _input_hashes(study: Study) -> Iterator[dict[str, str]]:
    """A plugin's is of the text that was loaded."""
    loaded = {Path(source.file): source.text.encode() for source in study.plugins.sources}
    for file, table in _inputs(study).items():
        contents = loaded.get(file) or table.contents()
        yield {"file": file.name, "sha256": hashlib.sha256(contents).hexdigest()}


def provenance(study: Study, identity: Identity) -> dict[str, Any]:
    """The global attributes of a results file."""
    scenario, inputs = to_yaml(without_folders(study.document.data)), list(_input_hashes(study))
    warnings = without_folders(study.history_warnings + stale_tunings(study))
    return {
        "source": "tuna-mse",
        "format": RESULTS_FORMAT,
        "name": study.settings.name,
        "seed": study.settings.seed,
        "scenario": scenario,
        "input_hashes": json.dumps(inputs),
        "versions": json.dumps(identity.versions),
        "scenario_hash": digest(scenario, identity.to_json(), inputs),
        "model_hash": digest(sorted(identity.model_keys().values())),
        "procedure_hashes": json.dumps(identity.procedure_keys()),
        "code_hash": identity.code,
        "identity": identity.to_json(),
        "history_warnings": json.dumps(warnings),
        "estimators_told": json.dumps(told_in_words(study)),
    }


def check_identified(attributes: Mapping[str, Any], file: Path | None) -> None:
    """Refuse results that are too old to be matched with a study."""
    if "identity" not in attributes:
        release = json.loads(attributes["versions"])["tuna-mse"]
        problem = f"tuna-mse {release} made these results, and kept too little of their inputs"
        raise InputError(problem, "run the study again, in another folder", file)


def are_of(attributes: Mapping[str, Any], study: Study, procedure: str) -> bool:
    """Whether results are of a study's operating models and one of its procedures."""
    if procedure not in study.procedures:
        return False
    found, wanted = Identity.from_json(attributes["identity"]), Identity.of(study)
    is_same = found.procedures.get(procedure) == wanted.procedures[procedure]
    return is_same and {*found.model_keys().values()} == {*wanted.model_keys().values()}
