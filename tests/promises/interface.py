"""Everything that a program or a YAML file can depend on, as lines of text.

At a release, `python -m tests.promises.interface` adds the new lines to `released.txt`.
"""

import dataclasses
import enum
import inspect
import re
import typing
from pathlib import Path

import typer

import mse
from mse.cli import app
from mse.results.variables import VARIABLES

RELEASED = Path(__file__).with_name("released.txt")
FILES = ("scenario", "model", "assessment", "advice", "farm")


def released():
    return RELEASED.read_text(encoding="utf-8").splitlines()


def interface():
    lines = [*_python(), *_commands(), *_yaml(), *_plugins()]
    lines += [
        f"result {name} ({', '.join(v.dimensions)}) {v.units}" for name, v in VARIABLES.items()
    ]
    return set(lines)


def _python():
    names = {f"mse.{name}": getattr(mse, name) for name in mse.__all__ if name != "plots"}
    names |= {f"mse.plots.{name}": getattr(mse.plots, name) for name in mse.plots.__all__}
    classes = [own for own in names.values() if inspect.isclass(own)]
    for name, own in names.items():
        yield f"name {name}"
        if inspect.isclass(own):
            yield from _members(name, own, classes)
        elif callable(own):
            yield from _arguments(name, own)


def _arguments(name, function):
    """A call keeps working if its arguments keep their places, and no new one is needed."""
    needed = []
    for place, own in enumerate(inspect.signature(function).parameters.values()):
        if own.name in ("self", "cls") or own.kind in (own.VAR_POSITIONAL, own.VAR_KEYWORD):
            continue
        yield f"argument {name}({own.name})"
        if own.kind != own.KEYWORD_ONLY:
            yield f"argument {name}({own.name}) at {place}"
        if own.default is own.empty:
            needed.append(own.name)
    yield f"needs {name}: {' '.join(needed)}".rstrip()


def _members(name, kind, public):
    """Its attributes and methods, and those of the unnamed classes that its fields hold."""
    if issubclass(kind, enum.Enum):
        yield from (f"member {name}.{own.name} = {own.value}" for own in kind)
    ours = [base for base in kind.mro() if base.__module__.startswith("mse.")]
    members = set()
    for base in ours:
        members |= {*vars(base), *vars(base).get("__annotations__", ())}
        if inspect.isfunction(start := vars(base).get("__init__")) and not hasattr(
            base, "__dataclass_fields__"
        ):
            members |= set(re.findall(r"self\.(\w+)", inspect.getsource(start)))
    for member in (own for own in members if not own.startswith(("_", "model_"))):
        yield f"member {name}.{member}"
        value = getattr(kind, member, None)
        if inspect.isfunction(value) or inspect.ismethod(value):
            yield from _arguments(f"{name}.{member}", value)
    if dataclasses.is_dataclass(kind) or issubclass(kind, (tuple, ValueError)):
        if inspect.isfunction(kind.__init__) or issubclass(kind, tuple):
            yield from _arguments(name, kind)
        for field, hint in getattr(kind, "__annotations__", {}).items():
            for held in _classes(hint):
                if held not in public and held is not kind and not field.startswith("_"):
                    yield from _members(f"{name}.{field}", held, public)


def _classes(hint):
    own = inspect.isclass(hint) and hint.__module__.startswith("mse.")
    if own and (dataclasses.is_dataclass(hint) or issubclass(hint, tuple)):
        yield hint
    for part in typing.get_args(hint):
        yield from _classes(part)


def _commands():
    main = typer.main.get_command(app)
    for name, command in {"": main, **main.commands}.items():
        for own in command.params:
            for flag in (*own.opts, *own.secondary_opts):
                yield f"command mse {name} {flag}".replace("  ", " ")
        yield f"needs mse {name}: {' '.join(p.name for p in command.params if p.required)}".rstrip()


def _yaml():
    for kind in FILES:
        schema = mse.json_schema(kind)
        yield from _keys(kind, schema, schema["definitions"])


def _keys(path, schema, definitions):
    """Plugins' options are listed by `_plugins`, and a nested file's keys under its own kind."""
    if path.endswith((".estimator", ".rule", ".statistics", ".operating_model", "y.assessment")):
        return
    if "$ref" in schema:
        schema = definitions[schema["$ref"].rpartition("/")[2]]
    for part in (*schema.get("allOf", ()), *schema.get("anyOf", ())):
        yield from _keys(path, part, definitions)
    yield from (f"key {path} = {word}" for word in schema.get("enum", ()))
    keys = schema.get("properties", {})
    if "uniform" in keys or "draws" in keys:
        yield f"key {path} takes {'a distribution' if 'uniform' in keys else 'draws'}"
        return
    path += f"[{keys['model']['const']}]" if "const" in keys.get("model", ()) else ""
    for key, inside in keys.items():
        yield f"key {path}.{key}"
        yield from _keys(f"{path}.{key}", inside, definitions)
    for inside in (schema.get("additionalProperties"), schema.get("items")):
        if isinstance(inside, dict):
            yield from _keys(f"{path}.*", inside, definitions)


def _plugins():
    definitions = mse.json_schema()["definitions"].values()
    schemas = [
        own["properties"] for own in definitions if "const" in own["properties"].get("model", ())
    ]
    for plugin in mse.list_plugins():
        name, options = f"{plugin['kind']} {plugin['name']}", plugin["options"]
        yield from (f"option {name}.{option}" for option in options)
        needed = [option for option, default in options.items() if default == "required"]
        yield f"needs {name}: {' '.join(needed)}".rstrip()
        for keys in (own for own in schemas if own["model"]["const"] == plugin["name"]):
            for option, schema in keys.items():
                yield from (f"option {name}.{option} = {word}" for word in _words(schema))


def _words(schema):
    yield from schema.get("enum", ())
    for part in schema.get("anyOf", ()):
        yield from _words(part)


if __name__ == "__main__":
    earlier = released() if RELEASED.exists() else []
    RELEASED.write_text("\n".join(sorted({*earlier, *interface()})) + "\n", encoding="utf-8")
