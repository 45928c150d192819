"""`mse assess`."""

from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Exit, Option

import mse
from mse.cli import options as opt
from mse.cli.options import Format, given, output_option
from mse.cli.output import print_csv, print_json, print_table, showing_tables, tell, tell_written


def assess(
    file: Annotated[Path, Argument(help="An assessment file.")],
    output: Annotated[Path | None, output_option("A folder for the JSON, plots and draws.")] = None,
    retrospective: Annotated[int, Option(help="Refit with up to this many years peeled.")] = 0,
    profile: Annotated[list[str] | None, Option(help="A parameter to profile.")] = None,
    jitter: Annotated[int, Option(help="Refit from this many scattered starts.")] = 0,
    bootstrap: Annotated[int, Option(help="Find intervals from this many refits or draws.")] = 0,
    sensitivity: Annotated[
        bool, Option("--sensitivity", help="Refit under each change that the file lists.")
    ] = False,
    overwrite: opt.Overwrite = False,
    plugin: opt.Plugins = None,
    style: opt.Style = Format.table,
) -> None:
    """Fit an estimator to real data."""
    checks = given(retrospective=retrospective, profile=profile, jitter=jitter, bootstrap=bootstrap)
    with showing_tables():
        result = mse.assess(file, sensitivity=sensitivity, plugins=plugin or (), **checks)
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
        tell_written(mse.save_assessment(result, output, overwrite=overwrite), output)
    if not result.converged:
        raise Exit(1)


def _print_tables(result: "mse.Assessment") -> None:
    shown = {k: v for k, v in result.series.items() if not k.endswith(("_lower", "_upper"))}
    print_table(["year", *shown], zip(result.years, *shown.values(), strict=True))
    for header, rows in _further_tables(result):
        print()
        print_table(header, rows)
    verdict = "converged" if result.converged else f"FAILED: {result.status.meaning}"
    objective = "" if result.objective is None else f"; objective {result.objective:.4f}"
    print("", *_choices(result), sep="\n")
    print(f"{result.name} ({result.estimator}): {verdict}{objective}")


def _choices(result: "mse.Assessment") -> list[str]:
    return [f"Chose {option}: {choice}." for option, choice in result.choices.items()]


def _further_tables(result: "mse.Assessment") -> Iterator[tuple[list[str], Iterable[Any]]]:
    """The header and the rows of its parameters, its fits, and each diagnostic."""
    from mse.estimation.report import r_squared

    if result.parameters:
        values = {name: value._asdict() for name, value in result.parameters.items()}
        first = next(iter(values.values()))
        columns = [key for key in first if any(row[key] is not None for row in values.values())]
        titles = [{"lower": "2.5%", "upper": "97.5%"}.get(key, key) for key in columns]
        rows = [
            (name, *("" if row[key] is None else row[key] for key in columns))
            for name, row in values.items()
        ]
        yield ["parameter", *titles], rows
    if curve := result.details.get("stock_recruit"):
        ends = {n: v.values() for n, v in curve["parameters"].items() if n not in result.parameters}
        if ends:
            header = [f"{curve['model']} fitted to the recruits", "estimate", "2.5%", "97.5%"]
            yield header, [(name, *values) for name, values in ends.items()]
    if result.indices:
        rows = [(name, fit.sigma, r_squared([fit])) for name, fit in result.indices.items()]
        rows += [("all", "", r_squared(result.indices.values()))] * (len(rows) > 1)
        yield ["index", "sigma", "r_squared"], rows
    if result.matches:
        totals = [
            (m.kind, m.trials.sum(), m.observed.sum(), m.fitted.sum()) for m in result.matches
        ]
        yield ["matches", "trials", "observed", "fitted"], totals
    for fleet, periods in result.details.get("selectivity_by_period", {}).items():
        header = [f"selectivity of {fleet}", *(f"age {age}" for age in result.details["ages"])]
        yield header, [[f"from {year}", *curve] for year, curve in periods.items()]
    found = result.diagnostics
    for name, profile in found.get("profiles", {}).items():
        steps = zip(profile["values"], profile["objective"], profile["status"], strict=True)
        yield [name, "objective", "status"], steps
    if "retrospective" in found:
        yield ["series", "Mohn's rho"], found["retrospective"]["mohns_rho"].items()
    if "jitter" in found:
        counts = [(key, found["jitter"][key]) for key in ("same", "better", "worse", "failed")]
        yield ["jittered starts", "count"], counts
    if "bootstrap" in found:
        rows = [(name, *ends.values()) for name, ends in found["bootstrap"]["parameters"].items()]
        for name, ends in found["bootstrap"]["series"].items():
            rows.append((f"{name} in {result.years[-1]}", *(end[-1] for end in ends.values())))
        yield ["bootstrap", "2.5%", "median", "97.5%"], rows
    if "sensitivity" in found:
        yield list(found["sensitivity"][0]), [list(row.values()) for row in found["sensitivity"]]
