"""The public names of the upper layers, which `invweib` imports when one is first used."""

from .inference._compare import Comparison, compare
from .inference._describe import Description, describe
from .inference._fit import Fit, fit
from .inference._gof import GoodnessOfFit
from .inference._likelihood import Likelihood
from .inference._lr_test import LikelihoodRatio, lr_test
from .inference._many import Fits, fit_many
from .inference._profile import Profile
from .inference._sample import Sample
from .inference._sketch import Sketch
from .inference._stress_strength import StressStrengthFit, fit_stress_strength
from .simulation._simulate import simulate
from .simulation._study import Study

__all__ = [
    "Comparison",
    "Description",
    "Fit",
    "Fits",
    "GoodnessOfFit",
    "Likelihood",
    "LikelihoodRatio",
    "Profile",
    "Sample",
    "Sketch",
    "StressStrengthFit",
    "Study",
    "compare",
    "describe",
    "fit",
    "fit_many",
    "fit_stress_strength",
    "lr_test",
    "simulate",
]
