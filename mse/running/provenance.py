"""What a results file says of where it came from."""

import hashlib
import json
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from mse.output.paths import without_folders
from mse.results.variables import RESULTS_FORMAT
from mse.running.identity import PLUGIN_CODE, TRUTH, Identity, digest, record_of, tables_of
from mse.running.tuned_on import stale_tunings
from mse.settings.yaml_files import from_yaml, to_yaml
from mse.simulation.study import Study
from mse.tables.table import Table


def input_files(study: Study) -> list[Path]:
    """Its tables and plugins."""
    return list(_inputs(study))


def _inputs(study: Study) -> dict[Path, Table]:
    documents = [study.document, *(grid_model.variant.document for grid_model in study.grid_models)]
    tables = {file: table for own in documents for file, table in tables_of(own).items()}
    return tables | {file: Table(file) for file in study.plugins.files}


def _input_hashes(study: Study) -> list[dict[str, str]]:
    """A plugin's is of the text that was loaded."""
    loaded = {Path(own.file): own.text.encode() for own in study.plugins.sources}
    contents = {file: loaded.get(file) or own.contents() for file, own in _inputs(study).items()}
    return [{"file": f.name, "sha256": hashlib.sha256(o).hexdigest()} for f, o in contents.items()]


def provenance(study: Study, identity: Identity) -> dict[str, Any]:
    """The global attributes of a results file."""
    scenario, inputs = to_yaml(without_folders(study.document.data)), _input_hashes(study)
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
        "history_warnings": json.dumps(
            without_folders(study.history_warnings + stale_tunings(study))
        ),
    }


def are_of(attributes: Mapping[str, Any], study: Study, procedure: str) -> bool:
    """Whether results are of a study's operating models and one of its procedures."""
    if procedure not in study.procedures:
        return False
    if "identity" in attributes:
        found, wanted = Identity.from_json(attributes["identity"]), Identity.of(study)
        is_same = found.procedures.get(procedure) == wanted.procedures[procedure]
        return is_same and {*found.model_keys().values()} == {*wanted.model_keys().values()}

    def told(scenario: Mapping[str, Any]) -> dict[str, str]:
        """Release 0.1.0 stored no identity."""
        own = {key: scenario.get(key) for key in (*TRUTH, "grid", "grid_sample", "robustness")}
        return record_of(own | {"procedure": scenario["procedures"].get(procedure)})

    before = [own for own in json.loads(attributes["input_hashes"]) if own["file"][-3:] != ".py"]
    has_tables = all(own in _input_hashes(study) for own in before)
    return has_tables and told(from_yaml(attributes["scenario"])) == told(study.document.data)


def has_plugins_of(attributes: Mapping[str, Any], study: Study, procedure: str) -> bool:
    """Whether a study's plugins have the code that made the results of one of its procedures."""

    def code(identity: Identity) -> list[str | None]:
        records = identity.base, *identity.models.values(), identity.procedures[procedure]
        return [record.get(PLUGIN_CODE) for record in records]

    return code(Identity.from_json(attributes["identity"])) == code(Identity.of(study))
