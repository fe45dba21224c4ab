"""Results as tidy tables, in a terminal and in a notebook."""

import html
import math
from collections.abc import Sequence
from typing import Any, NamedTuple

from .state import Public


def cell(value: Any, digits: int = 6) -> str:
    """Format one entry; a missing number is a dash."""
    if isinstance(value, float):
        return "-" if math.isnan(value) else f"{value:.{digits}g}"
    return str(value)


class Table(NamedTuple):
    """A title, a grid whose first column names the rows, and lines below it."""

    title: str
    header: Sequence[str]
    rows: Sequence[Sequence[Any]]
    notes: Sequence[str] = ()

    def text(self) -> str:
        """Lay the table out in fixed-width text."""
        grid = [list(self.header), *([cell(value) for value in row] for row in self.rows)]
        widths = [max(map(len, column)) for column in zip(*grid, strict=True)]
        lines = [
            "  ".join([row[0].ljust(widths[0]), *map(str.rjust, row[1:], widths[1:])]).rstrip()
            for row in grid
        ]
        lines.insert(1, "-" * (sum(widths) + 2 * (len(widths) - 1)))
        return "\n".join([self.title, *lines, *self.notes])

    def html(self) -> str:
        """Lay the table out in HTML."""

        def line(tag: str, values: Sequence[Any]) -> str:
            cells = "".join(f"<{tag}>{html.escape(cell(value))}</{tag}>" for value in values)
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
