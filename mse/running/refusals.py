"""Why the work in a folder cannot be added to, in words that name the change."""

import json
from collections.abc import Collection
from pathlib import Path

import xarray as xr

from mse.errors import InputError
from mse.results.wording import listed, written_scenario
from mse.running.identity import Identity, Record
from mse.simulation.study import Study

_AFRESH = "choose another folder with --output, or start again here with --overwrite"


def check_code(code: str, versions: dict[str, str], now: Identity, what: str, place: Path) -> None:
    """Refuse work that other code made. Python's patch level does not count."""
    if code == now.code:
        return
    then, here = (
        held | {"python": held["python"].rpartition(".")[0]} for held in (versions, now.versions)
    )
    apart = [f"{name} {then[name]} (not {here[name]})" for name in then if then[name] != here[name]]
    if not apart:
        problem = f"this holds {what} from other source code of tuna-mse {here['tuna-mse']}"
        raise InputError(problem, f"go back to that code, if it was edited; or {_AFRESH}", place)
    every = listed(f"{name} {version}" for name, version in then.items())
    problem = f"this holds {what} from another version: {listed(apart)}"
    raise InputError(problem, f"to go on with it, install {every}; or {_AFRESH}", place)


def check_models(
    before: Identity | None, saved: Collection[str], now: Identity, what: str, place: Path
) -> None:
    """Refuse to lose any of the operating models whose keys are `saved`."""
    if not (lost := set(saved) - set(now.model_keys().values())):
        return
    names = [name for name, key in before.model_keys().items() if key in lost] if before else []
    if before is None or not names:
        cause = ""
    elif before.base != now.base:
        cause = f": in the base case, {_changes(before.base, now.base)}"
    elif (name := names[0]) in now.models:
        changes = _changes(before.base | before.models[name], now.base | now.models[name])
        cause = f": in the operating model '{name}', {changes}"
    else:
        cause = f": the operating model '{name}' is no longer in the grid or the trials"
    problem = f"this holds {what} of different settings or data{cause}"
    raise InputError(problem, f"undo that change, or {_AFRESH}", place)


def check_results(results: xr.Dataset, study: Study, now: Identity, file: Path) -> Identity:
    """Refuse results that are not wholly a part of this study, or else give their identity."""
    attributes, what = results.attrs, "the results"
    check_code(attributes["code_hash"], json.loads(attributes["versions"]), now, what, file)
    before = Identity.from_json(attributes["identity"])
    edited = InputError("another program has changed these results", _AFRESH, file)
    replicates = range(written_scenario(results).get("replicates", 0))
    labels = {"operating_model": before.models, "procedure": before.procedures}
    for axis, expected in {**labels, "replicate": replicates}.items():
        if expected and [*map(str, expected)] != [*map(str, results.indexes.get(axis, ()))]:
            raise edited
    check_models(before, before.model_keys().values(), now, what, file)
    for name, record in before.procedures.items():
        if record not in now.procedures.values():  # under any name
            fate = "been removed"
            if name in now.procedures:
                fate = f"changed: {_changes(record, now.procedures[name])}"
            problem = f"the procedure '{name}' of these results has {fate}"
            raise InputError(problem, f"keep it as it was, under any name; or {_AFRESH}", file)
    for axis in ("year", "history_year", "fleet"):
        if results.sizes.get(axis) != len(study.axes[axis]):
            raise edited
    if (count := results.sizes["replicate"]) > study.settings.replicates:
        raise InputError(f"these results have {count} replicates", _AFRESH, file)
    return before


def _changes(before: Record, now: Record) -> str:
    names = [name for name in before | now if before.get(name, "") != now.get(name, "")]
    return f"{listed(names)} {'differs' if len(names) == 1 else 'differ'}"
