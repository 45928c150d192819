"""`mse init`, `mse import`, `mse list` and `mse schema`."""

import textwrap
from pathlib import Path
from typing import Annotated

import typer

import mse
from mse.cli.options import Format, FormatOption, OverwriteOption, PluginOption
from mse.cli.output import announcing_compilation, print_csv, print_json, tell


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
        str | None, typer.Option("--from", help="ss3, vpa2box, lowestoft, ices, frasyr or jabba.")
    ] = None,
    numbers_in: Annotated[
        float | None, typer.Option(help="The fish in one unit of the catch at age, such as 1000.")
    ] = None,
    overwrite: OverwriteOption = False,
) -> None:
    """Write our YAML and tables from another program's files."""
    with announcing_compilation():
        written = mse.import_files(
            source, output, program=program, numbers_in=numbers_in, overwrite=overwrite
        )
    tell(f"Wrote {', '.join(file.name for file in written)} in {output}")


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
