"""Several imported models, as the grid of one scenario."""

import re
from collections.abc import Callable, Mapping, Sequence
from itertools import takewhile
from os.path import commonprefix
from pathlib import Path
from typing import Any, NamedTuple

from mse.errors import InputError
from mse.importers.imported import Imported, safe_name
from mse.importers.models.scenario import Start, add_scenario, starting_scenario
from mse.results.variables import RESERVED
from mse.tables.account import listed

_NUMBER = re.compile(r"(0|[1-9]\d*)(\.\d+)?")


class Runs(NamedTuple):
    """What a folder holds, at any depth."""

    folder: Path
    reports: list[Path]
    others: list[Path]  # reports that are copies, or a run's diagnostics
    unfinished: list[Path]  # folders of runs with no report

    def named(self, paths: list[Path]) -> str:
        """Some of those, for a message."""
        names = (path.relative_to(self.folder).as_posix() for path in paths)
        return listed(["this folder" if name == "." else name for name in names], 10)


def import_runs(
    runs: Runs, read: Callable[[Path], tuple[Imported, Start]], main: str, filler: re.Pattern[str]
) -> Imported:
    """As one model, or as a set. A set that lacked a run would give the others its weight.

    `main` is what a report is called, and `filler` the part of its name that tells no run apart.
    """
    if runs.unfinished:
        problem = f"there is no {main} from the run in {runs.named(runs.unfinished)}"
        fix = "run it again, or move it out of this folder, or name the report to import"
        raise InputError(problem, fix, runs.folder)
    result, starts, names = Imported(), {}, model_names(runs.folder, runs.reports, filler)
    for name, report in zip(names, runs.reports, strict=True):
        model, starts[name] = read(report)
        result.members[name] = report, model
    indices = [pair for start in starts.values() for pair in start.indices.items()]
    fitted = {name for name, index in indices if index.is_fitted}  # by any of the models
    for name, (_, model) in result.members.items():
        starts[name] = add_scenario(model, starts[name], fitted)
    if len(starts) > 1:
        result.documents["scenario.yaml"] = set_scenario(runs.folder, starts, result.notes)
    else:
        result = model
    if runs.others:
        note = "these are taken for copies or for a run's diagnostics, and are not imported"
        result.notes.append(f"{note}: {runs.named(runs.others)}")
    return result


def model_names(folder: Path, files: Sequence[Path], filler: re.Pattern[str]) -> list[str]:
    """From each one's path, without any `filler`. Each can be the name of a folder."""
    names: list[str] = []
    for file in files:
        path = filler.sub("", file.relative_to(folder).as_posix())
        name = "_".join(re.findall(r"[^\W_]+(?:\.[^\W_]+)*", path))[:80] or "base"
        while name.casefold() in map(str.casefold, names):
            name += "_2"
        names.append(name)
    return names


def _grid(names: Sequence[str]) -> dict[str, Any]:
    """A factor for each part of the names that varies. `h0.7` and `h0.8` give levels of `h`."""
    parts, factors = [name.split("_") for name in names], dict[str, Sequence[Any]]()
    columns = list(zip(*parts, strict=True)) if len({*map(len, parts)}) == 1 else []
    for place, words in enumerate(columns):
        if len({*words}) == 1:
            continue
        start = "".join(takewhile(str.isalpha, commonprefix(words)))  # noqa: RUF071
        levels: Sequence[Any] = [word.removeprefix(start) for word in words]
        before = columns[place - 1] if place else ()
        if not start and len({*before}) == 1 and before[0].isalpha():  # as in h_0.7
            start = before[0]
        splits_words = len(start) == 1 and start.islower() and any(s[:1].islower() for s in levels)
        if splits_words or not all(levels):
            start, levels = "", words
        if all(map(_NUMBER.fullmatch, levels)) and len({*map(float, levels)}) == len({*levels}):
            levels = [*map(float, levels)]
        is_free = start and start not in (*RESERVED, *factors, "fit")
        factors[start if is_free else f"part_{place + 1}"] = levels
    models = {}
    for place, name in enumerate(names):
        chosen = {factor: levels[place] for factor, levels in factors.items()}
        models[name] = {"file": f"{name}/model.yaml", "weight": 1, "factors": chosen}
    return {"fit": {"models": models}}


def set_scenario(folder: Path, starts: Mapping[str, Start], notes: list[str]) -> dict[str, Any]:
    """The scenario of a set of models, with the indices that they all have."""
    name, first = next(iter(starts.items()))
    for other, start in starts.items():
        if start.years != first.years:
            span, other_span = (f"{years[0]}-{years[-1]}" for years in (first.years, start.years))
            problem = f"{name} covers {span}, and {other} covers {other_span}"
            raise InputError(problem, "keep only reports of the same years in the folder", folder)
    units = [
        {(label, index.settings.get("unit")) for label, index in start.indices.items()}
        for start in starts.values()
    ]
    if differing := {label for label, _ in set.union(*units) - set.intersection(*units)}:
        notes.append(
            f"the models differ in {listed(sorted(differing))}, so describe that in scenario.yaml,"
            " or remove it from their indices"
        )
    notes.append(f"the models have equal weights, and procedures assume the first, {name}")
    shared = {label: index for label, index in first.indices.items() if label not in differing}
    title = safe_name(folder.resolve().name)
    scenario = starting_scenario(title, first._replace(indices=shared), notes)
    del scenario["operating_model"]
    return scenario | {"grid": _grid(list(starts))}
