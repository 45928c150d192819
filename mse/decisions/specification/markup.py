"""From templates of Markdown to numbered HTML. A value is always text, and never markup.

Until the Markdown is rendered, the punctuation of a value is hidden among Unicode's private
characters, and so are the marks that stand for tables and for references to sections.
"""

import re
import string
from collections.abc import Iterable, Iterator, Mapping, Sequence
from html import escape
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from markdown_it import MarkdownIt
from markupsafe import Markup
from pydantic import BaseModel

from mse.results.wording import listed

_PRIVATE = 0x10FF00
_MARK = chr(_PRIVATE)
_HIDING = dict.fromkeys(range(_PRIVATE, _PRIVATE + 128), "�")
_HIDING |= {ord(sign): chr(_PRIVATE + ord(sign)) for sign in f"{string.punctuation}\n\r\t"}
_SHOWING = {_PRIVATE + code: escape(chr(code)) for code in range(1, 128)}
_HEADING = re.compile(r"^```.*?^```|^(#+) +([^\n]*)$", re.MULTILINE | re.DOTALL)  # or else code
_WIDEST = 104  # characters of a table, across a printed page
_SHORT = 200  # characters of a section that is quicker to repeat than to look up
_PACKAGE = Path(__file__).parents[2]
_MANUAL = _PACKAGE / "examples" if (_PACKAGE / "examples").is_dir() else _PACKAGE.parent


def as_text(value: Any, digits: int | None = None) -> str:
    """A number has all of its digits, unless so many are asked for. A gap is left blank."""
    if isinstance(value, bool | np.bool_):
        return str(value).lower()
    if isinstance(value, float | np.floating):
        text = repr(float(value)) if digits is None else f"{value:z.{digits}g}"
        return "" if np.isnan(value) else text.removesuffix(".0")
    if isinstance(value, BaseModel | Mapping):
        pairs = ((key, part) for key, part in dict(value).items() if part is not None)
        return "{" + ", ".join(f"{as_text(key)}: {as_text(part)}" for key, part in pairs) + "}"
    if isinstance(value, list | tuple | np.ndarray):
        return f"[{', '.join(as_text(part, digits) for part in value)}]"
    return "none" if value is None else str(value)


def hidden(value: Any) -> Markup:
    """What a template prints of a value."""
    is_markup = isinstance(value, Markup)
    return value if is_markup else Markup(as_text(value).translate(_HIDING))


def names(things: Iterable[Any]) -> str:
    """All of them, as "a, b and c"."""
    every = [*map(as_text, things)]
    return listed(every, len(every)) if every else "none"


def last_years(count: int, last: str) -> str:
    """So many years up to the last, as "from Y - 2 to Y"."""
    return f"from {last} - {count - 1} to {last}" if count > 1 else f"in {last}"


def mark(key: str) -> Markup:
    """In a heading, the key by which `see` refers to it."""
    return Markup(f"{_MARK}mark {key}{_MARK}")


def see(key: str) -> Markup:
    """A link to a section, as "section 3.2"."""
    return Markup(f"{_MARK}see {key}{_MARK}")


def manual(place: str) -> Markup:
    """The text under a heading of the manual, named as a link would. A page alone is all of it."""
    page, _, anchor = place.partition("#")
    text = (_MANUAL / "docs" / page).read_text(encoding="utf-8")
    if not anchor:
        return Markup(text.partition("\n")[2])
    bodies = {re.sub(r"[^\w -]", "", title).lower(): body for *_, title, body in _sections(text)}
    return Markup({title.replace(" ", "-"): bodies[title] for title in bodies}[anchor] + "\n\n")


def lowered(text: str, levels: int) -> Markup:
    """Markdown, with its headings so many levels lower."""
    return Markup(_HEADING.sub(lambda found: "#" * levels * bool(found[1]) + found[0], text))


class Heading(NamedTuple):
    """A line of the contents."""

    level: int
    number: str
    title: Markup


class Page:
    """The tables of a document, and the turning of its Markdown into HTML."""

    def __init__(self) -> None:
        self._tables: dict[str, int] = {}
        self._markdown = MarkdownIt("commonmark", {"html": False}).enable("table")
        for rule in ("link_open", "link_close", "image"):  # the file stands alone
            self._markdown.add_render_rule(rule, lambda *_: "")
        self._markdown.add_render_rule("fence", _fence)

    def table(self, head: Sequence[Any], rows: Iterable[Any], digits: int | None = None) -> Markup:
        """A table of words and values, whose cells may wrap."""
        cells = [[as_text(cell, digits) for cell in row] for row in rows]
        return self._kept(_html([*map(as_text, head)], cells, "words") if cells else "")

    def numbers(self, columns: Mapping[Any, Any], digits: int | None = 10, keys: int = 1) -> Markup:
        """One of numbers. If too wide for a page it is split, and repeats its first `keys`."""
        head = [*map(as_text, columns)]
        cells = [[as_text(cell, digits) for cell in column] for column in columns.values()]
        widths = [
            2 + max(map(len, [*title.split(), *column]), default=0)
            for title, column in zip(head, cells, strict=True)
        ]
        parts = [[*range(keys)]]
        for place in range(keys, len(head)):
            if parts[-1][keys:] and sum(widths[i] for i in (*parts[-1], place)) > _WIDEST:
                parts.append([*range(keys)])
            parts[-1].append(place)
        tables = (
            _html([head[i] for i in part], zip(*(cells[i] for i in part), strict=True), "numbers")
            for part in parts
        )
        return self._kept("".join(tables))

    def _kept(self, html: str) -> Markup:
        place = self._tables.setdefault(html, len(self._tables))
        return Markup(f"\n\n{_MARK}table {place}{_MARK}\n\n")

    def rendered(self, text: str) -> tuple[list[Heading], Markup]:
        """The contents and the body. A section that repeats an earlier one refers to it instead."""
        contents, parts = [], list[str]()
        numbers: dict[str, str] = {}
        first: dict[tuple[str, str], str] = {}
        for level, number, title, body in _sections(text):
            numbers |= dict.fromkeys(re.findall(f"{_MARK}mark (.*?){_MARK}", title), number)
            title = re.sub(f"{_MARK}mark .*?{_MARK}", "", title).strip()
            earlier = first.setdefault((title, body), number)
            if earlier != number and (len(body) > _SHORT or f"{_MARK}table" in body):
                body, numbers[earlier] = f"As in {see(earlier)}.", earlier
            shown = Markup(self._markdown.renderInline(title).translate(_SHOWING))
            contents.append(Heading(level, number, shown))
            tag = f"h{min(level + 1, 6)}"
            parts += f'<{tag} id="s{number}">{number} {shown}</{tag}>', self._markdown.render(body)
        tables = list(self._tables)

        def filled(found: re.Match[str]) -> str:
            if found["table"]:
                return tables[int(found["table"])]
            return f'<a href="#s{numbers[found["see"]]}">section {numbers[found["see"]]}</a>'

        marks = f"<p>{_MARK}table (?P<table>\\d+){_MARK}</p>|{_MARK}see (?P<see>.*?){_MARK}"
        return contents, Markup(re.sub(marks, filled, "\n".join(parts).translate(_SHOWING)))


def _sections(text: str) -> Iterator[tuple[int, str, str, str]]:
    """The level, number, title and body of each."""
    headings = [found for found in _HEADING.finditer(text) if found[1]]
    counts: list[int] = []
    for found, end in zip(
        headings, [*(later.start() for later in headings[1:]), None], strict=True
    ):
        level = min(len(found[1]), len(counts) + 1)
        counts = [*counts, 0][:level]
        counts[-1] += 1
        yield level, ".".join(map(str, counts)), found[2], text[found.end() : end].strip("\n")


def _fence(_: Any, tokens: Sequence[Any], place: int, *__: Any) -> str:
    """Equations; or else one of the manual's examples, which must not pass for the study's."""
    code = f"<pre>{escape(tokens[place].content)}</pre>"
    if tokens[place].info not in ("yaml", "csv", "sh"):
        return code
    return f'<div class="example">An example of the form, and not of this study:{code}</div>'


def _html(head: Sequence[str], rows: Iterable[Sequence[str]], kind: str) -> str:
    def line(cells: Sequence[str], tag: str) -> str:
        return f"<tr>{''.join(f'<{tag}>{escape(cell)}</{tag}>' for cell in cells)}</tr>\n"

    body = "".join(line(row, "td") for row in rows)
    table = f"<table><thead>{line(head, 'th')}</thead><tbody>{body}</tbody></table>"
    return f'<div class="{kind}">{table}</div>'
