"""`mse assess`."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

import mse
from mse.cli.options import Format, FormatOption, OverwriteOption, PluginOption
from mse.cli.output import (
    announcing_compilation,
    print_csv,
    print_json,
    print_table,
    showing_tables,
    tell,
)

if TYPE_CHECKING:
    from mse import Assessment


def assess(
    file: Annotated[Path, typer.Argument(help="An assessment file.")],
    output: Annotated[
        Path | None, typer.Option("--output", "-o", help="A folder for the JSON, plots and draws.")
    ] = None,
    retrospective: Annotated[
        int, typer.Option(help="Refit with up to this many years peeled.")
    ] = 0,
    profile: Annotated[list[str] | None, typer.Option(help="A parameter to profile.")] = None,
    jitter: Annotated[int, typer.Option(help="Refit from this many scattered starts.")] = 0,
    bootstrap: Annotated[int, typer.Option(help="Refit to this many resampled indices.")] = 0,
    sensitivity: Annotated[
        bool, typer.Option("--sensitivity", help="Refit under each change that the file lists.")
    ] = False,
    overwrite: OverwriteOption = False,
    plugin: PluginOption = None,
    style: FormatOption = Format.table,
) -> None:
    """Fit an estimator to real data."""
    with announcing_compilation(), showing_tables():
        result = mse.assess(
            file,
            retrospective=retrospective,
            profile=profile or (),
            jitter=jitter,
            bootstrap=bootstrap,
            sensitivity=sensitivity,
            plugins=plugin or (),
        )
    if style == Format.json:
        print_json(result.to_dict())
    elif style == Format.csv:
        print_csv(["year", *result.series], zip(result.years, *result.series.values(), strict=True))
        for line in _choices(result):
            tell(line)
    else:
        _print_tables(result)
    for warning in result.warnings:
        tell(f"Warning: {warning}.")
    if not result.converged:
        tell(f"Warning: {result.status.meaning}. Do not use these estimates.")
    if output is not None:
        written = mse.save_assessment(result, output, overwrite=overwrite)
        tell(f"Wrote {', '.join(file.name for file in written)} in {output}")
    if not result.converged:
        raise typer.Exit(1)


def _print_tables(result: "Assessment") -> None:
    shown = {k: v for k, v in result.series.items() if not k.endswith(("_lower", "_upper"))}
    print_table(["year", *shown], zip(result.years, *shown.values(), strict=True))
    if result.parameters:
        rows = {name: value._asdict() for name, value in result.parameters.items()}
        first = next(iter(rows.values()))
        columns = [key for key in first if any(row[key] is not None for row in rows.values())]
        titles = [{"lower": "2.5%", "upper": "97.5%"}.get(key, key) for key in columns]
        print()
        print_table(
            ["parameter", *titles],
            [
                [name, *("" if row[key] is None else row[key] for key in columns)]
                for name, row in rows.items()
            ],
        )
    _print_checks(result)
    verdict = "converged" if result.converged else f"FAILED: {result.status.meaning}"
    objective = "" if result.objective is None else f"; objective {result.objective:.4f}"
    print("", *_choices(result), sep="\n")
    print(f"{result.name} ({result.estimator}): {verdict}{objective}")


def _choices(result: "Assessment") -> list[str]:
    return [f"Chose {option}: {choice}." for option, choice in result.choices.items()]


def _print_checks(result: "Assessment") -> None:
    tables: list[tuple[list[str], list[Any]]] = []
    rows: list[Any]
    found = result.diagnostics
    for fleet, periods in result.details.get("selectivity_by_period", {}).items():
        header = [f"selectivity of {fleet}", *(f"age {age}" for age in result.details["ages"])]
        tables.append((header, [[f"from {year}", *curve] for year, curve in periods.items()]))
    for name, own in found.get("profiles", {}).items():
        rows = list(zip(own["values"], own["objective"], own["status"], strict=True))
        tables.append(([name, "objective", "status"], rows))
    if "retrospective" in found:
        tables.append((["series", "Mohn's rho"], list(found["retrospective"]["mohns_rho"].items())))
    if "jitter" in found:
        counts = [(key, found["jitter"][key]) for key in ("same", "better", "worse", "failed")]
        tables.append((["jittered starts", "count"], counts))
    if "bootstrap" in found:
        rows = [(name, *ends.values()) for name, ends in found["bootstrap"]["parameters"].items()]
        for name, ends in found["bootstrap"]["series"].items():
            rows.append((f"{name} in {result.years[-1]}", *(end[-1] for end in ends.values())))
        tables.append((["bootstrap", "2.5%", "median", "97.5%"], rows))
    if "sensitivity" in found:
        tables.append(
            (list(found["sensitivity"][0]), [list(r.values()) for r in found["sensitivity"]])
        )
    for header, rows in tables:
        print()
        print_table(header, rows)
