"""Fast, accurate lifetime distributions of the inverse Weibull family."""

from . import datasets, plotting, series
from ._config import __version__ as __version__
from ._config import show_config
from ._errors import ConvergenceWarning, FitError
from ._kernels.threads import get_threads, set_threads
from .distributions._information import fisher_information
from .distributions._order import OrderStatistic, order_statistic
from .distributions._registry import models
from .distributions._registry import restore_model as _restore_model  # noqa: F401 (pickles name it)
from .distributions._reliability import stress_strength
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

inverse_weibull = models["inverse_weibull"]
frechet = models["frechet"]
inverse_rayleigh = models["inverse_rayleigh"]
inverse_exponential = models["inverse_exponential"]
giw = models["giw"]
moeiw = models["moeiw"]
mogiw = models["mogiw"]
mofr = models["mofr"]
invweibull = models["invweibull"]
rtfiw = models["rtfiw"]
mortfiw = models["mortfiw"]
ngiw = models["ngiw"]
ngir = models["ngir"]
miw = models["miw"]
mir = models["mir"]
mie = models["mie"]
exponentiated_frechet = models["exponentiated_frechet"]
gir = models["gir"]
gie = models["gie"]
ik = models["ik"]
gik = models["gik"]
moeik = models["moeik"]
teir = models["teir"]
lw = models["lw"]
tpl = models["tpl"]

__all__ = [
    "Comparison",
    "ConvergenceWarning",
    "Description",
    "Fit",
    "FitError",
    "Fits",
    "GoodnessOfFit",
    "Likelihood",
    "LikelihoodRatio",
    "OrderStatistic",
    "Profile",
    "Sample",
    "Sketch",
    "StressStrengthFit",
    "Study",
    "compare",
    "datasets",
    "describe",
    "exponentiated_frechet",
    "fisher_information",
    "fit",
    "fit_many",
    "fit_stress_strength",
    "frechet",
    "get_threads",
    "gie",
    "gik",
    "gir",
    "giw",
    "ik",
    "inverse_exponential",
    "inverse_rayleigh",
    "inverse_weibull",
    "invweibull",
    "lr_test",
    "lw",
    "mie",
    "mir",
    "miw",
    "models",
    "moeik",
    "moeiw",
    "mofr",
    "mogiw",
    "mortfiw",
    "ngir",
    "ngiw",
    "order_statistic",
    "plotting",
    "rtfiw",
    "series",
    "set_threads",
    "show_config",
    "simulate",
    "stress_strength",
    "teir",
    "tpl",
]
