"""The public names of the upper layers, which `invweib` imports when one is first used."""

from ._bayes.posterior import posterior
from ._bayes.result import Posterior
from ._core.state import publish
from ._data.sample import Sample
from ._data.sketch import Sketch
from ._fitting.likelihood import Likelihood
from ._goodness.result import GoodnessOfFit
from ._regression.formulas.functions import arrhenius
from ._regression.from_dict import from_dict
from ._regression.regress import regress
from ._regression.result import Regression
from ._results.curve import SurvivalCurve, kaplan_meier, turnbull
from ._results.describe import Description, describe
from ._results.fit import Fit, fit
from ._results.fits import Fits
from ._results.many import fit_many
from ._results.zero_failure import zero_failure_bound
from ._selection.compare import Comparison, compare
from ._selection.lr_test import LikelihoodRatio, lr_test
from ._selection.table import ComparisonTable
from ._simulation.draw import draw
from ._simulation.simulate import simulate
from ._simulation.studies import Studies
from ._simulation.study import Study
from ._two_samples.stress_strength import StressStrengthFit, fit_stress_strength
from ._uncertainty.prediction.result import Prediction
from ._uncertainty.profile import Profile

__all__ = [
    "Comparison",
    "ComparisonTable",
    "Description",
    "Fit",
    "Fits",
    "GoodnessOfFit",
    "Likelihood",
    "LikelihoodRatio",
    "Posterior",
    "Prediction",
    "Profile",
    "Regression",
    "Sample",
    "Sketch",
    "StressStrengthFit",
    "Studies",
    "Study",
    "SurvivalCurve",
    "arrhenius",
    "compare",
    "describe",
    "draw",
    "fit",
    "fit_many",
    "fit_stress_strength",
    "from_dict",
    "kaplan_meier",
    "lr_test",
    "posterior",
    "regress",
    "simulate",
    "turnbull",
    "zero_failure_bound",
]
publish(globals(), __all__)
