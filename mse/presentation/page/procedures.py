"""Each procedure in words, for a reader who has not seen the scenario."""

from collections.abc import Iterator, Mapping
from itertools import takewhile
from typing import Any

from mse.management.rule import Rule
from mse.results.wording import listed
from mse.settings.plugins import built_in

_RULES = {
    "constant_catch": "keeps the catch the same, whatever the stock does",
    "constant_effort": "keeps the effort the same, whatever the stock does",
    "constant_f": "fishes at a steady rate",
    "hockey_stick": "fishes at a steady rate, which is cut back when the stock is low",
    "index_slope": "moves the TAC up or down with the trend of the abundance index",
    "index_target": "moves the TAC so as to bring the abundance index to a target",
    "index_combined": "moves the TAC with the abundance index's trend, and toward a target",
    "index_ratio": "scales the recent catch by the level of the abundance index",
    "index_steps": "sets the TAC in steps, by the level of the abundance index",
    "constant_exploitation": "keeps the catch in proportion to the abundance index",
    "spr_target": "steers toward a target for the spawning that each recruit is allowed",
    "rb": "follows ICES's rule on the trend of the abundance index",
    "rfb": "follows ICES's rule on the trend of the abundance index and the length of the fish",
    "chr": "follows ICES's rule of a constant harvest rate",
}
_ESTIMATORS = {
    "perfect": "is told the true stock",
    "shortcut": "is told the true stock with error, in place of an assessment",
    "bsp": "assesses the stock with a production model",
    "integrated": "assesses the stock with an integrated model of its catch, indices and samples",
    "aspm": "assesses the stock with an age-structured production model",
    "vpa": "assesses the stock from the ages of the catch",
    "lbspr": "judges the spawning that each recruit is allowed from the lengths of the catch",
    "lbvpa": "assesses the stock from the lengths of the catch",
}
_MEASURES = {
    "minimum_size": "a minimum size",
    "closures": "closures",
    "banking": "banking and borrowing of quota between years",
    "max_effort": "a limit on effort",
}


def in_words(procedure: Mapping[str, Any], interval: int) -> str:
    """Its own description, or else one from its keys. `interval` is the projection's."""
    return procedure.get("description") or " ".join(_sentences(procedure, interval))


def _sentences(procedure: Mapping[str, Any], interval: int) -> Iterator[str]:
    rule, estimator = ((procedure.get(key) or {}).get("model") for key in ("rule", "estimator"))
    parts = [_RULES.get(rule, f"follows the rule '{rule}'") if rule else "has a rule for each TAC"]
    if estimator:
        parts.insert(0, _ESTIMATORS.get(estimator, f"assesses the stock with '{estimator}'"))
    options = dict(procedure.get("rule") or {})
    if isinstance(options.get("target"), Mapping):
        options["target mean F"] = options.pop("target").get("mean_f")
    if rule == "constant_catch" and options.get("catch") == 0:
        yield "It allows no fishing."
        return
    sets_effort = options.pop("sets", "") == "effort" or rule == "constant_effort"
    limited = "effort" if sets_effort else "TAC"
    yield f"It {', and '.join(parts)}.".replace("the TAC", f"the {limited}")
    plain = (
        f"{key.replace('_', ' ')} {value:,.6g}" if type(value) in (int, float) else f"{key} {value}"
        for key, value in options.items()
        if key != "model" and isinstance(value, int | float | str)
    )
    if stated := list(plain):
        yield f"The rule is set with {listed(stated)}."
    if tacs := procedure.get("tacs"):
        yield f"It sets separate TACs for {listed(map(str, tacs))}."
        for name, keys in tacs.items():
            if keys.get("rule") or keys.get("estimator"):
                whole = {key: keys.get(key) or procedure.get(key) for key in ("rule", "estimator")}
                kind = built_in(Rule).get((whole["rule"] or {}).get("model", ""))
                if not (kind and kind.uses_estimate):  # such a rule inherits no estimator
                    whole["estimator"] = keys.get("estimator")
                said = takewhile(
                    lambda text: "is set every" not in text, _sentences(whole, interval)
                )
                yield f"For {name}, i{' '.join(said)[1:]}"
    years, change = procedure.get("interval") or interval, procedure.get("max_change")
    limit = ", within limits on its change" if change is not None else ""
    if isinstance(change, int | float):
        limit = f", and may change by {change:.0%} at a time"
    yield f"The {limited} is set every {f'{years} years' if years > 1 else 'year'}{limit}."
    for key, words in (("min_tac", "never below"), ("max_tac", "never above")):
        if isinstance(tonnes := procedure.get(key), int | float):
            yield f"It is {words} {tonnes:,.0f} t."
    if procedure.get("close_below"):
        yield "The advice is to close the fishery when the stock falls below a stated level."
    if measures := [words for key, words in _MEASURES.items() if procedure.get(key)]:
        yield f"It also has {listed(measures)}."
