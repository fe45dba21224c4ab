"""Every example runs: in the docstrings, the README, the manual and the scripts."""

import ast
import doctest
import importlib.metadata
import importlib.util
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
RENDER = runpy.run_path(str(ROOT / "docs" / "render.py"))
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


NUMBER = re.compile(r"(-?\d[\d,]*\.?\d*(?:e[+-]\d+)?)")


def assert_reads_alike(printed, shown):
    """To the digits that every instruction set agrees on."""
    words = [NUMBER.split(re.sub(r"-{3,}|\s+", " ", text).strip()) for text in (printed, shown)]
    assert words[0][::2] == words[1][::2], printed
    numbers = [[float(number.replace(",", "")) for number in each[1::2]] for each in words]
    assert numbers[0] == pytest.approx(numbers[1], rel=2e-3), printed


@pytest.mark.parametrize("page", RENDER["PAGES"], ids=lambda page: page.name)
def test_page(page):
    """If a page's output has rightly changed, `make figures` rewrites it."""
    text = re.sub(r"```.*?```", "", page.read_text(), flags=re.S)
    for example, printed in RENDER["run"](page):
        if example["output"] is not None:
            assert_reads_alike(printed, example["output"])
        assert not example["figure"] or plt.get_fignums()
    for target in re.findall(r"\]\(([^)#:]+)[)#]", text):
        assert (page.parent / target).exists(), target


@pytest.mark.parametrize(
    ("script", "argument", "expected"),
    [("demo.py", "100000", "-389.70895"), ("studies.py", "6", "A progressive test")],
)
def test_script(script, argument, expected, monkeypatch, capsys):
    monkeypatch.setattr(sys, "argv", [script, argument])
    runpy.run_path(str(ROOT / "docs" / "examples" / script), run_name="__main__")
    assert expected in capsys.readouterr().out


def test_the_reference_lists_every_public_name():
    listed = re.findall(r"auto\w+:: (\S+)", (ROOT / "docs" / "reference.md").read_text())
    for path in PUBLIC:
        module, _, name = path.rpartition(".")
        assert path in listed or module in listed or name in (*iw.models, "models"), path


LAYERS = [
    "_core",
    "_kernels",
    "_distributions",
    "series",
    "_data",
    "_nonparametric",
    "_fitting",
    "_resampling",
    "_uncertainty",
    "_goodness",
    "_results",
    "_regression",
    "_two_samples",
    "_selection",
    "_bayes",
    "_simulation",
    "datasets",
    "plotting",
]
# The conveniences that hand over to a higher layer: the module, the method, and that layer.
UPWARD = {
    ("_distributions/distribution.py", "__reduce__", None),  # the package, for its public name
    ("_distributions/distribution.py", "fit", "_fitting"),
    ("_uncertainty/profile.py", "plot", "plotting"),
    ("_results/fit.py", "plot", "plotting"),
    ("_regression/result.py", "plot", "plotting"),
    ("_selection/compare.py", "plot", "plotting"),
    ("_bayes/result.py", "plot", "plotting"),
    ("_simulation/study.py", "plot", "plotting"),
}


def imports(node, package, function=None):
    """Yield each full name that is imported under a node, with the function that does so."""
    if isinstance(node, ast.Import):
        yield from ((alias.name, function) for alias in node.names)
    elif isinstance(node, ast.ImportFrom):
        module = importlib.util.resolve_name("." * node.level + (node.module or ""), package)
        yield from ((f"{module}.{alias.name}", function) for alias in node.names)
    elif isinstance(node, ast.FunctionDef):
        function = node.name
    for child in ast.iter_child_nodes(node):
        yield from imports(child, package, function)


def test_imports_point_down_the_layers():
    assert {path.parent.name for path in SOURCE.glob("*/__init__.py")} <= set(LAYERS)
    upward = set()
    for path in SOURCE.rglob("*.py"):
        module = path.relative_to(SOURCE)
        layer = module.with_suffix("").parts[0]
        if layer not in LAYERS:
            continue
        allowed = LAYERS[: LAYERS.index(layer) + 1]
        package = ".".join(["invweib", *module.parent.parts])
        for name, function in imports(ast.parse(path.read_text(encoding="utf-8")), package):
            top, target, *_ = *name.split("."), None
            # What is in no layer comes from the package's own `__init__`, above them all.
            if top == "invweib" and target not in [*allowed, "__version__"]:
                upward.add((module.as_posix(), function, target))
    assert upward == UPWARD


def test_the_version_is_stated_alike():
    assert importlib.metadata.version("invweib") == iw.__version__
