"""Fitting an imported assessment before it is written, for settings that depend on its fit."""

import tempfile
import warnings
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from mse.errors import InputError, InputWarning
from mse.estimation.task import AssessmentTask
from mse.importers.imported import Imported
from mse.settings.document import Document
from mse.settings.plugins import Plugins
from mse.settings.yaml_files import to_yaml


def trial_fit(result: Imported) -> Mapping[str, Any] | None:
    """The details of our VPA, if it fits. The final check raises its warnings."""
    quietly = warnings.catch_warnings(action="ignore", category=InputWarning)
    with tempfile.TemporaryDirectory() as folder, quietly:
        texts = result.tables | {"assessment.yaml": to_yaml(result.documents["assessment.yaml"])}
        for name, text in texts.items():
            Path(folder, name).write_text(text, encoding="utf-8")
        try:
            task = AssessmentTask.read(Document.read(Path(folder, "assessment.yaml")), Plugins())
        except InputError:
            return None
        fit = task.estimator.assess(task.base_cases())
    return fit.details if fit.converged else None
