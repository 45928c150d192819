"""A run's folder: its lock, its finished blocks, and the results of an earlier, smaller run."""

import json
import shutil
import uuid
import zipfile
from collections import defaultdict
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any, NamedTuple

import filelock
import numpy as np
import xarray as xr

from mse.errors import InputError
from mse.numerics.arrays import Booleans
from mse.results.storage import FILE_NAME, check_writable, open_results, replacing
from mse.running.blocks import HISTORY, Outcome, Rows
from mse.running.provenance import Identity

_FIX = "choose another folder with --output, or start again here with --overwrite"
_BLOCKS = ".unfinished"


class _Piece(NamedTuple):
    replicates: range
    file: Path


@contextmanager
def locked(path: Path) -> Iterator[None]:
    """Keep other runs out. The system frees the lock when a process ends, however it ends."""
    check_writable(path)
    lock = filelock.FileLock(path / ".lock")
    try:
        lock.acquire(blocking=False)
    except filelock.Timeout:
        fix = "wait for it, or choose another folder with --output"
        raise InputError("another run is writing here", fix, path) from None
    except (OSError, NotImplementedError) as error:
        raise InputError(f"this cannot be locked ({error})", "use another disk", path) from None
    try:
        yield
    finally:
        lock.release()


class RunFolder:
    """All the work of one study that a folder holds. Parts are found by their keys."""

    def __init__(self, path: Path, identity: Identity, replicates: int, overwrite: bool) -> None:
        self.path, self.identity, self.replicates = path, identity, replicates
        self.earlier: xr.Dataset | None = None
        self._places: dict[str, int] = {}  # of the earlier results' procedures
        self._pieces: dict[tuple[int, str], list[_Piece]] = defaultdict(list)
        self._errors: dict[str, list[tuple[int, int, str]]] = defaultdict(list)
        self._blocks = path / _BLOCKS
        self._label = {"code": identity.code, "models": identity.models, "overwrite": overwrite}
        if overwrite:
            self.clear()
            return
        labelled = False
        with suppress(FileNotFoundError, json.JSONDecodeError):
            found = json.loads((self._blocks / "run.json").read_bytes())
            if any(self._blocks.glob("*.npz")):
                self._check(found["code"], found["models"], "an unfinished run", path)
            if found | {"overwrite": False} == self._label:
                self._label, labelled = found, True
        if not self._label["overwrite"] and (path / FILE_NAME).exists():
            self._open_earlier(path / FILE_NAME)
        if not labelled:  # blocks of unknown origin
            self.clear()
        for file in self._blocks.glob("*.npz"):
            with (
                suppress(zipfile.BadZipFile, ValueError, KeyError, EOFError),
                np.load(file) as held,
            ):
                if held.zip.testzip() is None:  # a power cut can leave a file damaged
                    self._note(file, json.loads(held["about"].item()))

    def close(self) -> None:
        """Let go of the earlier results, so that they can be replaced."""
        if self.earlier is not None:
            self.earlier.close()

    def clear(self) -> None:
        """Remove the blocks."""
        for file in self._blocks.glob("*.npz"):  # before their label, should this be cut short
            file.unlink()
        shutil.rmtree(self._blocks, ignore_errors=True)

    def done(self, position: int, key: str) -> Booleans:
        """Which replicates of an operating model have this part."""
        done = np.arange(self.replicates) < self._earlier_size(key)
        for piece in self._pieces[position, key]:
            done[piece.replicates.start : piece.replicates.stop] = True
        return done

    def begin(self) -> None:
        """Label the blocks to come."""
        with replacing(self._blocks / "run.json") as file:
            file.write_text(json.dumps(self._label), encoding="ascii")

    def save(self, outcome: Outcome) -> None:
        """Keep a finished block."""
        rows, file = outcome.replicates, self._blocks / f"{uuid.uuid4().hex}.npz"
        about = {"position": outcome.position, "replicates": [rows.start, rows.stop]}
        about |= {"keys": list(outcome.parts), "errors": outcome.errors}
        with replacing(file) as partial, partial.open("wb") as stream:
            np.savez(stream, about=json.dumps(about), **outcome.parts)  # type: ignore[arg-type]
        self._note(file, about)

    def read(self, position: int, key: str, wanted: range, kind: np.dtype[Any]) -> Rows:
        """One part, for some replicates of an operating model."""
        rows, start = np.zeros(len(wanted), kind), wanted.start
        if self.earlier is not None and (stop := min(self._earlier_size(key), wanted.stop)) > start:
            at = {"operating_model": position, "replicate": slice(start, stop)}
            at |= {} if key == HISTORY else {"procedure": self._places[key]}
            for name in kind.names or ():
                rows[name][: stop - start] = self.earlier.variables[name].isel(at).values
        for held, file in self._pieces[position, key]:
            low, high = max(held.start, start), min(held.stop, wanted.stop)
            if low < high:
                with np.load(file) as parts:
                    rows[low - start : high - start] = parts[key][
                        low - held.start : high - held.start
                    ]
        return rows

    def first_error(self, key: str) -> str:
        """That of the lowest replicate, so that it does not depend on how the work was split."""
        errors = [error for error in self._errors[key] if error[0] < self.replicates]
        return min(errors)[2] if errors else ""

    def _earlier_size(self, key: str) -> int:
        has_it = key == HISTORY or key in self._places
        return self.earlier.sizes["replicate"] if self.earlier is not None and has_it else 0

    def _note(self, file: Path, about: Mapping[str, Any]) -> None:
        for key in about["keys"]:
            self._pieces[about["position"], key].append(_Piece(range(*about["replicates"]), file))
        for key, (replicate, text) in about["errors"].items():
            self._errors[key].append((replicate, about["position"], text))

    def _check(self, code: object, models: object, what: str, place: Path) -> None:
        if models != self.identity.models:
            raise InputError(f"this holds {what} of different settings or data", _FIX, place)
        if code != self.identity.code:
            problem = f"this holds {what} from another version of tuna-mse or its libraries"
            raise InputError(problem, _FIX, place)

    def _open_earlier(self, file: Path) -> None:
        try:
            earlier = open_results(file)
        except InputError as error:
            raise InputError(error.problem, _FIX, file) from None
        try:
            found = Identity.stored(earlier.attrs)
            self._check(found.code, found.models, "the results", file)
            for name, key in found.procedures.items():
                if self.identity.procedures.get(name) != key:
                    fate = "changed" if name in self.identity.procedures else "been removed"
                    problem = f"the procedure '{name}' of these results has {fate}"
                    raise InputError(problem, _FIX, file)
            if (count := earlier.sizes["replicate"]) > self.replicates:
                raise InputError(f"these results have {count} replicates", _FIX, file)
        except InputError:
            earlier.close()
            raise
        self.earlier = earlier
        self._places = {key: place for place, key in enumerate(found.procedures.values())}
        for key, place in self._places.items():
            if text := str(earlier["first_error"].values[place]):
                self._errors[key].append((-1, 0, text))
