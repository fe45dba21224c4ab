"""Run the manual's code, and rewrite the output and figures that its pages show.

A `python` block may be followed by a `text` block, which is what it prints, and then by an image,
which is the figure that it draws. Pass pages to render only those.
"""

import contextlib
import io
import re
import sys
from collections.abc import Iterator
from pathlib import Path

import matplotlib
import matplotlib.pyplot as plt

ROOT = Path(__file__).parent.parent
PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/**/*.md"))]
_EXAMPLE = re.compile(
    r"^```python\n(?P<code>.*?)^```\n"
    r"(?:\n```text\n(?P<output>.*?)^```\n)?"
    r"(?:\n!\[[^\]]*\]\((?P<figure>[^)]+)\))?",
    re.S | re.M,
)


def run(page: Path) -> Iterator[tuple[re.Match[str], str]]:
    """Yield each example with what it printed, while its figure is still open."""
    matplotlib.use("agg")
    namespace = {"__name__": "page"}
    for example in _EXAMPLE.finditer(page.read_text()):
        with contextlib.redirect_stdout(io.StringIO()) as printed:
            exec(compile(example["code"], page.name, "exec"), namespace)
        yield example, printed.getvalue()
        plt.close("all")


def render(page: Path) -> None:
    """Bring one page up to date."""
    text, outputs = page.read_text(), []
    for example, printed in run(page):
        if example["output"] is not None:
            outputs.append((*example.span("output"), printed))
        if example["figure"]:
            plt.savefig(page.parent / example["figure"], dpi=90, metadata={"Software": None})
    for start, stop, printed in reversed(outputs):
        text = text[:start] + printed + text[stop:]
    page.write_text(text)


if __name__ == "__main__":
    for page in map(Path, sys.argv[1:] or PAGES):
        render(page)
