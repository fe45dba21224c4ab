"""Sphinx's settings. Build the site with `make docs`."""

from typing import Any

from docutils import nodes
from latex2mathml.converter import convert

import invweib

project, release, author = "invweib", invweib.__version__, "the invweib developers"
extensions = ["myst_parser", "sphinx.ext.autodoc", "numpydoc"]
html_theme, html_show_copyright, html_math_renderer = "furo", False, "mathml"
myst_enable_extensions, myst_heading_anchors = ["dollarmath"], 3
autodoc_default_options = {"members": True, "member-order": "bysource"}
autodoc_typehints = "none"
numpydoc_show_class_members = False
default_role = "py:obj"


def _as_users_call_it(_app: Any, what: str, name: str, *_: Any) -> tuple[str, None] | None:
    """Hide the constructors of results, which only the library calls."""
    is_made_by_users = name.rpartition(".")[2] in ("Sample", "Sketch", "Likelihood", "set_threads")
    return ("", None) if what == "class" and not is_made_by_users else None


def _write_mathml(writer: Any, node: Any) -> None:
    """Browsers typeset this themselves, so the site needs no network."""
    display = "block" if isinstance(node, nodes.math_block) else "inline"
    writer.body.append(convert(node.astext(), display=display))
    raise nodes.SkipNode


def setup(app: Any) -> None:
    """Register those two."""
    app.connect("autodoc-process-signature", _as_users_call_it, priority=400)
    app.add_html_math_renderer("mathml", (_write_mathml, None), (_write_mathml, None))
