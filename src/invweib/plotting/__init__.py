"""Figures of fits. They need matplotlib, which is imported on use.

A function that draws one panel takes ``ax=`` and returns the axes; the others return a figure.
"""

from .._core.state import publish as _publish
from ._curves import cdf, density, hazard, models, survival
from ._diagnostics import diagnostics, pp, qq
from ._profiles import profile, profiles
from ._study import study

__all__ = [
    "cdf",
    "density",
    "diagnostics",
    "hazard",
    "models",
    "pp",
    "profile",
    "profiles",
    "qq",
    "study",
    "survival",
]
_publish(globals(), __all__, __name__)
