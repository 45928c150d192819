"""Checks that a scenario's measures name fleets, areas and years that exist."""

from mse.errors import KeyPath, SettingError, choose_from, warn
from mse.settings.farm import Farm, StereoVideo
from mse.settings.model import check_fleets
from mse.settings.scenario import ProcedureSettings, Scenario
from mse.settings.vessels import Closure


def check_measures(settings: Scenario, first_year: int, last_year: int) -> None:
    """For a projection over these years."""
    fleets = settings.operating_model.fleets
    for name, fleet in fleets.items():
        for year in (year for year in fleet.periods if year > last_year):
            warn(
                f"the selectivity of '{name}' from {year} starts after the last year, {last_year}."
            )
        if fleet.farm is not None:
            key: KeyPath = ("operating_model", "fleets", name, "farm")
            _check_start(fleet.farm, key, last_year)
            _check_start(fleet.farm.stereo_video, (*key, "stereo_video"), last_year)
    check_fleets(settings.implementation.fleets, fleets, ("implementation", "fleets"))
    check_fleets(settings.implementation.allocation or (), fleets, ("implementation", "allocation"))
    for name, procedure in settings.procedures.items():
        key = ("procedures", name)
        _check_use(procedure, settings, key)
        _check_start(procedure.stereo_video, (*key, "stereo_video"), last_year)
        check_fleets(procedure.allocation or (), fleets, (*key, "allocation"))
        if isinstance(procedure.max_effort, dict):
            check_fleets(procedure.max_effort, fleets, (*key, "max_effort"))
        for place, closure in enumerate(procedure.closures):
            _check_closure(closure, settings, (*key, "closures", place))
            if closure.years.first > last_year or closure.years.last < first_year:
                fix = f"keep within {first_year}-{last_year}"
                raise SettingError("no projected year is closed", fix, (*key, "closures", place))


def _check_use(procedure: ProcedureSettings, settings: Scenario, key: KeyPath) -> None:
    farms = [fleet.farm for fleet in settings.operating_model.fleets.values() if fleet.farm]
    logbooks = any(index.logbooks for index in settings.observation.indices.values())
    for name, possible, problem, needed in (
        ("stereo_video", farms, "no fleet fishes for farms", "a fleet a 'farm'"),
        ("farm_correction", farms, "no fleet fishes for farms", "a fleet a 'farm'"),
        (
            "inspection",
            any(f.operator for f in farms),
            "no farm heeds this",
            "a farm an 'operator'",
        ),
        ("cpue", logbooks, "no index comes from logbooks", "an index 'logbooks: true'"),
    ):
        if name in procedure.model_fields_set and getattr(procedure, name) and not possible:
            raise SettingError(problem, f"remove it, or give {needed}", (*key, name))


def _check_closure(closure: Closure, settings: Scenario, key: KeyPath) -> None:
    model = settings.operating_model
    for kind, known in (
        ("fleets", list(model.fleets)),
        ("areas", list(model.stock.areas)),
        ("seasons", list(range(1, model.stock.seasons + 1))),
    ):
        for item in (item for item in getattr(closure, kind) or () if item not in known):
            fix = choose_from(item, map(str, known))
            raise SettingError(f"'{item}' is not one of the {kind}", fix, (*key, kind))


def _check_start(setting: Farm | StereoVideo | None, key: KeyPath, last_year: int) -> None:
    if setting is not None and (setting.first_year or 0) > last_year:
        problem = f"this starts after the last year, {last_year}"
        raise SettingError(problem, "start it earlier, or remove it", (*key, "first_year"))
