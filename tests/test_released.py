"""Every released name and signature still stands. Run this file to record a new release.

Names and optional parameters may be added. Nothing may go, move, or change its default.
"""

import inspect
import json
from collections.abc import Mapping
from functools import cached_property
from pathlib import Path

import pytest
from scipy import stats
from test_stored import examples

import invweib as iw

SNAPSHOT = Path(__file__).parent / "data" / "released.json"
MODULES = [iw, iw.series, iw.datasets, iw.plotting]
# Users never construct these results, and the arguments are private types.
MADE_BY_THE_LIBRARY = {"Fit", "Fits", "Posterior", "Regression", "StressStrengthFit"}
PROTOCOLS = {
    *("__add__", "__radd__", "__float__", "__enter__", "__exit__", "_repr_html_"),
    *("__contains__", "__getitem__", "__iter__", "__len__"),
}
Kind = inspect.Parameter


def signature(function):
    """A signature as source code, without its annotations."""
    plain = [p.replace(annotation=p.empty) for p in inspect.signature(function).parameters.values()]
    return str(inspect.Signature(plain))


def members(thing):
    """The signature of each public method, and None for any other member."""
    found = dict.fromkeys(sorted(PROTOCOLS.intersection(dir(thing))))
    for name in dir(thing):
        if not name.startswith("_") or name == "__call__":
            member = inspect.getattr_static(thing, name, None)
            is_method = inspect.isroutine(member) and not isinstance(member, cached_property)
            found[name] = signature(getattr(thing, name)) if is_method else None
    return found


def interface():
    """Map each owner of public names to its members."""
    owners = {}
    threads = iw.set_threads(None)
    with threads:
        instances = {type(thing): thing for thing in [*examples().values(), threads]}
    for module in MODULES:
        names = owners[module.__name__] = {}
        for name in module.__all__:
            thing, is_class = getattr(module, name), isinstance(getattr(module, name), type)
            if is_class and issubclass(thing, Exception):
                names[name] = None
                continue
            called = is_class or inspect.isroutine(thing)
            names[name] = signature(thing) if called and name not in MADE_BY_THE_LIBRARY else None
            if is_class and thing in instances:  # One that was added since has no example there.
                owners[f"{module.__name__}.{name}"] = members(instances[thing])
    owners["invweib.models"] = members(iw.models)
    return owners


def parameters(text):
    function = eval(f"lambda {text[1:-1]}: None", {"nan": float("nan"), "inf": float("inf")})
    return list(inspect.signature(function).parameters.values())


def breaks(released, present):
    """Say why some call of the released signature would not mean the same, or return None."""
    old, new = parameters(released), parameters(present)
    starred = {Kind.VAR_POSITIONAL, Kind.VAR_KEYWORD}
    old_stars, new_stars = ({p.kind for p in side} & starred for side in (old, new))
    if old_stars - new_stars:
        return "takes no more *args or **kwds"
    old, new = ({p.name: p for p in side if p.kind not in starred} for side in (old, new))
    if [name for name in new if name in old] != list(old):
        return "a parameter was removed, renamed or moved"
    before, after = (
        [name for name, p in side.items() if p.kind != Kind.KEYWORD_ONLY] for side in (old, new)
    )
    if before != (after if Kind.VAR_POSITIONAL in old_stars else after[: len(before)]):
        return "the positions have changed"
    for name, now in new.items():
        if name not in old:
            if now.default is now.empty:
                return f"{name} is new and required"
        elif now.kind not in (old[name].kind, Kind.POSITIONAL_OR_KEYWORD):
            return f"{name} can no longer be passed by name"
        elif old[name].default is not now.empty and repr(old[name].default) != repr(now.default):
            return f"the default of {name} has changed"
    return None


def losses(released, present):
    found = {}
    for name, was in released.items():
        if name not in present:
            found[name] = "is gone"
        elif was is not None and present[name] is None:
            found[name] = "is no longer a function"
        elif was is not None and (reason := breaks(was, present[name])):
            found[name] = f"{reason}: {was} -> {present[name]}"
    return found


def snapshot():
    return {
        "names": interface(),
        "model": members(iw.moeiw),
        "frozen": members(iw.moeiw(1, 2, 3)),
        "shapes": {name: list(model.domains) for name, model in iw.models.items()},
    }


@pytest.fixture(scope="module")
def released():
    return json.loads(SNAPSHOT.read_text())


def test_functions_and_classes(released):
    present = interface()
    lost = {
        f"{owner}.{name}": reason
        for owner, names in released["names"].items()
        for name, reason in losses(names, present.get(owner, {})).items()
    }
    assert lost == {}
    assert isinstance(iw.__version__, str)


def test_models_and_frozen_models(released):
    for name, shapes in released["shapes"].items():
        model = getattr(iw, name)
        assert model is iw.models[name]
        assert (model.name, list(model.domains)) == (name, shapes)
        assert model.shapes == (", ".join(shapes) or None)  # as SciPy has it
        assert losses(released["model"], members(model)) == {}, name
        assert losses(released["frozen"], members(model(*[0.5] * len(shapes)))) == {}, name


def test_what_callers_catch_and_test_for():
    assert issubclass(iw.FitError, stats.FitError)
    assert issubclass(iw.ConvergenceWarning, RuntimeWarning)
    assert issubclass(iw.Comparison, Mapping)
    assert isinstance(iw.models, Mapping)
    assert all(isinstance(model, stats.rv_continuous) for model in iw.models.values())
    domain = iw.tpl.domains["lam"]
    assert (domain.low, domain.high, domain.closed) == tuple(domain) == (-1, 1, (True, True))


@pytest.mark.parametrize(
    ("present", "allowed"),
    [
        ("(a, b=1, *, c=2)", True),
        ("(a, b=1, d=0, *, c=2, e=0)", True),
        ("(a, b=1, c=2, **more)", True),
        ("(a, *, c=2)", False),
        ("(x, b=1, *, c=2)", False),
        ("(a, d=0, b=1, *, c=2)", False),
        ("(a, *, b=1, c=2)", False),
        ("(a, /, b=1, *, c=2)", False),
        ("(a, b=3, *, c=2)", False),
        ("(a, b, *, c=2)", False),
        ("(a, b=1, *, c=2, d)", False),
    ],
)
def test_only_additions_pass(present, allowed):
    assert (breaks("(a, b=1, *, c=2)", present) is None) == allowed


if __name__ == "__main__":
    SNAPSHOT.write_text(json.dumps(snapshot(), indent=1) + "\n")
