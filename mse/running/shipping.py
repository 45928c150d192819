"""Sending a block to another process, which may share no disk with this one."""

import copyreg
import io
import pickle
import sys
from importlib import import_module
from pathlib import Path, PurePath
from types import MappingProxyType
from typing import Any, NamedTuple

import cloudpickle

from mse.errors import InputError
from mse.running.blocks import RESUME, Block, Outcome, simulate_block
from mse.running.fingerprints import installed_fingerprint, is_users
from mse.running.identity import code_hash, versions
from mse.settings.plugin_files import Source, load_source
from mse.settings.plugins import Plugin, Plugins, describe_error


def _read_only_mapping(items: dict[Any, Any]) -> MappingProxyType[Any, Any]:
    return MappingProxyType(items)


copyreg.pickle(MappingProxyType, lambda mapping: (_read_only_mapping, (dict(mapping),)))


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
    block: bytes


class Shipper:
    """Packs the blocks of one study."""

    def __init__(self, plugins: Plugins) -> None:
        installed = {m.__name__: installed_fingerprint(m.__name__) for m in plugins.installed}
        self.label = Parcel(code_hash(), versions(), plugins.sources, installed, b"")

    def pack(self, block: Block) -> Parcel:
        """The block with all its data, and the code of any class that a worker cannot import."""
        shipped = {helper.name for own in self.label.plugin_files for helper in own.helpers}
        rules = (
            own
            for procedure in block.procedures.values()
            for own in (procedure.estimator, *procedure.rules)
        )
        kinds = [*map(type, rules), *block.grid_model.inputs.plugin_classes]
        for parent in (own for kind in kinds for own in kind.mro() if issubclass(own, Plugin)):
            parent.model_rebuild()  # older pydantic cannot unpickle a class that it has not built
        names = (
            {own.__module__ for kind in kinds for own in kind.mro()}
            - shipped
            - {"__main__", *self.label.installed_plugins}
        )
        modules = [sys.modules[name] for name in names if is_users(name) and name in sys.modules]
        added = [
            own
            for own in modules
            if not hasattr(own, "__mse_digest__")
            and own.__name__ not in cloudpickle.list_registry_pickle_by_value()
        ]
        try:
            for module in added:
                cloudpickle.register_pickle_by_value(module)
            return self.label._replace(block=pickled(block))
        except (pickle.PicklingError, TypeError) as error:
            fix = "let it open files and connections itself, or run with one worker"
            raise InputError(f"a plugin cannot be sent to other processes ({error})", fix) from None
        finally:
            for module in added:
                cloudpickle.unregister_pickle_by_value(module)


def check_worker(parcel: Parcel) -> None:
    """Refuse to work with any code but the client's."""
    fix = "install the same versions on the client and on every worker"
    if parcel.code != code_hash():
        here = versions()
        apart = [f"{n} {here[n]}, not {v}" for n, v in parcel.versions.items() if here[n] != v]
        raise InputError(f"a worker has {'; '.join(apart) or 'other tuna-mse code'}", fix)
    for name, wanted in parcel.installed_plugins.items():
        try:
            found = installed_fingerprint(import_module(name).__name__)
        except ImportError:
            found = ""
        if found != wanted:
            raise InputError(f"a worker lacks this version of the plugin '{name}'", fix)


def unpack_and_simulate(parcel: Parcel) -> Outcome:
    """A worker's task. It checks every parcel, since workers can join at any time."""
    check_worker(parcel)
    for source in parcel.plugin_files:
        load_source(source)
    return simulate_block(pickle.loads(parcel.block))


def serve(parcel: bytes) -> bytes:
    """The same on a cluster, where all that travels is bytes. A parcel may hold no block."""
    try:
        opened = pickle.loads(parcel)
        check_worker(opened)
        return pickled(unpack_and_simulate(opened) if opened.block else None)
    except InputError as error:
        return pickled(error)
    except Exception as error:  # Dask waits for ever if it cannot send one back
        problem = f"a worker failed ({describe_error(error)})"
        return pickled(InputError(problem, f"try the study on one machine; then {RESUME}"))
