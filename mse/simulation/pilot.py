"""Projecting a few replicates under each procedure, to find those that never get going."""

from collections import Counter

import numpy as np

from mse.errors import warn
from mse.estimation.status import Status
from mse.management.constant_catch import ConstantCatch
from mse.management.rule import Rule
from mse.simulation.loop import Run
from mse.simulation.study import Study

_REPLICATES = 3


def try_procedures(study: Study) -> None:
    """Warn of a procedure that fails at every decision, or whose TAC is zero and stays so."""
    spin_up = study.base_model.spin_up(np.arange(_REPLICATES))
    trial = f"in {_REPLICATES} trial replicates of the base case"
    for name, procedure in study.procedures.items():
        run = Run(spin_up, procedure)
        run.project()
        decisions = list(run.manager.decisions.values())
        status = np.concatenate([own.status for own in decisions])
        if np.all(status != Status.OK):
            usual = Status(Counter(status.tolist()).most_common(1)[0][0])
            error = next((f" ({own.error})" for own in decisions if own.error), "")
            warn(f"every decision of {name} fails {trial}, mostly because {usual.meaning}{error}.")
        later = [own.tac for own in decisions[len(decisions) // 2 :]]
        if not np.any(later) and not all(map(_is_a_closure, procedure.rules)):
            warn(f"the TAC of {name} is stuck at zero {trial}.")


def _is_a_closure(rule: Rule) -> bool:
    """Whether no fishing is what the rule is for."""
    stated = [getattr(rule, key, None) for key in ("multiplier", "target")]
    return 0 in stated or (isinstance(rule, ConstantCatch) and rule.catch == 0)
