"""Where a stock's fish are: the shares in which recruits arrive, and their movement."""

import numpy as np

from mse.biology.age_classes import Group
from mse.biology.traits import TraitValues
from mse.errors import SettingError
from mse.numerics.arrays import Floats, dense
from mse.settings.stock import too_many_leave
from mse.tables.by_age import Values


def recruit_shares(traits: TraitValues) -> Floats:
    """By (group, area)."""
    stock, sexes = traits.stock, traits.stock.sexes
    by_sex = [1.0] if sexes is None else [sexes.female_share, 1.0 - sexes.female_share]
    by_group = np.outer(by_sex, [*stock.births.values()]).ravel()
    by_area = dense([_area_shares(traits, group) for group in traits.classes.groups])
    if not by_area.any(axis=1).all():
        raise SettingError("no area gets recruits", "raise a recruitment_share", ("stock", "areas"))
    return by_group[:, None] * (by_area / by_area.sum(axis=1, keepdims=True))


def _area_shares(traits: TraitValues, group: Group) -> list[Floats] | list[float]:
    """A table may give them for each birth season."""

    def number(given: float | Values, _: object) -> Floats:
        if isinstance(given, Values):
            return dense(traits.classes.part(given, "season", group.born + 1).values[0])
        return dense(given)

    stock = traits.stock
    return [traits.mean(stock.recruit_periods(area), number) for area in stock.areas] or [1.0]


def movement(traits: TraitValues) -> Floats:
    """As `Population.movement`."""
    stock, classes = traits.stock, traits.classes
    names, count = list(stock.areas), max(len(stock.areas), 1)
    routes = [(name, to) for name, area in stock.areas.items() for to in area.moves_to]
    varies = traits.varies_within_year(stock.move_periods(stock.sex_names[0], *r) for r in routes)
    times, groups = (traits.mid_seasons, classes.groups) if varies else ([0.0], classes.groups[:1])
    found = np.zeros((traits.draws.size, len(times), len(groups), count, count, classes.ages.size))
    for season, time in enumerate(times):
        for group in groups:
            for name, to in routes:
                moving = traits.by_age(stock.move_periods(group.sex, name, to), group, time)
                cell = season, group.place, names.index(name), names.index(to)
                found[:, *cell] = moving * classes.present(time)[group.place]
    for source in range(count):
        leaving = found[:, :, :, source].sum(axis=3)
        if leaving.max() > 1 + 1e-5:
            raise too_many_leave(("stock", "areas", names[source], "moves_to"))
        found[:, :, :, source, source] = np.maximum(1.0 - leaving, 0.0)
    return found
