"""The commands that print an analysis of real data or of a model."""

from dataclasses import replace
from pathlib import Path
from typing import Annotated

from typer import Argument, Option

import mse
from mse.cli import options as opt
from mse.cli.options import Format, given, named_table
from mse.cli.output import present, print_values, save, showing_tables, tell
from mse.errors import InputError, collecting_warnings

_FLAGS = {"columns": "column", "length_classes": "length-class"}
_COMPARED = "catches", "indices", "lengths", "matches"
_Seed = Annotated[int | None, Option(help="The random seed.", show_default="1")]


def advise(
    file: Annotated[Path, Argument(help="Names a scenario, a procedure and real data.")],
    output: opt.Folder = None,
    table: opt.OneTable = None,
    overwrite: opt.Overwrite = False,
    plugin: opt.Plugins = None,
    style: opt.Style = Format.table,
) -> None:
    """The TAC that a tested procedure sets from real data."""
    with showing_tables(), collecting_warnings():
        analysis = mse.advise(file, plugins=plugin or ())
    is_for_people = style == Format.table and table is None
    if is_for_people:
        print(*analysis.summary["account"], analysis.summary["verdict"], "", sep="\n")
    shown = replace(analysis, summary={}) if is_for_people else analysis
    present(shown, style, table, "advice", "tacs", "fleets", *_COMPARED)
    save(analysis, output, overwrite)


def review(
    file: Annotated[Path, Argument(help="Names a scenario, a procedure and real data.")],
    output: opt.Folder = None,
    table: opt.OneTable = None,
    overwrite: opt.Overwrite = False,
    plugin: opt.Plugins = None,
    style: opt.Style = Format.table,
) -> None:
    """The yearly check for exceptional circumstances. It sets no TAC."""
    with showing_tables(), collecting_warnings():
        analysis = mse.review(file, plugins=plugin or ())
    if style == Format.table and table is None:
        print(*analysis.summary["account"], "", sep="\n")
        present(replace(analysis, summary={}), style, table, *_COMPARED)
    else:
        present(analysis, style, table)
    save(analysis, output, overwrite)


def refpoints(
    model: Annotated[Path, Argument(help="An operating model.")],
    spr: Annotated[list[float] | None, Option(help="Also give F at this SPR, in percent.")] = None,
    per_recruit: Annotated[
        bool, Option("--per-recruit", help="By sex, with intervals, curves and isopleths.")
    ] = False,
    draws: Annotated[
        int | None, Option(help="Draws for the intervals.", show_default="500")
    ] = None,
    seed: _Seed = None,
    output: opt.Folder = None,
    table: opt.OneTable = None,
    overwrite: opt.Overwrite = False,
    plugin: opt.Plugins = None,
    style: opt.Style = Format.table,
) -> None:
    """Exact reference points. The options from --draws to --table imply --per-recruit."""
    options = given(draws=draws, seed=seed)
    if per_recruit or options or output or table:
        analysis = mse.per_recruit(model, spr=spr or (), plugins=plugin or (), **options)
        present(analysis, style, table)
        save(analysis, output, overwrite)
        return
    points = mse.reference_points(model, spr=spr or (), plugins=plugin or ())
    print_values(points, ("reference_point", "value"), style)
    for name, value in points.items():
        if value is None and name.startswith("F"):
            reason = "SPR stays above that level" if name.endswith("%") else "yield keeps rising"
            tell(f"There is no {name}: {reason} at every F searched.")


def biology(
    file: Annotated[Path, Argument(help="A table of fish, or an assessment's YAML file.")],
    growth: Annotated[
        str | None, Option(help="For stock.yaml: von_bertalanffy, gompertz or richards.")
    ] = None,
    mortality: Annotated[
        str | None, Option(help="For stock.yaml: hoenig, pauly or modified_pauly.")
    ] = None,
    temperature: Annotated[
        float | None, Option(help="Mean sea temperature in Celsius, for Pauly's M.")
    ] = None,
    pooled: Annotated[bool, Option("--pooled", help="Ignore the sexes.")] = False,
    length_class: Annotated[
        list[float] | None, Option(help="A length at which two classes of the sex ratio meet.")
    ] = None,
    bootstrap: Annotated[int | None, Option(help="Resamples.", show_default="1000")] = None,
    seed: _Seed = None,
    sheet: opt.Sheet = None,
    encoding: opt.Encoding = None,
    column: opt.Columns = None,
    where: opt.Where = None,
    missing: opt.Missing = None,
    output: opt.Folder = None,
    table: opt.OneTable = None,
    overwrite: opt.Overwrite = False,
    plugin: opt.Plugins = None,
    style: opt.Style = Format.table,
) -> None:
    """Growth, maturity and M from sampled fish; or an assessment's reproductive potential."""
    options = given(growth=growth, mortality=mortality, temperature=temperature)
    options |= given(pooled=pooled or None, bootstrap=bootstrap, seed=seed)
    options |= given(length_classes=length_class)
    reading = given(sheet=sheet, encoding=encoding, columns=column, where=where, missing=missing)
    with showing_tables():
        if file.suffix.lower() not in (".yaml", ".yml"):
            analysis = mse.fit_biology(named_table(file, **reading), **options)
        elif unwanted := [*options, *reading]:
            flag = f"--{_FLAGS.get(unwanted[0], unwanted[0])}"
            raise InputError("this is for a table of fish", "leave it out", key=flag)
        else:
            analysis = mse.reproductive_potential(file, plugins=plugin or ())
    present(
        analysis,
        style,
        table,
        "parameters",
        "growth_models",
        "sex_tests",
        "sex_ratio",
        "maturity_fit",
    )
    save(analysis, output, overwrite)


def cpue(
    file: Annotated[Path, Argument(help="A table of trips: year, effort, catch, factors.")],
    factor: Annotated[
        list[str] | None,
        Option(help="A column to try.", show_default="month or season, area, vessel_class, vessel"),
    ] = None,
    interaction: Annotated[list[str] | None, Option(help="One to try, as year:area.")] = None,
    constant: Annotated[
        float | None,
        Option(
            help="Added before the log, by the lognormal model.", show_default="10% of mean CPUE"
        ),
    ] = None,
    threshold: Annotated[
        float | None,
        Option(
            help="The share of deviance to explain.",
            show_default="none: keep what is significant or moves the index",
        ),
    ] = None,
    stepwise: Annotated[bool, Option(help="Choose among the terms, or keep all.")] = True,
    name: Annotated[str, Option(help="The index's name.")] = "cpue",
    model: Annotated[
        str | None,
        Option(help="quasi_poisson, lognormal or delta_lognormal.", show_default="quasi_poisson"),
    ] = None,
    cluster: Annotated[
        str | None,
        Option(help="A column whose trips may be alike, or none.", show_default="vessel"),
    ] = None,
    weight_areas: Annotated[bool, Option(help="By the column area_size, if there is one.")] = True,
    sheet: opt.Sheet = None,
    encoding: opt.Encoding = None,
    column: opt.Columns = None,
    where: opt.Where = None,
    missing: opt.Missing = None,
    output: opt.Folder = None,
    table: opt.OneTable = None,
    overwrite: opt.Overwrite = False,
    style: opt.Style = Format.table,
) -> None:
    """Standardise CPUE from logbooks. With -o, 'mse assess' can read DIR/index.csv."""
    options = given(factors=factor, interactions=interaction, constant=constant, name=name)
    options |= given(threshold=threshold, stepwise=stepwise, model=model, cluster=cluster)
    reading = given(sheet=sheet, encoding=encoding, columns=column, where=where, missing=missing)
    with showing_tables():
        trips = named_table(file, **reading)
        analysis = mse.standardise_cpue(trips, weight_areas=weight_areas, progress=tell, **options)
    present(analysis, style, table, "deviance", "index")
    save(analysis, output, overwrite)


def farm(
    file: Annotated[Path, Argument(help="A farm file, which names the tables.")],
    wild_growth: Annotated[
        bool, Option("--wild-growth", help="Assume that caged fish grow as wild ones do.")
    ] = False,
    output: opt.Folder = None,
    table: opt.OneTable = None,
    overwrite: opt.Overwrite = False,
    style: opt.Style = Format.table,
) -> None:
    """Estimate the catch behind a farm's harvest, under an assumed growth."""
    with showing_tables():
        analysis = mse.estimate_farm_catch(file, wild_growth=wild_growth)
    present(analysis, style, table)
    save(analysis, output, overwrite)
    tell("The excess is an inference from the growth assumed, not a measurement.")
