"""Sending a block to another process, which may share no disk with this one."""

import io
import pickle
import sys
from contextlib import ExitStack
from importlib import import_module
from pathlib import Path, PurePath
from typing import Any, NamedTuple, Protocol

import cloudpickle

from mse.errors import InputError
from mse.running.blocks import RESUME
from mse.running.fingerprints import installed_fingerprint, is_users
from mse.running.identity import code_hash, versions
from mse.settings.plugin_files import Source, load_source
from mse.settings.plugins import Plugin, Plugins, describe_error


class Work(Protocol):
    """A named tuple with all that a worker needs, as a `Block` is."""

    @property
    def position(self) -> int:
        """That of its operating model."""

    @property
    def replicates(self) -> range:
        """It may be replaced by parts of these."""

    @property
    def plugin_classes(self) -> list[type]:
        """Those that may be a user's."""

    def simulate(self) -> Any:
        """A worker's task."""


class _Pickler(cloudpickle.Pickler):  # type: ignore[misc]
    """A path becomes one of the receiver's kind, since Linux cannot make those of Windows."""

    def reducer_override(self, value: Any) -> Any:
        if isinstance(value, PurePath):
            return Path, (value.as_posix(),)
        return super().reducer_override(value)


def pickled(value: object) -> bytes:
    """For a process on any system."""
    _Pickler(stream := io.BytesIO()).dump(value)
    return stream.getvalue()


class Parcel(NamedTuple):
    """A block, which can be opened only once its plugins are loaded."""

    code: str
    versions: dict[str, str]
    plugin_files: list[Source]
    installed_plugins: dict[str, str]  # the hash of each module
    block: bytes = b""

    @classmethod
    def empty(cls, plugins: Plugins) -> "Parcel":
        """All that the blocks of one study share."""
        names = [module.__name__ for module in plugins.installed]
        installed = {name: installed_fingerprint(name) for name in names}
        return cls(code_hash(), versions(), plugins.sources, installed)

    def holding(self, block: Work) -> "Parcel":
        """The block with all its data, and the code of any class that a worker cannot import."""
        parents = {parent for kind in block.plugin_classes for parent in kind.mro()}
        for parent in parents:
            if issubclass(parent, Plugin):
                parent.model_rebuild()  # older pydantic cannot unpickle one that it has not built
        helpers = [helper.name for source in self.plugin_files for helper in source.helpers]
        by_value = cloudpickle.list_registry_pickle_by_value()
        arriving = {"__main__", *helpers, *self.installed_plugins, *by_value}
        with ExitStack() as stack:
            for name in {parent.__module__ for parent in parents} - arriving:
                module = sys.modules.get(name)
                if module and is_users(name) and not hasattr(module, "__mse_digest__"):
                    cloudpickle.register_pickle_by_value(module)
                    stack.callback(cloudpickle.unregister_pickle_by_value, module)
            try:
                return self._replace(block=pickled(block))
            except (pickle.PicklingError, TypeError) as error:
                problem = f"a plugin cannot be sent to other processes ({error})"
                fix = "let it open files and connections itself, or run with one worker"
                raise InputError(problem, fix) from None

    def check_worker(self) -> None:
        """Refuse to work with any code but the client's."""
        fix = "install the same versions on the client and on every worker"
        if self.code != code_hash():
            here = versions()
            apart = [f"{n} {here[n]}, not {v}" for n, v in self.versions.items() if here[n] != v]
            raise InputError(f"a worker has {'; '.join(apart) or 'other tuna-mse code'}", fix)
        for name, wanted in self.installed_plugins.items():
            try:
                found = installed_fingerprint(import_module(name).__name__)
            except ImportError:
                found = ""
            if found != wanted:
                raise InputError(f"a worker lacks this version of the plugin '{name}'", fix)

    def simulate(self) -> Any:
        """A worker's task. It checks every parcel, since workers can join at any time."""
        self.check_worker()
        for source in self.plugin_files:
            load_source(source)
        return pickle.loads(self.block).simulate()


def serve(sent: bytes) -> bytes:
    """A task on a cluster, where all that travels is bytes. An empty parcel is only checked."""
    try:
        parcel = pickle.loads(sent)
        return pickled(parcel.simulate() if parcel.block else parcel.check_worker())
    except InputError as error:
        return pickled(error)
    except Exception as error:  # Dask waits for ever if it cannot send one back
        problem = f"a worker failed ({describe_error(error)})"
        return pickled(InputError(problem, f"try the study on one machine; then {RESUME}"))
