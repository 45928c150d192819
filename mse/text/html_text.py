"""How a result shows in a notebook. Users' text stays text."""

from collections.abc import Iterable, Mapping, Sequence
from html import escape
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    import pandas as pd

_MOST_ROWS, _MOST_COLUMNS = 24, 16


def in_notebook(
    title: str,
    summary: Mapping[str, Any],
    warnings: Iterable[str],
    tables: Mapping[str, "pd.DataFrame"],
) -> str:
    """The headline, the warnings and the first table. The other tables open on a click."""
    parts = [f"<h4>{escape(title)}</h4>"]
    parts += [f"<p>{escape(own)}</p>" for own in summary.get("account", ())]
    if single := {
        k: v for k, v in summary.items() if isinstance(v, str | int | float) and v == v and v != ""
    }:
        parts.append(
            f"<p>{escape('; '.join(f'{key}: {_shown(own)}' for key, own in single.items()))}</p>"
        )
    parts += [f"<p><b>Warning:</b> {escape(own)}.</p>" for own in warnings]
    for place, (name, table) in enumerate(tables.items()):
        body = table.to_html(
            index=False, max_rows=_MOST_ROWS, max_cols=_MOST_COLUMNS, na_rep="", float_format=_shown
        )
        parts.append(
            f"<details{' open' * (not place)}><summary>{escape(name)}</summary>{body}</details>"
        )
    # Jupyter would take dollar signs for mathematics.
    return f'<div class="tex2jax_ignore mathjax_ignore">{"".join(parts)}</div>'


def _shown(value: Any) -> str:
    if not isinstance(value, float):
        return str(value)
    return f"{value:,.0f}" if abs(value) >= 1000 else f"{value:.4g}"


def in_text(
    title: str, summary: Mapping[str, Any], warnings: Sequence[str], tables: Mapping[str, Any]
) -> str:
    """The same in a few lines, for `print`."""
    told = summary.get("account") or [f"{key}: {own!s:.80}" for key, own in summary.items()]
    lines = [title, *told, *(f"Warning: {own}" for own in warnings)]
    return "\n".join([*lines, f"tables: {', '.join(tables)}"])
