"""A run's folder: its lock, its finished blocks, and the results of an earlier, smaller run."""

import itertools
import json
from collections import defaultdict
from collections.abc import Iterator, Mapping
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from mse.errors import InputError, warn
from mse.estimation.status import Status
from mse.numerics.arrays import Booleans
from mse.output.faults import ANOTHER_FOLDER, check_writable, holding, writing
from mse.output.marks import mark_of
from mse.results.sealing import Damaged, Unreadable, check_whole, reading
from mse.results.storage import FILE_NAME, open_results
from mse.running import refusals
from mse.running.blocks import HISTORY, Outcome, Rows
from mse.running.identity import Identity
from mse.running.saved_blocks import About, SavedBlocks, read_part
from mse.settings.yaml_files import from_yaml
from mse.simulation.study import Study

_NAMED_AXES = ("fleet", "index_name", "drawn_parameter", "vessel_fleet", "farm")
_Axes = Mapping[str, list[str]]


@contextmanager
def locked(path: Path) -> Iterator[None]:
    """Keep other runs out."""
    with ExitStack() as stack:
        with writing(path, ANOTHER_FOLDER):
            check_writable(path)
            stack.enter_context(holding(path / ".lock", 0, "run", ANOTHER_FOLDER))
        yield


def set_aside_if_damaged(file: Path) -> None:
    """Results that are damaged may no longer show whose they are, so they are kept."""
    try:
        with suppress(OSError):  # which the next reader reports
            if file.is_file() and mark_of(file) is None:
                check_whole(file)
    except Damaged:
        _set_aside(file)


class RunFolder:
    """All the work of one study that a folder holds.

    A part is the history, or one procedure's projection, of one operating model. It is found by the
    hashes of what it was made from, wherever it stood in an earlier run.
    """

    def __init__(self, path: Path, study: Study, identity: Identity, overwrite: bool) -> None:
        self.path, self.identity, self.replicates = path, identity, study.settings.replicates
        self.procedure_keys, self._models = (
            identity.procedure_keys(),
            [*identity.model_keys().values()],
        )
        self._variables, self._axes = study.variables, _named(study.axes)
        self._lengths = {name: len(study.axes[name]) for name in ("year", "history_year", "fleet")}
        self.earlier: xr.Dataset | None = None
        self._earlier_models: dict[str, int] = {}  # the places of each key
        self._earlier_procedures: dict[str, int] = {}
        self._pieces: dict[tuple[str, str], list[tuple[Path, About]]] = defaultdict(list)
        self._errors: dict[str, list[tuple[int, int, str]]] = defaultdict(list)
        self._blocks, self._overwrites = SavedBlocks(path), overwrite
        if overwrite:
            self.clear()
            return
        self._find_blocks()
        if not self._overwrites and (path / FILE_NAME).exists():
            self._open_earlier(path / FILE_NAME)

    def close(self) -> None:
        """Let go of the earlier results, so that they can be replaced."""
        if self.earlier is not None:
            self.earlier.close()

    def clear(self) -> None:
        """Remove the blocks."""
        self._blocks.clear()

    def done(self, position: int, key: str) -> Booleans:
        """Which replicates of an operating model have this part."""
        done = np.arange(self.replicates) < self._earlier_size(position, key)
        for _, about in self._pieces[self._models[position], key]:
            done[slice(*about.replicates)] = True
        return done

    def begin(self) -> None:
        """Label the blocks to come."""
        self._blocks.label(self.identity)

    def save(self, outcome: Outcome) -> None:
        """Keep a finished block."""
        about = About(
            code=self.identity.code,
            versions=self.identity.versions,
            overwrites=self._overwrites,
            model=self._models[outcome.position],
            replicates=[outcome.replicates.start, outcome.replicates.stop],
            keys=[*outcome.parts],
            variables=[*self._variables],
            axes=self._axes,
            errors=outcome.errors,
        )
        self._note(self._blocks.save(about, outcome.parts), about)

    def read(self, position: int, key: str, wanted: range, kind: np.dtype[Any]) -> Rows:
        """One part, for some replicates of an operating model."""
        rows, start, model = np.zeros(len(wanted), kind), wanted.start, self._models[position]
        stop, names = min(self._earlier_size(position, key), wanted.stop), kind.names or ()
        if self.earlier is not None and stop > start:
            at = {"operating_model": self._earlier_models[model], "replicate": slice(start, stop)}
            at |= {} if key == HISTORY else {"procedure": self._earlier_procedures[key]}
            with reading(self.earlier):
                for name in (name for name in names if name in self.earlier):
                    values = self.earlier.variables[name].isel(at).values
                    rows[name][: stop - start] = self._arranged(name, values, self._earlier_axes)
        for file, about in self._pieces[model, key]:
            first, end = about.replicates
            if (low := max(first, start)) < (high := min(end, wanted.stop)):
                found = read_part(file, key)[low - first : high - first]
                for name in (name for name in names if name in about.variables):
                    values = self._arranged(name, found[name], about.axes)
                    rows[name][low - start : high - start] = values
        return rows

    def first_error(self, key: str) -> str:
        """That of the lowest replicate, so that it does not depend on how the work was split."""
        errors = [error for error in self._errors[key] if error[0] < self.replicates]
        return min(errors)[2] if errors else ""

    def _arranged(self, name: str, values: NDArray[Any], axes: _Axes) -> NDArray[Any]:
        """In this study's order. A parameter that was not drawn is 0."""
        dimensions = self._variables[name].dimensions
        for place, axis in enumerate(dimensions, -len(dimensions)):
            if axis in self._axes and (held := axes[axis]) != self._axes[axis]:
                order = [held.index(own) if own in held else -1 for own in self._axes[axis]]
                none = np.zeros_like(values.take([0], place))
                values = np.concatenate([values, none], place).take(order, place)
        return values

    def _has_all(self, variables: Any) -> bool:
        """If not, a new procedure or trial calls for more results, and the work is done again."""
        return all(name in variables or name == "drawn_value" for name in self._variables)

    def _earlier_size(self, position: int, key: str) -> int:
        has_part = key == HISTORY or key in self._earlier_procedures
        if self.earlier is None or not (
            has_part and self._models[position] in self._earlier_models
        ):
            return 0
        return self.earlier.sizes["replicate"]

    def _note(self, file: Path, about: About) -> None:
        for key in about.keys:
            self._pieces[about.model, key].append((file, about))
        for key, (replicate, text) in about.errors.items():
            self._errors[key].append((replicate, self._models.index(about.model), text))

    def _find_blocks(self) -> None:
        what, now = "an unfinished run", self.identity
        if self._blocks.is_of_first_release():
            raise refusals.other_code({"tuna-mse": "0.1.0"}, now.versions, what, self.path)
        found = list(self._blocks.whole())
        for _, about in (own for own in found if own[1].code != now.code):
            raise refusals.other_code(about.versions, now.versions, what, self.path)
        saved = {about.model for _, about in found}
        refusals.check_models(self._blocks.identity(), saved, now, what, self.path)
        for file, about in found:
            self._overwrites |= about.overwrites
            if self._has_all(about.variables):
                self._note(file, about)

    def _open_earlier(self, file: Path) -> None:
        try:
            earlier = open_results(file)
        except Unreadable:
            raise
        except Damaged:
            _set_aside(file)
            return
        except InputError as error:
            raise InputError(error.problem, refusals.AFRESH, file) from None
        try:
            before = self._checked(earlier, file)
        except InputError:
            earlier.close()
            raise
        self.earlier, self._earlier_axes = earlier, _named(earlier.indexes)
        if not self._has_all(earlier):
            return
        models = [*before.model_keys().values()]
        self._earlier_models = {key: place for place, key in enumerate(models)}
        for place, key in enumerate(before.procedure_keys().values()):
            self._earlier_procedures[key] = place
            if text := str(earlier["first_error"].values[place]):
                raised = (earlier["fit_status"].isel(procedure=place) == Status.ERROR).any("year")
                replicate, model = min(np.argwhere(raised.values.T).tolist(), default=(0, 0))
                self._errors[key].append((replicate, self._models.index(models[model]), text))

    def _checked(self, earlier: xr.Dataset, file: Path) -> Identity:
        now, what = self.identity, "the results"
        if earlier.attrs["code_hash"] != now.code:
            raise refusals.other_code(json.loads(earlier.versions), now.versions, what, file)
        before = Identity.from_json(earlier.attrs["identity"])
        labels = {"operating_model": [*before.models], "procedure": [*before.procedures]}
        labels["replicate"] = [*map(str, range(from_yaml(earlier.scenario).get("replicates", 0)))]
        if any(own and own != [*map(str, earlier.indexes.get(n, ()))] for n, own in labels.items()):
            raise InputError("another program has changed these results", refusals.AFRESH, file)
        refusals.check_models(before, before.model_keys().values(), now, what, file)
        refusals.check_procedures(before, now, file)
        if any(earlier.sizes.get(name) != size for name, size in self._lengths.items()):
            raise InputError("another program has changed these results", refusals.AFRESH, file)
        if (count := earlier.sizes["replicate"]) > self.replicates:
            raise InputError(f"these results have {count} replicates", refusals.AFRESH, file)
        return before


def _named(axes: Mapping[Any, Any]) -> dict[str, list[str]]:
    return {name: [*map(str, axes[name])] for name in _NAMED_AXES if name in axes}


def _set_aside(file: Path) -> None:
    names = (file.with_name(f"results.damaged{n or ''}.nc") for n in itertools.count())
    kept = file.rename(next(name for name in names if not name.exists()))
    warn(f"{file} is damaged, so it is kept as {kept.name} and its work is done again.")
