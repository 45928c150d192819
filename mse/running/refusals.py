"""Why the work in a folder cannot be added to, in words that name the change."""

from collections.abc import Collection, Mapping
from pathlib import Path

from mse.errors import InputError
from mse.results.wording import listed
from mse.running.identity import Identity, Record

AFRESH = "choose another folder with --output, or start again here with --overwrite"


def other_code(
    before: Mapping[str, str], now: Mapping[str, str], what: str, place: Path
) -> InputError:
    """`before` has the versions that made the work."""

    def counted(name: str, version: str) -> str:
        return version.rpartition(".")[0] if name == "python" else version

    apart = [
        f"{name} {counted(name, own)} (not {counted(name, now[name])})"
        for name, own in before.items()
        if counted(name, own) != counted(name, now[name])
    ]
    cause = listed(apart or [f"other code that was also called tuna-mse {now['tuna-mse']}"])
    every = listed(f"{name} {counted(name, own)}" for name, own in before.items())
    problem = f"this holds {what} from another version: {cause}"
    return InputError(problem, f"to go on with it, install {every}; or {AFRESH}", place)


def check_models(
    before: Identity | None, saved: Collection[str], now: Identity, what: str, place: Path
) -> None:
    """Refuse to lose any of the operating models whose keys are `saved`."""
    if not (lost := set(saved) - set(now.model_keys().values())):
        return
    cause = ""
    for name in (n for n, key in before.model_keys().items() if key in lost) if before else ():
        assert before is not None
        if before.base != now.base:
            cause = f": in the base case, {_changes(before.base, now.base)}"
        elif name in now.models:
            changes = _changes(before.base | before.models[name], now.base | now.models[name])
            cause = f": in the operating model '{name}', {changes}"
        else:
            cause = f": the operating model '{name}' is no longer in the grid or the trials"
        break
    problem = f"this holds {what} of different settings or data{cause}"
    raise InputError(problem, f"undo that change, or {AFRESH}", place)


def check_procedures(before: Identity, now: Identity, place: Path) -> None:
    """Refuse to lose a finished procedure. It may have another name."""
    for name, own in before.procedures.items():
        if own not in now.procedures.values():
            fate = "been removed"
            if name in now.procedures:
                fate = f"changed: {_changes(own, now.procedures[name])}"
            problem = f"the procedure '{name}' of these results has {fate}"
            raise InputError(problem, f"keep it as it was, under any name; or {AFRESH}", place)


def _changes(before: Record, now: Record) -> str:
    names = [name for name in before | now if before.get(name, "") != now.get(name, "")]
    return f"{listed(names)} {'differs' if len(names) == 1 else 'differ'}"
