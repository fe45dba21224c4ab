"""Users' words in a figure, where matplotlib would take them for a formula or hide them."""

import re
from typing import Any

# The options of a `Text` that shows a column's or a target's name.
AS_GIVEN: dict[str, Any] = {"parse_math": False}
_UNSEEN = "\N{ZERO WIDTH SPACE}"  # before an underscore, which would keep a label out of a legend
_DOLLAR = re.compile(r"(?<!\\)\$")


def _is_formula(label: str) -> bool:
    """Tell whether a label's dollar signs enclose commands or indices that can be typeset."""
    from matplotlib.mathtext import MathTextParser

    parts = _DOLLAR.split(label)
    if len(parts) % 2 == 0 or not re.search(r"[\\^_]", "".join(parts[1::2])):
        return False
    try:
        for line in label.split("\n"):
            MathTextParser("path").parse(line)
    except ValueError:
        return False
    return True


def as_label(text: str) -> str:
    """Return the label of an artist that any legend shows as this text, or typesets."""
    if _DOLLAR.search(text) and not _is_formula(text):
        text = text.replace("$", r"\$")
    return _UNSEEN + text if text.startswith("_") and text != "_nolegend_" else text


def restore(entry: Any) -> None:
    """Give a legend's entry the text from which `as_label` made it."""
    label = entry.get_text().removeprefix(_UNSEEN)
    if _DOLLAR.search(label):
        entry.set_text(label)
    else:
        entry.set(text=label.replace(r"\$", "$"), **AS_GIVEN)
