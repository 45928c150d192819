"""`mse init`, `mse import`, `mse list` and `mse schema`."""

import csv
import textwrap
from pathlib import Path
from typing import Annotated

import typer

import mse
from mse.cli.options import Format, FormatOption, OverwriteOption, PluginOption
from mse.cli.output import (
    announcing_compilation,
    print_csv,
    print_json,
    print_table,
    progress_bar,
    tell,
)
from mse.cli.run import WorkersOption
from mse.errors import InputError


def init(
    folder: Annotated[Path, typer.Argument(help="Where to put the study.")],
    example: Annotated[str, typer.Option(help="'mse list' names them.")] = "pacific_bluefin",
    overwrite: OverwriteOption = False,
) -> None:
    """Copy an example study, with its data."""
    tell(f"Now try: mse run {mse.copy_example(folder, example, overwrite=overwrite)}")


def import_(
    source: Annotated[Path, typer.Argument(help="Another program's main file, or its folder.")],
    output: Annotated[Path, typer.Option("--output", "-o", help="The folder.")] = Path("imported"),
    program: Annotated[
        str | None,
        typer.Option("--from", help="The program, such as ss3, if its files do not tell."),
    ] = None,
    numbers_in: Annotated[
        float | None, typer.Option(help="The fish in one unit of the catch at age, such as 1000.")
    ] = None,
    natural_mortality: Annotated[
        float | None, typer.Option(help="One M for all ages and years, in place of a file of M.")
    ] = None,
    first_year: Annotated[
        int | None,
        typer.Option(help="For Stock Synthesis: the history's first year, if it has no dates."),
    ] = None,
    group: Annotated[
        list[str] | None,
        typer.Option(help="For Stock Synthesis: merge fleets, as 'longline=LL*,F7'."),
    ] = None,
    overwrite: OverwriteOption = False,
) -> None:
    """Write our YAML and tables from another program's files."""
    groups: dict[str, list[str]] = {}
    for name, _, fleets in (own.partition("=") for own in group or ()):
        if not (name.strip() and fleets.strip()):
            raise InputError("this names no fleets", "write it as 'longline=LL*,F7'", key="--group")
        groups.setdefault(name.strip(), []).extend(own.strip() for own in fleets.split(","))
    with announcing_compilation():
        written = mse.import_files(
            source,
            output,
            program=program,
            numbers_in=numbers_in,
            natural_mortality=natural_mortality,
            first_year=first_year,
            groups=groups,
            overwrite=overwrite,
        )
    if (checks := output / "checks.csv") in written:
        _print_checks(checks)
    names = dict.fromkeys(file.relative_to(output).parts[0] for file in written)
    tell(f"Wrote {', '.join(names)} in {output}")
    runs = all(
        file.with_name("checks.csv") in written for file in written if file.name == "model.yaml"
    )
    if runs and (scenario := output / "scenario.yaml") in written:
        tell(f"Now try: mse run {scenario}")


def _print_checks(file: Path) -> None:
    """Each result in its worst year. Of a set of models, only the worst of each kind."""
    rows = list(csv.DictReader(file.read_text(encoding="utf-8").splitlines()))
    if "model" in rows[0]:
        ranked = sorted(rows, key=lambda row: float(row["gap"]))
        worst = {(row["model"], row["quantity"]): row for row in ranked}
        rows = [row for row in rows if worst[row["model"], row["quantity"]] is row]
    shown = [
        row
        | {name: float(row[name]) for name in ("report", "ours")}
        | {name: f"{float(row[name]):.2%}" for name in ("gap", "allowed")}
        for row in rows
    ]
    header = [name for name in rows[0] if name != "likely_cause"]
    print_table(header, ([row[name] for name in header] for row in shown))


def list_(plugin: PluginOption = None, style: FormatOption = Format.table) -> None:
    """Show the estimators, rules and statistics with their options, and the examples."""
    from mse.workspace.examples import example_names

    found = mse.list_plugins(plugins=plugin or ())
    if style == Format.json:
        print_json(found)
    elif style == Format.csv:
        pairs = ((own, item) for own in found for item in own["options"].items() or [("", "")])
        rows = [(own["kind"], own["name"], *item) for own, item in pairs]
        print_csv(("kind", "name", "option", "default"), rows)
    else:
        for own in found:
            print(f"{own['kind']} {own['name']}: {own['summary']}")
            options = ", ".join(f"{key}\0({text})" for key, text in own["options"].items())
            for line in textwrap.wrap(options, 92):
                print("    " + line.replace("\0", " "))
        print(f"examples: {', '.join(example_names())}")


def schema(
    kind: Annotated[
        str, typer.Argument(help="scenario, model, assessment, advice or farm.")
    ] = "scenario",
    plugin: PluginOption = None,
) -> None:
    """Print a JSON Schema, with which an editor can complete and check keys."""
    print_json(mse.json_schema(kind, plugins=plugin or ()))


def compile_(workers: WorkersOption = None) -> None:
    """Compile the numerical code for every method, as for a cluster or a class."""
    with progress_bar("Compiling") as show:
        folder = mse.precompile(workers=workers, progress=show)
    tell(f"The compiled code is in {folder}")
