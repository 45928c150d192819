"""A run's folder: its lock, its finished blocks, and the results of an earlier, smaller run."""

import itertools
from collections import defaultdict
from collections.abc import Callable, Container, Iterator, Mapping
from contextlib import ExitStack, contextmanager, suppress
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from mse.errors import warn
from mse.estimation.status import Status
from mse.numerics.arrays import Booleans
from mse.output.faults import ANOTHER_FOLDER, check_writable, holding, writing
from mse.output.marks import mark_of
from mse.results.sealing import Damaged, check_whole, reading
from mse.results.storage import FILE_NAME, open_results
from mse.running import refusals
from mse.running.blocks import HISTORY, Outcome, Rows
from mse.running.identity import Identity
from mse.running.saved_blocks import About, SavedBlocks, read_part
from mse.simulation.study import Study

_NAMED_AXES = (
    "fleet",
    "index_name",
    "drawn_parameter",
    "vessel_fleet",
    "farm",
    "stock",
    "tac_name",
)
_Axes = Mapping[str, list[str]]
_Arrays = dict[str, NDArray[Any]]


class _Piece(NamedTuple):
    """Consecutive replicates of one part, in a saved block or in the earlier results."""

    replicates: range
    axes: _Axes
    read: Callable[[slice], _Arrays]  # some of its rows, by variable


@contextmanager
def locked(path: Path) -> Iterator[None]:
    """Keep other runs out."""
    with ExitStack() as stack:
        with writing(path, ANOTHER_FOLDER):
            check_writable(path)
            stack.enter_context(holding(path / ".lock", 0, "run", ANOTHER_FOLDER))
        yield


@contextmanager
def _setting_aside(file: Path) -> Iterator[None]:
    """Results that turn out to be damaged are kept under another name."""
    try:
        yield
    except Damaged:
        names = (file.with_name(f"results.damaged{n or ''}.nc") for n in itertools.count())
        kept = file.rename(next(name for name in names if not name.exists()))
        warn(f"{file} is damaged, so it is kept as {kept.name} and its work is done again.")


def set_aside_if_damaged(file: Path) -> None:
    """Results that have lost our mark would otherwise be taken for a file of the user's."""
    with _setting_aside(file), suppress(OSError):  # which the next reader reports
        if file.is_file() and mark_of(file) is None:
            check_whole(file)


class RunFolder:
    """All the work of one study that a folder holds.

    A part is the history, or one procedure's projection, of one operating model. It is found by the
    hashes of what it was made from, wherever it stood in an earlier run.
    """

    def __init__(self, path: Path, study: Study, identity: Identity, overwrite: bool) -> None:
        self.identity, self.blocks, self._path = identity, SavedBlocks(path), path
        self.procedure_keys = identity.procedure_keys()
        self.earlier: xr.Dataset | None = None
        self._models = list(identity.model_keys().values())
        self._replicates, self._overwrites = study.settings.replicates, overwrite
        self._variables, self._axes = study.variables, _named(study.axes)
        self._pieces: dict[tuple[str, str], list[_Piece]] = defaultdict(list)  # by model and part
        self._errors: dict[str, list[tuple[int, int, str]]] = defaultdict(list)

    def gather(self, study: Study) -> None:
        """Find the work that is here already, and refuse any that is not of this study."""
        file = self._path / FILE_NAME
        if self._overwrites:
            self.blocks.clear()
        else:
            self._find_blocks()  # which may be those of a run that overwrites
        if not self._overwrites and file.exists():
            with _setting_aside(file):
                self.earlier = open_results(file)
        if self.earlier is not None:
            before = refusals.check_results(self.earlier, study, self.identity, file)
            if self._has_all(self.earlier):
                self._note_results(self.earlier, before)

    def close(self) -> None:
        """Let go of the earlier results, so that they can be replaced."""
        if self.earlier is not None:
            self.earlier.close()

    def done(self, position: int, key: str) -> Booleans:
        """Which replicates of an operating model have this part."""
        done = np.zeros(self._replicates, bool)
        for piece in self._pieces[self._models[position], key]:
            done[piece.replicates.start : piece.replicates.stop] = True
        return done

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
        self._note_block(self.blocks.save(about, outcome.parts), about)

    def read(self, position: int, key: str, wanted: range, row_type: np.dtype[Any]) -> Rows:
        """One part, for some replicates of an operating model."""
        rows = np.zeros(len(wanted), row_type)
        for held, axes, read in self._pieces[self._models[position], key]:
            low, high = max(held.start, wanted.start), min(held.stop, wanted.stop)
            if low < high:
                found = read(slice(low - held.start, high - held.start))
                for name in found.keys() & (row_type.names or ()):
                    values = self._arranged(name, found[name], axes)
                    rows[name][low - wanted.start : high - wanted.start] = values
        return rows

    def first_error(self, key: str) -> str:
        """That of the lowest replicate, so that it does not depend on how the work was split."""
        errors = [error for error in self._errors[key] if error[0] < self._replicates]
        return min(errors)[2] if errors else ""

    def _arranged(self, name: str, values: NDArray[Any], axes: _Axes) -> NDArray[Any]:
        """In this study's order. A parameter that was not drawn is 0."""
        dimensions = self._variables[name].dimensions
        for place, axis in enumerate(dimensions, -len(dimensions)):
            if axis in self._axes and (held := axes[axis]) != self._axes[axis]:
                order = [held.index(label) if label in held else -1 for label in self._axes[axis]]
                none = np.zeros_like(values.take([0], place))
                values = np.concatenate([values, none], place).take(order, place)
        return values

    def _has_all(self, variables: Container[Any]) -> bool:
        """If not, a new procedure or trial calls for more results, and the work is done again."""
        return all(name in variables or name == "drawn_value" for name in self._variables)

    def _find_blocks(self) -> None:
        what, now, found = "an unfinished run", self.identity, dict(self.blocks.whole())
        for about in found.values():
            refusals.check_code(about.code, about.versions, now, what, self._path)
        saved = {about.model for about in found.values()}
        refusals.check_models(self.blocks.identity(), saved, now, what, self._path)
        for file, about in found.items():
            self._overwrites |= about.overwrites
            if self._has_all(about.variables):
                self._note_block(file, about)

    def _note_block(self, file: Path, about: About) -> None:
        for key in about.keys:
            piece = _Piece(range(*about.replicates), about.axes, partial(read_part, file, key))
            self._pieces[about.model, key].append(piece)
        for key, (replicate, text) in about.errors.items():
            self._errors[key].append((replicate, self._models.index(about.model), text))

    def _note_results(self, results: xr.Dataset, identity: Identity) -> None:
        models, parts = list(identity.model_keys().values()), {HISTORY: dict[str, int]()}
        for place, key in enumerate(identity.procedure_keys().values()):
            parts[key] = {"procedure": place}
            if text := str(results["first_error"].values[place]):
                raised = (results["fit_status"].isel(procedure=place) == Status.ERROR).any("year")
                replicate, position = min(np.argwhere(raised.values.T).tolist(), default=(0, 0))
                self._errors[key].append((replicate, self._models.index(models[position]), text))
        replicates, axes = range(results.sizes["replicate"]), _named(results.indexes)
        for (position, model), key in itertools.product(enumerate(models), parts):
            read = partial(_read_results, results, parts[key] | {"operating_model": position})
            self._pieces[model, key] = [_Piece(replicates, axes, read), *self._pieces[model, key]]


def _read_results(results: xr.Dataset, at: dict[str, Any], rows: slice) -> _Arrays:
    """The variables of one part. Those of the history have no procedure."""
    at = at | {"replicate": rows}
    with reading(results):
        return {
            str(name): variable.isel(at).values
            for name, variable in results.variables.items()
            if at.keys() == {"operating_model", "procedure", "replicate"} & {*variable.dims}
        }


def _named(axes: Mapping[Any, Any]) -> dict[str, list[str]]:
    return {name: [*map(str, axes[name])] for name in _NAMED_AXES if name in axes}
