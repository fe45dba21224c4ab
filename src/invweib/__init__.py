"""Fast, accurate lifetime distributions of the inverse Weibull family."""

import importlib as _importlib
import typing as _typing

from . import datasets, series
from ._config import __version__ as __version__
from ._config import get_include, show_config
from ._core import moved as _moved
from ._core.errors import ConvergenceWarning, FitError
from ._core.errors import NotRealError as _NotRealError  # noqa: F401
from ._core.state import publish as _publish
from ._core.threads import get_threads, set_threads
from ._distributions.distribution import Distribution, Frozen
from ._distributions.family import Domain as _Domain  # noqa: F401
from ._distributions.order import OrderStatistic, order_statistic
from ._distributions.properties.information import fisher_information
from ._distributions.properties.reliability import stress_strength
from ._distributions.registry import _Models, models  # noqa: F401
from ._distributions.registry import restore_model as _restore_model  # noqa: F401

if _typing.TYPE_CHECKING:
    from . import plotting
    from ._analysis import *  # noqa: F403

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
weibull_min = models["weibull_min"]
fisk = models["fisk"]
lognorm = models["lognorm"]
expon = models["expon"]

__all__ = [
    "Comparison",
    "ComparisonTable",
    "ConvergenceWarning",
    "Description",
    "Distribution",
    "Fit",
    "FitError",
    "Fits",
    "Frozen",
    "GoodnessOfFit",
    "Likelihood",
    "LikelihoodRatio",
    "OrderStatistic",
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
    "datasets",
    "describe",
    "draw",
    "expon",
    "exponentiated_frechet",
    "fisher_information",
    "fisk",
    "fit",
    "fit_many",
    "fit_stress_strength",
    "frechet",
    "from_dict",
    "get_include",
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
    "kaplan_meier",
    "lognorm",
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
    "posterior",
    "regress",
    "rtfiw",
    "series",
    "set_threads",
    "show_config",
    "simulate",
    "stress_strength",
    "teir",
    "tpl",
    "turnbull",
    "weibull_min",
    "zero_failure_bound",
]
# Pickles name the private ones too.
_publish(globals(), [*__all__, "_Domain", "_Models", "_NotRealError", "_restore_model"])
_moved.install()


def _import_on_use(name: str) -> _typing.Any:
    """Import the upper layers on use, so that a program that only evaluates starts quickly."""
    if name not in __all__:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    module = _importlib.import_module(".plotting" if name == "plotting" else "._analysis", __name__)
    return globals().setdefault(name, module if name == "plotting" else getattr(module, name))


if not _typing.TYPE_CHECKING:  # To a type checker it would make every name exist.
    __getattr__ = _import_on_use


def __dir__() -> list[str]:
    return sorted({*globals(), *__all__})
