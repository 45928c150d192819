"""How a result shows in a notebook. Users' text stays text."""

import math
from collections.abc import Iterable, Mapping, Sequence
from html import escape
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    import pandas as pd

_MOST_ROWS = 24
_MOST_COLUMNS = 16


def in_notebook(
    title: str,
    summary: Mapping[str, Any],
    warnings: Iterable[str],
    tables: Mapping[str, "pd.DataFrame"],
) -> str:
    """The headline, the warnings and the first table. The other tables open on a click."""
    parts = [f"<h4>{escape(title)}</h4>"]
    parts += [f"<p>{escape(line)}</p>" for line in summary.get("account", ())]
    if headline := [f"{key}: {text}" for key in summary if (text := _brief(summary[key]))]:
        parts.append(f"<p>{escape('; '.join(headline))}</p>")
    parts += [f"<p><b>Warning:</b> {escape(warning)}.</p>" for warning in warnings]
    for place, (name, table) in enumerate(tables.items()):
        body = table.to_html(
            index=False, max_rows=_MOST_ROWS, max_cols=_MOST_COLUMNS, na_rep="", float_format=_brief
        )
        tag = "details" if place else "details open"
        parts.append(f"<{tag}><summary>{escape(name)}</summary>{body}</details>")
    # Jupyter would take dollar signs for mathematics.
    return f'<div class="tex2jax_ignore mathjax_ignore">{"".join(parts)}</div>'


def _brief(value: Any) -> str:
    """A single number or name. Anything else is left out, and so is NaN."""
    if isinstance(value, float) and not math.isnan(value):
        return f"{value:,.0f}" if abs(value) >= 1000 else f"{value:.4g}"
    return str(value) if isinstance(value, str | int) else ""


def in_text(
    title: str, summary: Mapping[str, Any], warnings: Sequence[str], tables: Mapping[str, Any]
) -> str:
    """The same in a few lines, for `print`."""
    told = summary.get("account") or [f"{key}: {value!s:.80}" for key, value in summary.items()]
    lines = [title, *told, *(f"Warning: {warning}" for warning in warnings)]
    return "\n".join([*lines, f"tables: {', '.join(tables)}"])
