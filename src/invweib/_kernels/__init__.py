"""The compiled kernels, in the widest instruction set that this machine runs."""

import os
from importlib import import_module
from types import ModuleType
from typing import TYPE_CHECKING

from .cpu import supported

# By the number of doubles in a vector.
INSTRUCTION_SETS = {2: "baseline", 4: "avx2", 8: "avx512"}


def _choose() -> str:
    names = list(INSTRUCTION_SETS.values())
    cap = os.environ.get("INVWEIB_CPU", "").strip().lower() or names[-1]
    if cap not in names:
        raise ValueError(f"INVWEIB_CPU must be one of {', '.join(names)}, not {cap!r}")
    return supported()[: names.index(cap) + 1][-1]


INSTRUCTION_SET = _choose()


def load(name: str, instruction_set: str = INSTRUCTION_SET) -> ModuleType:
    """Import one build of a kernel module."""
    return import_module(f"{__name__}.{name}_{instruction_set}")


if TYPE_CHECKING:
    from . import binning as binning
    from . import edf as edf
    from . import elementwise as elementwise
    from . import generators as generators
    from . import likelihood as likelihood
    from . import quadrature as quadrature
    from . import regression as regression
else:
    binning = load("binning")
    edf = load("edf")
    elementwise = load("elementwise")
    generators = load("generators")
    likelihood = load("likelihood")
    quadrature = load("quadrature")
    regression = load("regression")
