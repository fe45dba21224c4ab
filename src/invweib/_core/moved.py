"""Private modules that released pickles name, and that have since moved.

A pickle imports its modules by name, so each is supplied on request, holding only what a pickle
can ask of it. Today's pickles name public modules alone, so this table does not grow.
"""

import importlib
import sys
from collections.abc import Sequence
from importlib.machinery import ModuleSpec
from types import ModuleType
from typing import Any

_PACKAGE = "invweib."
# From a module that is gone to the one that now has its names.
_MOVED = {
    "_errors": "._core.errors",
    "_kernels.threads": "._core.threads",
    "distributions": "",
    "distributions._information": "",
    "distributions._order": "",
    "distributions._registry": "._distributions.registry",
    "distributions._reliability": "",
    "distributions._scipy": "._distributions.family",
    "inference": "",
    "inference._compare": "",
    "inference._describe": "",
    "inference._fit": "",
    "inference._lr_test": "",
    "inference._many": "",
    "inference._stress_strength": "",
    "simulation": "",
    "simulation._simulate": "",
    "simulation._study": "._simulation.study",
}


class _Finder:
    """A finder and loader for `sys.meta_path`."""

    def find_spec(
        self, name: str, path: Sequence[str] | None, target: ModuleType | None = None
    ) -> ModuleSpec | None:
        if name.startswith(_PACKAGE) and name.removeprefix(_PACKAGE) in _MOVED:
            return ModuleSpec(name, self, is_package=True)  # type: ignore[arg-type]
        return None

    def create_module(self, spec: ModuleSpec) -> None:
        return None

    def exec_module(self, module: Any) -> None:
        home = "invweib" + _MOVED[module.__name__.removeprefix(_PACKAGE)]
        module.__getattr__ = lambda name: getattr(importlib.import_module(home), name)


def install() -> None:
    """Make the moved modules importable."""
    sys.meta_path.append(_Finder())
