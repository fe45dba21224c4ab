"""The library's families: each is an exponent, a form and the roles of its parameters."""

from collections.abc import Callable

from .._kernels.codes import Exponent, Form, Role
from .closed_forms import exponential, lognormal
from .family import CompiledFamily, Params

POWER, TRUNCATED, TWO_TERM, KUMARASWAMY, LINDLEY = Exponent
PLAIN, MARSHALL_OLKIN, EXPONENTIATED, TRANSMUTED, ODDS, PROBIT = Form
COEFFICIENT, SHAPE, AUX, FORM_PARAM, BASE, OUTER = Role


def _one_of(name: str, value: float, other: str) -> Callable[[Params], Params]:
    """Only a blend of two parameters matters, so fix the first unless either is fixed."""
    return lambda fixed: {} if fixed.keys() & {name, other} else {name: value}


def _lw_fixes(fixed: Params) -> Params:
    """Only alpha lam and beta^lam matter, so beta = 1 settles nothing."""
    return {} if fixed.keys() & {"alpha", "lam"} or fixed.get("beta", 1) != 1 else {"lam": 1.0}


# fmt: off
FAMILIES = [
    CompiledFamily(
        "inverse_weibull", "inverse Weibull", "alpha x^-beta", POWER, PLAIN,
        {"alpha": COEFFICIENT, "beta": SHAPE}),
    CompiledFamily(
        "frechet", "standard Frechet", "x^-beta", POWER, PLAIN,
        {"beta": SHAPE}, scaled="invweibull"),
    CompiledFamily(
        "inverse_rayleigh", "inverse Rayleigh", "alpha x^-2", POWER, PLAIN,
        {"alpha": COEFFICIENT}, shape=2.0),
    CompiledFamily(
        "inverse_exponential", "inverse exponential", "alpha / x", POWER, PLAIN,
        {"alpha": COEFFICIENT}),
    CompiledFamily(
        "giw", "generalized inverse Weibull", "lam (alpha / x)^beta", POWER, PLAIN,
        {"alpha": BASE, "beta": SHAPE, "lam": COEFFICIENT},
        fixes=_one_of("lam", 1.0, "alpha"), synonym=True),
    CompiledFamily(
        "moeiw", "Marshall-Olkin extended inverse Weibull", "alpha x^-beta",
        POWER, MARSHALL_OLKIN, {"alpha": COEFFICIENT, "beta": SHAPE, "theta": FORM_PARAM}),
    CompiledFamily(
        "mogiw", "Marshall-Olkin generalized inverse Weibull", "lam (alpha / x)^beta",
        POWER, MARSHALL_OLKIN,
        {"alpha": BASE, "beta": SHAPE, "lam": COEFFICIENT, "theta": FORM_PARAM},
        fixes=_one_of("lam", 1.0, "alpha"), synonym=True),
    CompiledFamily(
        "mofr", "Marshall-Olkin Frechet", "(sigma / x)^beta", POWER, MARSHALL_OLKIN,
        {"alpha": FORM_PARAM, "beta": SHAPE, "sigma": BASE}, synonym=True),
    CompiledFamily(
        "invweibull", "inverse Weibull (SciPy's parameters)", "x^-c", POWER, PLAIN,
        {"c": SHAPE, "scale": BASE}, synonym=True),
    CompiledFamily(
        "rtfiw", "right-truncated Frechet-inverted Weibull", "alpha (x^-beta - b^-beta), x <= b",
        TRUNCATED, PLAIN, {"alpha": COEFFICIENT, "beta": SHAPE, "b": AUX}),
    CompiledFamily(
        "mortfiw", "Marshall-Olkin right-truncated Frechet-inverted Weibull",
        "alpha (x^-beta - b^-beta), x <= b", TRUNCATED, MARSHALL_OLKIN,
        {"alpha": COEFFICIENT, "beta": SHAPE, "gamma": FORM_PARAM, "b": AUX}),
    CompiledFamily(
        "ngiw", "new generalized inverse Weibull", "alpha / x + theta x^-eta",
        TWO_TERM, EXPONENTIATED,
        {"alpha": AUX, "eta": SHAPE, "theta": COEFFICIENT, "beta": FORM_PARAM}),
    CompiledFamily(
        "ngir", "new generalized inverse Rayleigh", "alpha / x + theta x^-2",
        TWO_TERM, EXPONENTIATED,
        {"alpha": AUX, "theta": COEFFICIENT, "beta": FORM_PARAM}, shape=2.0),
    CompiledFamily(
        "miw", "modified inverse Weibull", "alpha / x + theta x^-eta", TWO_TERM, PLAIN,
        {"alpha": AUX, "eta": SHAPE, "theta": COEFFICIENT}),
    CompiledFamily(
        "mir", "modified inverse Rayleigh", "alpha / x + theta x^-2", TWO_TERM, PLAIN,
        {"alpha": AUX, "theta": COEFFICIENT}, shape=2.0),
    CompiledFamily(
        "mie", "modified inverse exponential", "(alpha + theta) / x", TWO_TERM, PLAIN,
        {"alpha": AUX, "theta": COEFFICIENT}, fixes=_one_of("alpha", 0.0, "theta"), synonym=True),
    CompiledFamily(
        "exponentiated_frechet", "exponentiated Frechet", "theta x^-eta", POWER, EXPONENTIATED,
        {"eta": SHAPE, "theta": COEFFICIENT, "beta": FORM_PARAM}),
    CompiledFamily(
        "gir", "generalized inverse Rayleigh", "theta x^-2", POWER, EXPONENTIATED,
        {"theta": COEFFICIENT, "beta": FORM_PARAM}, shape=2.0),
    CompiledFamily(
        "gie", "generalized inverse exponential", "theta / x", POWER, EXPONENTIATED,
        {"theta": COEFFICIENT, "beta": FORM_PARAM}),

    # Those that Nader et al. (2021) compare against.
    CompiledFamily(
        "ik", "inverted Kumaraswamy", "-beta log(1 - (1 + x)^-alpha)", KUMARASWAMY, PLAIN,
        {"alpha": SHAPE, "beta": COEFFICIENT}),
    CompiledFamily(
        "gik", "generalized inverted Kumaraswamy", "-beta log(1 - (1 + x^gamma)^-alpha)",
        KUMARASWAMY, PLAIN, {"alpha": SHAPE, "beta": COEFFICIENT, "gamma": AUX}),
    CompiledFamily(
        "moeik", "Marshall-Olkin extended inverted Kumaraswamy", "-beta log(1 - (1 + x)^-alpha)",
        KUMARASWAMY, MARSHALL_OLKIN, {"alpha": SHAPE, "beta": COEFFICIENT, "lam": FORM_PARAM}),
    CompiledFamily(
        "teir", "transmuted exponentiated inverse Rayleigh", "alpha theta / x^2",
        POWER, TRANSMUTED, {"alpha": COEFFICIENT, "theta": COEFFICIENT, "lam": FORM_PARAM},
        shape=2.0, fixes=_one_of("alpha", 1.0, "theta")),
    CompiledFamily(
        "lw", "logistic Weibull", "(beta x^alpha)^-lam", POWER, ODDS,
        {"alpha": SHAPE, "beta": COEFFICIENT, "lam": OUTER}, inverted=("beta",), fixes=_lw_fixes),
    CompiledFamily(
        "tpl", "transmuted power Lindley",
        "theta x^alpha - log(1 + theta x^alpha / (1 + theta))", LINDLEY, TRANSMUTED,
        {"alpha": SHAPE, "theta": COEFFICIENT, "lam": FORM_PARAM}, inverted=("theta", "lam"),
        reflected=True),

    # The usual competitors, in SciPy's parameters.
    CompiledFamily(
        "weibull_min", "Weibull", "x^c", POWER, PLAIN,
        {"c": SHAPE, "scale": BASE}, reflected=True, aliases=("weibull",)),
    CompiledFamily(
        "fisk", "log-logistic", "x^-c", POWER, ODDS,
        {"c": SHAPE, "scale": BASE}, aliases=("loglogistic",)),
    CompiledFamily(
        "lognorm", "lognormal", "x^(-1/s)", POWER, PROBIT,
        {"s": SHAPE, "scale": BASE}, inverted=("s",), aliases=("lognormal",),
        closed_form=lognormal),
    CompiledFamily(
        "expon", "exponential", "x", POWER, PLAIN,
        {"scale": BASE}, reflected=True, aliases=("exponential",), closed_form=exponential),
]
# fmt: on
