"""The compiled kernels, in the widest instruction set that this machine runs."""

import os
from importlib import import_module
from types import ModuleType
from typing import TYPE_CHECKING

from .cpu import supported

_NARROWEST_FIRST = ("baseline", "avx2", "avx512")


def _choose() -> str:
    cap = os.environ.get("INVWEIB_CPU", "").strip().lower() or _NARROWEST_FIRST[-1]
    if cap not in _NARROWEST_FIRST:
        raise ValueError(f"INVWEIB_CPU must be one of {', '.join(_NARROWEST_FIRST)}, not {cap!r}")
    return supported()[: _NARROWEST_FIRST.index(cap) + 1][-1]


INSTRUCTION_SET = _choose()


def load(name: str, instruction_set: str = INSTRUCTION_SET) -> ModuleType:
    """Import one build of a kernel module."""
    return import_module(f"{__name__}.{name}_{instruction_set}")


if TYPE_CHECKING:
    from . import binning as binning
    from . import elementwise as elementwise
    from . import likelihood as likelihood
    from . import quadrature as quadrature
    from . import streams as streams
else:
    binning = load("binning")
    elementwise = load("elementwise")
    likelihood = load("likelihood")
    quadrature = load("quadrature")
    streams = load("streams")
