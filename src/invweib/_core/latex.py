"""Tables in LaTeX that need no package, and are cut into parts that fit a page.

`DataFrame.to_latex` would need pandas and Jinja, and neither fits a page nor typesets exponents.
"""

import math
import re
from collections.abc import Iterator, Sequence

from .tables import Table, cell

# In points: the text of the article class at 10 points, the narrowest in common use; what is left
# of its height beside a caption; and the gap between columns.
_WIDTH, _HEIGHT, _GAP = 345, 470, 6
# Each size of type, with the width of a character and the height of a line.
_SIZES = {"footnotesize": (4.5, 9.5), "scriptsize": (4.05, 8.0), "tiny": (3.5, 6.0)}
_GREEK = {name: name for name in ("alpha", "beta", "gamma", "eta", "theta", "sigma")}
_GREEK |= {"lam": "lambda"}
_SPECIAL = {character: "\\" + character for character in "&%$#_{}"} | {
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    **{character: f"${character}$" for character in "<>|"},
}
_NUMBER = re.compile(r"(\(?)(-?(?:\d+\.?\d*|inf))(?:e([+-]\d+))?(\)?)")


def _text(text: str) -> str:
    escaped = "".join(_SPECIAL.get(character, character) for character in text)
    greek = rf"(?<![\w\\])({'|'.join(_GREEK)})(?![\w\\(])"
    return re.sub(greek, lambda found: f"$\\{_GREEK[found[1]]}$", escaped)


def _entry(text: str) -> tuple[str, float]:
    """Return an entry, and about how many characters wide it is."""
    if not (number := _NUMBER.fullmatch(text)):
        width = sum(1.5 if character.isupper() else 1 for character in text)
        # A row that began with [ or * would be read as part of the line break before it.
        return "--" if text == "-" else "{}" * text.startswith(("[", "*")) + _text(text), width
    opening, digits, exponent, closing = number.groups()
    power = rf"{{\cdot}}10^{{{int(exponent)}}}" if exponent else ""
    digits = digits.replace("inf", r"\infty")
    return f"${opening}{digits}{power}{closing}$", len(text) + 0.6 * text.count("-") + bool(power)


def _column_groups(widths: Sequence[float], keys: int) -> Iterator[list[int]]:
    """Share out the columns; each group repeats the first few, which name the rows."""
    group = list(range(keys))
    for column in range(keys, len(widths)):
        if group[keys:] and sum(widths[k] for k in (*group, column)) > _WIDTH:
            yield group
            group = group[:keys]
        group.append(column)
    yield group


def _row_groups(rows: list[list[str]], line: float) -> Iterator[slice]:
    """Share out the rows evenly, and part none from the unnamed ones that continue it."""
    most = int(_HEIGHT / line) - 8
    size, start = math.ceil(len(rows) / math.ceil(len(rows) / most)), 0
    while start < len(rows):
        stop = min(start + size, len(rows))
        while stop < min(len(rows), start + size + 6) and not rows[stop][0]:
            stop += 1
        yield slice(start, stop)
        start = stop


def latex(table: Table, keys: int, caption: str | None, label: str | None) -> str:
    """Return one `table` environment, or several where one would not fit, and then the notes."""
    grid = [[_entry(cell(value)) for value in row] for row in (table.header, *table.rows)]
    lengths = [max(length for _, length in column) for column in zip(*grid, strict=True)]
    fitting = (
        s for s, (w, _) in _SIZES.items() if w * sum(lengths) + _GAP * len(lengths) <= _WIDTH
    )
    size = next(fitting, "scriptsize")
    widths = [_GAP + _SIZES[size][0] * length for length in lengths]
    header, *rows = ([text for text, _ in row] for row in grid)
    parts: list[str] = []
    for some in _row_groups(rows, _SIZES[size][1]):
        for columns in _column_groups(widths, keys):
            first, *others = (
                " & ".join(row[k] for k in columns) + r" \\" for row in (header, *rows[some])
            )
            title = "Continued" if parts else _text(table.title) if caption is None else caption
            lines = [
                r"\begin{table}[!ht]",
                rf"\centering\{size}\setlength{{\tabcolsep}}{{{_GAP // 2}pt}}",
                rf"\caption{{{title}}}" + (rf"\label{{{label}}}" if label and not parts else ""),
                rf"\begin{{tabular}}{{l{'r' * (len(columns) - 1)}}}",
                *(r"\hline", first, r"\hline", *others, r"\hline"),
                r"\end{tabular}",
                r"\end{table}",
            ]
            parts.append("\n".join(lines))
    notes = (rf"{{\footnotesize\raggedright\noindent {_text(note)}\par}}" for note in table.notes)
    # LaTeX holds only so many tables that are waiting for a place.
    return "\n".join(["\n\\clearpage\n".join(parts), "", *notes, ""])
