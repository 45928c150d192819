"""The base class of harvest control rules."""

import inspect
from collections.abc import Callable, Mapping, Sequence
from functools import cache
from typing import Any, ClassVar, Literal, NamedTuple, get_type_hints

import numpy as np
from pydantic import create_model

from mse.errors import InputError
from mse.estimation.case import Case, Cases
from mse.estimation.estimates.outlook import Outlook, Outlooks
from mse.estimation.estimator import Estimator
from mse.estimation.status import Status
from mse.numerics.arrays import Booleans, Floats, dense
from mse.observation.data import NO_SAMPLES
from mse.settings.plugins import Plugin


class Curve(NamedTuple):
    """Points that straight lines join."""

    x: Sequence[float]
    y: Sequence[float]
    x_label: str
    y_label: str

    @classmethod
    def of(cls, function: Callable[[Floats], Floats], x_label: str, y_label: str) -> "Curve":
        """A function of a ratio, from 0 to 2."""
        x = np.linspace(0, 2, 201)
        return cls(x.tolist(), function(x).tolist(), x_label, y_label)


class Rule(Plugin):
    """Turns data, and perhaps an estimate, into a TAC. Write either `advise` or `advise_block`.

    Its `name` is what a scenario calls it, and its typed fields are its options. A rule that sets
    `uses_estimate = False` needs no estimator, and is passed None for the stock. With
    `sets: effort` it gives a multiple of the recent effort, and `last_tac` is the last of those.

    Examples:
        >>> class Cautious(mse.Rule):
        ...     name = "cautious"
        ...     share: float = 0.8
        ...     def advise(self, case, stock):
        ...         return stock.catch_at(self.share * stock.reference_f("FMSY"))
    """

    specification: ClassVar[str] = ""  # its equations, in Markdown with {{ option }} for a value
    uses_estimate: ClassVar[bool] = True
    no_advice: ClassVar[Status | None] = None  # what a NaN from this rule means, if it knows
    reads_effort: ClassVar[bool] = False  # whether, to set effort, it needs that which was spent

    sets: Literal["catch", "effort"] = "catch"

    @classmethod
    def of_function(cls, function: Callable[..., Any]) -> "type[Rule]":
        """A plain function is taken for a rule."""
        return rule(function)

    def check(self, cases: Cases, estimator: Estimator | None) -> None:
        """Raise `SettingError` if the rule can never work here. Called before any run."""

    def check_sampling(self, sampled: Mapping[str, Booleans]) -> str | None:
        """What would stop a decision, if each index had values in just these years of its data."""
        return None

    def inner_values(self, cases: Cases, stocks: Outlooks | Any) -> Mapping[str, Floats]:
        """Named values by replicate that lie behind its advice, for the account of a decision."""
        return {}

    def samples_read(self) -> frozenset[str]:
        """The kinds of sample that a built-in one looks at. A user's own is given them all."""
        return NO_SAMPLES

    def as_curve(self) -> "Curve | None":
        """How its advice depends on the state of the stock, for the report to draw."""
        return None

    def advise(self, case: Case, stock: Outlook | Any) -> float | Mapping[str, float]:
        """The TAC in tonnes for one replicate, before the procedure's limits.

        It may instead give tonnes under the name of every fleet, or of each of several TACs.
        """
        raise NotImplementedError(f"{type(self).__name__} defines neither advise nor advise_block")

    def advise_block(self, cases: Cases, stocks: Outlooks | Any) -> Floats | Mapping[str, Floats]:
        """The TACs for a block. A replicate's TAC must not depend on the others."""
        advice: list[Any] = [
            self.advise(case, stocks and Outlook(stocks.take(np.array([row]))))
            for row, case in enumerate(cases.each("rule"))
        ]
        advice = [tac.to_dict() if hasattr(tac, "to_csv") else tac for tac in advice]  # of pandas
        if not isinstance(advice[0], Mapping):
            return dense([_tonnes(tac) for tac in advice])
        names = dict.fromkeys(name for tacs in advice for name in tacs)
        return {name: dense([_tonnes(tacs[name]) for tacs in advice]) for name in names}

    def effort_block(self, cases: Cases, stocks: Outlooks | Any) -> Floats | Mapping[str, Floats]:
        """Its advice under `sets: effort`. One that scales `last_tac` needs no other form."""
        return self.advise_block(cases, stocks)


def as_first_seen(cases: Cases, key: str, values: Floats) -> Floats:
    """Values by replicate, as they were when they were first put in its memory under this key."""
    rows = zip(cases.memory, values.tolist(), strict=True)
    return dense([memory.setdefault(key, value) for memory, value in rows])


def _tonnes(given: Any) -> float:
    if given is None or isinstance(given, bool | np.bool_) or np.size(given) != 1:
        raise TypeError(f"the rule must return tonnes, and returned {given!r:.60}")
    return float(np.ravel(given)[0])


@cache
def rule(function: Callable[..., Any]) -> type[Rule]:
    """Make a rule of a function. A plugin file needs this; in Python, the bare function will do.

    Args:
        function: It takes a `Case`; then an `Outlook`, if it has an argument called `stock`; and
            then the rule's options. It returns tonnes.

    Examples:
        >>> @mse.rule
        ... def share_of_last(case, share=0.9):
        ...     return share * case.last_tac
    """
    name, parameters = function.__name__, [*inspect.signature(function).parameters.values()]
    starred = inspect.Parameter.VAR_POSITIONAL, inspect.Parameter.VAR_KEYWORD
    if not parameters or any(parameter.kind in starred for parameter in parameters):
        fix = f"write def {name}(case), or def {name}(case, stock), and then any options by name"
        raise InputError(f"the function {name} cannot be a rule", fix)
    takes_stock = len(parameters) > 1 and parameters[1].name == "stock"
    try:
        hints = get_type_hints(function)
    except NameError:
        hints = {}
    fields: dict[str, Any] = {}
    for option in parameters[1 + takes_stock :]:
        key, default = option.name, option.default
        if hasattr(Rule, key) or key in ("name", "model") or key.startswith("_"):
            raise InputError(f"the function {name} cannot have an option '{key}'", "rename it")
        kind = hints.get(key) or _kind_of(default)
        fields[key] = kind, ... if default is option.empty else default

    class OfFunction(Rule):
        uses_estimate = takes_stock

        def advise(self, case: Case, stock: Any) -> Any:
            options = {key: getattr(self, key) for key in fields}
            return function(*(case, stock)[: 1 + takes_stock], **options)

    module, doc = function.__module__, function.__doc__
    found = create_model(name, __base__=OfFunction, __module__=module, __doc__=doc, **fields)
    found.name = name
    return found


def _kind_of(default: Any) -> Any:
    """An option with no annotation is of its default's type, but any number does for a number."""
    if type(default) is int:
        return int | float
    return type(default) if isinstance(default, float | str | bool) else Any
