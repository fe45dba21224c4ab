"""Tables in LaTeX that need no package, and are cut into parts that fit a page.

`DataFrame.to_latex` would need pandas and Jinja, and neither fits a page nor typesets exponents.
"""

import math
import re
import unicodedata
from collections.abc import Collection, Iterator, Sequence

from .tables import Table, cell, text_width

# In points: the text of the article class at 10 points, the narrowest in common use; what is left
# of its height beside a caption; and the gap between columns.
_WIDTH = 345
_HEIGHT = 470
_GAP = 6
# Each size of type, with the width of a character and the height of a line.
_SIZES = {"footnotesize": (4.5, 9.5), "scriptsize": (4.05, 8.0), "tiny": (3.5, 6.0)}
GREEK = {name: name for name in ("alpha", "beta", "gamma", "eta", "theta", "sigma")}
GREEK |= {"lam": "lambda"}
_SPECIAL = {character: "\\" + character for character in "&%$#_{}"} | {
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    **{character: f"${character}$" for character in "<>|"},
}
_LETTERS = "alpha beta gamma delta epsilon zeta eta theta iota kappa lambda mu nu xi pi rho sigma"
_LETTERS += " tau upsilon phi chi psi omega Gamma Delta Theta Lambda Xi Pi Sigma Phi Psi Omega"
_SIGNS = {
    unicodedata.lookup(
        f"GREEK {'SMALL' if name.islower() else 'CAPITAL'} LETTER {name.replace('mbd', 'md')}"
    ): f"\\{name}"
    for name in _LETTERS.split()
}
_SIGNS |= {"≤": r"\leq", "≥": r"\geq", "≠": r"\neq", "≈": r"\approx", "∞": r"\infty"}
_SIGNS |= {"\N{MINUS SIGN}": "-"} | {chr(0x2080 + digit): f"_{digit}" for digit in range(10)}
_NUMBER = re.compile(r"(\(?)(-?(?:\d+\.?\d*|inf))(?:e([+-]\d+))?(\)?)")


def _escaped(text: str) -> str:
    """Return text that is typeset as it is written, on one line."""
    escaped = "".join(_SPECIAL.get(character, character) for character in text)
    return re.sub("-(?=-)", "-{}", " ".join(escaped.splitlines()))


def _text(text: str, names: Collection[str]) -> str:
    """Return the library's words, with Greek for its parameters but not within users' names."""
    # The longest first, as one name can hold another.
    kept = "|".join(map(re.escape, sorted(filter(None, names), key=len, reverse=True))) or "(?!)"
    words = rf"(?<!\w)(?:({kept})(?!\w)|({'|'.join(GREEK)})(?![\w(]))"
    parts = []
    done = 0
    for found in re.finditer(words, text):
        if found[2]:
            parts += [_escaped(text[done : found.start()]), f"$\\{GREEK[found[2]]}$"]
            done = found.end()
    return "".join([*parts, _escaped(text[done:])])


def _definitions(text: str) -> str:
    """Teach pdfLaTeX the Greek letters and signs in some text. Other engines ignore this."""
    return "".join(
        rf"\expandafter\def\csname u8:\detokenize{{{sign}}}\endcsname{{\ensuremath{{{command}}}}}"
        for sign, command in _SIGNS.items()
        if sign in text
    )


def _entry(text: str, names: Collection[str]) -> tuple[str, float]:
    """Return an entry, and about how many characters wide it is."""
    if text == "-" and text not in names:
        return "--", 1
    if text in names or not (number := _NUMBER.fullmatch(text)):
        lines = text.splitlines() or [""]
        width = max(text_width(line) + 0.5 * sum(map(str.isupper, line)) for line in lines)
        # A line that began with [ or * would be read as part of the line break before it.
        typeset = [
            "{}" * line.lstrip().startswith(("[", "*"))
            + (_escaped(line) if text in names else _text(line, names))
            for line in lines
        ]
        stack = r"\\".join(typeset)
        return rf"\shortstack[l]{{{stack}}}" if lines[1:] else stack, width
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
    size = math.ceil(len(rows) / math.ceil(len(rows) / most))
    start = 0
    while start < len(rows):
        stop = min(start + size, len(rows))
        while stop < min(len(rows), start + size + 6) and not rows[stop][0]:
            stop += 1
        yield slice(start, stop)
        start = stop


def latex(
    table: Table, keys: int, caption: str | None, label: str | None, names: Collection[str] = ()
) -> str:
    """Return one `table` environment, or several where one would not fit, and then the notes.

    `names` are those of models and targets, which stay as they are written.
    """
    grid = [[_entry(cell(value), names) for value in row] for row in (table.header, *table.rows)]
    lengths = [max(length for _, length in column) for column in zip(*grid, strict=True)]
    fitting = (
        s for s, (w, _) in _SIZES.items() if w * sum(lengths) + _GAP * len(lengths) <= _WIDTH
    )
    size = next(fitting, "scriptsize")
    widths = [_GAP + _SIZES[size][0] * length for length in lengths]
    header, *rows = ([text for text, _ in row] for row in grid)
    caption = _text(table.title, names) if caption is None else caption
    parts: list[str] = []
    for some in _row_groups(rows, _SIZES[size][1]):
        for columns in _column_groups(widths, keys):
            first, *others = (
                " & ".join(row[k] for k in columns) + r" \\" for row in (header, *rows[some])
            )
            title = "Continued" if parts else caption
            lines = [
                r"\begin{table}[!ht]" + _definitions("".join([title, first, *others])),
                rf"\centering\{size}\setlength{{\tabcolsep}}{{{_GAP // 2}pt}}",
                rf"\caption{{{title}}}" + (rf"\label{{{label}}}" if label and not parts else ""),
                rf"\begin{{tabular}}{{l{'r' * (len(columns) - 1)}}}",
                *(r"\hline", first, r"\hline", *others, r"\hline"),
                r"\end{tabular}",
                r"\end{table}",
            ]
            parts.append("\n".join(lines))
    notes = (
        rf"{{\footnotesize\raggedright\noindent {_definitions(note)}{_text(note, names)}\par}}"
        for note in table.notes
    )
    # LaTeX holds only so many tables that are waiting for a place.
    return "\n".join(["\n\\clearpage\n".join(parts), "", *notes, ""])
