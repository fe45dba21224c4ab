"""Every example runs: in the docstrings, the README, the manual and the scripts."""

import ast
import doctest
import importlib.metadata
import re
import runpy
import sys
from pathlib import Path

import matplotlib
import matplotlib.pyplot as plt
import pytest

import invweib as iw

ROOT = Path(__file__).parent.parent
SOURCE = ROOT / "src" / "invweib"
PUBLIC = {
    f"{module.__name__}.{name}": getattr(module, name)
    for module in (iw, iw.series, iw.datasets, iw.plotting)
    for name in module.__all__
}
matplotlib.use("agg")


@pytest.fixture(autouse=True)
def _sandbox(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    yield
    plt.close("all")


@pytest.mark.parametrize("name", PUBLIC)
def test_docstring(name):
    thing = PUBLIC[name]
    members = vars(thing) if isinstance(thing, type) else {}
    runner = doctest.DocTestRunner()
    for part in [thing, *(getattr(thing, key) for key in members if not key.startswith("_"))]:
        assert part.__doc__
        runner.run(doctest.DocTestParser().get_doctest(part.__doc__, {}, name, name, 0))
    assert runner.failures == 0


@pytest.mark.parametrize(
    "page", [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))], ids=lambda p: p.name
)
def test_page(page):
    text, namespace = page.read_text(), {"__name__": "page"}
    for block in re.findall(r"^```python\n(.*?)^```", text, re.S | re.M):
        exec(compile(block, page.name, "exec"), namespace)
    for target in re.findall(r"\]\(([^)#:]+)[)#]", text):
        assert (page.parent / target).exists(), target


@pytest.mark.parametrize(
    ("script", "argument", "expected"),
    [("demo.py", "100000", "-389.70895"), ("studies.py", "20", "Khan and King")],
)
def test_script(script, argument, expected, monkeypatch, capsys):
    monkeypatch.setattr(sys, "argv", [script, argument])
    runpy.run_path(str(ROOT / "docs" / "examples" / script), run_name="__main__")
    assert expected in capsys.readouterr().out


LAYERS = [
    *("_core", "_kernels", "_distributions", "series", "_data", "_nonparametric", "_fitting"),
    *(
        "_uncertainty",
        "_goodness",
        "_results",
        "_regression",
        "_selection",
        "_bayes",
        "_simulation",
    ),
    *("datasets", "plotting"),
]


def test_imports_point_down_the_layers():
    """At the top of a module, that is; a convenience may hand over from inside its method."""
    assert {path.parent.name for path in SOURCE.glob("*/__init__.py")} <= set(LAYERS)
    for path in SOURCE.rglob("*.py"):
        parts = path.relative_to(SOURCE).with_suffix("").parts
        for node in ast.parse(path.read_text()).body:
            if parts[0] in LAYERS and isinstance(node, ast.ImportFrom) and node.level == len(parts):
                target = (node.module or node.names[0].name).partition(".")[0]
                assert target not in LAYERS[LAYERS.index(parts[0]) + 1 :], (path, target)


def test_the_version_is_stated_alike():
    assert importlib.metadata.version("invweib") == iw.__version__
