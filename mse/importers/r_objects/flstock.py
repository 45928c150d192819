"""The slots of an FLStock, in single fish and kg."""

from functools import cached_property

import numpy as np

from mse.importers.imported import safe_name
from mse.importers.importer import Options
from mse.importers.r_objects.doubts import filled_shares
from mse.importers.r_objects.quants import ages_and_years, quant, stated_size
from mse.importers.r_objects.tables import thinned
from mse.importers.r_objects.values import Value
from mse.numerics.arrays import Floats, ratio

_SEXES = {"f": 0, "female": 0, "females": 0, "m": 1, "male": 1, "males": 1}
_ARRAYS = ("stock.n", "harvest", "m", "mat", "stock.wt", "catch.n", "catch.wt")
_OTHER_UNIT = 5.0  # two figures for one thing that differ by this factor are not in the same unit


class FLStock:
    """Its slots, by (iteration, year, sex, part, season, age). A part is a unit and an area."""

    def __init__(self, value: Value, options: Options, notes: list[str]) -> None:
        self.value, self.options, self.notes = value, options, notes
        self.name = safe_name(value["name"].text or value.file.stem)
        self.shape = quant(value["m"]).shape[1:]
        self.ages, self.years = ages_and_years(value["m"])
        if len(self.ages) < 2 or self.ages[0] < 0:
            raise value.error("is not by age", "import its catch and indices as tables")
        count = max(len(quant(value[name])) for name in _ARRAYS)
        self._count, self.kept = (
            count,
            thinned(count, int(np.prod(self.shape[:2])) * len(self.ages), notes),
        )
        self._sexes = [_SEXES.get(unit.lower(), -1) for unit in value["m"].labels(2)]
        self.has_sexes = sorted(self._sexes) == [0, 1]

    def slot(self, name: str) -> Floats:
        """A negative value is a gap."""
        found, whole = quant(self.value[name]), (self._count, *self.shape)
        if any(size not in (1, wanted) for size, wanted in zip(found.shape, whole, strict=True)):
            raise self.value[name].error("has other dimensions than the stock's")
        found = np.broadcast_to(found, whole)[self.kept]
        found = found[:, :, np.argsort(self._sexes)] if self.has_sexes else found
        found = found.reshape(*found.shape[:2], 1 + self.has_sexes, -1, *found.shape[4:])
        return np.where((found >= 0) & np.isfinite(found), found, np.nan)

    def kg(self, name: str) -> Floats:
        """Weights that state no unit are in kg."""
        return self.slot(name) * (stated_size(self.value[name], "mass") or 1.0)

    def fish(self, name: str) -> Floats:
        """Numbers that state no unit have the stock's usual one."""
        size = None if self.options.numbers_in else stated_size(self.value[name], "count")
        return self.slot(name) * (size or self._usual_size)

    @cached_property
    def catch(self) -> tuple[Floats, Floats]:
        """The fish and their mean weight: as stated, or else of landings and discards."""
        if self.value["catch.n"].is_given or not self.value["landings.n"].is_given:
            return self.fish("catch.n"), self.kg("catch.wt")
        landed, thrown = self.fish("landings.n"), np.nan_to_num(self.fish("discards.n"))
        lighter = np.nan_to_num(self.kg("discards.wt") - self.kg("landings.wt"))
        return landed + thrown, self.kg("landings.wt") + lighter * ratio(thrown, landed + thrown)

    def before_spawning(self, name: str, years: slice = slice(None)) -> Floats:
        """A share, with no gaps in these years."""
        shares = self.slot(name) if self.value[name].is_given else np.nan * self.slot("m")
        is_whole = not np.isnan(shares[:, years]).any()
        return shares if is_whole else filled_shares(shares, name, self.years, self.notes)

    def check_units(self) -> None:
        """Whatever their labels say, the slots that measure one thing must agree."""
        self.fish("stock.n")  # so that any note of its unit comes first
        weight = "stock.wt", self.kg("stock.wt")
        for name in ("catch.wt", "landings.wt"):
            if self.value[name].is_given:
                self.check_alike(weight, (name, self.kg(name)))
        for part in self._totalled:
            kg = (f"{part}.n times {part}.wt", self._kg_at_age(part, self.fish(f"{part}.n")))
            self.check_alike(
                kg,
                (f"the slot '{part}'", self._stated_kg(part)),
                f"; or correct --numbers-in; or, if only that total is wrong, run {part}(x) <-"
                f" compute{part.title()}(x)",
            )

    def check_alike(
        self, one: tuple[str, Floats], other: tuple[str, Floats], or_else: str = ""
    ) -> None:
        """Two named figures for one thing."""
        times = _typical_ratio(one[1], other[1])
        if times and not 1 / _OTHER_UNIT < times < _OTHER_UNIT:
            fix = (
                "in R, give each slot its true unit, as with units(stock.wt(x)) <- 'g' or"
                f" units(catch.n(x)) <- '1'{or_else}"
            )
            problem = f"has units that disagree: {one[0]} is {times:.4g} times {other[0]}"
            raise self.value.error(problem, fix)

    @cached_property
    def _usual_size(self) -> float:
        """As asked, or as stated; or else the power of 1000 that gives the stated tonnes."""
        value, names = self.value, ("stock.n", "catch.n", "landings.n")
        stated = [self.options.numbers_in, *(stated_size(value[name], "count") for name in names)]
        if size := next(filter(None, stated), None):
            return size
        size, basis = 1000.0, "each is ASSUMED to be"
        for part in self._totalled:
            kg = self._kg_at_age(part, self.slot(f"{part}.n"))
            if implied := _typical_ratio(self._stated_kg(part), kg):
                size = float(1000.0 ** np.clip(np.rint(np.log10(implied) / 3), 0, 3))
                basis = f"by the {part} in tonnes, each is"
                break
        self.notes.append(f"the numbers state no unit, and {basis} {size:g} fish")
        return size

    @property
    def _totalled(self) -> list[str]:
        """The parts that have numbers, weights and a total."""
        parts, ends = ("catch", "landings", "stock"), ("", ".n", ".wt")
        return [part for part in parts if all(self.value[part + end].is_given for end in ends)]

    def _kg_at_age(self, part: str, numbers: Floats) -> Floats:
        return np.nansum(numbers * self.kg(f"{part}.wt"), axis=(2, 3, 4, 5))

    def _stated_kg(self, part: str) -> Floats:
        """By (iteration, year). A total that states no unit is in tonnes."""
        total = np.nansum(self.slot(part)[..., 0], axis=(2, 3, 4))
        return total * (stated_size(self.value[part], "mass") or 1000)


def _typical_ratio(values: Floats, others: Floats) -> float | None:
    is_known = (values > 0) & (others > 0)
    return float(np.median(values[is_known] / others[is_known])) if is_known.any() else None
