"""The names that the manual shows are promised, so each must exist. And each key must be shown."""

import ast
import functools
import inspect
import re
import shlex

import pytest
import typer

import mse
from mse.cli import app
from mse.results.variables import BY_TAC, VARIABLES, by_stock
from tests.manual import PAGES, TEXTS, examples, inline_code, text_of
from tests.support import ROOT, parse

MANUAL = "\n".join(TEXTS.values())
COMMANDS = typer.main.get_command(app).commands
OTHER_PEOPLES = {"DATA", "NUMBA_CACHE_DIR", "MSE_SAMPLES", "SCA", "SP", "SP_SS", "RCM_assess"}
BUILT_FROM_PARTS = {
    *(f"real_sample_{part}" for part in ("class", "observed", "expected")),
    *("real_sample_observed_mean", "real_sample_expected_mean", "ssb_2020", "recruits_1995"),
    "fleet_landings",
    "history_landings",
    "mean_FMSY",
    "ssb_lower",
    "ssb_upper",
}
OF_A_STOCK_OR_TAC = {
    *("risk_bigeye", "mean_catch_bigeye", "mean_tac_west", "mean_catch_west", "over_quota_west"),
    *("uptake_bigeye_longline", "choke_bigeye_longline", "stock_has_fleet"),
}
IN_USERS_TABLES = {"IBTS_2", "Total", "X3", "adults", "juveniles", "reading_1", "troll", "troll_se"}


def _flags(command):
    return {flag for option in command.params for flag in (*option.opts, *option.secondary_opts)}


def _schema_words(node, kinds=("properties", "enum", "const")):
    """The keys of a JSON schema, and the words that they may be set to."""
    if isinstance(node, dict):
        for kind in node.keys() & set(kinds):
            yield from [node[kind]] if kind == "const" else node[kind]
        node = list(node.values())
    for part in node if isinstance(node, list) else ():
        yield from _schema_words(part, kinds)


@functools.cache
def _schemas():
    return [mse.json_schema(kind) for kind in ("scenario", "model", "assessment", "advice", "farm")]


def _source_words():
    """The package's identifiers, and the words of its strings but for docstrings."""
    for file in (ROOT / "mse").rglob("*.py"):
        yield from file.relative_to(ROOT).with_suffix("").parts
        nodes = list(ast.walk(ast.parse(file.read_bytes())))
        docstrings = {node.value for node in nodes if isinstance(node, ast.Expr)}
        for node in set(nodes) - docstrings:
            for field in ("id", "attr", "arg", "name", "value"):
                if isinstance(text := getattr(node, field, None), str):
                    yield from re.findall(r"\w+", text)


def _members(kind):
    return {*dir(kind), *(name for base in kind.mro() for name in inspect.get_annotations(base))}


def test_every_python_name_exists():
    for dotted in set(re.findall(r"(?<![\w/.-])mse\.([\w.]*\w)", MANUAL)):
        if not dotted.startswith(("numerics.", "plugins", "json")):  # modules, a group and a file
            assert dotted.split(".")[0] in mse.__all__, dotted
            functools.reduce(getattr, dotted.split("."), mse)


def test_the_reference_lists_members_that_exist():
    listed = dict(re.findall(r"::: mse\.(\w+)\n    options:\n      members: (.*)", text_of("api")))
    classes = {name for name in mse.__all__ if inspect.isclass(getattr(mse, name))}
    assert classes - listed.keys() == {"InputError", "InputWarning", "SettingError", "Status"}
    for name, members in listed.items():
        assert set(parse(members)) <= _members(getattr(mse, name)), name


def test_the_statuses_have_their_codes():
    shown = re.findall(r"^\| (\d+) `(\w+)`", text_of("procedures"), re.M)
    assert shown == [(str(status.value), status.name.lower()) for status in mse.Status]


@pytest.mark.parametrize("text", [text for _, text in examples("sh")], ids=lambda text: text[:30])
def test_a_shell_example_is_well_formed(text):
    for line in text.splitlines():
        for part in line.split("&&"):
            program, *arguments = shlex.split(part, comments=True)
            if program.endswith("mse"):
                COMMANDS[arguments[0]].make_context(arguments[0], arguments[1:])


def test_every_command_and_flag_exists():
    flags = {"--help"}.union(*map(_flags, COMMANDS.values()))
    for code in (code for page in PAGES for code in inline_code(page)):
        shown = set(re.findall(r"(?<!\S)--?[a-z][\w-]*", code))
        if code.startswith("mse "):
            assert shown <= _flags(COMMANDS[code.split()[1]]), code
        elif code.startswith("-") and not code.startswith("--tls"):  # those are Dask's
            assert shown <= flags, code


def test_every_path_in_the_project_exists():
    folders = "mse|tests|validation|benchmarks|scenarios|operating_models"
    paths = set(re.findall(rf"(?<![\w/-])(?:{folders})/[\w/.]*\w", MANUAL))
    assert [path for path in paths if not (ROOT / path).exists()] == []


def test_every_key_in_a_table_of_keys_exists():
    keys = set(_schema_words(_schemas()))
    tables = re.findall(
        r"(?m)^\| (?:key|option)\b.*\n((?:\|.*\n)+)", MANUAL.replace("| key | holds", "")
    )
    cells = [row.split("|")[1] for table in tables for row in table.splitlines()]
    shown = {name for cell in cells for name in re.findall(r"`(?:\w+\.)?(\w+)", cell)}
    assert len(shown) > 100
    assert shown - keys == set()


def test_every_key_is_shown_or_listed():
    listed = " ".join(str(plugin) for plugin in mse.list_plugins())
    keys = set(_schema_words(_schemas(), ["properties"]))
    assert keys - set(re.findall(r"\w+", MANUAL + listed)) == set()


def test_every_other_name_is_in_the_package():
    """Columns, tables and JSON keys have no list, so this finds only a name that has gone."""
    known = {*_source_words(), *VARIABLES, *OTHER_PEOPLES, *BUILT_FROM_PARTS, *IN_USERS_TABLES}
    known |= {file.stem for file in ROOT.glob("validation/checks/*.py")}
    known |= {*BY_TAC, *map(by_stock, VARIABLES), *OF_A_STOCK_OR_TAC}
    known |= {status.name.lower() for status in mse.Status}
    unknown = {
        (page.name, code)
        for page in PAGES
        if page.parent == ROOT / "docs" and page.stem != "from-r"
        for code in inline_code(page)
        if re.fullmatch(r"[A-Za-z_]\w*", code) and code not in known
    }
    assert not unknown, str(sorted(unknown))
