"""Results as tidy tables, in a terminal and in a notebook."""

import html
import math
import unicodedata
from collections.abc import Sequence
from itertools import zip_longest
from typing import Any, NamedTuple

from .state import Public


def cell(value: Any, digits: int = 6) -> str:
    """Format one entry; a missing number is a dash."""
    if isinstance(value, float):
        return "-" if math.isnan(value) else f"{value:.{digits}g}"
    return str(value)


def text_width(text: str) -> int:
    """Return the columns that a line takes in a terminal: none for an accent, two for a kanji."""
    if text.isascii():
        return len(text)
    spacing = (each for each in text if unicodedata.category(each) not in ("Mn", "Me", "Cf"))
    return sum(2 if unicodedata.east_asian_width(each) in "WF" else 1 for each in spacing)


def _lines(row: Sequence[Any]) -> list[tuple[str, ...]]:
    """Return the entries of each line of a row, which has several if an entry does."""
    entries = (cell(value).expandtabs().splitlines() or [""] for value in row)
    return list(zip_longest(*entries, fillvalue=""))


def _aligned(line: Sequence[str], widths: Sequence[int]) -> str:
    gaps = [" " * (width - text_width(text)) for text, width in zip(line, widths, strict=True)]
    others = (gap + text for gap, text in zip(gaps[1:], line[1:], strict=True))
    return "  ".join([line[0] + gaps[0], *others]).rstrip()


class Table(NamedTuple):
    """A title, a grid whose first column names the rows, and lines below it."""

    title: str
    header: Sequence[str]
    rows: Sequence[Sequence[Any]]
    notes: Sequence[str] = ()

    def text(self) -> str:
        """Lay the table out in fixed-width text."""
        header = _lines(self.header)
        grid = [*header, *(line for row in self.rows for line in _lines(row))]
        widths = [max(map(text_width, column)) for column in zip(*grid, strict=True)]
        lines = [_aligned(row, widths) for row in grid]
        lines.insert(len(header), "-" * (sum(widths) + 2 * (len(widths) - 1)))
        return "\n".join([self.title, *lines, *self.notes])

    def html(self) -> str:
        """Lay the table out in HTML."""

        def line(tag: str, values: Sequence[Any]) -> str:
            texts = ("<br>".join(html.escape(cell(value)).splitlines()) for value in values)
            cells = "".join(f"<{tag}>{text}</{tag}>" for text in texts)
            return f"<tr>{cells}</tr>"

        body = "".join(line("td", row) for row in self.rows)
        notes = "<br>".join(map(html.escape, self.notes))
        return (
            f"<div><b>{html.escape(self.title)}</b><table><thead>{line('th', self.header)}</thead>"
            f"<tbody>{body}</tbody></table><p>{notes}</p></div>"
        )


class Tabular(metaclass=Public):
    """A result that prints as its `_table`."""

    def _table(self) -> Table:
        raise NotImplementedError

    def __repr__(self) -> str:
        return self._table().text()

    def _repr_html_(self) -> str:
        return self._table().html()
