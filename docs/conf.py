"""Sphinx's settings. Build the site with `make docs`."""

import invweib

project, release, author = "invweib", invweib.__version__, "the invweib developers"
extensions = ["myst_parser", "sphinx.ext.autodoc", "numpydoc"]
html_theme, html_show_copyright = "furo", False
myst_enable_extensions, myst_heading_anchors = ["dollarmath"], 3
autodoc_default_options = {"members": True, "member-order": "bysource"}
autodoc_typehints, autodoc_class_signature = "none", "mixed"
numpydoc_show_class_members = False
default_role = "py:obj"


def _as_users_call_it(_app: object, what: str, name: str, *_: object) -> tuple[str, None] | None:
    """Hide the constructors of results, which only the library calls."""
    is_made_by_users = name.rpartition(".")[2] in ("Sample", "Sketch", "Likelihood", "set_threads")
    return ("", None) if what == "class" and not is_made_by_users else None


def setup(app: object) -> None:
    """Register that."""
    app.connect("autodoc-process-signature", _as_users_call_it, priority=400)
