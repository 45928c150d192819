"""The names of tunas and billfishes, in the commissions' languages."""

import re

from mse.tables.names import heading

_HEADING = re.compile(
    r"(^|_)(species|spp?|taxon|especies?|esp[eè]ces?|espécies?|вид)(_?(code|name|cde|id))?$"
    r"|魚種|鱼种|어종"
)
# The first of each is its code. In French, an albacore is a yellowfin; it is one species anyway.
_NAMES = (
    "alb albacore germon atún_blanco bonito_del_norte albacora_branca thunnus_alalunga ビンナガ "
    "びんなが 长鳍金枪鱼 長鰭鮪 날개다랑어 длинноп[её]рый(?:_тунец)?",
    "bet bigeye patudo thon_obèse albacora_bandolim thunnus_obesus メバチ めばち 大眼金枪鱼 大目鮪 "
    "눈다랑어 большеглазый(?:_тунец)?",
    "yft yellowfin rabil aleta_amarilla albacora_laje thunnus_albacares キハダ きはだ 黄鳍金枪鱼 "
    "黃鰭鮪 황다랑어 желтоп[её]рый(?:_тунец)?",
    "skj skipjack listado listao barrilete bonito_listrado gaiado katsuwonus_pelamis カツオ かつお "
    "鲣鱼? 正鰹 가다랑어 полосатый_тунец",
    "bft bluefin atún_rojo thon_rouge thunnus_thynnus クロマグロ くろまぐろ "
    "蓝鳍金枪鱼 黑鮪 참다랑어",
    "pbf thunnus_orientalis",
    "sbf sbt thunnus_maccoyii ミナミマグロ みなみまぐろ 南方黑鮪 남방참다랑어",
    "swo swordfish pez_espada espadon espadarte xiphias_gladius メカジキ めかじき "
    "剑鱼 劍旗魚 황새치",
    "bum blue_marlin aguja_azul makaire_bleu makaira_nigricans クロカジキ 녹새치",
)
_SPECIES = re.compile(
    "(?:^|_)(?:{})(?=_|$)".format(
        "|".join(f"(?P<{names[:3]}>{'|'.join(names.split())})" for names in _NAMES)
    )
)


def is_species_heading(written: str) -> bool:
    """Whether a column says which species a row is of."""
    return bool(_HEADING.search(heading(written)))


def species_in(written: str) -> str | None:
    """The code of the tuna or billfish that a label names."""
    found = _SPECIES.search(heading(written))
    return found.lastgroup if found else None


def is_species_name(written: str) -> bool:
    """Whether a label names a species, and says nothing else."""
    return bool(_SPECIES.fullmatch(heading(written)))
