"""What a procedure was tuned on, so that a later change to its scenario is noticed."""

import json
from collections.abc import Collection
from typing import Any

from mse.errors import warn
from mse.running.identity import TRUTH, Identity, digest, record_of
from mse.settings.document import Document
from mse.settings.extending import extended
from mse.simulation.candidates import with_candidates
from mse.simulation.study import Study
from mse.version import __version__

_LENGTH = 10  # of a hash
_IN_WORDS = {
    "version": "the version of tuna-mse",
    "files": "a table or a plugin",
    "procedure": "the procedure itself",
    "goal": "the target or its statistics",
}


def tuned_on(study: Study, identity: Identity, name: str, untuned: Any) -> dict[str, str]:
    """A short hash of each thing that bears on a procedure's tuning.

    `untuned` is the procedure as its own scenario has it. The seed and the number of replicates do
    not count, and nor do the robustness trials unless it was tuned to hold in them.
    """
    parts: dict[str, Any] = {section: {} for section in (*TRUTH, "files")}
    for key, value in identity.base.items():
        section = key.partition(".")[0]
        parts[section if section in TRUTH else "files"][key] = value
    del parts["seed"]
    variants = [model.variant for model in study.grid_models if model.variant.weight > 0]
    parts["grid"] = sorted(
        digest(identity.models[variant.name], f"{variant.weight:.9g}") for variant in variants
    )
    if (plan := study.settings.tuning.get(name)) and plan.holds_in == "each_trial":
        trials = (model.variant.name for model in study.grid_models if model.variant.trial.name)
        parts["robustness"] = sorted(digest(identity.models[trial]) for trial in trials)
    parts["procedure"] = identity.procedures[name], record_of(untuned or {})
    parts["goal"] = _goal(study, name)
    return {"version": __version__} | {key: digest(part)[:_LENGTH] for key, part in parts.items()}


def stale_tunings(study: Study, names: Collection[str] | None = None) -> list[str]:
    """A warning for each of these procedures, or of all, that was tuned on another scenario."""
    notes, identity = [], None
    for name, then in study.settings.tuned_on.items():
        if name not in (names or study.procedures):
            continue
        identity = identity or Identity.of(study)
        now = tuned_on(study, identity, name, _untuned(study, name))
        if changed := [key for key in now if then.get(key) != now[key]]:
            what = ", ".join(_IN_WORDS.get(key, f"'{key}'") for key in changed)
            notes.append(
                f"the scenario has changed since '{name}' was tuned (in {what}), so that procedure"
                " may miss its goal. Run 'mse tune' again."
            )
    return notes


def warn_if_stale(study: Study) -> None:
    """Raise those warnings."""
    for note in stale_tunings(study):
        warn(note)


def _goal(study: Study, name: str) -> str:
    """The target or the objectives, and the definitions of their statistics."""
    if (plan := study.settings.tuning.get(name)) is None:
        return ""
    criteria = study.criteria()
    aim = plan.maximise if plan.parameters else plan.statistic
    objectives = plan.objectives or criteria.objectives
    bounds = objectives if plan.parameters else criteria.bounds_on(aim)
    statistics = {key: criteria.statistics[key] for key in (aim, *bounds)}
    options = {
        key: [statistic.name, statistic.model_dump(exclude_defaults=True)]
        for key, statistic in statistics.items()
    }
    limits = {key: dict(objective) for key, objective in bounds.items()}
    where = [] if plan.holds_in == "average" else [plan.holds_in]
    return json.dumps([aim, plan.target, limits, options, *where], sort_keys=True, default=str)


def _untuned(study: Study, name: str) -> Any:
    """The procedure in the scenario that the tuned file extends, whose edits that file hides."""
    document = study.given
    while document is not None and document.get("extends") is not None:
        is_the_tuned_file = document.get("tuned_on", name) is not None
        document = Document.read(document.file("extends"))
        if is_the_tuned_file:
            return with_candidates(extended(document), study.plugins).get("procedures", name)
    return None
