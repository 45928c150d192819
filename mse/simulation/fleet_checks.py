"""Checks that a scenario's measures name fleets, areas and years that exist, and can apply."""

from mse.biology.life_history import LifeHistory
from mse.errors import KeyPath, SettingError, choose_from, warn
from mse.management.limits import stated_effort
from mse.management.tacs import TOTAL
from mse.settings.draws import Draws
from mse.settings.farm import Farm, StereoVideo
from mse.settings.fleet import MinimumSize, check_fleets
from mse.settings.model import ModelSettings
from mse.settings.procedure import ProcedureSettings
from mse.settings.scenario import Scenario
from mse.settings.stock import Stock
from mse.settings.stocks import Stocks
from mse.settings.vessels import Closure


def check_measures(stocks: Stocks, stock: str, first_year: int, last_year: int) -> None:
    """For one stock, in a projection over these years."""
    settings, every = stocks.scenarios[stock].settings, stocks.every_fleet
    fleets = settings.operating_model.fleets
    dated = dict(settings.operating_model.stock.dated)
    for name, fleet in fleets.items():
        for setting in ("retention", "catch_weight", "catchability"):
            dated[f"the {setting} of '{name}'"] = fleet.periods(name, setting)
    too_late = f"starts after the last year, {last_year}."
    for name, known in dated.items():
        if (year := max(known, default=0)) > last_year and year - 1 not in known:
            warn(f"{name} from {year} {too_late}")
    for name, fleet in fleets.items():
        for year in (year for year in fleet.periods(name) if year > last_year):
            warn(f"the selectivity of '{name}' from {year} {too_late}")
        if fleet.farm is not None:
            key: KeyPath = ("operating_model", "fleets", name, "farm")
            _check_start(fleet.farm, key, last_year)
            _check_start(fleet.farm.stereo_video, (*key, "stereo_video"), last_year)
    check_fleets(settings.implementation.fleets, fleets, ("implementation", "fleets"))
    check_fleets(settings.implementation.allocation or (), fleets, ("implementation", "allocation"))
    _check_limited_by(settings, stocks)
    for name, procedure in settings.procedures.items():
        key = ("procedures", name)
        _check_use(procedure, stocks, key)
        _check_start(procedure.stereo_video, (*key, "stereo_video"), last_year)
        check_fleets(procedure.allocation or (), every, (*key, "allocation"))
        if limit := procedure.size_limit(stock):
            check_fleets(limit.fleets or (), every, (*key, "minimum_size", "fleets"))
            _check_size(limit, settings.operating_model, (*key, "minimum_size"))
        if isinstance(procedure.max_effort, dict):
            check_fleets(procedure.max_effort, every, (*key, "max_effort"))
        for place, closure in enumerate(procedure.closures):
            _check_closure(
                closure, settings.operating_model.stock, every, (*key, "closures", place)
            )
            if closure.years.first > last_year or closure.years.last < first_year:
                fix = f"keep within {first_year}-{last_year}"
                raise SettingError("no projected year is closed", fix, (*key, "closures", place))
        advised = first_year + len(settings.projection.fixed_tacs)
        _check_bridging(name, procedure, first_year, advised)


def check_effort_limits(settings: Scenario, idle: list[str], fleets: list[str]) -> None:
    """Refuse a multiple of a fleet's recent effort, where it is `idle` and is to fish."""
    for name, procedure in settings.procedures.items():
        shares = procedure.allocation or settings.implementation.allocation
        most = stated_effort(procedure, idle, 0.0)
        listed = {fleet for tac in procedure.tacs.values() for fleet in tac.fleets or ()}
        sharing = [tac for tac in procedure.tacs.values() if tac.share]
        teams = [set(tac.fleets or set(fleets) - listed) for tac in sharing]
        for place, fleet in enumerate(idle):
            is_to_fish = shares.get(fleet, 0.0) > 0 if shares else len(idle) == len(fleets)
            is_to_fish |= any(fleet in team and team <= set(idle) for team in teams)
            is_limited = most is not None and most[place] > 0
            if is_to_fish and (is_limited or procedure.control == "effort"):
                problem = f"the fleet '{fleet}' has no recent effort to take multiples of"
                fix = (
                    "give it no share of the TAC, or limit only the other fleets by name in"
                    " max_effort, or lengthen history.recent_years to reach its last fishing"
                )
                key = "procedures", name, "max_effort" if is_limited else "control"
                raise SettingError(problem, fix, key)


def _check_limited_by(settings: Scenario, stocks: Stocks) -> None:
    """Each name is that of some procedure's TAC, or of a stock that the fleet catches."""
    tacs = {TOTAL, *(name for procedure in settings.procedures.values() for name in procedure.tacs)}
    for fleet, rules in settings.implementation.fleets.items():
        caught = [name for name, fleets in stocks.fleets.items() if name and fleet in fleets]
        known = sorted({*caught, *tacs} - (stocks.fleets.keys() - caught))
        for name in (name for name in rules.limited_by or () if name not in known):
            problem = f"'{name}' is neither a TAC nor a stock that this fleet catches"
            key = "implementation", "fleets", fleet, "limited_by"
            raise SettingError(problem, choose_from(name, known), key)


def _check_bridging(name: str, procedure: ProcedureSettings, first: int, advised: int) -> None:
    starts = [closure.years.first for closure in procedure.closures]
    starts += [procedure.stereo_video.first_year] if procedure.stereo_video else []
    for year in (year for year in starts if year and max(year, first) < advised):
        warn(
            f"a measure of {name} is dated {year}, but waits for its first advice in {advised}:"
            " the years of fixed_tacs are the same under every procedure."
        )


def _check_use(procedure: ProcedureSettings, stocks: Stocks, key: KeyPath) -> None:
    models = [settings.operating_model for settings, _ in stocks.scenarios.values()]
    farms = [fleet.farm for model in models for fleet in model.fleets.values() if fleet.farm]
    operators = any(farm.operator for farm in farms)
    logbooks = any(index.logbooks for index in stocks.first.observation.indices.values())
    for name, possible, problem, needed in (
        ("stereo_video", farms, "no fleet fishes for farms", "a fleet a 'farm'"),
        ("farm_correction", farms, "no fleet fishes for farms", "a fleet a 'farm'"),
        ("inspection", operators, "no farm heeds this", "a farm an 'operator'"),
        ("cpue", logbooks, "no index comes from logbooks", "an index 'logbooks: true'"),
    ):
        if name in procedure.model_fields_set and getattr(procedure, name) and not possible:
            raise SettingError(problem, f"remove it, or give {needed}", (*key, name))


def _check_size(limit: MinimumSize, model: ModelSettings, key: KeyPath) -> None:
    model.stock.require_growth(key)
    lengths = LifeHistory(model.stock, Draws()).lengths(0.5)
    if limit.length > (longest := float((lengths.mean + 2 * lengths.sd).max())):
        problem = f"next to no fish is over {longest:.0f} cm"
        raise SettingError(problem, "give the length in cm", key)
    for name in filter(limit.binds, model.fleets):
        model.check_vessels_can_discard(name, key)
        if model.fleets[name].farm is not None:
            problem = f"'{name}' fishes for farms, and cannot have a minimum_size"
            raise SettingError(problem, "list the other fleets under 'fleets'", key)
        if limit.discard_mortality is None and model.fleets[name].discard_mortality is None:
            problem = f"nothing says how many of the fish that '{name}' puts back will die"
            fix = (
                "write {length: ..., discard_mortality: ...}, or give the fleet a discard_mortality"
            )
            raise SettingError(problem, fix, key)


def _check_closure(closure: Closure, stock: Stock, fleets: list[str], key: KeyPath) -> None:
    for kind, known in (
        ("fleets", fleets),
        ("areas", list(stock.areas)),
        ("seasons", list(range(1, stock.seasons + 1))),
    ):
        if unknown := [name for name in getattr(closure, kind) or () if name not in known]:
            fix = choose_from(unknown[0], map(str, known))
            raise SettingError(f"'{unknown[0]}' is not one of the {kind}", fix, (*key, kind))


def _check_start(setting: Farm | StereoVideo | None, key: KeyPath, last_year: int) -> None:
    if setting is not None and (setting.first_year or 0) > last_year:
        problem = f"this starts after the last year, {last_year}"
        raise SettingError(problem, "start it earlier, or remove it", (*key, "first_year"))
