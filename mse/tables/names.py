"""The names that people give to a table's columns."""

import re
import unicodedata
from collections.abc import Callable, Iterable
from functools import lru_cache

from mse.tables.cells import unmarked
from mse.tables.units import is_rate, units_in, without_unit

_ALIASES = {
    "year": "yr years yy yyyy fishing_year año ano année annee jahr 年 年度",
    "age": "ages age_class age_group age_years age_yr age_y edad âge 年齢",
    "number": "numbers n num count catch_number catch_numbers catch_n number_of_fish 尾数",
    "catch_t": "catch catches catch_tonnes catch_mt catch_tons tonnes landings landings_t 漁獲量",
    "value": "cpue obs observed index_value index",
    "catch": "catch_t catch_kg catch_n catch_number catch_tonnes",
    "effort": "effort_hooks effort_days effort_sets hooks days",
    "se": "log_se se_log std_err stderr std_error standard_error",
    "fleet": "gear fishery series survey fleet_name index_name index",
    "length_cm": "length len fl fl_cm fork_length fork_length_cm size_cm",
    "weight_kg": "weight wt wt_kg whole_weight_kg",
    "season": "seas quarter qtr",
    "month": "mon mo",
    "area": "region zone fishing_area",
    "vessel_class": "size_class vessel_size",
    "vessel": "vessel_id vesselid vessel_code vessel_key vessel_no vessel_number boat_id ship_id",
    "area_size": "area_size_km2 area_km2 area_km^2 area_sq_km area_nm2 size_km2 area_weight",
    "maturity": "mature mat",
    "natural_mortality": "m",
    "selectivity": "sel",
    "catch_weight_kg": "catch_weight",
    "sex": "gender sex_m/f sex_f/m",
}
_CATCH = (
    "capture captures captura capturas prise prises desembarques débarquements qty quantity "
    "nominal_catch tangkapan 渔获量 捕捞量 產量 产量 漁獲 어획량 улов вылов"
)
# These count only where no column has one of the names above.
_LOOSE = {
    "year": "time date yearc an anno tahun calendar_year fishing_season season temporada campaña "
    "saison campagne fecha período periodo period 年份 年次 西暦 漁期 년 연도 년도 год годы السنة",
    "age": "idade 年龄 年齡 연령 возраст",
    "number": "freq frequency catchno catch_no nfish n_fish nombre número numero 尾數 마리수",
    "catch_t": _CATCH,
    "catch": f"catches 漁獲量 漁獲尾数 {_CATCH}",
    "effort": "esfuerzo esforço 努力量 노력량 усилие anzuelos anzóis hameçons "
    "鈎数 針数 钩数 鉤數 낚시수",
    "value": "indice índice 指数 指數 지수 индекс",
    "fleet": "flota flotte flottille frota engin arte 漁法 漁業 渔具 漁具 업종 флот",
    "length_cm": "lbin length_bin length_class size talla taille longueur longitud "
    "midpoint mid_point length_midpoint length_mid_point length_mid mid_length midlength "
    "midpoints mid mids midpt lmid lmids l_mid l_mids len_mid lenmid mid_len midlen bin_mid "
    "meanlength lower_edge lower_length length_lower "
    "comprimento 体長 尾叉長 体长 體長 체장 длина",
    "weight_kg": "peso poids 体重 體重 체중 вес масса",
    "month": "mes mês mois 月 月份 월 месяц",
    "area": "área zona 海区 海域 海區 해역 район",
    "vessel": "vessel_name boat boat_name ship ship_name buque barco embarcación embarcação navio "
    "navire bateau 船名 漁船 渔船 선박 선명 судно",
    "area_size": "km2 surface_area superficie superfície 面積 面积 면적 площадь",
    "season": "trimestre 四半期 季度 분기 квартал",
}
_BRACKETS = re.compile(r"\s*[(\[\uff08].*|\s+(?:in|en|x)[ \d].*", re.I)
_COPY = re.compile(r"[_.]*\d$")  # as in Year2 and Year.1


@lru_cache(maxsize=1 << 14)
def heading(cell: str) -> str:
    """A column's name, whatever its case, spacing, brackets and footnote mark."""
    plain = unicodedata.normalize("NFKC", unmarked(cell) if not cell.isascii() else cell).lower()
    return re.sub(r"(\.(?!\d)|[\s_()\[\]#-])+", "_", plain.strip("*")).strip("_")


def spelling(label: str) -> str:
    """What is left of a label without its case, width, blanks and stops."""
    return re.sub(r"[\s_.-]", "", unicodedata.normalize("NFKC", label).casefold())


def respelt(labels: Iterable[str], key: Callable[[str], str] = spelling) -> tuple[str, str] | None:
    """The first two labels that are one name, spelt in two ways."""
    firsts: dict[str, str] = {}
    pairs = ((firsts.setdefault(key(label), label), label) for label in labels)
    return next((pair for pair in pairs if pair[0] != pair[1]), None)


def aliases(name: str) -> list[str]:
    """The other names that surely mean a column."""
    return _ALIASES.get(name, "").split()


@lru_cache(maxsize=1 << 14)
def could_be(cell: str, name: str) -> bool:
    """Whether a heading may mean a column: with a unit, or in one or two other languages."""
    known = {name, *aliases(name), *_LOOSE.get(name, "").split()}
    if heading(cell) in known:
        return True
    with_unit = name in ("effort", "area_size") or (units_in(cell, "heading") and not is_rate(cell))
    if with_unit and heading(_BRACKETS.sub("", cell)) in known:
        return True
    parts = [heading(part) for part in without_unit(cell).split("/")]
    return known.issuperset(parts) or (name == "year" and known >= {*heading(cell).split("_")})


def means_another(cell: str, name: str) -> bool:
    """Whether a heading is known as that of some other column, or as the size of a sample."""
    others = {*_ALIASES, *_LOOSE} - {name, "catch"}
    return heading(cell) in ("nsamp", "sample_size") or any(could_be(cell, key) for key in others)


def is_year_heading(cell: str) -> bool:
    """Whether a heading is of years, perhaps of a second table's."""
    name = heading(cell)
    return could_be(_COPY.sub("", name), "year") or bool(re.search(r"(^|_)(year|yr)$", name))
