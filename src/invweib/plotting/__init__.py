"""Figures of fits. They need matplotlib, which is imported on use.

A function that draws one panel takes ``ax=`` and returns the axes; the others return a figure.
"""

from .._core.state import publish as _publish
from ._curves import cdf, density, hazard, models, survival
from ._diagnostics import diagnostics, pp, qq
from ._paper import probability
from ._posterior import pairs
from ._profiles import profile, profiles
from ._regression import life_stress, residuals
from ._study import study
from ._ttt import ttt

__all__ = [
    "cdf",
    "density",
    "diagnostics",
    "hazard",
    "life_stress",
    "models",
    "pairs",
    "pp",
    "probability",
    "profile",
    "profiles",
    "qq",
    "residuals",
    "study",
    "survival",
    "ttt",
]
_publish(globals(), __all__, __name__)
