"""The commands that start a study: `init`, `import`, `list`, `schema` and `compile`."""

import csv
import textwrap
from pathlib import Path
from typing import Annotated

from typer import Argument, Option

import mse
from mse.cli import options as opt
from mse.cli.options import Format, given, output_option
from mse.cli.output import print_csv, print_json, print_table, progress_bar, tell, tell_written
from mse.errors import InputError


def init(
    folder: Annotated[Path, Argument(help="Where to put the study.")],
    example: Annotated[str, Option(help="'mse list' names them.")] = "pacific_bluefin",
    overwrite: opt.Overwrite = False,
) -> None:
    """Copy an example study, with its data."""
    tell(f"Now try: mse run {mse.copy_example(folder, example, overwrite=overwrite)}")


def import_(
    source: Annotated[Path, Argument(help="Another program's main file, or its folder.")],
    output: Annotated[Path, output_option("The folder.")] = Path("imported"),
    program: Annotated[
        str | None, Option("--from", help="The program, such as ss3, if its files do not tell.")
    ] = None,
    numbers_in: Annotated[
        float | None, Option(help="The fish in one unit of the catch at age, such as 1000.")
    ] = None,
    natural_mortality: Annotated[
        float | None, Option(help="One M for all ages and years, in place of a file of M.")
    ] = None,
    first_year: Annotated[
        int | None,
        Option(help="For Stock Synthesis: the history's first year, if it has no dates."),
    ] = None,
    group: Annotated[
        list[str] | None, Option(help="For ss3 or mfcl: merge fleets, as 'longline=LL*,F7'.")
    ] = None,
    objects: Annotated[
        list[str] | None, Option("--object", help="For a file from R: the name of one to import.")
    ] = None,
    overwrite: opt.Overwrite = False,
) -> None:
    """Write our YAML and tables from another program's files."""
    groups: dict[str, list[str]] = {}
    for name, _, fleets in (text.partition("=") for text in group or ()):
        if not (name.strip() and fleets.strip()):
            raise InputError("this names no fleets", "write it as 'longline=LL*,F7'", key="--group")
        groups.setdefault(name.strip(), []).extend(map(str.strip, fleets.split(",")))
    options = given(numbers_in=numbers_in, natural_mortality=natural_mortality, groups=groups)
    options |= given(program=program, first_year=first_year, objects=objects)
    written = mse.import_files(source, output, overwrite=overwrite, **options)
    if (checks := output / "checks.csv") in written:
        _print_checks(checks)
    tell_written(written, output)
    models = [file for file in written if file.name == "model.yaml"]
    runs = not any("DOES NOT RUN" in model.read_text(encoding="utf-8") for model in models)
    if runs and (scenario := output / "scenario.yaml") in written:
        tell(f"Now try: mse run {scenario}")


def _print_checks(file: Path) -> None:
    """Each result in its worst year. Of a set of models, only the worst of each kind."""
    rows = list(csv.DictReader(file.read_text(encoding="utf-8").splitlines()))
    if "model" in rows[0]:
        ranked = sorted(rows, key=lambda row: float(row["gap"]))
        worst = {(row["model"], row["quantity"]): row for row in ranked}
        rows = [row for row in rows if worst[row["model"], row["quantity"]] is row]
    for row in rows:
        row |= {name: float(row[name]) for name in ("report", "ours")}
        row |= {name: f"{float(row[name]):.2%}" for name in ("gap", "allowed")}
        del row["likely_cause"]
    print_table(list(rows[0]), (list(row.values()) for row in rows))


def list_(plugin: opt.Plugins = None, style: opt.Style = Format.table) -> None:
    """Show the estimators, rules and statistics with their options, and the examples."""
    from mse.workspace.examples import example_names

    found = mse.list_plugins(plugins=plugin or ())
    if style == Format.json:
        print_json(found)
    elif style == Format.csv:
        rows = [
            (method["kind"], method["name"], option, default)
            for method in found
            for option, default in method["options"].items() or [("", "")]
        ]
        print_csv(("kind", "name", "option", "default"), rows)
    else:
        for method in found:
            print(f"{method['kind']} {method['name']}: {method['summary']}")
            options = ", ".join(f"{key}\0({text})" for key, text in method["options"].items())
            for line in textwrap.wrap(options, 92):  # which keeps each option with its default
                print("    " + line.replace("\0", " "))
        print(f"examples: {', '.join(example_names())}")


def schema(
    kind: Annotated[
        str, Argument(help="scenario, model, assessment, advice or farm.")
    ] = "scenario",
    plugin: opt.Plugins = None,
) -> None:
    """Print a JSON Schema, with which an editor can complete and check keys."""
    print_json(mse.json_schema(kind, plugins=plugin or ()))


def compile_(workers: opt.Workers = None) -> None:
    """Compile the numerical code for every method, as for a cluster or a class."""
    with progress_bar("Compiling") as show:
        folder = mse.precompile(workers=workers, progress=show)
    tell(f"The compiled code is in {folder}")
